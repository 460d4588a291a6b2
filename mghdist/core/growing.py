"""Merging sketches whose sampler drops nothing, in little more memory than the result takes."""

from dataclasses import replace

import numpy as np

from mghdist import _native
from mghdist.core.sketch import Sketch, columns_of, merge

# Taking hashes in moves all that are there, so they wait until they are this share of them. A
# larger share saves little more time, and what waits is held twice while it is taken in.
_WAITING_SHARE = 1 / 6


class GrowingUnion:
    """As `merge`, for parts with counts and one FracMinHash sampler, which come one by one.

    Its columns hold ascending runs end to end, each waiting to join the one before it.
    """

    def __init__(self) -> None:
        self._alone: Sketch | None = None  # the first part, for as long as it may be the result
        self._totals: Sketch | None = None  # all but the columns
        self._columns = [bytearray() for _ in ("hashes", "counts", "marks")]
        self._starts: list[int] = []  # of the runs

    def add(self, part: Sketch) -> None:
        if not self._alone and not self._totals:
            self._alone = part
            return
        for each in [self._alone, part] if self._alone else [part]:
            self._append(each)
        self._alone = None

    def result(self) -> Sketch:
        """There must have been at least one part, and no more may come."""
        if not self._totals:
            assert self._alone
            return self._alone
        while self._starts[1:]:
            self._join(self._last_run())
        return _with_columns(self._totals, self._columns)

    @property
    def _size(self) -> int:
        return len(self._columns[0]) // 8

    def _append(self, part: Sketch) -> None:
        totals = _with_columns(part, [bytearray()] * 3)
        self._totals = merge([self._totals, totals], "") if self._totals else totals
        self._starts.append(self._size)
        more = [each.data for each in columns_of(part, True, bool(self._totals.marks))]
        for column, values in zip(self._columns, more, strict=False):
            column += values  # a large block grows where it is, with no copy
        if self._last_is_due():
            self._join(more)
        while self._last_is_due():
            self._join(self._last_run())

    def _last_is_due(self) -> bool:
        if len(self._starts) < 2:
            return False
        start, middle = self._starts[-2:]
        return self._size - middle >= (middle - start) * _WAITING_SHARE

    def _last_run(self) -> list[memoryview]:
        columns = self._columns if self._totals and self._totals.marks else self._columns[:2]
        return [memoryview(each[8 * self._starts[-1] :]) for each in columns]

    def _join(self, last: list[memoryview]) -> None:
        """`last` is a copy of the last run, whose place is the room for the one before to grow."""
        self._starts.pop()
        start = 8 * self._starts[-1]
        pairs = zip(self._columns, last, strict=False)
        size = _native.absorb(*((memoryview(whole)[start:], part) for whole, part in pairs))
        for column in self._columns:
            del column[start + 8 * size :]


def _with_columns(sketch: Sketch, columns: list[bytearray]) -> Sketch:
    hashes, counts, words = (np.frombuffer(each, np.uint64) for each in columns)
    marks = sketch.marks and sketch.marks._replace(words=words)
    return replace(sketch, hashes=hashes, counts=counts, marks=marks, reads=sketch.is_reads)
