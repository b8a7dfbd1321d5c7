"""CUDA work runs in a process of its own, so that the stand-in never reaches the other tests."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

import pytest

from hhgpu.backends.choose import gpu_count
from hhgpu.errors import SetupError
from tests.standin import driver


@contextmanager
def cuda_process(*initializer):
    """Gives a function that calls another in the process. CUDA does not survive a fork."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), *initializer) as process:
        yield lambda function, *arguments, **keys: process.submit(
            function, *arguments, **keys
        ).result()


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
