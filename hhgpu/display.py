"""How an object shows itself at a prompt and in a notebook. Users' words stay text in both."""

from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

from hhgpu.errors import printable

MAX_ROWS, MAX_VALUES, MAX_CHARACTERS = 60, 6, 300


class Card(NamedTuple):
    title: str
    rows: Sequence[tuple[str, str]]

    def text(self) -> str:
        rows = self._shown()
        width = max((len(name) for name, _ in rows), default=0)
        lines = (f"  {name:<{width}}  {value}" for name, value in rows)
        return "\n".join([f"<{printable(self.title)}>", *lines])

    def html(self) -> str:
        """The classes keep Jupyter and Sphinx from typesetting what is between dollar signs."""
        left = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(value)}</td></tr>"
            for name, value in self._shown()
        )
        title = f"<p><strong>{escape(printable(self.title))}</strong></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}<table>{rows}</table></div>'

    def _shown(self) -> list[tuple[str, str]]:
        rows = [(_short(name), _short(value)) for name, value in self.rows[:MAX_ROWS]]
        more = len(self.rows) - len(rows)
        return [*rows, ("...", f"and {more:,} more")] if more else rows


def _short(text: str) -> str:
    line = printable(" ".join(text.split()))
    return line if len(line) <= MAX_CHARACTERS else f"{line[:MAX_CHARACTERS]}..."


def shown_values(values: Sequence[Any], unit: str = "") -> str:
    """Such as '0, 0.01, ..., 0.1 mS/cm^2 (11 values)'."""
    is_long = len(values) > MAX_VALUES
    words = [
        f"{value:g}" if isinstance(value, float) else str(getattr(value, "name", value))
        for value in ((*values[:2], "...", values[-1]) if is_long else values)
    ]
    return f"{', '.join(words)} {unit}".rstrip() + (f" ({len(values):,} values)" if is_long else "")
