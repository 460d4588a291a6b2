"""Running on a Dask cluster."""

import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import groupby, islice
from typing import Any
from weakref import WeakKeyDictionary

from distributed import Client, Future, KilledWorker, Worker, get_worker

from mghdist.errors import MghdistError, MghdistWarning
from mghdist.execution import preflight
from mghdist.execution.build import BUILD
from mghdist.execution.runner import Function, LocalRunner, Reduction, Runner, T
from mghdist.execution.threads import ThreadPool
from mghdist.storage.source import Source, describe

_FAN_IN = 8
_WAVES_BUSY = 2
_WAVES_HELD = 32  # results wait on the workers while an earlier wave has a slow task
_SMALL_VALUE = 4096  # bytes
_POLL_SECONDS = 0.2
_TEND_SECONDS = 3

_pools = WeakKeyDictionary[Worker, ThreadPool]()  # a worker's idle threads help its tasks


def _new_name(prefix: str) -> str:
    """A name for keys that no other run on the same cluster has."""
    return f"{prefix}-{os.urandom(16).hex()}"


def _map(function: Function[T], shared: Any, item: Any) -> list[T]:
    worker = get_worker()
    pool = _pools.setdefault(worker, ThreadPool(worker.state.nthreads))
    with pool.task():
        return list(function(shared, item, pool))


def _merge(merge: Callable[..., list[T]], shared: Any, *parts: list[T]) -> list[T]:
    return merge(shared, [result for part in parts for result in part])


class _Wave:
    """A bounded piece of the whole graph: a node for each item, and trees of merges over them."""

    def __init__(
        self,
        client: Client,
        function: Function[Any],
        shared: Any,
        items: list[Any],
        reduction: Reduction | None,
    ) -> None:
        graph: dict[tuple[str, int], tuple[Any, ...]] = {}

        def add(name: str, *task: Any) -> tuple[str, int]:
            graph[key := (name, len(graph))] = preflight.guarded, BUILD, *task
            return key

        map_name, merge_name, wanted = _new_name("map"), _new_name("reduce"), []
        for _, group in groupby(items, reduction.key if reduction else id):
            level = [add(map_name, _map, function, shared, item) for item in group]
            while reduction and len(level) > 1:
                branches = (level[at : at + _FAN_IN] for at in range(0, len(level), _FAN_IN))
                level = [add(merge_name, _merge, reduction.merge, shared, *x) for x in branches]
            wanted += level
        futures = dict(zip(graph, client.get(graph, list(graph), sync=False), strict=True))
        self.wanted: list[Future[Any]] = [futures[key] for key in wanted]
        self.pending: list[Future[Any]] = list(futures.values())
        self._size, self._tasks = sum(getattr(x, "size", 0) for x in items), len(graph)

    def poll(self) -> int:
        """Let go of finished tasks, and give the bytes of input that they stand for."""
        before, still = len(self.pending), []
        for future in self.pending:
            if future.status in ("error", "cancelled"):
                future.result()  # raises
            elif future.status != "finished":
                still.append(future)
        self.pending = still
        return self._size * before // self._tasks - self._size * len(still) // self._tasks


class ClusterRunner(Runner):
    """`tend` is called every few seconds, by whoever looks after the `workers` to come."""

    def __init__(
        self,
        client: Client,
        local: LocalRunner,
        tend: Callable[[], None] | None = None,
        workers: int = 1,
    ) -> None:
        self._client, self._local, self._tend = client, local, tend
        self.progress, self._expected = local.progress, workers
        self._tended, self._idle = time.monotonic(), False
        with self._explained():
            preflight.require_our_scheduler(client)
            # A task, and not wait_for_workers: an adaptive cluster grows only when it has work.
            first = client.submit(int, key=_new_name("hello"))
            while not first.done():
                self._wait([first])
            first.result()
            preflight.require_our_workers(client)

    @property
    def threads(self) -> int:
        with self._explained():
            each = list(self._client.nthreads().values()) or [1]
        return max(sum(each), self._expected * max(each))

    @property
    def threads_per_process(self) -> int:
        with self._explained():
            return int(min(self._client.nthreads().values(), default=1))

    @property
    def here(self) -> LocalRunner:
        return self._local

    def _share(self, value: Any) -> Any:
        """A stand-in for `value` in any number of tasks. Each worker receives it once."""
        data = pickle.dumps(value)
        if len(data) <= _SMALL_VALUE:
            return pickle.loads, data
        # Not scatter: the scheduler must be able to make it again when a worker is lost.
        with self._explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(pickle.loads, data, key=_new_name("shared"))

    def require_access(self, sources: Sequence[Source]) -> None:
        with self._explained():
            preflight.require_visible(self._client, sources)

    def run(
        self,
        function: Function[T],
        shared: Any,
        items: Iterable[Any],
        reduction: Reduction | None = None,
    ) -> Iterator[T]:
        remaining, held, shared = iter(items), deque[_Wave](), self._share(shared)
        with self._explained():
            while True:
                self.progress.advance(sum(wave.poll() for wave in held))
                length = max(64, 2 * self.threads)
                room = _WAVES_BUSY * length - sum(len(each.pending) for each in held)
                while (
                    room > 0 and len(held) < _WAVES_HELD and (some := [*islice(remaining, length)])
                ):
                    held.append(_Wave(self._client, function, shared, some, reduction))
                    room -= len(held[-1].pending)
                if not held:
                    return
                self._wait(held[0].pending)
                if all(future.status == "finished" for future in held[0].pending):
                    self.progress.advance(held[0].poll())
                    for results in self._client.gather(held.popleft().wanted):
                        yield from results

    def _wait(self, futures: "list[Future[Any]]") -> None:
        with suppress(TimeoutError):
            if futures:
                futures[-1].exception(_POLL_SECONDS)  # not `wait`, which needs a default client
        if time.monotonic() > self._tended + _TEND_SECONDS:
            if self._tend:
                self._tend()
            was_idle, self._idle = self._idle, not self._client.nthreads()
            if self._idle and not was_idle:
                warnings.warn("the cluster has no workers; waiting", MghdistWarning, stacklevel=1)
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
            cause = f" ({describe(error)})" if isinstance(error, OSError) else ""
            raise MghdistError(f"lost the cluster's scheduler{cause}") from None
