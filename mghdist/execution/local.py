"""Running on this machine's threads."""

from collections.abc import Iterable, Iterator
from typing import Any

from mghdist.execution.crew import Crew
from mghdist.execution.runner import Progress, Runner, Wave

_TASKS_PER_THREAD = 16


class LocalRunner(Runner):
    crew: Crew

    def __init__(self, threads: int, progress: Progress) -> None:
        self._threads = threads
        self.progress = progress
        self.crew = Crew(threads, progress.advance)

    @property
    def threads(self) -> int:
        return self._threads

    @property
    def wave_length(self) -> int:
        return 1 if self._threads == 1 else _TASKS_PER_THREAD * self._threads

    def run(self, waves: Iterable[Wave]) -> Iterator[Any]:
        for graph, wanted, _ in waves:
            if len(graph) == 1:  # importing Dask takes longer than a small input
                ((function, *arguments),) = graph.values()
                yield function(*arguments)
            else:
                from dask.threaded import get

                yield from get(graph, wanted, num_workers=self._threads)
