"""What the CUDA process does for the tests."""

import contextlib
import io
import itertools
import logging
import math
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from ctypes import CDLL
from dataclasses import asdict, replace
from pathlib import Path
from unittest import mock

import hhgpu
from hhgpu.backends.choose import open_gpus
from hhgpu.cli.main import main
from hhgpu.execution.placement import Placement
from hhgpu.execution.plan import Capacity, plan
from hhgpu.execution.task import Control, Task, advance
from hhgpu.kernels.cache import obtain
from hhgpu.kernels.compilers import host_compiler
from hhgpu.kernels.source import cpu_build, cuda_build
from tests.standin import driver


def run(sweep, out=None, **options):
    return hhgpu.run(sweep, out, **{"backend": "cuda"} | options)


def counted(sweep, order="shuffled", free_bytes=2**33, **options):
    """The result, and what the stand-in driver saw."""
    import cupy

    for device in (1, 0):
        with cupy.cuda.Device(device):
            cupy.get_default_memory_pool().free_all_blocks()
    driver.active.counts.clear()
    with mock.patch.multiple(driver.active, order=order, free_bytes=free_bytes):
        return run(sweep, **{"devices": [0]} | options), driver.active.counts


def traffic(sweep, correction):
    """What the product counts for one batch, and what the driver saw."""
    (gpu,) = open_gpus([])
    driver.active.counts.clear()
    # A slow or busy machine would cut the run into more stretches, and so into more rounds.
    with mock.patch("hhgpu.execution.task.LAUNCH_S", math.inf):
        advance(Task(list(sweep), sweep.measure), gpu, correction, math.inf, Control())
    return asdict(gpu.traffic), driver.active.counts


def with_memory_limit(sweep, size):
    """The result and the log, when allocations beyond `size` fail although memory looks free."""
    import cupy

    pool, log = cupy.get_default_memory_pool(), logging.getLogger("hhgpu")
    pool.free_all_blocks()
    pool.set_limit(size)
    try:
        with mock.patch.object(log, "info") as info:
            return run(sweep), [call.args[0] for call in info.call_args_list]
    finally:
        pool.set_limit(0)


def left_queued(sweep, correction):
    """For each allocation and launch of a batch: the work still queued if it runs out of memory."""
    import cupy

    from hhgpu.backends.cuda import CudaDevice

    def or_out_of_memory(function):
        def call(*arguments):
            if next(calls) == len(left):
                raise MemoryError
            return function(*arguments)

        return call

    left, task = [], Task(list(sweep), sweep.measure)
    names = "alloc", "alloc_pinned_memory"
    with (
        mock.patch.multiple(
            cupy.cuda, **{n: or_out_of_memory(getattr(cupy.cuda, n)) for n in names}
        ),
        mock.patch.object(CudaDevice, "launch", or_out_of_memory(CudaDevice.launch)),
    ):
        while True:
            calls = itertools.count()
            try:
                advance(task, open_gpus([])[0], correction, math.inf, Control())
            except MemoryError:
                left.append(driver.active.drop_queued())
            else:
                return left


def with_small_spike_buffer(sweep, **options):
    from hhgpu.engine import recorder

    drain = recorder.Recorder._drain_spikes
    with (
        mock.patch.multiple(recorder, SPIKES_PER_NEURON=2, MIN_SPIKES=1),
        mock.patch.object(
            recorder.Recorder, "_drain_spikes", autospec=True, side_effect=drain
        ) as spy,
    ):
        return run(sweep, **options), spy.call_count


def edited(old, new, function, *arguments, **keys):
    from hhgpu.backends import cuda

    def edited_build(*which):
        build = cuda_build(*which)
        assert build.source.count(old) == 1
        return replace(build, source=build.source.replace(old, new))

    with mock.patch.multiple(cuda, cuda_build=edited_build, _kernels={}):
        return function(*arguments, **keys)


def failing(status, driver_version, function, *arguments):
    """Call a function while the runtime cannot count its devices."""
    from cupy.cuda import runtime

    error = mock.Mock(side_effect=runtime.CUDARuntimeError(status))
    with mock.patch.multiple(
        runtime, getDeviceCount=error, driverGetVersion=lambda: driver_version
    ):
        return function(*arguments)


def with_gpus_failing(statuses, function, *arguments, **keys):
    """Call a function while some GPUs answer with an error, by number."""
    from cupy.cuda import runtime

    def memory():
        if status := statuses.get(runtime.getDevice()):
            raise runtime.CUDARuntimeError(status)
        return 2**33, 2**33

    with mock.patch.object(runtime, "memGetInfo", memory):
        return function(*arguments, **keys)


def in_new_thread(function, *arguments, **keys):
    """One that has no context yet."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments, **keys).result()


def seen_in(sweep, **options):
    driver.active.counts.clear()
    run(sweep, **options)
    return driver.active.counts


def with_cpu_slowed(factor, *arguments):
    """The race sees a CPU that is this much slower than it is."""
    from hhgpu.execution import race

    timed = race._seconds_a_cost

    def slowed(task, device, correction):
        return timed(task, device, correction) * (factor if device.backend == "cpu" else 1)

    with mock.patch.object(race, "_seconds_a_cost", slowed):
        return command(*arguments)


def small_bench(*arguments):
    from hhgpu.diagnostics import bench, overtaking

    with (
        mock.patch.object(overtaking, "SIZES", {20: (1, 3)}),
        mock.patch.dict(bench.DENSE, neurons=20),
        mock.patch.object(bench, "WARM_UP_MS", 1),
    ):
        return command("bench", "--seconds=0.02", *arguments)


def with_small_parts(sweep, **options):
    with mock.patch("hhgpu.engine.schedulers.SLOTS_A_THREAD", 1):
        return counted(sweep, **options)


def with_an_early_trial(sweep):
    """The result and the log. The run waits for the compiler, so that it can be short."""
    from hhgpu.backends.cuda import CudaDevice

    def prepared(self, kind, prepare=CudaDevice.prepare_fused):
        (future := prepare(self, kind)).result()
        return future

    with (
        mock.patch.multiple("hhgpu.execution.auto_correction", TRIAL_S=0.02, MIN_LEFT_S=0),
        mock.patch.object(CudaDevice, "prepare_fused", prepared),
        mock.patch.object(logging.getLogger("hhgpu"), "info") as info,
        tempfile.TemporaryDirectory() as empty,
        mock.patch("hhgpu.kernels.cache.cache_folder", return_value=Path(empty)),
    ):
        return run(sweep), [call.args[0] % call.args[1:] for call in info.call_args_list]


def command(*arguments):
    """The exit status and the output of the command line."""
    output = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["hhgpu", *map(str, arguments)]),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(output),
    ):
        try:
            main()
        except SystemExit as stop:
            return stop.code, output.getvalue()


def selftest_of(cases):
    from hhgpu.diagnostics import selftest

    with mock.patch.object(selftest, "CASES", cases):
        return command("selftest")


def first_selftest():
    from hhgpu.diagnostics.selftest_cases import CASES

    return selftest_of(CASES[:1])


def races_in(sweep, correction, host_edit=None):
    """With stretches of several steps, as on a fast GPU. Also the number of spikes."""
    from hhgpu.engine import spike_ordering

    host = spike_ordering.library("host", "baseline")
    if host_edit:
        build = cpu_build("host", "baseline")
        assert build.source.count(host_edit[0]) == 1
        host = obtain(replace(build, source=build.source.replace(*host_edit)), host_compiler, CDLL)
    (gpu,), spikes = open_gpus([]), 0
    with mock.patch.object(spike_ordering, "library", return_value=host):
        points = {point.id: point for point in sweep}
        for task in plan(points, sweep.measure, {}, lambda _: None, Capacity(True, 2**33)):
            while task:
                outcome = advance(task, gpu, correction, math.inf, Control(min_steps=16))
                spikes += sum(row.get("spike_count", 0) for row in outcome.rows)
                task = outcome.rest
    return driver.active.take_races(), spikes


def gpu_taken(free_by_gpu):
    from cupy.cuda import runtime

    def memory():
        return free_by_gpu[runtime.getDevice()], 80 * 2**30

    with mock.patch.object(runtime, "memGetInfo", memory):
        return open_gpus([])[0].number


def on_a_display(sweep, **options):
    """The warnings that a GPU with a watchdog gets before anything runs."""
    placement = Placement("cuda", options.get("correction"), None, None, None, 60)
    with (
        mock.patch.dict(driver.ATTRIBUTES, {17: 1}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        placement.open_pool(list(sweep), sweep.measure)
    return [str(each.message) for each in caught]
