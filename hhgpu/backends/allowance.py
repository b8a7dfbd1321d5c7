"""The cores and memory that this process may use: the machine's, or less in a job or container."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

CGROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# The limit, the use, and the part of the use that is only a cache of files: version 2, then 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ("active_file", "inactive_file")),
    (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
)


def usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    limits.append(_variable("SLURM_CPUS_PER_TASK"))
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError, ZeroDivisionError):
                quota, period = " ".join((group / name).read_text() for name in names).split()
                limits.append(math.ceil(int(quota) / int(period)))
    return min(limit for limit in limits if limit > 0)


def free_host_bytes() -> int:
    """What is available, and within every limit less what already counts against it."""
    free = [int(psutil.virtual_memory().available)]
    for group in _groups("memory"):
        for limit, use, cached in _MEMORY_FILES:
            with suppress(OSError, ValueError):
                free.append(int((group / limit).read_text()) - _used(group, use, cached))
    # A site may enforce a job's memory by polling, without a cgroup.
    cores = _variable("SLURM_CPUS_ON_NODE") or _variable("SLURM_CPUS_PER_TASK") or 1
    if megabytes := _variable("SLURM_MEM_PER_NODE") or cores * _variable("SLURM_MEM_PER_CPU"):
        free.append(megabytes * 2**20 - psutil.Process().memory_info().rss)
    return max(0, min(free))


def _variable(name: str) -> int:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else 0


def _used(group: Path, use: str, cached: tuple[str, ...]) -> int:
    used = 0
    with suppress(OSError, ValueError):
        used = int((group / use).read_text())
        statistics = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        used -= sum(int(statistics.get(name, 0)) for name in cached)
    return max(0, used)


def _groups(controller: str) -> Iterator[Path]:
    """This process's control groups, and those above them, whose limits hold too."""
    yield from (CGROUPS, CGROUPS / controller)
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                for mount in {controllers, controller if controllers else ""}:
                    yield from (CGROUPS / mount / group for group in (own, *own.parents))
