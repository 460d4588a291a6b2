"""Running on a Dask cluster."""

import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, Future, KilledWorker

from mghdist.errors import MghdistError, MghdistWarning
from mghdist.execution import preflight
from mghdist.execution.build import BUILD
from mghdist.execution.runner import Progress, Runner, Wave, new_name
from mghdist.reading.source import Source, describe

_WAVES_BUSY = 2
_WAVES_HELD = 32  # results wait on the workers while an earlier wave has a slow task
_SMALL_VALUE = 4096  # bytes
_POLL_SECONDS = 0.2
_TEND_SECONDS = 3


class _Flight:
    """A wave on the cluster."""

    def __init__(self, client: Client, wave: Wave) -> None:
        graph = {key: (preflight.guarded, BUILD, *task) for key, task in wave.graph.items()}
        futures = dict(zip(graph, client.get(graph, list(graph), sync=False), strict=True))
        self.wanted: list[Future[Any]] = [futures[key] for key in wave.wanted]
        self.pending: list[Future[Any]] = list(futures.values())
        self._size, self._tasks = wave.size, len(graph)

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
    """`tend` is called every few seconds, by whoever looks after the workers."""

    def __init__(
        self, client: Client, progress: Progress, tend: Callable[[], None] | None = None
    ) -> None:
        self._client, self.progress, self._tend = client, progress, tend
        self._tended, self._idle = time.monotonic(), False
        with self._explained():
            preflight.require_our_scheduler(client)
            # A task, and not wait_for_workers: an adaptive cluster grows only when it has work.
            first = client.submit(int, key=new_name("hello"))
            while not first.done():
                self._wait([first])
            first.result()
            preflight.require_our_workers(client)

    @property
    def threads(self) -> int:
        with self._explained():
            return max(1, sum(self._client.nthreads().values()))

    @property
    def wave_length(self) -> int:
        return max(64, 2 * self.threads)

    def share(self, value: Any) -> Any:
        data = pickle.dumps(value)
        if len(data) <= _SMALL_VALUE:
            return value
        # Not scatter: the scheduler must be able to make it again when a worker is lost.
        with self._explained(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(pickle.loads, data, key=new_name("shared"))

    def require_access(self, sources: Sequence[Source]) -> None:
        with self._explained():
            preflight.require_visible(self._client, sources)

    def run(self, waves: Iterable[Wave]) -> Iterator[Any]:
        remaining, held = iter(waves), deque[_Flight]()
        with self._explained():
            while True:
                self.progress.advance(sum(flight.poll() for flight in held))
                room = _WAVES_BUSY * self.wave_length - sum(len(each.pending) for each in held)
                while room > 0 and len(held) < _WAVES_HELD and (wave := next(remaining, None)):
                    held.append(_Flight(self._client, wave))
                    room -= len(wave.graph)
                if not held:
                    return
                self._wait(held[0].pending)
                if all(future.status == "finished" for future in held[0].pending):
                    self.progress.advance(held[0].poll())
                    yield from self._client.gather(held.popleft().wanted)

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
