"""CUDA work runs in a process of its own, so that the stand-in never reaches the other tests."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

import pytest

from hhgpu.backends.choose import gpu_count
from hhgpu.errors import SetupError
from tests.standin import driver


@contextmanager
def cuda_process(*initializer):
    """Gives a function that calls another in the process. CUDA does not survive a fork."""
    context = multiprocessing.get_context("spawn")
    process = ProcessPoolExecutor(1, context, *initializer)

    def call(function, *arguments, **keys):
        nonlocal process
        try:
            return process.submit(driver.checked, function, *arguments, **keys).result()
        except BrokenProcessPool:  # a crash fails its own test, and no later one
            process.shutdown()
            process = ProcessPoolExecutor(1, context, *initializer)
            raise

    try:
        yield call
    finally:
        process.shutdown()


@pytest.fixture(scope="session", autouse=True)
def _needs_cupy():
    if sys.platform != "linux":
        pytest.skip("CuPy and the stand-in driver need Linux")


@pytest.fixture(scope="session")
def standin():
    with cuda_process(driver.install) as call:
        yield call


@pytest.fixture(scope="session")
def gpu():
    try:
        gpu_count()
    except SetupError as error:
        pytest.skip(f"needs a real GPU: {error}")
    with cuda_process() as call:
        yield call


@pytest.fixture(params=["standin", pytest.param("gpu", marks=pytest.mark.gpu)])
def cuda(request):
    return request.getfixturevalue(request.param)
