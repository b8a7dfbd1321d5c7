"""`correction = "auto"` moves a batch only to a kernel that is faster and gives the same bits."""

import logging
import time
from concurrent.futures import Future

import pytest

import hhgpu
from hhgpu.backends.cpu import CpuDevice
from hhgpu.engine.schedulers import FusedScheduler, LockstepScheduler
from hhgpu.execution import auto_correction
from tests.helpers import EVERYTHING, assert_same_bits, on_cpu

SWEEP = hhgpu.Sweep(**EVERYTHING, coupling=[0.02, 0.05], duration_ms=300)


@pytest.fixture
def used(monkeypatch, caplog):
    """The scheduler of each stretch. `used.after` may hold something to do after it."""

    class Used(list):
        after = None

    def watch(scheduler):
        advance = scheduler.advance

        def watched(self, last_step):
            advance(self, last_step)
            found.append(scheduler)
            if found.after:
                found.after(self)

        monkeypatch.setattr(scheduler, "advance", watched)

    found = Used()
    found.expected = on_cpu(SWEEP)
    watch(FusedScheduler), watch(LockstepScheduler)
    monkeypatch.setattr(auto_correction, "TRIAL_S", 0.005)
    monkeypatch.setattr(auto_correction, "MIN_LEFT_S", 0)
    caplog.set_level(logging.INFO, "hhgpu")
    return found


def run_auto(used):
    assert_same_bits(on_cpu(SWEEP, correction="auto", threads=1), used.expected)
    assert used[0] is LockstepScheduler


@pytest.mark.parametrize(
    ("slow", "fast", "said"),
    [
        (LockstepScheduler, FusedScheduler, "kernel, "),
        (FusedScheduler, LockstepScheduler, "host, "),
    ],
)
def test_the_faster_goes_on_and_is_named(used, caplog, slow, fast, said):
    used.after = lambda scheduler: time.sleep(
        0.3 if isinstance(scheduler, slow) and FusedScheduler in used else 0
    )
    run_auto(used)
    assert used[-1] is fast
    assert caplog.text.count(f"Correction for 2 etd4rk+tangents points: {said}") == 1
    assert "with the same bits" in caplog.text


def test_other_bits_are_reported_and_not_kept(used):
    def spoil(scheduler):
        if isinstance(scheduler, FusedScheduler):
            trains = scheduler.batch.buffers["trains"]
            wrong = trains.read()
            wrong["last_ms"][0] += 1e-9
            trains.write(wrong)

    used.after = spoil
    with pytest.warns(hhgpu.AccuracyWarning, match="other bits for 1 point .* selftest"):
        run_auto(used)
    assert used[-1] is LockstepScheduler


def test_nothing_waits_for_a_kernel_that_is_still_being_compiled(used, caplog, monkeypatch):
    monkeypatch.setattr(CpuDevice, "prepare_fused", lambda *_: Future())
    run_auto(used)
    assert FusedScheduler not in used
    assert "host, since the batch was too short" in caplog.text


def test_a_kernel_that_does_not_compile_leaves_the_host_at_work(used, monkeypatch):
    (failed := Future()).set_exception(hhgpu.SetupError("no room"))
    monkeypatch.setattr(CpuDevice, "prepare_fused", lambda *_: failed)
    with pytest.warns(hhgpu.AccuracyWarning, match="not at hand: no room"):
        run_auto(used)
