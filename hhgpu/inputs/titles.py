"""What a column's title says: its words, and any unit."""

import re

# Each spelling of a unit of time that is converted. "min" is not, since it may mean a minimum.
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "µs", "μs", "usec", "microsecond", "microseconds"), "us"),
}
# The last words that are a unit even without brackets, by the unit that the column should have.
_BARE_UNITS = {
    "ms": "|".join([*TIME_UNITS, "ns|min|minutes|hours|steps|samples|frames|ticks"]),
    "ua/cm2": "[pnm]a|[pnm]a_cm2|a_m2",
    "hz": "khz",
    "mv": "volts?",
}
_OUR_UNITS = ("ms", "mv", "hz", "ms/cm2", "ua/cm2", "uf/cm2")


def normalised(name: str) -> str:
    """'Time (ms)' as 'time_ms'."""
    return "_".join(re.findall(r"[^\s()\[\]/.-]+", name.lstrip("#%").lower()))


def time_unit(title: str) -> str | None:
    """'Time (sec)' is in 's'."""
    stem, _, last = normalised(title).rpartition("_")
    return TIME_UNITS.get(last) if stem else None


def with_unit(role: str, unit: str | None) -> str:
    """'time_ms' in 's' is 'time_s'."""
    return role.removesuffix("ms") + unit if unit and role.endswith("_ms") else role


def other_unit(title: str, wanted: str) -> str | None:
    """The unit that a title gives, if it is not the `wanted` one. That is empty if unknown."""
    wanted = _spelt(wanted)
    bare = _BARE_UNITS.get("ms" if wanted in TIME_UNITS else wanted)
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$", title)
    found = found or (re.search(rf"_({bare})$", normalised(title)) if bare else None)
    if not found:
        return None
    given = _spelt(found[1])
    if wanted:
        return None if TIME_UNITS.get(given, given) == wanted else found[1]
    is_unit = re.fullmatch(r"[pnumk]?(s|a|f|v|hz)(/c?m2)?", given)
    return found[1] if is_unit and given not in _OUR_UNITS else None


def _spelt(unit: str) -> str:
    return re.sub(r"[\s^*]", "", unit.lower()).translate(str.maketrans("µμ²", "uu2"))
