"""Which workers answer, and which tasks wait for one that does not.

Dask keeps a frozen worker for five minutes, and goes on giving it tasks. It is not ours to remove,
since the cluster may be shared and the worker may recover, so the run only works around it.
"""

import threading
import time
from collections.abc import Callable, Hashable, Iterable
from concurrent import futures
from typing import Any, NamedTuple

from distributed import Client, Scheduler
from distributed.scheduler import TaskState, heartbeat_interval

from mghdist.errors import warn

LOOK_SECONDS = 2.0  # between two questions to the scheduler, each of which walks over all workers
# Forty heartbeats of a small cluster, so that a busy worker is not taken for a frozen one. Going
# round a frozen one then still costs well under a minute.
_SILENT_SECONDS = 20.0
_SILENT_BEATS = 4  # instead, where that is longer: Dask spaces the heartbeats of a large cluster
_RESTING_PERCENT = 10  # of a core; a worker uses a few for Dask's own timers


class Census(NamedTuple):
    """What the scheduler knows of its workers, and of the keys that it was asked about."""

    threads: dict[str, int]  # of each worker
    silent: set[str]
    idle: set[str]
    blocked: set[Hashable]  # keys that need a silent worker, or that no worker may take
    resting: dict[Hashable, str]  # keys that wait for a worker using no processor, and its address


class Roster:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._census = Census({}, set(), set(), set(), {})
        self._named: set[str] = set()
        self.hung: set[str] = set()  # they answer, but another worker had to finish their task

    @property
    def answering(self) -> set[str]:
        return self._census.threads.keys() - self._census.silent

    @property
    def allowed(self) -> list[str] | None:
        """The workers that new tasks may go to, or None for any."""
        good = self.answering - self.hung or self.answering
        return sorted(good) if 0 < len(good) < len(self._census.threads) else None

    def look(self, keys: Iterable[Hashable] = ()) -> Census:
        answer = self._client.run_on_scheduler(_take_census, list(keys), _SILENT_SECONDS)
        threads, silent, idle, blocked, resting = answer
        self._census = Census(threads, set(silent), set(idle), set(blocked), dict(resting))
        for address in sorted(self._census.silent - self._named):
            step = "its work goes to the others" if self.answering else "waiting for it"
            warn(f"the worker at {address} has been silent for {_SILENT_SECONDS:g} s; {step}")
        self._named = self._census.silent
        return self._census

    def ask(
        self, function: Callable[..., Any], *arguments: Any, but: Iterable[str] = ()
    ) -> dict[str, Any]:
        """What `function` returns or raises on each worker that answers, `but` those."""
        self.look()
        while asked := self.answering.difference(but):
            answers = self._start(function, arguments, sorted(asked))
            while asked <= self.answering:
                if futures.wait([answers], LOOK_SECONDS).done:
                    # A worker that has just left is Dask's to handle.
                    return {k: v for k, v in answers.result().items() if not isinstance(v, OSError)}
                self.look()
        return {}

    def _start(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], workers: list[str]
    ) -> futures.Future[dict[str, Any]]:
        """On a thread that can be left behind, since Dask waits for the last worker's answer."""
        answers = futures.Future[dict[str, Any]]()

        def call() -> None:
            try:
                found = self._client.run(function, *arguments, workers=workers, on_error="return")
                answers.set_result(found)
            except BaseException as error:
                answers.set_exception(error)

        threading.Thread(target=call, daemon=True).start()
        return answers


def _take_census(keys: list[Any], patience: float, dask_scheduler: Scheduler) -> list[Any]:
    """It runs on the scheduler. It gives a `Census` in the plain types that Dask's replies keep."""
    workers = list(dask_scheduler.workers.values())
    since = time.time() - max(patience, _SILENT_BEATS * heartbeat_interval(len(workers)))
    silent = {each for each in workers if each.last_seen < since}

    def is_blocked(task: TaskState) -> bool:
        if task.who_has:  # whoever fetches it may pick any of its holders
            return not silent.isdisjoint(task.who_has)
        if task.processing_on in silent or (task.state == "no-worker" and task.worker_restrictions):
            return True
        lacking = (x for x in task.dependencies if task.processing_on not in (x.who_has or ()))
        return any(map(is_blocked, lacking))

    def resting_on(task: TaskState) -> str | None:
        if task.processing_on:
            is_resting = task.processing_on.metrics.get("cpu", 0) < _RESTING_PERCENT
            return task.processing_on.address if is_resting else None
        return next(filter(None, map(resting_on, task.waiting_on or ())), None)

    tasks = [dask_scheduler.tasks[key] for key in keys if key in dask_scheduler.tasks]
    return [
        {each.address: each.nthreads for each in workers},
        [each.address for each in silent],
        [each.address for each in dask_scheduler.running - silent if not each.processing],
        [task.key for task in tasks if is_blocked(task)],
        [(task.key, address) for task in tasks if (address := resting_on(task))],
    ]
