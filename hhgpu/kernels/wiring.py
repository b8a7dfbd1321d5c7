"""The C++ that says what reaches each population of a circuit, for cell_types/circuit.h."""

from collections.abc import Iterable, Mapping

from hhgpu.models.cell_types import CellType, Wiring

_STRUCT = """struct wiring_{population} {{
  static constexpr int population = {population}, types = {types}, streams = {streams};
  static constexpr int blocks = {blocks}, model_constants = {model_constants};
  static constexpr int block_constants = {block_constants};
  static HH_INLINE constexpr int type_of_stream(int i) {{ return {type_of_stream}; }}
  static HH_INLINE constexpr int block_of(int i) {{ return {block_of}; }}
  template <class P, class T>
  static HH_INLINE Opened<T> opening(int block, const P& p, T v) {{
{openings}    return {{1.0, 0.0}};
  }}
{coupling}}};
"""
_COUPLING = """  static constexpr bool has_receptors = {has_receptors};
  static constexpr int links = {links}, first_link = {first}, first_given_link = {first_given};
  static HH_INLINE constexpr bool is_gap(int i) {{ return {is_gap}; }}
  static HH_INLINE constexpr int block_of_link(int i) {{ return {block_of_link}; }}
  template <class Visit>
  static HH_INLINE void each_graded(Visit visit) {{
{graded}  }}
"""


def wiring_struct(population: int, wiring: Wiring, names: Mapping[CellType, str]) -> str:
    """`names` are those of the structs. If nothing reaches it, its one synapse type stays at 0."""
    first, openings = wiring.cell_type.derived_constants + len(wiring.all_blocks), ""
    for number, block in enumerate(wiring.all_blocks):
        openings += f"if (block == {number}) {{\n  constexpr int first = {first};\n{block.code}}}\n"
        first += block.constants
    blocked = [i for i, block in enumerate(wiring.blocks) if block]
    return _STRUCT.format(
        population=population,
        types=max(1, len(wiring.blocks)),
        streams=len(wiring.stream_types),
        blocks=len(wiring.all_blocks),
        model_constants=len(wiring.cell_type.constants),
        block_constants=wiring.block_constants,
        type_of_stream=_choice(enumerate(wiring.stream_types), "0"),
        block_of=_choice(((own, number) for number, own in enumerate(blocked)), "unblocked"),
        openings=openings,
        coupling=_coupling(wiring, len(blocked), names),
    )


def _coupling(wiring: Wiring, first_block: int, names: Mapping[CellType, str]) -> str:
    model, graded = wiring.cell_type, ""
    variable, first = len(model.variables), model.derived_constants + wiring.block_constants
    given = len(model.constants) + wiring.block_constants
    for signal, own in enumerate(wiring.graded, 1):
        graded += f"    visit(Graded<{names[own]}, {signal}, {variable}, {first}, {given}>());\n"
        variable += len(own.variables) - 1
        first, given = first + own.derived_constants, given + len(own.constants)
    blocked = enumerate((i for i, link in enumerate(wiring.links) if link.block), first_block)
    return _COUPLING.format(
        has_receptors=int(bool(wiring.blocks)),
        links=len(wiring.links),
        first=first,
        first_given=given,
        is_gap=_choice(((i, 1) for i, link in enumerate(wiring.links) if link.is_gap), "0"),
        block_of_link=_choice(((own, number) for number, own in blocked), "unblocked"),
        graded=graded,
    )


def _choice(cases: Iterable[tuple[int, int]], otherwise: str) -> str:
    return "".join(f"i == {case} ? {value} : " for case, value in cases) + otherwise
