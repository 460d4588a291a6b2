"""References that a stored sample cannot show, since it kept too few of their k-mers."""

from functools import cached_property

import numpy as np

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.analysis.reads.read_errors import are_noisy
from mghdist.core.estimate import F64
from mghdist.core.samplers import Sampler
from mghdist.core.sketch_set import Mask, SketchSet
from mghdist.core.window import BOTTOMS, BUCKETS, TOPS, Window

_ENOUGH = 30  # hashes. At 0.5× and 98% of identity, three of so many are seen 9 times in 10
_LEAST_FRACTION = 1 / 2000  # of the k-mers, which leaves a bacterium about its default sketch
_LENGTHS = np.geomspace(10, 1e13, 300)  # k-mers
_EVERYTHING = Window(BOTTOMS, int(TOPS[0]))


class Sizes:
    """How long some references are, which tells how many of their hashes lie in any window."""

    def __init__(self, references: SketchSet) -> None:
        self._references, self._sampler = references, references.params.sampler
        self._own = _hashes_inside(self._sampler, _EVERYTHING).round(6)

    @cached_property
    def lengths(self) -> F64:
        """In k-mers. Reads repeat theirs, and a sketch that is full says only that it is large."""
        rows = self._references.rows
        _, bases, kmers = rows.totals.T  # 0 where they are unknown
        guessed = np.interp(rows.sizes, self._own, _LENGTHS) * (rows.sizes > 0)
        told = np.where(kmers, kmers, np.where(bases, bases, np.inf))
        return np.minimum(told, np.where(np.isinf(told), 1, 2) * guessed)

    def untested(self, window: Window) -> Mask:
        """A reference that keeps half of its hashes is as well tested as it can be."""
        is_short = _hashes_inside(self._sampler, window) < np.minimum(_ENOUGH, self._own / 2)
        if not is_short[max(0, _LENGTHS.searchsorted(self._references.shortest) - 1) :].any():
            return np.zeros(len(self._references), np.bool_)  # and an index spares the manifest
        return np.asarray((np.interp(self.lengths, _LENGTHS, is_short) > 0.5) & (self.lengths > 0))


def _hashes_inside(sampler: Sampler, window: Window) -> F64:
    """For each of `_LENGTHS`, about how many of its sketch's hashes the window holds."""
    capacities, ceiling, size = (x / 2.0**64 for x in np.split(sampler.rule, [BUCKETS, -1]))
    per_hash = 2.0**64 / _LENGTHS[:, None]
    tops, lows = TOPS / 2.0**64, window.low / 2.0**64
    high = np.minimum(
        np.minimum(tops, ceiling), np.minimum(size * per_hash, window.ceiling / 2**64)
    )
    low = np.maximum(tops - capacities * per_hash, lows)
    return np.asarray(_LENGTHS * np.maximum(high - low, 0).sum(axis=1))


def are_thin_metagenomes(sketches: SketchSet) -> Mask:
    """Those that look like the reads of a community, and would leave most of it untested."""
    thin = np.zeros(len(sketches), np.bool_)
    fractions = np.frombuffer(_native.fractions(sketches.windows().data))
    picks = np.flatnonzero(sketches.are_reads() & (fractions < _LEAST_FRACTION))
    if len(picks):
        some = sketches.take(picks)
        thin[picks] = Collection([some]).are_mixed & [not are_noisy(each) for each in some]
    return thin
