"""What every way of running work has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from mghdist.execution.crew import Crew
from mghdist.reading.source import Source

T = TypeVar("T")
Key = tuple[str, int]


class Wave(NamedTuple):
    """A bounded piece of the whole Dask graph, with the keys whose values are wanted."""

    graph: dict[Key, tuple[Any, ...]]
    wanted: list[Key]
    size: int = 0  # bytes of input, for the progress bar


class Progress:
    """Counts input bytes. This one shows nothing."""

    def start(self, total: int | None) -> None:
        pass

    def advance(self, size: int) -> None:
        pass


class Runner(ABC):
    """Runs waves, a few at a time, so that memory does not grow with the amount of work."""

    progress: Progress
    crew: Crew | None = None  # only when tasks run in this process

    @property
    @abstractmethod
    def threads(self) -> int:
        """How many tasks can run at once."""

    @property
    @abstractmethod
    def wave_length(self) -> int:
        """How many tasks a wave should have."""

    @abstractmethod
    def run(self, waves: Iterable[Wave]) -> Iterator[Any]:
        """The wanted values, in order."""

    def share(self, value: T) -> Any:
        """A stand-in for `value` in any number of tasks. Each worker receives it once."""
        return value

    def require_access(self, sources: Sequence[Source]) -> None:  # noqa: B027
        """Refuse inputs that the tasks could not read."""

    def map(self, function: Callable[..., T], items: Iterable[Any], shared: Any) -> Iterator[T]:
        """`function(shared, item)` for each item, in order."""
        name, handle = new_name(function.__name__), self.share(shared)
        tasks = (((name, i), (function, handle, item)) for i, item in enumerate(items))
        graphs = iter(lambda: dict(islice(tasks, self.wave_length)), {})
        return self.run(Wave(graph, list(graph)) for graph in graphs)


def new_name(prefix: str) -> str:
    """A name for keys that no other run on the same cluster has."""
    from os import urandom

    return f"{prefix}-{urandom(16).hex()}"
