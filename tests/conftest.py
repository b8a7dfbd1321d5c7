import os
import shutil
import tempfile

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.helpers")


def pytest_configure(config):
    """One fresh cache for the session, which parallel workers and subprocesses inherit."""
    if not hasattr(config, "workerinput") and "HHGPU_CACHE_DIR" not in os.environ:
        cache = os.environ["HHGPU_CACHE_DIR"] = tempfile.mkdtemp(prefix="hhgpu-tests-")
        config.add_cleanup(lambda: shutil.rmtree(cache))
