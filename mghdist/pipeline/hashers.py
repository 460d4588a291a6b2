"""Hashing a partition's letters, on this thread and on any idle ones."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from mghdist.core.hashing import Letters, Sketcher, Watchlist
from mghdist.core.params import Params
from mghdist.core.sketch import Sketch, merge
from mghdist.core.sketch_set import SketchSet
from mghdist.execution.threads import ThreadPool
from mghdist.sequences.partition import Reader

_WORTH_HANDING_OVER = 1 << 15  # letters


class Hashers:
    """A sketcher for each thread that takes part."""

    def __init__(self, params: Params, watch: Watchlist | None, pool: ThreadPool) -> None:
        self._create, self._pool = partial(Sketcher, params, watch), pool
        self._idle = deque([self._create()])

    @contextmanager
    def _sketcher(self) -> Iterator[Sketcher]:
        try:
            sketcher = self._idle.pop()
        except IndexError:
            sketcher = self._create()
        yield sketcher
        self._idle.append(sketcher)

    def _add(self, letters: Letters) -> None:
        with self._sketcher() as sketcher:
            sketcher.add(letters)

    def _records(self, letters: Letters, borrowed: int) -> SketchSet:
        with self._sketcher() as sketcher:
            return sketcher.records(letters, borrowed)

    def sketch(self, reader: Reader) -> tuple[Sketch, ...]:
        """As `Sketcher.take`, of the whole partition."""
        jobs = ((partial(self._add, x), len(x) >= _WORTH_HANDING_OVER) for x in reader.blocks())
        deque(self._pool.shared_out(jobs), maxlen=0)
        first = self._idle.pop().take("", *reader.totals)
        columns = zip(first, *(each.take() for each in self._idle), strict=True)
        return tuple(merge(column, "") for column in columns) if self._idle else first

    def records(self, reader: Reader) -> Iterator[SketchSet]:
        """As `Sketcher.records`, block by block."""
        return self._pool.shared_out(
            (partial(self._records, letters, borrowed), len(letters) >= _WORTH_HANDING_OVER)
            for letters, borrowed in reader.record_blocks()
        )
