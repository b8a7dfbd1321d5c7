"""Programs, sweeps and folders of a release keep working."""

import json
from importlib import import_module

import pytest

from tests.helpers import DATA
from tests.release import record, record_2

COMPILED_LONG = ("pospischil", "traub-miles", "morris-lecar")
RELEASES = {"release": record, "release-2": record_2}


def stored(release, name):
    return json.loads((DATA / release / f"{name}.json").read_text())


@pytest.mark.parametrize("correction", ["kernel", "host"])
@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(each, name, marks=[pytest.mark.slow] if name in COMPILED_LONG else [])
        for each in RELEASES
        for name in stored(each, "spikes")
    ],
)
def test_spikes_and_point_hashes_are_the_releases(release, name, correction):
    found = RELEASES[release].fingerprints(name, correction=correction)
    assert found == stored(release, "spikes")[name]


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_function_and_class_still_imports(release):
    pytest.importorskip("cupy")
    missing = [
        f"{module}.{name}"
        for module, names in stored(release, "names").items()
        for name in ["__name__", *names.split()]
        if not hasattr(import_module(module), name)
    ]
    assert not missing
