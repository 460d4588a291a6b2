"""Lending idle cores to a task that cannot be cut, such as an ordinary gzip file."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

_JOBS_PER_IDLE_CORE = 3  # enough that a helper has work while the lender hashes a block itself


class Stopped(Exception):
    """The run has ended, so a task that is still going should too."""


class Crew:
    """The cores of one local run."""

    def __init__(self, threads: int, on_read: Callable[[int], None]) -> None:
        self._threads, self._on_read = threads, on_read
        self._tasks = self._jobs = 0
        self._lock = threading.Lock()
        self._pool: ThreadPoolExecutor | None = None
        self._stopped = False

    @contextmanager
    def task(self) -> Iterator[None]:
        """Marks one core as taken."""
        with self._lock:
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1

    def offer(self, job: Callable[[], None]) -> "Future[None] | None":
        """Run `job` on an idle core. None means that there is none: the caller should run it."""
        with self._lock:
            if self._stopped or self._jobs >= _JOBS_PER_IDLE_CORE * (self._threads - self._tasks):
                return None
            if self._pool is None:
                from concurrent.futures import ThreadPoolExecutor

                self._pool = ThreadPoolExecutor(self._threads - 1)
            self._jobs += 1
            return self._pool.submit(self._run, job)

    def _run(self, job: Callable[[], None]) -> None:
        try:
            job()
        finally:
            with self._lock:
                self._jobs -= 1

    def advance(self, size: int) -> None:
        """Report bytes read. This is also where a task learns that the run has ended."""
        if self._stopped:
            raise Stopped
        self._on_read(size)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        if self._pool:
            self._pool.shutdown(wait=False)
