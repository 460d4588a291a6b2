"""Tasks on their way through a cluster.

A result that stays on a worker is lost with it, so none stays for long. Those that finish together
are merged there, in a tree. The rest are fetched as they are, and so are those whose merge is stuck
behind a long task.

Tasks are pure. So one that waits for a frozen worker, or that hangs, gets a copy on another worker,
and the first result counts.
"""

import threading
import time
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import Any, NamedTuple

from distributed import Client, Future

from mghdist.errors import warn
from mghdist.execution import preflight, roster, worker
from mghdist.execution.build import BUILD
from mghdist.execution.merging import FAN_IN
from mghdist.execution.runner import Function, Reduction
from mghdist.execution.sharing import Shared, new_name
from mghdist.execution.threads import bytes_in

_LINGER_SECONDS = 1.0  # that a result waits for neighbours to be merged with
_MERGE_SECONDS = 1.0  # more, that it waits for that merge
_TASKS_PER_THREAD, _LEAST_TASKS = 4, 32
_MOST_HELD = 512 << 20  # bytes of results that wait here for an earlier one
_REFETCH_SECONDS = 0.5  # for the scheduler to notice that a result's worker has gone
# A task hangs if its worker uses no processor for this long, and for several times what any other
# task has taken. A slow download looks the same, so with none to compare it gets far longer.
_HUNG_SECONDS, _HUNG_TIMES, _HUNG_ALONE_SECONDS = 30.0, 4, 300.0


class Cluster(NamedTuple):
    """What the flows of one run have in common."""

    client: Client
    roster: roster.Roster
    checks: preflight.Checks
    said: set[str]  # the warnings so far


@dataclass(eq=False)
class _Submitted:
    future: "Future[Any] | None"  # None once its results are here
    key: Hashable
    size: int
    items: list[Any]  # several, once others are merged into it
    started: float = field(default_factory=time.monotonic)
    since: float = 0  # when it, or the oldest of its parts, finished
    parts: "list[Future[Any]]" = field(default_factory=list)  # while they are being merged
    fetching: "list[_Submitted]" = field(default_factory=list)  # all that are fetched with it
    results: list[Any] | None = None
    blocked: bool = False  # by a silent worker
    resting: tuple[str, float] | None = None  # on which worker it seems to hang, and since when
    copies: "list[Future[Any]]" = field(default_factory=list)  # one for each item
    fetching_copies: bool = False
    was_requested: bool = False  # whether it or its copies were ever asked for


class Flow:
    def __init__(
        self,
        cluster: Cluster,
        function: Function[Any],
        shared: Shared,
        items: Iterable[Any],
        reduction: Reduction | None,
        eager: bool,
    ) -> None:
        """`eager` starts each item as it comes."""
        self._client, self._roster, self._checks, self._said = cluster
        self._function, self._shared, self._eager = function, shared, eager
        self._items, self._reduction = iter(items), reduction
        self._order = deque[_Submitted]()  # all that have not gone out
        self._away: list[_Submitted] = []  # those whose results are not here
        self._arrived = deque[tuple[_Submitted, list[Any]]]()  # from the threads that fetch
        self._held, self._exhausted = 0, False
        self._looked = time.monotonic()
        self._longest, self._largest = 0.0, 1  # seconds and bytes, of any finished task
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
        items = list(islice(self._items, room))
        self._exhausted = len(items) < room
        # An eager one does not wait for the tasks that make later items.
        futures = self._start(items, int(self._eager), self._roster.allowed) if items else []
        if self._eager:
            self.changed.set()  # the next item may be ready
        for item, future in zip(items, futures, strict=True):
            key = self._reduction.key(item) if self._reduction else object()
            task = _Submitted(future, key, getattr(item, "size", 0), [item])
            self._order.append(task)
            self._away.append(task)

    def _start(
        self, items: list[Any], priority: int, workers: list[str] | None
    ) -> "list[Future[Any]]":
        name = new_name("map")
        call = preflight.guarded, BUILD, worker.map_item, self._function, self._shared.stand_in
        graph = {(name, i): (*call, worker.Item(item)) for i, item in enumerate(items)}
        keys = list(graph)
        return list(self._client.get(graph, keys, sync=False, priority=priority, workers=workers))

    def poll(self) -> tuple[int, int]:
        """How many tasks have finished since the last call, and their bytes of input."""
        if self._failure:
            raise self._failure
        self._receive()
        now, count, size = time.monotonic(), 0, 0
        for task in self._away:
            if not task.since and (not task.future or _is_ready(task)):
                task.since, count, size = now, count + 1, size + task.size
                if not task.copies:
                    self._longest = max(self._longest, now - task.started)
                    self._largest = max(self._largest, task.size)
            elif task.parts and _is_ready(task):
                task.parts = []
            if task.future:
                self._raise_failure([task.future, *task.copies])
            else:
                task.copies = []
        self._away = [task for task in self._away if task.future]
        if self._away and now > self._looked + roster.LOOK_SECONDS:
            self._copy_stragglers(now)
            self._looked = time.monotonic()
        self._merge_or_fetch(now)
        return count, size

    def _receive(self) -> None:
        while self._arrived:
            task, results = self._arrived.popleft()
            if task.future:  # or else this came second
                if task.resting and task.copies and task.future.status == "pending":
                    self._roster.hung.add(task.resting[0])  # Dask will take its thread for free
                task.future, task.results = None, results
                task.parts, task.items, task.fetching = [], [], []
                self._held += sum(map(bytes_in, results))

    def _raise_failure(self, futures: "list[Future[Any]]") -> None:
        for future in futures:
            if future.status == "error":
                self._checks.require_of_newcomers()
            if future.status in ("error", "cancelled"):
                future.result()  # raises

    def _copy_stragglers(self, now: float) -> None:
        large = self._shared.future
        futures = [x for task in self._away for x in (task.future, *task.parts, *task.copies)]
        census = self._roster.look(x.key for x in (large, *futures) if x)
        if large and large.key in census.blocked and self._roster.answering:
            self._shared.send(self._roster.allowed)
        idle = sorted(census.idle - self._roster.hung)
        for task in self._away:
            task.blocked = any(x.key in census.blocked for x in (task.future, *task.parts) if x)
            place = census.resting.get(task.future.key) if task.future else None
            if not (task.resting and task.resting[0] == place):
                task.resting = (place, now) if place else None
            if task.blocked:  # it must not hold up those that are fetched with it
                for each in task.fetching:
                    each.fetching = []
            if task.copies:
                is_stuck = any(x.key in census.blocked for x in task.copies)
            else:
                is_stuck = task.blocked
            if is_stuck and self._roster.answering:
                self._copy(task, self._roster.allowed)
            elif idle and not task.copies and task.resting and self._hangs(task, task.resting[1]):
                self._say(f"a task makes no progress on the worker at {place}; trying another too")
                if large and large is self._shared.future and large.key in census.resting:
                    self._shared.send(idle)
                self._copy(task, idle)

    def _hangs(self, task: _Submitted, since: float) -> bool:
        usual = self._longest * max(1, task.size / self._largest)
        patience = max(_HUNG_SECONDS, _HUNG_TIMES * usual) if usual else _HUNG_ALONE_SECONDS
        return time.monotonic() > since + patience

    def _copy(self, task: _Submitted, workers: list[str] | None) -> None:
        """Ahead of other tasks, since later results wait for this one."""
        task.copies, task.fetching_copies = self._start(task.items, 1, workers), False

    def _merge_or_fetch(self, now: float) -> None:
        overdue = now - _LINGER_SECONDS - _MERGE_SECONDS
        due = [x for x in self._away if x.parts and x.since < overdue and _can_fetch(x, x.parts)]
        for task in due:
            task.fetching = due
        for _, same in groupby(list(self._away), lambda task: task.key):
            tasks = list(same)
            more_to_come = not all(task.since for task in tasks)
            for is_ready, run in groupby(tasks, lambda x: bool(x.since) and _is_ready(x)):
                ready = list(run) if is_ready else []
                while len(ready) >= FAN_IN and now < ready[0].since + _LINGER_SECONDS:
                    if not self._merged(ready[:FAN_IN]):
                        break
                    ready = ready[FAN_IN:]
                due += (x for x in ready if not more_to_come or now > x.since + _LINGER_SECONDS)
        for task in due:
            task.fetching = due
        if due:
            self._fetch({x: x.parts or [x.future] for x in due if x.future})
        for task in self._away:
            if task.copies and not task.fetching_copies and _are_finished(task.copies):
                task.fetching_copies = True
                self._fetch({task: task.copies})

    def _merged(self, tasks: list[_Submitted]) -> bool:
        """The first task takes the place of all, if they are neighbours."""
        first, at = tasks[0], self._order.index(tasks[0])
        if not self._reduction or list(islice(self._order, at, at + len(tasks))) != tasks:
            return False
        if any(task.was_requested or task.copies for task in tasks):
            return False  # its own results may yet arrive
        merge, shared = self._reduction.merge, self._shared.stand_in
        first.parts = [task.future for task in tasks if task.future]
        first.items = [item for task in tasks for item in task.items]
        key = new_name("reduce")
        graph = {key: (preflight.guarded, BUILD, worker.merge_parts, merge, shared, *first.parts)}
        allowed = self._roster.allowed
        (first.future,) = self._client.get(graph, [key], sync=False, priority=1, workers=allowed)
        for task in tasks[1:]:
            self._order.remove(task)
            self._away.remove(task)
        return True

    def _fetch(self, wanted: "dict[_Submitted, list[Future[Any]]]") -> None:
        """On a thread that can be left behind, since a frozen worker never answers."""
        keys = {task: [each.key for each in futures] for task, futures in wanted.items()}
        for task in wanted:
            task.was_requested = True
        threading.Thread(target=self._gather, args=[keys], daemon=True).start()

    def _gather(self, keys: dict[_Submitted, list[Any]]) -> None:
        """Not `Client.gather`, which takes five requests at a time: hung ones would use them up."""
        try:
            everything = [key for own in keys.values() for key in own]
            scheduler: Any = self._client.scheduler  # if it is lost, the runner says so
            answer = self._client.sync(scheduler.gather, keys=everything)
            if answer["status"] == "OK":
                for task, own in keys.items():
                    self._arrived.append((task, [x for key in own for x in answer["data"][key]]))
            else:  # Dask makes a lost result again
                time.sleep(_REFETCH_SECONDS)
                for task in keys:
                    task.fetching, task.fetching_copies = [], False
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
                elif isinstance(result, worker.RanOn):
                    self._checks.require_of_newcomers(str(result))
                else:
                    self._say(str(result))

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(message)

    def cancel(self) -> None:
        futures = [x for task in self._away for x in (task.future, *task.copies) if x]
        if futures:
            self._client.cancel(futures)


def _is_ready(task: _Submitted) -> bool:
    return task.future is not None and _can_fetch(task, [task.future])


def _can_fetch(task: _Submitted, futures: "list[Future[Any]]") -> bool:
    return not task.fetching and not task.blocked and _are_finished(futures)


def _are_finished(futures: "list[Future[Any]]") -> bool:
    return all(each.status == "finished" for each in futures)
