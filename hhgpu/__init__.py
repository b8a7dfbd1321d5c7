"""Sweep networks of Hodgkin-Huxley neurons on a GPU or a CPU.

>>> import hhgpu
>>> result = hhgpu.run(hhgpu.Sweep(coupling=[0.02, 0.08], duration_ms=200), backend="cpu")
>>> list(result.table.status)
['ok', 'ok']
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hhgpu.errors import AccuracyWarning, HHGPUError, InputError, SetupError
from hhgpu.released import FormerNames

if TYPE_CHECKING:
    from hhgpu.execution.merge import merge
    from hhgpu.execution.run import run
    from hhgpu.models.public import Model
    from hhgpu.networks.graph import connectivity
    from hhgpu.networks.library import Library
    from hhgpu.networks.model import currents
    from hhgpu.plots import plot
    from hhgpu.result import Result, load
    from hhgpu.sweep.sweep import Sweep

__version__ = "0.3.0"
__all__ = [
    "AccuracyWarning",
    "HHGPUError",
    "InputError",
    "Library",
    "Model",
    "Result",
    "SetupError",
    "Sweep",
    "connectivity",
    "currents",
    "load",
    "merge",
    "plot",
    "run",
]

# Imported on first use, so that `hhgpu --help` does not wait for NumPy.
_HOME = {
    "Library": "networks.library",
    "Model": "models.public",
    "Result": "result",
    "Sweep": "sweep.sweep",
    "connectivity": "networks.graph",
    "currents": "networks.model",
    "load": "result",
    "merge": "execution.merge",
    "plot": "plots",
    "run": "execution.run",
}

sys.meta_path.insert(0, FormerNames())


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'hhgpu' has no attribute {name!r}")
    return getattr(import_module(f"hhgpu.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
