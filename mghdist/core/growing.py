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
        if self._alone:
            self._append(self._alone)
            self._alone = None
        self._append(part)
        while self._starts[1:] and self._last_is_due():
            self._join_last()

    def result(self) -> Sketch:
        """There must have been at least one part, and no more may come."""
        if not self._totals:
            assert self._alone
            return self._alone
        while self._starts[1:]:
            self._join_last()
        return _with_columns(self._totals, self._columns)

    @property
    def _size(self) -> int:
        return len(self._columns[0]) // 8

    def _append(self, part: Sketch) -> None:
        totals = _with_columns(part, [bytearray()] * 3)
        self._totals = merge([self._totals, totals], "") if self._totals else totals
        self._starts.append(self._size)
        more = columns_of(part, True, bool(self._totals.marks))
        for column, values in zip(self._columns, more, strict=False):
            column += values.data  # a large block grows where it is, with no copy

    def _last_is_due(self) -> bool:
        start, middle = self._starts[-2:]
        return self._size - middle >= (middle - start) * _WAITING_SHARE

    def _join_last(self) -> None:
        is_marked = self._totals and self._totals.marks
        middle = self._starts.pop()
        _native.absorb(self._starts[-1], middle, *self._columns[: 3 if is_marked else 2])


def _with_columns(sketch: Sketch, columns: list[bytearray]) -> Sketch:
    hashes, counts, words = (np.frombuffer(each, np.uint64) for each in columns)
    marks = sketch.marks and sketch.marks._replace(words=words)
    return replace(sketch, hashes=hashes, counts=counts, marks=marks, reads=sketch.is_reads)
