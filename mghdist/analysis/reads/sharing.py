"""Do two samples have the same strain of an organism? See docs/algorithms.md.

If so, they lack the same k-mers of its reference. So this counts the hashes that one sample has and
the other has lost, beyond those that its reads would miss anyway.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.depth import DROP, median, without_errors
from mghdist.analysis.library import strand_bits
from mghdist.analysis.marked_depth import Likelihood, likelihood_of_counts, likelihood_of_marks
from mghdist.analysis.reads.read_errors import likely_error_rate
from mghdist.analysis.reads.screen import HitCounts, Hits
from mghdist.analysis.reads.second_strain import SecondStrain, second_strain
from mghdist.core.estimate import F64, Estimate, wilson
from mghdist.core.sketch_set import Mask

_UNUSABLE = 3  # in place of the strands that show a hash
_DEEPEST = 60  # a median count. Deeper reads are thinned to it, so that a count fits a byte
_TRUSTED_FROM = 4  # a median count, from which a hash that is seen once is more often an error
# The missed hashes may be this much more or fewer than the model of depth says, and this share of
# all may be missed at any depth. benchmarks/strains.py counts the intervals that then hold.
_MISJUDGED, _ALWAYS_MISSED = 0.1, 0.0005
_SURE = 2.5  # standard errors, for a difference in depth. Chance gives so many to one pair in 40
_LEAST_GAP = 0.5  # counts. A strain that is thinner than this goes unseen
_AT_ONCE = 4096  # hashes, of every sample


class Evidence(NamedTuple):
    """What one sample shows of an organism. The arrays run over its reference's hashes."""

    strands: NDArray[np.uint8]  # that show it. Both count, unless the mates overlap
    counts: NDArray[np.uint8]  # of those that the organism surely has, and otherwise 0
    visible: Estimate  # the chance that a strand shows a hash that is there
    second: SecondStrain
    ties: float  # how many hashes tell as much as one that is independent
    depth: float


def evidence(sample: HitCounts, hits: Hits, usable: Mask, is_mixed: bool) -> Evidence | None:
    """`usable` marks the hashes that the sample could show, and that no other organism has.

    `is_mixed` says that it is known to have several strains.
    """
    usable = usable & hits.single
    counts = without_errors(hits.counts * usable * (hits.counts >= sample.min_count)).astype(float)
    if not counts.any():
        return None
    middle = median(counts[counts > 0])
    usable &= counts <= 3 * middle + 3  # the rest are repeats, or another organism's
    counts *= usable
    words, library = sample.marks_of(hits), sample.library
    marked = None
    if words is not None:
        marked = likelihood_of_marks(words[usable], counts[usable], library, hits.fraction)
    found = marked or likelihood_of_counts(counts[usable])
    strands = 2 * (counts > 0)
    if words is not None and found.per_hash == 2:
        strands = np.count_nonzero(strand_bits(words), axis=1) * (counts > 0)
    trusted = counts >= (2 if middle >= _TRUSTED_FROM else 1)
    if middle > _DEEPEST:
        counts = np.random.default_rng(0).binomial(counts.astype(int), _DEEPEST / middle)
    ties = 1 + hits.fraction * library.span  # a read has several of the hashes
    second = SecondStrain(1, 1)
    if not is_mixed:
        # Errors in the reads give back some of the k-mers that the strain has lost.
        errors = (usable & (strands == 0)).sum() * middle * likely_error_rate(sample.own).value / 3
        seen = (marked.bits, marked.slots) if marked else (counts[usable].astype(np.int64), 0)
        second = second_strain(*seen, ties * found.per_hash, errors * (middle < 10))
    return Evidence(
        np.where(usable, strands, _UNUSABLE).astype(np.uint8),
        (counts * trusted).clip(max=255).astype(np.uint8),
        _visible(found, has_marks=words is not None),
        second,
        ties,
        float(sample.fit_each([(hits, usable)]).depth[0]),
    )


def _visible(found: Likelihood, has_marks: bool) -> Estimate:
    profile = found.profile
    likely = found.visible[profile >= profile.max() - DROP]
    value, least = float(found.visible.flat[profile.argmax()]), float(likely.min())
    if not has_marks:  # duplicates and overlapping mates may be three quarters of the counts
        least = 1 - (1 - least) ** (1 / 4)
    error = _MISJUDGED * (1 - value)
    low = value - math.hypot(value - least, error, _ALWAYS_MISSED)
    return Estimate(value, max(low, 1e-9), min(1, value + math.hypot(likely.max() - value, error)))


def identities(samples: Sequence[Evidence], k: int) -> F64:
    """Three square matrices: the identity of each pair's strains, and the ends of its interval."""
    with np.errstate(all="ignore"):
        loss, least, most = _losses(samples)
        both = loss + loss.T
        down, up = (np.hypot(x, x.T) for x in (loss - least, most - loss))
        # Where a second strain may explain it all, so may it for both directions together.
        is_excused = (least <= 0) & (least.T <= 0)
        ends = both, np.maximum(both, 0) + up, np.where(is_excused, 0, both - down)
        value, low, high = np.exp(-np.maximum(ends, 0) / k)
    is_known = np.isfinite(both)
    return np.array(
        [np.where(is_known, value, np.nan), np.nan_to_num(low), np.where(is_known, high, 1)]
    )


def _losses(samples: Sequence[Evidence]) -> tuple[F64, F64, F64]:
    """For a row's sample in a column's: −log of its containment, and the least and the most."""
    trials, shown, kept, total, squares, kept_total = _sums(samples)
    ties = np.array([each.ties for each in samples])
    worth = 1 / np.maximum.outer(ties, ties)
    share, low, high = wilson(shown * worth, trials * worth, np.zeros(1))
    visible, least_visible, most_visible = np.array([each.visible for each in samples]).T
    masked, hidden = np.array([each.second for each in samples]).T
    loss = np.log(visible / share)
    least = loss - np.hypot(np.log(high / share), np.log(visible / least_visible)) - hidden
    most = loss + np.hypot(np.log(share / low), np.log(most_visible / visible))
    # No more can be lost than the hashes that neither strand shows.
    unseen = -np.log(wilson(kept * worth, trials * worth, np.zeros(1))[1])
    most = np.maximum(loss, np.minimum(most, unseen)) + masked

    # What one strain has lost is as deep in the other as all else, unless that one is not alone.
    mean, lost = total / trials, trials - kept
    gap = np.abs(mean - (total - kept_total) / lost)
    error = np.sqrt((squares / trials - mean**2) / lost)
    is_another = gap > np.maximum(_SURE * error, _LEAST_GAP)
    return loss, np.where(is_another, np.minimum(least, 0), least), most


def _sums(samples: Sequence[Evidence]) -> NDArray[Any]:
    """Over the hashes that a row's sample has, and a column's could show."""
    sums = np.zeros((6, len(samples), len(samples)))
    for start in range(0, len(samples[0].strands), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        strands = np.array([each.strands[part] for each in samples], np.float32).T
        counts = np.array([each.counts[part] for each in samples], np.float32)
        has, usable = np.sign(counts), np.float32(1) * (strands != _UNUSABLE)
        shown = strands * usable / 2
        kept = np.sign(shown)
        rows, columns = (has, has, has, counts, counts**2, counts), (usable, shown, kept)
        sums += list(map(np.matmul, rows, (*columns, usable, usable, kept)))
    return sums
