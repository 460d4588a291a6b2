import os
from pathlib import Path

import pytest
from helpers import write

from mghdist.execution.machine import cgroup_limits, usable_cores


def test_cgroup_v2_limits_at_any_level():
    write("mount/pod/cpu.max", "250000 100000\n")
    write("mount/pod/box/cpu.max", "max 100000\n")
    write("mount/pod/box/memory.max", "4096\n")
    places = write("cgroup", "0::/pod/box\n"), Path("mount")
    assert list(cgroup_limits("cpu", *places)) == [[250000, 100000]]
    assert list(cgroup_limits("memory", *places)) == [[4096]]


def test_cgroup_v1():
    write("mount/cpu,cpuacct/cpu.cfs_quota_us", "50000\n")
    write("mount/cpu,cpuacct/cpu.cfs_period_us", "100000\n")
    membership = write("cgroup", "4:cpu,cpuacct:/not/mounted\n3:memory:/\n")
    assert list(cgroup_limits("cpu", membership, Path("mount"))) == [[50000, 100000]]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs processor affinity")
def test_affinity():
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(before)])
    try:
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, before)
