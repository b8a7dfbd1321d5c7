"""Which column of a sheet is which."""

from difflib import get_close_matches

from hhgpu.errors import InputError, listed, suggestion
from hhgpu.inputs.columns import Layout, in_seconds, is_ignored, normalised
from hhgpu.inputs.numbers import is_number
from hhgpu.inputs.request import Doubt, Request
from hhgpu.inputs.sheet import Sheet

SKIPPED = ("", "_", "skip")
_NOT_WEIGHTS = ("delay", "dist", "length", "time", "id", "index", "sign")

Roles = dict[str, int]  # the position of each column


def find_roles(sheet: Sheet, layout: Layout, request: Request) -> tuple[Roles, set[str]]:
    """The columns, and those of them that hold seconds."""
    chosen = request.options.columns
    if isinstance(chosen, list):
        named = _in_order(chosen, sheet, layout, request)
    elif sheet.titles is None:
        raise _without_header(sheet, layout)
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
    return roles, {_role(name, layout, request) for name in named if layout.in_seconds(name)}


def position_of(title: str, titles: list[str], place: str) -> int:
    for spelt in (str.strip, normalised):
        if spelt(title) in (spellings := [spelt(each) for each in titles]):
            return spellings.index(spelt(title))
    raise InputError(f"{place} has no column {title!r}; {suggestion(title, titles)}")


def filter_titles(request: Request) -> set[str]:
    """The columns that `where` reads, as `normalised` spells them."""
    return {normalised(title) for title in request.options.where or ()}


def holds_numbers(sheet: Sheet, position: int) -> bool:
    try:
        return not sheet.length or any(map(is_number, sheet.texts(position, 200)))
    except InputError:
        return True  # with a unit, most likely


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
            request.cautions.append(
                f"{request.place}: the column {title!r} is left out, since `columns` does not name "
                f'it; add {role} = "{title}" there, or {role} = false to confirm'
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
        raise _unknown_columns(sheet, layout, found, unknown if missing else numeric)
    return {titles[i]: i for i in found.values()}


def _unknown_columns(sheet: Sheet, layout: Layout, found: Roles, unknown: list[int]) -> Doubt:
    titles, left = sheet.titles or [], list(unknown)
    guess, hint = dict(found), ""
    for position in unknown:
        free = [role for role in layout.known if role not in guess]
        if near := get_close_matches(normalised(titles[position]), free, 1, 0.7):
            guess[near[0]], hint = position, hint or f"; did you mean {near[0]!r}?"
            left.remove(position)
    for role in layout.required:
        if role not in guess and left:
            guess[role] = left.pop(0)
    if "weight" in layout.optional and "weight" not in guess:
        likely = [i for i in left if not any(w in titles[i].lower() for w in _NOT_WEIGHTS)]
        if numeric := [i for i in likely if holds_numbers(sheet, i)]:
            guess["weight"] = numeric[0]
    columns = {
        (
            role.removesuffix("ms") + "s" if in_seconds(titles[i]) and "_ms" in role else role
        ): titles[i]
        for role in layout.known
        if (i := guess.get(role)) is not None
    }
    names = listed(repr(titles[i]) for i in unknown)
    seconds = ", with time_s for times in seconds" * ("time_ms" in layout.required)
    cause = (
        f"{sheet.header_place}: unknown column {names}{hint or '.'} `columns` says which is which"
    )
    return Doubt(cause + seconds, columns=columns)


def _without_header(sheet: Sheet, layout: Layout) -> InputError:
    width = len(sheet.cells)
    first = [sheet.texts(position, 1)[0] for position in range(min(width, 20))]
    what = "numbers" if all(map(is_number, first)) else "values"
    cause = f"{sheet.header_place}: {what}, but no header above them to say which column is which"
    if width < len(layout.required):
        return InputError(f"{cause}; {layout.key} needs {', '.join(layout.required)}")
    columns = [name for name in layout.known[:width] if name != "delay_ms"]  # too bold a guess
    while len(columns) > len(layout.required) and not is_number(first[len(columns) - 1]):
        columns.pop()
    if what == "values":
        cause += " (if that line is one, give `columns` as a table, such as "
        cause += f'{{ {layout.required[0]} = "{first[0][:40]}", ... }})'
    if "time_ms" in columns and _is_whole(sheet, 1) and not _is_whole(sheet, 0):
        columns.reverse()  # the time comes first
    return Doubt(cause, columns=columns)


def _is_whole(sheet: Sheet, position: int) -> bool:
    return all(not is_number(cell) or cell.isdigit() for cell in sheet.texts(position, 200))
