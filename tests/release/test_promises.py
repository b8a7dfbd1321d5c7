"""Programs, sweeps and folders of a release keep working."""

import json
from importlib import import_module

import pytest

from tests.helpers import DATA
from tests.release import record

SPIKES = json.loads((DATA / "release" / "spikes.json").read_text())
NAMES = json.loads((DATA / "release" / "names.json").read_text())


@pytest.mark.parametrize("correction", ["kernel", "host"])
@pytest.mark.parametrize("name", SPIKES)
def test_spikes_and_point_hashes_are_the_releases(name, correction):
    assert record.fingerprints(name, correction=correction) == SPIKES[name]


def test_every_released_function_and_class_still_imports():
    pytest.importorskip("cupy")
    missing = [
        f"{module}.{name}"
        for module, names in NAMES.items()
        for name in ["__name__", *names.split()]
        if not hasattr(import_module(module), name)
    ]
    assert not missing
