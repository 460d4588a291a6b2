"""Picking the runner for a user's `threads` and `client`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mghdist.core.samplers import whole_number
from mghdist.execution.local import LocalRunner
from mghdist.execution.machine import usable_cores
from mghdist.execution.runner import Progress, Runner

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def open_runner(
    threads: int | None = None,
    client: "Client | None" = None,
    progress: Progress | None = None,
    tend: Callable[[], None] | None = None,
) -> Iterator[Runner]:
    progress = progress or Progress()
    if client is not None:
        from mghdist.execution.cluster import ClusterRunner

        yield ClusterRunner(client, progress, tend)
        return
    threads = usable_cores() if threads is None else whole_number("threads", threads, 1, 1 << 16)
    runner = LocalRunner(threads, progress)
    try:
        yield runner
    finally:
        runner.crew.stop()
