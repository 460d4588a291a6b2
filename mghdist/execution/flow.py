"""Tasks on their way through a cluster.

A result that stays on a worker is lost with it, so none stays for long. Those that finish together
are merged there, in a tree. The rest are fetched as they are, and so are those whose merge is stuck
behind a long task.
"""

import os
import threading
import time
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import Any

from distributed import Client, Future

from mghdist.errors import warn
from mghdist.execution import preflight, worker
from mghdist.execution.build import BUILD
from mghdist.execution.merging import FAN_IN
from mghdist.execution.runner import Function, Reduction
from mghdist.execution.threads import bytes_in

_LINGER_SECONDS = 1.0  # that a result waits for neighbours to be merged with
_MERGE_SECONDS = 1.0  # more, that it waits for that merge
_TASKS_PER_THREAD, _LEAST_TASKS = 4, 32
_MOST_HELD = 512 << 20  # bytes of results that wait here for an earlier one


def new_name(prefix: str) -> str:
    """A name for keys that no other run on the same cluster has."""
    return f"{prefix}-{os.urandom(16).hex()}"


@dataclass(eq=False)
class _Submitted:
    future: "Future[Any] | None"  # None once its results are here
    key: Hashable
    size: int
    since: float = 0  # when it, or the oldest of its parts, finished
    parts: "list[Future[Any]]" = field(default_factory=list)  # while they are being merged
    fetching: bool = False
    results: list[Any] | None = None


class Flow:
    def __init__(
        self,
        client: Client,
        function: Function[Any],
        shared: Any,
        items: Iterable[Any],
        reduction: Reduction | None,
        eager: bool,
        said: set[str],
    ) -> None:
        """`eager` starts each item as it comes. `said` has the tasks' warnings so far."""
        self._eager, self._said = eager, said
        self._client, self._function, self._shared = client, function, shared
        self._items, self._reduction = iter(items), reduction
        self._order = deque[_Submitted]()  # all that have not gone out
        self._away: list[_Submitted] = []  # those whose results are not here
        self._held, self._exhausted = 0, False
        self._failure: BaseException | None = None
        self.changed = threading.Event()

    @property
    def is_done(self) -> bool:
        return self._exhausted and not self._order

    def submit(self, threads: int) -> None:
        most = max(_LEAST_TASKS, _TASKS_PER_THREAD * threads)
        room = most - sum(not task.since for task in self._away)
        if self._exhausted or room < most // 4 or self._held > _MOST_HELD:
            return
        room = 1 if self._eager else room
        items, name = list(islice(self._items, room)), new_name("map")
        self._exhausted = len(items) < room
        call = preflight.guarded, BUILD, worker.map_item, self._function, self._shared
        graph = {(name, i): (*call, worker.Item(item)) for i, item in enumerate(items)}
        priority = int(self._eager)  # so that it does not wait for the tasks that make later items
        futures = (
            self._client.get(graph, list(graph), sync=False, priority=priority) if items else []
        )
        if self._eager:
            self.changed.set()  # the next item may be ready
        for item, future in zip(items, futures, strict=True):
            key = self._reduction.key(item) if self._reduction else object()
            task = _Submitted(future, key, getattr(item, "size", 0))
            self._order.append(task)
            self._away.append(task)

    def poll(self) -> tuple[int, int]:
        """How many tasks have finished since the last call, and their bytes of input."""
        if self._failure:
            raise self._failure
        now, count, size = time.monotonic(), 0, 0
        for task in self._away:
            if task.results is not None:
                task.future, task.parts = None, []
                self._held += sum(map(bytes_in, task.results))
            elif task.future and task.future.status in ("error", "cancelled"):
                task.future.result()  # raises
            elif task.parts and _is_ready(task):
                task.parts = []
            elif not task.since and _is_ready(task):
                task.since, count, size = now, count + 1, size + task.size
        self._away = [task for task in self._away if task.future]
        self._merge_or_fetch(now)
        return count, size

    def _merge_or_fetch(self, now: float) -> None:
        overdue = now - _LINGER_SECONDS - _MERGE_SECONDS
        due = [x for x in self._away if x.parts and not x.fetching and x.since < overdue]
        for task in due:
            task.fetching = True
        for _, same in groupby(list(self._away), lambda task: task.key):
            tasks = list(same)
            more_to_come = not all(task.since for task in tasks)
            for is_ready, run in groupby(tasks, _is_ready):
                ready = list(run) if is_ready else []
                while len(ready) >= FAN_IN and now < ready[0].since + _LINGER_SECONDS:
                    if not self._merged(ready[:FAN_IN]):
                        break
                    ready = ready[FAN_IN:]
                due += (x for x in ready if not more_to_come or now > x.since + _LINGER_SECONDS)
        for task in due:
            task.fetching = True
        if due:
            # Fetching waits for as long as a lost result takes to be made again.
            threading.Thread(target=self._fetch, args=[due], daemon=True).start()

    def _merged(self, tasks: list[_Submitted]) -> bool:
        """The first task takes the place of all, if they are neighbours."""
        first, at = tasks[0], self._order.index(tasks[0])
        if not self._reduction or list(islice(self._order, at, at + len(tasks))) != tasks:
            return False
        call = preflight.guarded, BUILD, worker.merge_parts, self._reduction.merge, self._shared
        first.parts = [task.future for task in tasks if task.future]
        key = new_name("reduce")
        graph = {key: (*call, *first.parts)}
        (first.future,) = self._client.get(graph, [key], sync=False, priority=1)
        for task in tasks[1:]:
            self._order.remove(task)
            self._away.remove(task)
        return True

    def _fetch(self, tasks: list[_Submitted]) -> None:
        try:
            fetched = self._client.gather([x.parts or (x.future,) for x in tasks])
            for task, parts in zip(tasks, fetched, strict=True):
                task.results = [result for part in parts for result in part]
        except BaseException as error:
            self._failure = error
        self.changed.set()

    def results(self) -> Iterator[Any]:
        """Those whose turn has come."""
        while self._order and not self._order[0].future:
            results = self._order.popleft().results or []
            self._held -= sum(map(bytes_in, results))
            for result in results:
                if not isinstance(result, worker.Said):
                    yield result
                elif result not in self._said:
                    self._said.add(result)
                    warn(str(result))

    def cancel(self) -> None:
        futures = [task.future for task in self._away if task.future]
        if futures:
            self._client.cancel(futures)


def _is_ready(task: _Submitted) -> bool:
    return not task.fetching and task.future is not None and task.future.status == "finished"
