"""The threads of one process. Idle ones are lent to a task that cannot be cut."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, TypeVar

from mghdist.errors import MghdistError
from mghdist.execution.machine import NO_THREAD, is_thread_refused

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

M = TypeVar("M")
T = TypeVar("T")

_WORTH_HANDING_OVER = 1 << 15  # bytes
_JOBS_PER_IDLE_THREAD = 3  # enough that a helper has work while the lender does a job itself
_WAITING_BYTES_PER_THREAD = 16 << 20
_WAKE_SECONDS = 0.2  # Python handles a signal only between waits


class Stopped(Exception):
    """The run has ended, so a task that is still going should too."""


class ThreadPool:
    def __init__(self, threads: int = 1, on_read: Callable[[int], None] | None = None) -> None:
        self.threads, self._on_read = threads, on_read
        self._tasks = self._jobs = 0
        self._lock = threading.Lock()
        self._helpers: ThreadPoolExecutor | None = None
        self._stopped = False

    def stream(
        self, function: Callable[[Any], Iterable[T]], items: Iterable[Any], ahead: int
    ) -> Generator[T, None, None]:
        """All that `function` gives for each item, in order. Each thread works `ahead` items on."""
        remaining = iter(items)
        first = list(islice(remaining, min(2, self.threads)))
        remaining = chain(first, remaining)
        if len(first) < 2:
            for item in remaining:
                with self.task():
                    yield from function(item)
        else:
            yield from self.on_threads(function, remaining, ahead)

    def on_threads(
        self, function: Callable[[Any], Iterable[T]], items: Iterable[Any], ahead: int
    ) -> Generator[T, None, None]:
        """As `stream`, but without waiting to see whether there is a second item."""
        from concurrent.futures import ThreadPoolExecutor

        remaining = iter(items)

        def run(item: Any, results: deque[Any]) -> None:
            with backlog.filling(results), self.task():
                for result in function(item):
                    backlog.put(results, result)

        # Not one executor for all streams: the threads of this one may be waiting for another.
        backlog, executor = _Backlog(self.threads), ThreadPoolExecutor(self.threads)
        try:
            while True:
                for item in islice(remaining, ahead * self.threads - len(backlog.queues)):
                    backlog.queues.append(deque())
                    _submit(executor, run, item, backlog.queues[-1])
                if not backlog.queues:
                    return
                yield from backlog.drain_first()
        finally:
            backlog.fail(Stopped())
            executor.shutdown(wait=False, cancel_futures=True)

    @contextmanager
    def task(self) -> Iterator[None]:
        """Marks one thread as taken."""
        with self._lock:
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1

    def offer(self, job: Callable[[], T]) -> "Future[T] | None":
        """Run `job` on an idle thread. None means that there is none: the caller should run it."""
        with self._lock:
            idle = self.threads - max(1, self._tasks)
            if self._stopped or self._jobs >= _JOBS_PER_IDLE_THREAD * idle:
                return None
            if self._helpers is None:
                from concurrent.futures import ThreadPoolExecutor

                self._helpers = ThreadPoolExecutor(self.threads - 1)
            self._jobs += 1
            return _submit(self._helpers, self._help, job)

    def _help(self, job: Callable[[], T]) -> T:
        try:
            return job()
        finally:
            with self._lock:
                self._jobs -= 1

    def share_out(
        self, chunks: Iterable[bytes], in_turn: Callable[[bytes], M], then: Callable[[M], T]
    ) -> Iterator[T]:
        """`then(in_turn(chunk))` for each chunk, in order, while this thread gets the next ones.

        `in_turn` sees the chunks one at a time, and in order.
        """
        turn, futures = threading.Lock(), deque["Future[None]"]()
        waiting, results = deque[tuple[bytes, list[T]]](), deque[list[T]]()

        def work() -> None:
            with turn:  # a job takes the oldest chunk, so it never waits for a job that is queued
                chunk, result = waiting.popleft()
                middle = in_turn(chunk)
            result.append(then(middle))

        for chunk in chunks:
            results.append([])
            waiting.append((chunk, results[-1]))
            future = self.offer(work) if len(chunk) >= _WORTH_HANDING_OVER else None
            if future:
                futures.append(future)
            else:
                work()
            most = 2 * _JOBS_PER_IDLE_THREAD * self.threads
            while futures and (futures[0].done() or len(results) > most):
                futures.popleft().result()
            while results and results[0]:
                yield results.popleft()[0]
        for future in futures:
            future.result()
        yield from (result for (result,) in results)

    def advance(self, size: int) -> None:
        """Report bytes read. This is also where a task learns that the run has ended."""
        if self._stopped:
            raise Stopped
        if self._on_read:
            self._on_read(size)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        if self._helpers:
            self._helpers.shutdown(wait=False)


def _submit(executor: "ThreadPoolExecutor", function: Callable[..., T], *args: Any) -> "Future[T]":
    try:
        return executor.submit(function, *args)
    except RuntimeError as error:
        if is_thread_refused(error):
            raise MghdistError(NO_THREAD) from None
        raise


class _Backlog:
    """Results that wait their turn, in a queue for each task. Their memory is bounded."""

    _END = object()

    def __init__(self, threads: int) -> None:
        self.queues: deque[deque[Any]] = deque()
        self._room = threads * _WAITING_BYTES_PER_THREAD
        self._changed = threading.Condition()
        self._error: BaseException | None = None

    @contextmanager
    def filling(self, queue: deque[Any]) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.fail(error)
        else:
            with self._changed:
                queue.append(self._END)
                self._changed.notify_all()

    def fail(self, error: BaseException) -> None:
        """The reader hears of it at once, not after the tasks that come before."""
        with self._changed:
            self._error = self._error or error
            self._changed.notify_all()

    def put(self, queue: deque[Any], result: Any) -> None:
        with self._changed:
            # The reader waits for the first queue, so that one may always take a result.
            while self._room <= 0 and (queue or queue is not self.queues[0]) and not self._error:
                self._changed.wait()
            if self._error:
                raise Stopped
            self._room -= bytes_in(result)
            queue.append(result)
            self._changed.notify_all()

    def drain_first(self) -> Iterator[Any]:
        while True:
            with self._changed:
                while not self.queues[0] and not self._error:
                    self._changed.wait(_WAKE_SECONDS)
                if self._error:
                    raise self._error
                self._changed.notify_all()
                result = self.queues[0].popleft()
                if result is self._END:
                    self.queues.popleft()
                    return
                self._room += bytes_in(result)
            yield result


def bytes_in(result: Any) -> int:
    if type(result) is tuple:
        return sum(map(bytes_in, result))
    return getattr(result, "nbytes", 0) or sys.getsizeof(result)
