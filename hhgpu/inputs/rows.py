"""Which rows of a sheet to keep: the option `where`, and kinds that must not mix."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from hhgpu.errors import InputError, listed
from hhgpu.inputs.columns import is_ignored, normalised
from hhgpu.inputs.neurons import roughly
from hhgpu.inputs.numbers import is_number
from hhgpu.inputs.request import Ambiguity, Request, Wanted, toml
from hhgpu.inputs.roles import filter_titles, position_of
from hhgpu.inputs.sheet import Sheet, cell_text, is_text

_KIND_TITLE = re.compile(r"((syn|synapse|synaptic|connection|edge)_?)?(type|kind)")
_ELECTRICAL = re.compile(r"elec(tric(al)?)?|gap[ _-]?(junctions?)?|gj|ej", re.IGNORECASE)
_POPULATION_TITLE = re.compile(r"(.+_)?(population|pop)(_.+)?")
_CHEMICAL = re.compile(r"chem|send|sp?$|syn", re.IGNORECASE)
MAX_KINDS = 50


def kept_rows(sheet: Sheet, titles: list[str], request: Request) -> NDArray[np.bool_]:
    keep = np.ones(sheet.length, bool)
    for title, given in (request.options.where or {}).items():
        values, codes = _distinct(sheet, position_of(title, titles, sheet.header_place))
        hits = np.zeros(len(values), bool)
        for wanted in given if isinstance(given, list) else [given]:
            if not any(equal := [_equal(value, wanted) for value in values]):
                raise InputError(
                    f"{request.place}: no row has {title} = {toml(wanted)}; "
                    f"that column holds {listed(dict.fromkeys(values)) or 'nothing'}"
                )
            hits |= equal
        keep &= hits[codes]
    if request.options.where:
        if not keep.any():
            raise InputError(f"{request.place}: no row meets all of `where`; loosen it")
        request.notes.append(f"{int((~keep).sum()):,} of {len(keep):,} rows left out by `where`")
    return keep


def check_kinds(
    sheet: Sheet,
    titles: list[str],
    unused: Iterable[int],
    keep: NDArray[np.bool_],
    request: Request,
) -> None:
    """All rows become one kind of synapse, whatever a column that is not read says of it."""
    filtered = filter_titles(request)
    for position in unused:
        title, name = titles[position], normalised(titles[position])
        if name in filtered or (name and is_ignored(name)):
            continue
        try:
            if not (_KIND_TITLE.fullmatch(name) or is_text(sheet.column(position))):
                continue
        except InputError:
            continue
        values, codes = _distinct(sheet, position)
        present = np.flatnonzero(np.bincount(codes[keep], minlength=len(values)))
        if len(present) > MAX_KINDS:
            continue
        kinds = list({roughly(values[i]): values[i] for i in present}.values())
        electrical = [kind for kind in kinds if _ELECTRICAL.fullmatch(kind)]
        holds = f"the column {title or position + 1!r} holds {listed(kinds)}"
        if len(kinds) > 1 and (electrical or _KIND_TITLE.fullmatch(name)):
            raise _mixed(holds, title, kinds, electrical, request)
        chemical = len(kinds) == 1 and kinds[0].lower().startswith("chem")
        if chemical if request.electrical else electrical:
            runs = 'chemical synapses, and gap junctions need a circuit with synapse = "gap"'
            request.cautions.append(
                f"{request.place}: {holds}, but these rows run as "
                f"{'gap junctions' if request.electrical else runs}; give where = "
                f"{toml({title: kinds[0]})} to confirm"
            )


def check_populations(
    sheet: Sheet,
    titles: list[str],
    unused: Iterable[int],
    neurons: int,
    keep: NDArray[np.bool_],
    request: Request,
) -> None:
    """Each population counts its neurons anew. `neurons` is the position of their column."""
    for position in unused:
        title, name = titles[position], normalised(titles[position])
        if name in filter_titles(request) or not _POPULATION_TITLE.fullmatch(name):
            continue
        (populations, population), (_, neuron) = (_distinct(sheet, i) for i in (position, neurons))
        pairs = np.unique(neuron[keep].astype(np.int64) * len(populations) + population[keep])
        if len(np.unique(neuron[keep])) < len(pairs):
            raise Ambiguity(
                f"{request.place}: the column {title!r} holds {listed(populations)}, which share "
                "the numbers of their neurons; number them apart, or keep one with `where`",
                where=(request.options.where or {}) | {title: populations[population[keep][0]]},
            )


def _mixed(
    holds: str, title: str, kinds: list[str], electrical: list[str], request: Request
) -> Ambiguity:
    others = [kind for kind in kinds if kind not in electrical] or kinds
    chemical = [kind for kind in others if _CHEMICAL.match(kind)] or others
    wanted = electrical if request.electrical and electrical else chemical
    chosen = wanted[0] if len(wanted) == 1 else wanted
    cause = f"{request.place}: {holds}, which would all run as one kind of synapse"
    if not title:  # a file without a header
        title, columns = "type", request.options.columns
        listing = [*columns, title] if isinstance(columns, list) else columns
        return Ambiguity(
            cause, columns=listing, where=(request.options.where or {}) | {title: chosen}
        )
    return Ambiguity(cause, where=(request.options.where or {}) | {title: chosen})


def _distinct(sheet: Sheet, position: int) -> tuple[list[str], NDArray[np.int32]]:
    encoded = pc.dictionary_encode(sheet.column(position)).combine_chunks()
    values = [cell_text(value).strip() for value in encoded.dictionary.to_pylist()]
    return values, np.asarray(encoded.indices)


def _equal(value: str, wanted: Wanted) -> bool:
    if isinstance(wanted, str):
        return roughly(value) == roughly(wanted)
    if isinstance(wanted, bool):
        return value.lower() in (("true", "1") if wanted else ("false", "0"))
    if value.isascii() and value.isdigit() and len(value) < 100:
        return int(value) == wanted  # a long id must not become a float
    return is_number(value) and float(value.replace(",", ".").replace("−", "-")) == wanted
