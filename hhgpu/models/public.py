"""hhgpu.Model."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hhgpu.display import Card
from hhgpu.models.file import read_model, shipped_model
from hhgpu.models.model import NeuronModel, described


class Model(NeuronModel):
    """A neuron model, checked at once, to give as `model` to any number of sweeps.

    It takes the text of a model file, a dict of that shape, a path, or a shipped model's name.

    >>> import hhgpu
    >>> leak = {"conductance": 0.1, "reversal": -65}
    >>> hhgpu.Model({"threshold": 0, "stiff_period_ms": 2, "channels": {"leak": leak}})
    <Model with gates none; channels leak>
      threshold                  0
      stiff_period_ms            2
      channels.leak.conductance  0.1
      channels.leak.reversal     -65
    """

    def __init__(self, given: Any) -> None:
        model = read_model(given, Path())
        vars(self).update(vars(model if isinstance(model, NeuronModel) else shipped_model(model)))

    def __repr__(self) -> str:
        return self._card().text()

    def _repr_html_(self) -> str:
        return self._card().html()

    def _card(self) -> Card:
        return Card(f"Model with {described(self)}", list(_entries(self.file.parsed())))


def _entries(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _entries(value, f"{prefix}{name}.")
        else:
            yield prefix + name, str(value)
