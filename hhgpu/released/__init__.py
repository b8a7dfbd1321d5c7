"""The names of earlier releases, which lead to today's."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import ModuleType
from typing import Any

from hhgpu.released.renamed import WithFormerNames

MOVED = {
    "hhgpu.backends.cuda_source": "hhgpu.released.cuda_source",
    "hhgpu.engine.graph": "hhgpu.networks.graph",
    "hhgpu.engine.library": "hhgpu.networks.library",
    "hhgpu.engine.model": "hhgpu.networks.model",
    "hhgpu.engine.native": "hhgpu.released.native",
    "hhgpu.engine.referee": "hhgpu.engine.spike_ordering",
    "hhgpu.engine.report": "hhgpu.measurements.report",
    "hhgpu.engine.statistics": "hhgpu.measurements.statistics",
    "hhgpu.engine.task": "hhgpu.execution.task",
    "hhgpu.storage.atomic": "hhgpu.atomic",
    "hhgpu.storage.writer": "hhgpu.execution.writer",
}


class _Loader(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return WithFormerNames(spec.name)


class FormerNames:
    """An import finder. Both names give one module, so patches and pickles reach it either way."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        if name in MOVED:
            return ModuleSpec(name, loader)
        if not name.startswith("hhgpu."):
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, FormerNames))
        spec = next(filter(None, (each.find_spec(name, path, target) for each in others)), None)
        if spec and spec.origin and spec.origin.endswith(".py"):
            spec.loader = _Loader(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """The default one, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
