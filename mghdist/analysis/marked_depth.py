"""How much of a genome some reads hold, and how deep, from their marks. See docs/algorithms.md.

A k-mer of the genome is in the sample with chance C. Its depth is then log-normal, and each
independent fragment sets one of its bits at random.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.depth import (
    DROP,
    UNINFORMED,
    Fit,
    Seen,
    fit,
    log_likelihood,
    typical,
    without_errors,
)
from mghdist.analysis.library import Library, strand_bits
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64
from mghdist.core.window import U64

_STEP = 0.02  # of the grid, so that a depth is placed to 1%
# Mean depths, from one hash in 8,000 to where the bits are full.
_LOG_DEPTHS = np.arange(-9, 6, _STEP)
# Standard deviations of the log of the depth, from even reads to about fourfold either way.
_SPREADS = np.array([0, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95, 1.05, 1.2, 1.4])
# Thin reads cannot tell uneven from deep. This takes them for even until they show otherwise.
# benchmarks/identity.py measures the trade between even and uneven reads.
_PENALTIES = 3.0 * np.sqrt(_SPREADS)[:, None]
# A share of C, times the shares of the genome that are absent and unseen. benchmarks/identity.py
# counts the intervals that then hold.
_MODEL_ERROR = 0.04


class _Table(NamedTuple):
    """The last two axes are for the spread and the depth."""

    log_chances: F64  # of each number of bits
    log_up_to: F64  # of from 1 to that number
    visible: F64  # the chance of any bit


class Likelihood(NamedTuple):
    """What a genome's hashes say of its depth. An observation is a hash, or one strand of it."""

    of_depth: F64  # from the observations that were seen, for each spread and mean depth
    visible: F64  # at each of those, the chance of seeing an observation that the sample has
    seen: int
    observations: int
    per_hash: int
    ties: float  # how many observations are worth one that is independent
    bits: I64  # that each observation has set, of so many `slots`. Counts have no slots
    slots: int = 0

    @property
    def share(self) -> float:
        return self.seen / self.observations

    @property
    def trials(self) -> float:
        return self.observations / self.ties

    @property
    def profile(self) -> F64:
        """At the best C. Where more was seen than would be visible, C stops at 1, at a cost."""
        share = self.share
        return self.of_depth - self.trials * _divergence(share, np.minimum(share, self.visible))


def fit_marks(words: U64, counts: NDArray[Any], library: Library, fraction: float) -> Fit:
    """From a word and a count for each of a genome's hashes, which are `fraction` of its k-mers."""
    if library.is_amplicon or not counts.any():
        return fit(Seen.of(counts))
    found = likelihood_of_marks(words, without_errors(counts), library, fraction)
    if found is None:
        value, low, high, depth = (float(each[0]) for each in fit(Seen.of(counts)))
        return _with_model_error(value, low, high, depth, visible=1)
    return _best(found)


def likelihood_of_counts(counts: NDArray[Any]) -> Likelihood:
    """For even reads with no duplicates, which is all that counts alone can describe."""
    usual, depths = typical(counts), np.exp(_LOG_DEPTHS)[None]
    of_depth = log_likelihood(len(usual), usual.sum(), depths)
    seen = int(np.count_nonzero(counts))
    return Likelihood(
        of_depth, -np.expm1(-depths), seen, len(counts), 1, 1, counts.astype(np.int64)
    )


def likelihood_of_marks(
    words: U64, counts: NDArray[Any], library: Library, fraction: float
) -> Likelihood | None:
    """None if the bits are full. The marks of a hash whose count is 0 are not used."""
    bits = strand_bits(np.where(counts > 0, words, np.uint64(0)))
    if library.is_stranded:
        bits = bits.max(axis=1, keepdims=True)
    totals = bits.sum(axis=1)
    if not totals.any() or np.median(bits[totals > 0]) >= library.offsets:
        return None
    usual = bits[(totals > 0) & (totals <= 3 * np.median(totals[totals > 0]) + 3)]
    # One read shows its hashes together. That matters less as reads get deep and none is missed.
    neighbours, missed = fraction * library.span, math.exp(2 - 2 * usual.sum(axis=1).mean())
    seen_ties, depth_ties = 1 + neighbours * math.sqrt(missed), 1 + neighbours
    if library.is_stranded or not library.mates_overlap:
        return _of_bits(totals, bits.shape[1] * library.offsets, 1, seen_ties, depth_ties)
    # Only the bits of one strand are then of different fragments.
    seen = bits > 0
    variance = seen.mean() * (1 - seen.mean())
    agreement = (seen.all(axis=1).mean() - seen.mean() ** 2) / variance if variance else 1
    overlap = 1 - np.square(usual[:, 0] - usual[:, 1]).sum() / usual.sum()
    seen_ties *= 1 + max(0, agreement)
    depth_ties *= 1 + max(0, overlap)
    return _of_bits(bits.ravel(), library.offsets, 2, seen_ties, depth_ties)


def _of_bits(
    bits: I64, slots: int, per_hash: int, seen_ties: float, depth_ties: float
) -> Likelihood:
    """`slots` is how many bits an observation can have."""
    table = _table(slots)
    seen = np.minimum(bits[bits > 0], slots)
    most = min(int(3 * np.median(seen) + 3), slots)
    histogram = np.bincount(seen[seen <= most])
    of_depth = -histogram.sum() * table.log_up_to[most]
    for count in np.flatnonzero(histogram).tolist():
        of_depth += histogram[count] * table.log_chances[count]
    of_depth = of_depth / depth_ties - _PENALTIES
    sizes = len(seen), len(bits), per_hash
    return Likelihood(of_depth, table.visible, *sizes, seen_ties, seen, slots)


def _best(found: Likelihood) -> Fit:
    """By penalized likelihood over the grid, with the interval of its profile."""
    surface = found.profile
    spread, place = np.unravel_index(surface.argmax(), surface.shape)
    log_depth = _peak(surface[spread], int(place))
    visible = float(np.interp(log_depth, _LOG_DEPTHS, found.visible[spread]))
    floor = surface.max() - DROP
    inside = surface >= floor
    z_squared = 2 * (found.of_depth[inside] - floor)
    low, high = _score_interval(found.share, found.trials, z_squared) / found.visible[inside]
    depth = found.per_hash * math.exp(log_depth)
    return _with_model_error(min(1, found.share / visible), low.min(), high.max(), depth, visible)


def _divergence(share: float, chance: F64) -> F64:
    """The log likelihood that one trial loses if its chance is not the share that was seen."""
    of_misses = (1 - share) * np.log((1 - share) / (1 - chance)) if share < 1 else 0
    return np.asarray(share * np.log(share / chance) + of_misses)


def _peak(curve: F64, top: int) -> float:
    """The log depth at the top of a parabola through the best place and its neighbours."""
    if top in (0, len(curve) - 1):
        return float(_LOG_DEPTHS[top])
    before, best, after = curve[top - 1 : top + 2]
    return float(_LOG_DEPTHS[top] + _STEP * (after - before) / (2 * (2 * best - before - after)))


def _score_interval(share: float, trials: float, z_squared: F64) -> F64:
    """Wilson's, as two rows."""
    pull = z_squared / trials
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return np.asarray((share + pull / 2 + np.array([-reach, reach])) / (1 + pull))


def _with_model_error(value: float, low: float, high: float, depth: float, visible: float) -> Fit:
    """Repeats and read errors blur what is absent, and the law of the depth what is unseen."""
    error = _MODEL_ERROR * value * math.hypot(1 - value, 1 - visible)
    low = max(0, value - math.hypot(max(0, value - low), error))
    high = min(1, value + math.hypot(max(0, high - value), error))
    if high == 1 and low < UNINFORMED:
        value = math.nan
    return Fit(*np.array([[value], [low], [high], [depth]], float))


@lru_cache(maxsize=4)
def _table(slots: int) -> _Table:
    margin = round(8 / _STEP)
    places = np.arange(-margin, len(_LOG_DEPTHS) + margin)
    rate = np.exp(_LOG_DEPTHS[0] + _STEP * places) / slots
    bits = np.arange(slots + 1)[:, None]
    log_ways = np.log([[float(math.comb(slots, each))] for each in range(slots + 1)])
    even = np.exp(log_ways + bits * np.log(-np.expm1(-rate)) - (slots - bits) * rate)

    # A log-normal depth is a weighted sum of even ones, which are this same table, shifted.
    scores = np.linspace(-4.5, 4.5, 37)
    weights = np.exp(-(scores**2) / 2)
    chances = np.zeros((slots + 1, len(_SPREADS), len(_LOG_DEPTHS)))
    for row, spread in enumerate(_SPREADS):
        starts = margin + np.rint((spread * scores - spread**2 / 2) / _STEP).astype(int)
        for start, weight in zip(starts, weights / weights.sum(), strict=True):
            chances[:, row] += weight * even[:, start : start + len(_LOG_DEPTHS)]
    chances[0] = 0
    up_to = chances.cumsum(axis=0)
    return _Table(np.log(chances + 1e-300), np.log(up_to + 1e-200), np.minimum(up_to[-1], 1))
