"""Marks: where in their reads a sketch's k-mers were. See docs/algorithms.md.

Each hash has a word, with 32 bits for each strand. An occurrence sets the bit of its offset in the
read. Mates hold a k-mer on opposite strands, and duplicates at the same offset, so the bits of one
strand count independent fragments. Words merge by OR, which any cut and any order leave the same.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.core.window import U64

OFFSETS = 32  # bits for each strand. The low ones are for reads that have the canonical k-mer
QUALITIES = 94  # Phred scores, from 0


class Marks(NamedTuple):
    """Those of one sketch."""

    words: U64  # one for each hash
    qualities: U64  # how often each Phred score occurs among some of the bases; zeros if unknown


class SetMarks(NamedTuple):
    """Those of a set of sketches. A sketch that has none has zeros."""

    words: U64
    present: NDArray[np.bool_]  # for each sketch
    qualities: U64  # a row for each sketch

    @classmethod
    def none(cls, sketches: int, hashes: int) -> "SetMarks":
        qualities = np.zeros((sketches, QUALITIES), np.uint64)
        return cls(np.zeros(hashes, np.uint64), np.zeros(sketches, bool), qualities)

    @classmethod
    def of(cls, marks: Marks) -> "SetMarks":
        return cls(marks.words, np.ones(1, bool), marks.qualities[None])

    @classmethod
    def joined(
        cls, parts: Sequence["SetMarks | None"], sizes: Sequence[tuple[int, int]]
    ) -> "SetMarks | None":
        """`sizes` has the sketches and the hashes of each part."""
        if not any(parts):
            return None
        filled = [part or cls.none(*size) for part, size in zip(parts, sizes, strict=True)]
        return (
            filled[0] if len(filled) == 1 else cls(*map(np.concatenate, zip(*filled, strict=True)))
        )

    def take(self, rows: slice | NDArray[Any], places: slice | NDArray[Any]) -> "SetMarks | None":
        """Those of some sketches, whose hashes are at `places`."""
        present = self.present[rows]
        return (
            SetMarks(self.words[places], present, self.qualities[rows]) if present.any() else None
        )
