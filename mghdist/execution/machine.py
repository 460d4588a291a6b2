"""How many cores and how much memory this process may use."""

import math
import mmap
import os
import resource
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

NO_THREAD = "cannot start a thread; give fewer --threads, or raise `ulimit -u` or `ulimit -v`"
_ROOM_PER_THREAD = 96 << 20  # bytes, for its stack, its helper's, and a task's buffers
_ROOM_FOR_LIBRARIES = 128 << 20  # that are loaded once the threads have started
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


def address_limit() -> int | None:
    """The bytes that `ulimit -v` and `ulimit -d` let this process reserve."""
    limits = (resource.getrlimit(x)[0] for x in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((x for x in limits if x != resource.RLIM_INFINITY), default=None)


def has_room(size: int) -> bool:
    """Whether this many more bytes can be reserved. None of them is touched."""
    try:
        mmap.mmap(-1, size, mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True


def threads_that_fit(wanted: int) -> int:
    """Under `ulimit -v` a thread too many fails the run, and at times in C, with no message."""
    if not address_limit():
        return wanted

    def is_too_many(threads: int) -> bool:
        return not has_room(_ROOM_FOR_LIBRARIES + threads * _ROOM_PER_THREAD)

    return max(1, bisect_left(range(1, wanted + 1), True, key=is_too_many))


def is_thread_refused(error: BaseException) -> bool:
    return isinstance(error, RuntimeError) and "can't start new thread" in str(error)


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
