"""Names that earlier releases had in a module, and where they are today."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

PREFIXES = {"MOST_": "MAX_", "LEAST_": "MIN_"}
# By today's module, without "hhgpu.". A new name without a module is in the same one.
RENAMED: dict[str, dict[str, str]] = {
    "diagnostics.selftest": {"VARIED": "diagnostics.selftest_cases.VARIED"},
    "engine.cells": {"CACHE_LINE": "kernels.records.CACHE_LINE"},
    "engine.recorder": {"TRACE_BYTES": "engine.samples.TRACE_BYTES"},
    "engine.spike_ordering": {"Referee": "SpikeOrdering"},
    "execution.pace": {"TRIAL_S": "execution.auto_correction.TRIAL_S"},
    "execution.single_cells": {"Cell": "Probe"},
    "inputs.request": {"Doubt": "Ambiguity"},
    "kernels.records": {"NEVER": "quantities.NEVER"},
    "kernels.rows": {
        "RING_ROWS": "quantities.QUEUE",
        "FLIGHT_ROWS": "quantities.DELAYED_SPIKE",
        "SUM_LANES": "kernels.records.SUM_LANES",
    },
    "measurements.exponents": {"MOST_SPOILT_SHARE": "MAX_UNUSABLE_SHARE"},
    "measurements.report": {
        "MOST_MISSED_SHARE": "measurements.cautions.MAX_MISSED_SHARE",
    },
    "models.file": {
        "MOST_ALL_TERMS": "models.reader.MAX_ALL_TERMS",
        "MOST": "models.reader.MAX_ENTRIES",
        "Keys": "models.reader.Keys",
    },
    "models.header": {
        "MAX_DERIVED": "models.patches.MAX_DERIVED",
        "MOST_DERIVED": "models.patches.MAX_DERIVED",
        "PATCH_CONSTANTS": "models.patches.PATCH_CONSTANTS",
    },
    "models.model": {"CLASSIC_CONSTANTS": "models.cell_types.CLASSIC_CONSTANTS"},
    "sweep.limits": {"MOST_FLIGHTS": "MAX_DELAYED_SPIKES"},
    "sweep.steps": {"flights": "max_delayed_spikes"},
    "sweep.sweep": {
        "QUICKLY_CHECKED": "sweep.product.QUICKLY_CHECKED",
        "MOST_EXTREMES": "sweep.product.MAX_EXTREMES",
    },
}
# Those that nothing here uses any more. hhgpu/released/derived.py works them out.
DERIVED = {
    "engine.batch": ("GRAPH_FIELDS",),
    "engine.recorder": ("variables_of",),
    "engine.snapshot": ("SLOT",),
    "kernels.kind": ("KIND_KEYS",),
    "kernels.records": ("row_names",),
    "kernels.rows": ("SLOT_ROWS", "STATE_ROWS", "STIMULUS_ROWS", "WIDE_ROWS"),
    "models.model": ("CLASSIC_DERIVED",),
    "networks.graph": ("delays_of",),
    "networks.neurons": ("is_inhibitory",),
    "sweep.consistency": ("CHECKED_KEYS",),
    "sweep.limits": ("SIZE_KEYS",),
    "sweep.resolution": ("FOLLOWED",),
}


class WithFormerNames(ModuleType):
    """Reading or setting a former name reaches the present one."""

    def __getattr__(self, name: str) -> Any:
        if not (place := _place_of(self, name)):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(*place)

    def __setattr__(self, name: str, value: Any) -> None:
        if place := _place_of(self, name):
            setattr(*place, value)
        else:
            super().__setattr__(name, value)


def _place_of(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    """It is no method, since a name in the module would hide that."""
    own = module.__name__.removeprefix("hhgpu.")
    if name in DERIVED.get(own, ()):
        return import_module("hhgpu.released.derived"), name
    if new := RENAMED.get(own, {}).get(name):
        home, _, name = new.rpartition(".")
        return import_module(f"hhgpu.{home}") if home else sys.modules[module.__name__], name
    for old, new in PREFIXES.items():
        if name.startswith(old) and new + name.removeprefix(old) in vars(module):
            return module, new + name.removeprefix(old)
    return None
