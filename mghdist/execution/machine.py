"""How many cores and how much memory this process may use."""

import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")

# A controller's files under cgroup v1, and under v2.
_FILES = {
    "cpu": (["cpu.cfs_quota_us", "cpu.cfs_period_us"], ["cpu.max"]),
    "memory": (["memory.limit_in_bytes"], ["memory.max"]),
}


def usable_cores() -> int:
    """The fewer of the affinity mask (Slurm, taskset) and the cgroup quota (containers)."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = (math.ceil(quota / period) for quota, period in cgroup_limits("cpu"))
    return min([cores or 1, *quotas])


def usable_memory() -> int:
    """Bytes: the least of the machine's, the cgroup's and `ulimit -v`."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits += [resource.getrlimit(resource.RLIMIT_AS)[0]]
    limits += [limit for (limit,) in cgroup_limits("memory")]
    return min(limit for limit in limits if limit > 0)


def cgroup_limits(
    controller: str, membership: Path = _MEMBERSHIP, mount: Path = _MOUNT
) -> Iterator[list[int]]:
    """The limit of each control group that has one, from ours up to the root."""
    try:
        entries = [line.split(":", 2) for line in membership.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in entries:
        if controllers and controller not in controllers.split(","):
            continue
        files, group = _FILES[controller][not controllers], Path(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or a limit of "max"
                text = " ".join((mount / controllers / level / name).read_text() for name in files)
                numbers = [int(word) for word in text.split()]
                if numbers and numbers[0] > 0:
                    yield numbers
