"""A set of sketches that stay in their file until they are needed."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist.core.marks import SetMarks
from mghdist.core.params import Params
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import I64, Counts, Rows, SketchSet, concatenate
from mghdist.core.window import U64


class StoredSet(SketchSet):
    """A set whose hashes are read a block at a time, when they are needed.

    `read_part` gives some rows of a block, or None if the whole of it must be read.
    """

    is_in_memory = False

    def __init__(
        self,
        params: Params,
        rows: Rows,
        bounds: list[int],
        read: Callable[[int], SketchSet],
        read_part: Callable[[int, I64], SketchSet | None],
    ) -> None:
        self.params, self.rows, self.bounds, self._read = params, rows, bounds, read
        self._read_part = read_part
        self._last: tuple[int, SketchSet] | None = None

    @cached_property
    def _arrays(self) -> tuple[U64, Counts, SetMarks | None]:  # type: ignore[override]
        return concatenate(self.blocks())._arrays

    def block(self, number: int) -> SketchSet:
        last = self._last
        if not last or last[0] != number:
            self._last = last = number, self._read(number)
        return last[1]

    def _of_block(self, number: int, rows: I64) -> SketchSet:
        part = self._read_part(number, rows - self.bounds[number])
        return super()._of_block(number, rows) if part is None else part

    def _sketch(self, i: int) -> Sketch:
        return self.take(np.array([i]))._sketch(0)

    def between(self, start: int, stop: int) -> SketchSet:
        return self.take(np.arange(start, stop))

    def take(self, picks: NDArray[Any]) -> SketchSet:
        if not len(picks):
            return self.block(0).take(picks)
        rows, order = np.unique(picks, return_inverse=True)
        parts = np.split(rows, rows.searchsorted(self.bounds[1:-1]))
        found = concatenate(
            self.block(i).take(part - self.bounds[i]) for i, part in enumerate(parts) if len(part)
        )
        return found if np.array_equal(rows, picks) else found.take(order)
