"""The line to offer for a table whose columns are unknown. None is offered that would misread."""

from difflib import get_close_matches

from hhgpu.errors import InputError, listed
from hhgpu.inputs.columns import Layout
from hhgpu.inputs.numbers import holds_numbers, is_number
from hhgpu.inputs.request import Ambiguity
from hhgpu.inputs.sheet import Sheet
from hhgpu.inputs.titles import normalised, time_unit, with_unit

_NOT_WEIGHTS = ("delay", "latency", "dist", "length", "time", "id", "index", "sign")

Roles = dict[str, int]  # the position of each column


def unknown_columns(sheet: Sheet, layout: Layout, found: Roles, unknown: list[int]) -> InputError:
    titles = sheet.titles or []
    guess, near = _guessed(sheet, titles, layout, found, unknown)
    named = _named(guess, titles, layout)
    if conflict := _conflict(named, titles, layout, sheet):
        return conflict
    names = listed(repr(titles[i]) for i in unknown)
    hint = f"; did you mean {near!r}?" if near else "."
    cause = f"{sheet.header_place}: unknown column {names}{hint} `columns` says which is which"
    if "time_ms" in named:
        cause += ", with time_s for times in seconds"
    return Ambiguity(cause, columns={name: titles[i] for name, i in named.items()})


def without_header(sheet: Sheet, layout: Layout) -> InputError:
    width, required = len(sheet.cells), layout.required
    first = [sheet.texts(position, 1)[0] for position in range(min(width, 20))]
    what = "numbers" if all(map(is_number, first)) else "values"
    cause = f"{sheet.header_place}: {what}, but no header above them to say which column is which"
    if width < len(required):
        return InputError(f"{cause}; {layout.key} needs {', '.join(required)}")
    if what == "values":
        cause += " (if that line is one, give `columns` as a table, such as "
        cause += f'{{ {required[0]} = "{first[0][:40]}", ... }})'
    further = sum(map(is_number, first[len(required) :]))
    if not sheet.hints and further > int("weight" in layout.optional):
        return InputError(
            f"{cause}; add a header, or list the {width} columns in order in the option `columns`, "
            f'with "_" for any to leave out. They can be {listed(layout.known, 20)}'
        )
    titles = list(sheet.hints) or [""] * len(first)
    found = {role: i for i, title in enumerate(titles) if (role := layout.role_of(title))}
    others = [i for i in range(len(titles)) if i not in found.values()]
    named = _named(_guessed(sheet, titles, layout, found, others)[0], titles, layout)
    at = {position: name for name, position in named.items()}
    if left_out := [hint for i, hint in enumerate(sheet.hints) if i not in at]:
        cause += f". The line below leaves out {listed(left_out)}"
    listing = [at.get(i, "_") for i in range(max(at) + 1)]
    return _conflict(named, titles, layout, sheet) or Ambiguity(cause, columns=listing)


def _guessed(
    sheet: Sheet, titles: list[str], layout: Layout, found: Roles, unknown: list[int]
) -> tuple[Roles, str | None]:
    """By spelling, then by a word of the title, then by position. Also the first near spelling."""
    guess, near = dict(found), None

    def left() -> list[int]:
        return [i for i in unknown if i not in guess.values()]

    def fits(role: str, position: int) -> bool:
        if role in layout.indices:
            return _is_whole(sheet, position)
        return role in layout.flags or holds_numbers(sheet, position)

    def free(position: int) -> list[str]:
        return [role for role in layout.known if role not in guess and fits(role, position)]

    for position in left():
        if close := get_close_matches(normalised(titles[position]), free(position), 1, 0.7):
            guess[close[0]], near = position, near or close[0]
    for position in left():
        words = set(normalised(titles[position]).split("_"))
        words |= {word.removesuffix("s") for word in words}
        for role in free(position):
            if words & {role.removesuffix("_ms"), *layout.aliases.get(role, "").split()}:
                guess[role] = position
                break
    for role in layout.required:
        if role not in guess and left():
            guess[role] = next((i for i in left() if fits(role, i)), left()[0])
    if "weight" in layout.optional and "weight" not in guess:
        likely = (i for i in left() if not any(w in titles[i].lower() for w in _NOT_WEIGHTS))
        if numeric := [i for i in likely if holds_numbers(sheet, i)]:
            guess["weight"] = numeric[0]
    return guess, near


def _named(guess: Roles, titles: list[str], layout: Layout) -> Roles:
    """In the layout's order, and each time in the unit of its title."""
    return {
        with_unit(role, time_unit(titles[i]) if role in layout.units else None): i
        for role in layout.known
        if (i := guess.get(role)) is not None
    }


def _conflict(named: Roles, titles: list[str], layout: Layout, sheet: Sheet) -> InputError | None:
    for name, position in named.items():
        if conflict := layout.unit_conflict(name, titles[position]):
            return InputError(
                f"{sheet.header_place}: {conflict}; convert its values, and call it {name}"
            )
    return None


def _is_whole(sheet: Sheet, position: int) -> bool:
    """Names count too."""
    try:
        numbers = filter(is_number, sheet.texts(position, 200))
    except InputError:
        return False
    return all(float(cell.replace(",", ".").replace("−", "-")).is_integer() for cell in numbers)
