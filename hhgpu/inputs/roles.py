"""Which column of a sheet is which."""

from difflib import get_close_matches

from hhgpu.errors import InputError, suggestion
from hhgpu.inputs.columns import Layout, is_ignored, normalised
from hhgpu.inputs.guesses import Roles, unknown_columns, without_header
from hhgpu.inputs.numbers import holds_numbers
from hhgpu.inputs.request import Request
from hhgpu.inputs.sheet import Sheet
from hhgpu.inputs.titles import with_unit

__all__ = ["filter_titles", "find_roles", "holds_numbers", "position_of"]

SKIPPED = ("", "_", "skip")


def find_roles(sheet: Sheet, layout: Layout, request: Request) -> tuple[Roles, dict[str, str]]:
    """The columns, and the unit of each time that names one."""
    chosen = request.options.columns
    if isinstance(chosen, list):
        named = _in_order(chosen, sheet, layout, request)
    elif sheet.titles is None:
        raise without_header(sheet, layout)
    elif chosen is not None:
        named = _as_chosen(chosen, sheet, layout, request)
    else:
        named = _by_title(sheet, layout, request)
    roles = {_role(name, layout, request): position for name, position in named.items()}
    if len(roles) < len(named) or len(set(roles.values())) < len(roles):
        raise InputError(f"{request.place}: `columns` uses a column twice; name each once")
    if missing := [role for role in layout.required if role not in roles]:
        raise InputError(
            f"{sheet.header_place}: the column {missing[0]} is missing; {layout.key} needs "
            f"{', '.join(layout.required)}: add it, or name it in the option `columns`"
        )
    for name, position in named.items():
        titles = sheet.titles or sheet.hints
        if titles and (conflict := layout.unit_conflict(name, titles[position])):
            request.cautions.append(
                f"{request.place}: {conflict}, and is read as that; convert and rename the column"
            )
    units = {_role(name, layout, request): layout.time_unit(name) for name in named}
    return roles, {role: unit for role, unit in units.items() if unit and unit != "ms"}


def position_of(title: str, titles: list[str], place: str) -> int:
    for spelt in (str.strip, normalised):
        if spelt(title) in (spellings := [spelt(each) for each in titles]):
            return spellings.index(spelt(title))
    raise InputError(f"{place} has no column {title!r}; {suggestion(title, titles)}")


def filter_titles(request: Request) -> set[str]:
    """The columns that `where` reads, as `normalised` spells them."""
    return {normalised(title) for title in request.options.where or ()}


def _role(name: str, layout: Layout, request: Request) -> str:
    if not (role := layout.role_of(name)):
        fix = suggestion(name, layout.known)
        raise InputError(f"{request.place}: `columns` has the unknown column {name!r}; {fix}")
    return role


def _in_order(chosen: list[str], sheet: Sheet, layout: Layout, request: Request) -> Roles:
    if len(chosen) > len(sheet.cells):
        raise InputError(
            f"{sheet.header_place}: {len(sheet.cells)} values, but `columns` lists {len(chosen)}; "
            "list one for each"
        )
    others = {*SKIPPED, *(request.options.where or ())}
    used = [name for name in chosen if layout.role_of(name) or name not in others]
    if len(set(used)) < len(used):
        raise InputError(f"{request.place}: `columns` lists a column twice; name each once")
    return {name: chosen.index(name) for name in used}


def _as_chosen(
    chosen: dict[str, str | bool], sheet: Sheet, layout: Layout, request: Request
) -> Roles:
    titles = sheet.titles or []
    named = {
        name: position_of(str(title), titles, sheet.header_place)
        for name, title in chosen.items()
        if title is not False
    }
    spoken_for = {_role(name, layout, request) for name in chosen}
    for position, title in enumerate(titles):
        role = layout.role_of(title)
        if role is None or role in spoken_for or position in named.values():
            continue
        spoken_for.add(role)
        if role in layout.required:
            named[title] = position
        else:
            name = with_unit(role, layout.time_unit(title))
            request.cautions.append(
                f"{request.place}: the column {title!r} is left out, since `columns` does not name "
                f'it; add {name} = "{title}" there, or {role} = false to confirm'
            )
    return named


def _by_title(sheet: Sheet, layout: Layout, request: Request) -> Roles:
    """An unknown column of numbers is refused: it may be a misspelt weight."""
    titles = sheet.titles or []
    found: Roles = {}
    unknown = []
    # The column's own name goes before an alias.
    for i in sorted(range(len(titles)), key=lambda i: normalised(titles[i]) not in layout.known):
        role = layout.role_of(titles[i])
        if role in found and normalised(titles[found[role]]) == normalised(titles[i]):
            raise InputError(f"{sheet.header_place}: the column {role} appears twice; keep one")
        if role and role not in found:
            found[role] = i
        elif not is_ignored(normalised(titles[i])):
            unknown.append(i)
    filters = filter_titles(request)
    unknown = [i for i in sorted(unknown) if normalised(titles[i]) not in filters]
    missing = [role for role in layout.required if role not in found]
    numeric = [
        i
        for i in unknown
        if holds_numbers(sheet, i) or get_close_matches(normalised(titles[i]), layout.known, 1, 0.8)
    ]
    if (missing and len(unknown) >= len(missing)) or (numeric and not missing):
        raise unknown_columns(sheet, layout, found, unknown)
    return {titles[i]: i for i in found.values()}
