"""Running on a Dask cluster."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import Client, KilledWorker

from mghdist.errors import MghdistError, warn
from mghdist.execution import preflight, worker
from mghdist.execution.flow import Cluster, Flow
from mghdist.execution.roster import Roster
from mghdist.execution.runner import Function, LocalRunner, Reduction, Results, Runner, T
from mghdist.execution.sharing import Shared, new_name
from mghdist.storage.source import Source, describe, label_of

_POLL_SECONDS = 0.02
_TEND_SECONDS = 2
_ANSWER_SECONDS = 5

Tend = Callable[[int], None]  # is told how many tasks have finished so far


class DaskRunner(Runner):
    """`tend` is called every few seconds, by whoever looks after the `workers` to come.

    `require_reachable` refuses a file that those workers are known not to have.
    """

    def __init__(
        self,
        client: Client,
        local: LocalRunner,
        tend: Tend | None = None,
        workers: int = 1,
        require_reachable: Callable[[Source], None] | None = None,
    ) -> None:
        self._require_reachable = require_reachable
        self._client, self._local, self._tend = client, local, tend
        self.progress, self._expected = local.progress, workers
        self._tended, self._idle, self._finished = time.monotonic(), False, 0
        self._each = [1]  # the threads of each worker, when there last were any
        self._shared: dict[int, Shared] = {}  # by the value's id
        self._roster = Roster(client)
        with self._explained():
            preflight.require_our_scheduler(client)
            # A task, and not wait_for_workers: an adaptive cluster grows only when it has work.
            first = client.submit(int, key=new_name("hello"))
            while not first.done() and not self._roster.answering:  # it may be on a frozen one
                time.sleep(_POLL_SECONDS)
                self._look_after()
            self._count_workers()
            self._cluster = Cluster(client, self._roster, preflight.Checks(self._roster), set())

    @property
    def threads(self) -> int:
        return max(sum(self._each), self._expected * max(self._each))

    @property
    def threads_per_process(self) -> int:
        return min(self._each)

    @property
    def here(self) -> LocalRunner:
        return self._local

    def close(self) -> None:
        """Let the workers free what they have kept for this run."""
        kept = [each.name for each in self._shared.values() if each.name]
        self._shared.clear()
        if kept and self._client.status == "running":
            with suppress(OSError):
                self._client.run(
                    worker.forget,
                    kept,
                    workers=self._roster.allowed,
                    on_error="ignore",
                    callback_timeout=_ANSWER_SECONDS,
                )

    def _share(self, value: Any) -> Shared:
        if id(value) not in self._shared:
            self._shared[id(value)] = Shared(self._client, value, self._roster.allowed)
        return self._shared[id(value)]

    def require_access(self, sources: Sequence[Source]) -> None:
        if self._require_reachable:
            for source in sources:
                self._require_reachable(source)
        with self._explained():
            self._cluster.checks.require_visible(sources)

    def require_writable(self, folder: str) -> None:
        with self._explained():
            self._cluster.checks.require_writable(folder)

    def run(
        self,
        function: Function[T],
        shared: Any,
        items: Iterable[Any],
        reduction: Reduction | None = None,
        eager: bool = False,
    ) -> Results[T]:
        with self._explained():
            flow = Flow(self._cluster, function, self._share(shared), items, reduction, eager)
            try:
                while not flow.is_done:
                    flow.submit(self.threads)
                    flow.changed.wait(_POLL_SECONDS)
                    flow.changed.clear()
                    count, size = flow.poll()
                    self._finished += count
                    self.progress.advance(size)
                    self._look_after()
                    yield from flow.results()
            finally:
                if self._client.status == "running":
                    with suppress(OSError):
                        flow.cancel()

    def run_wide(self, function: Function[T], shared: Any, items: Iterable[Any]) -> Results[T]:
        return self.run(partial(worker.alone, function), shared, items)

    def run_eagerly(self, function: Function[T], shared: Any, items: Iterable[Any]) -> Results[T]:
        return self.run(function, shared, items, eager=True)

    def _count_workers(self) -> int:
        each = list(self._roster.look().threads.values())
        self._each = each or self._each
        return len(each)

    def _look_after(self) -> None:
        if time.monotonic() > self._tended + _TEND_SECONDS:
            if self._tend:
                self._tend(self._finished)
            was_idle, self._idle = self._idle, not self._count_workers()
            if self._idle and not was_idle:
                warn("the cluster has no workers; waiting")
            self._tended = time.monotonic()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except MghdistError:
            raise
        except KilledWorker as error:
            raise MghdistError(
                f"one task killed {error.allowed_failures + 1} workers, the last at "
                f"{error.last_worker.address}; give them more memory or time"
            ) from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise MghdistError(self._cause_of(error)) from None

    def _cause_of(self, error: Exception) -> str:
        """A full disk on a worker is an OSError too, so only the scheduler's silence tells."""
        if not self._scheduler_answers():
            cause = f" ({describe(error)})" if isinstance(error, OSError) else ""
            return f"lost the cluster's scheduler{cause}"
        if not isinstance(error, OSError):
            return "the cluster cancelled a task, as it does when it is restarted"
        place = f"{label_of(str(error.filename))}: " if error.filename else ""
        return f"a task failed: {place}{describe(error)}"

    def _scheduler_answers(self) -> bool:
        if self._client.status != "running":
            return False
        try:
            self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except Exception:  # a client that is closing fails in many ways
            return False
        return True
