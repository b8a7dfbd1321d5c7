"""Whatever happens to a result folder, a finished point is never lost, doubled or relabelled."""

import errno
import os
import shutil
import signal
import tempfile
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import hhgpu
from tests.helpers import files_in, on_cpu, tables_of

COUPLINGS, CURRENTS = (0.0, 0.1, 0.2, 0.3), (10.0, 15.0)
TABLES = ("results", "spikes", "final_state")


def sweep_of(couplings, current):
    keys = {"neurons": 4, "connection_probability": 0.5, "duration_ms": 20, "lyapunov": 0}
    return hhgpu.Sweep(**keys, coupling=couplings, current=current, spikes=True, final_state=True)


@cache
def truth(current):
    return tables_of(on_cpu(sweep_of(COUPLINGS, current)))


def failing_from(number, error):
    """Make a file's flush to disk fail, from the given one on."""
    calls = count()

    def fsync(_):
        if next(calls) >= number:
            raise error

    return mock.patch.object(os, "fsync", fsync)


class Folder(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.folder, self.numbers = self.root / "out", count()
        self.couplings, self.current = [0.1, 0.2], CURRENTS[0]
        self.finished = set()

    def teardown(self):
        shutil.rmtree(self.root)

    @property
    def sweep(self):
        return sweep_of(self.couplings, self.current)

    def elsewhere(self, sweep, **options):
        return on_cpu(sweep, self.root / str(next(self.numbers)), **options).folder

    @initialize(shard=st.integers(0, 2))
    def begin(self, shard):
        on_cpu(self.sweep, self.folder, shard=(shard, 3))

    @rule(threads=st.integers(1, 3))
    def run(self, threads):
        result = on_cpu(self.sweep, self.folder, threads=threads)
        assert result.complete
        for table in TABLES:  # readers other than hhgpu see each row once, too
            rows = pd.read_parquet(self.folder / f"{table}.parquet")
            assert len(rows) == len(tables_of(result)[table])

    @rule(after=st.floats(0, 0.9))
    def stop(self, after):
        pressed = []

        def press(fraction):
            if fraction >= after and not pressed:
                pressed.append(signal.raise_signal(signal.SIGTERM))

        with suppress(KeyboardInterrupt):
            on_cpu(self.sweep, self.folder, checkpoint_s=1e-4, progress=press)

    @rule(coupling=st.sampled_from(COUPLINGS))
    def extend(self, coupling):
        self.couplings = list(dict.fromkeys([*self.couplings, coupling]))

    @rule()
    def overwrite(self):
        self.current = sum(CURRENTS) - self.current
        before = files_in(self.folder)
        with failing_from(0, OSError(errno.ENOSPC, "full")), pytest.raises(hhgpu.SetupError):
            on_cpu(self.sweep, self.folder, overwrite=True)
        assert files_in(self.folder) == before
        self.finished = set()
        on_cpu(self.sweep, self.folder, overwrite=True, shard=(0, 2))

    @rule(table=st.sampled_from(TABLES), whole=st.booleans())
    def move_away_run_and_move_back(self, table, whole):
        home = self.folder / f"{table}.parquet"
        if self.finished:
            path = home if whole else min(home.iterdir())
            path.rename(self.root / "away")
            with suppress(hhgpu.InputError):
                self.stop(0)
            (self.root / "away").replace(path)

    @rule(shard=st.integers(0, 1), threads=st.integers(1, 2))
    def copy_together(self, shard, threads):
        twin = self.elsewhere(self.sweep, shard=(shard, 2), threads=threads)
        shutil.copytree(twin, self.folder, dirs_exist_ok=True)

    @rule()
    def copy_in_another_sweep(self):
        other = self.elsewhere(sweep_of(self.couplings, sum(CURRENTS) - self.current))
        before = files_in(self.folder)
        shutil.copytree(
            other, self.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.json")
        )
        for call in (hhgpu.load, lambda folder: on_cpu(self.sweep, folder)):
            with pytest.raises(hhgpu.InputError, match="a point with"):
                call(self.folder)
        for path in files_in(self.folder).keys() - before.keys():
            path.unlink()

    @rule(shard=st.integers(0, 1), into_it=st.booleans(), room=st.integers(0, 30))
    def merge(self, shard, into_it, room):
        other, before = self.elsewhere(self.sweep, shard=(shard, 2)), files_in(self.folder)
        target = self.folder if into_it else self.root / str(next(self.numbers))
        with failing_from(room, OSError(errno.EDQUOT, "full")), suppress(hhgpu.SetupError):
            hhgpu.merge([other] if into_it else [self.folder, other], target)
            assert into_it or files_in(self.folder) == before
            self.folder = target

    @rule(room=st.integers(0, 25))
    def run_out_of_disk(self, room):
        with failing_from(room, OSError(errno.ENOSPC, "full")), suppress(hhgpu.SetupError):
            on_cpu(self.sweep, self.folder, checkpoint_s=1e-4, threads=2)

    @invariant()
    def finished_points_stay_as_they_are(self):
        found = tables_of(hhgpu.load(self.folder))
        points = found["results"].point.tolist()
        assert self.finished <= set(points)
        self.finished = set(points)
        for name, table in found.items():
            whole = truth(self.current)[name]
            expected = whole[whole.point.isin(points)].sort_values("point", kind="stable")
            assert table.sort_values("point", kind="stable").to_csv(index=False) == expected.to_csv(
                index=False
            )


TestFolder = Folder.TestCase
TestFolder.settings = settings(max_examples=20, stateful_step_count=12)
