"""hhgpu.Model."""

from pathlib import Path
from typing import Any

from hhgpu.models.file import read_model, shipped_model
from hhgpu.models.model import NeuronModel, described


class Model(NeuronModel):
    """A neuron model, checked at once, to give as `model` to any number of sweeps.

    It takes the text of a model file, a dict of that shape, a path, or a shipped model's name.

    >>> import hhgpu
    >>> leak = {"conductance": 0.1, "reversal": -65}
    >>> hhgpu.Model({"threshold": 0, "stiff_period_ms": 2, "channels": {"leak": leak}})
    <Model with gates none; channels leak>
    """

    def __init__(self, given: Any) -> None:
        model = read_model(given, Path())
        vars(self).update(vars(model if isinstance(model, NeuronModel) else shipped_model(model)))

    def __repr__(self) -> str:
        return f"<Model with {described(self)}>"
