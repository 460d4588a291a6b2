"""Picking the runner for a user's `threads` and `client`."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING

from mghdist.core.samplers import whole_number
from mghdist.errors import MghdistError, counted, note
from mghdist.execution.kubernetes.request import Kubernetes as Kubernetes
from mghdist.execution.machine import threads_that_fit, usable_cores
from mghdist.execution.progress import Bar, Progress
from mghdist.execution.runner import LocalRunner, Runner
from mghdist.execution.slurm_request import Slurm as Slurm

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def open_runner(
    threads: int | None = None,
    client: "Client | Slurm | Kubernetes | str | None" = None,
    bar: bool = False,
) -> Iterator[Runner]:
    wanted = usable_cores() if threads is None else whole_number("threads", threads, 1, 1 << 16)
    threads = threads_that_fit(wanted)
    if threads < wanted:
        note(f"using {counted(threads, 'thread')}, since `ulimit -v` leaves no room for {wanted}")
    local, tend = LocalRunner(threads, Bar() if bar else Progress()), None
    with ExitStack() as stack:
        stack.callback(local.progress.stop)
        stack.callback(local.pool.stop)
        if client is None:
            yield local
            return
        from mghdist.execution.connect import connected
        from mghdist.execution.dask_runner import DaskRunner

        workers, require_reachable = 1, None
        if isinstance(client, str):
            client = stack.enter_context(connected(client))
        elif isinstance(client, Slurm):
            try:
                import cryptography  # noqa: F401

                from mghdist.execution import slurm
            except ImportError as error:
                raise MghdistError(f"--slurm needs {error.name}: install mghdist[slurm]") from None
            workers = client.jobs
            client, tend = stack.enter_context(slurm.workers(client))
        elif isinstance(client, Kubernetes):
            try:
                from mghdist.execution.kubernetes import cluster as kubernetes
            except ImportError as error:
                advice = "install mghdist[kubernetes]"
                raise MghdistError(f"--kubernetes needs {error.name}: {advice}") from None
            workers, require_reachable = client.workers, client.require_reachable
            client, tend = stack.enter_context(kubernetes.workers(client))
        runner = DaskRunner(client, local, tend, workers, require_reachable)
        yield stack.enter_context(closing(runner))
