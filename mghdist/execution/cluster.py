"""Running on a Dask cluster."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from distributed import Client

from mghdist.execution.runner import Progress, Runner, Wave


class ClusterRunner(Runner):
    def __init__(self, client: Client, progress: Progress) -> None:
        self._client = client
        self.progress = progress

    @property
    def threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    @property
    def wave_length(self) -> int:
        return max(64, 2 * self.threads)

    def run(self, waves: Iterable[Wave]) -> Iterator[Any]:
        flying: deque[tuple[list[Any], int]] = deque()
        for graph, wanted, size in waves:
            flying.append((self._client.get(graph, wanted, sync=False), size))
            if len(flying) > 3:
                yield from self._land(*flying.popleft())
        while flying:
            yield from self._land(*flying.popleft())

    def _land(self, futures: list[Any], size: int) -> list[Any]:
        values: list[Any] = self._client.gather(futures)
        self.progress.advance(size)
        return values
