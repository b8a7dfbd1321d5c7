"""The module names of earlier releases, which lead to today's modules."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "hhgpu.backends.cuda_source": "hhgpu.released.cuda_source",
    "hhgpu.engine.graph": "hhgpu.networks.graph",
    "hhgpu.engine.library": "hhgpu.networks.library",
    "hhgpu.engine.model": "hhgpu.networks.model",
    "hhgpu.engine.native": "hhgpu.released.native",
    "hhgpu.engine.report": "hhgpu.measurements.report",
    "hhgpu.engine.statistics": "hhgpu.measurements.statistics",
    "hhgpu.engine.task": "hhgpu.execution.task",
    "hhgpu.storage.atomic": "hhgpu.atomic",
    "hhgpu.storage.writer": "hhgpu.execution.writer",
}


class FormerNames:
    """An import finder. Both names give one module, so patches and pickles reach it either way."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """The default one, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
