"""What the counts of an isolate's k-mers say of it, with no reference. See docs/algorithms.md.

The spectrum, which is how many k-mers have each count, is taken for a sum of parts: the genome,
its repeats, perhaps a thinner second organism, and errors. They are negative binomials, since no
real library is as even as Poisson's. The errors of a plasmid with many copies have parts of their
own, because each of them is made as often as a thin organism is read.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.library import strand_bits
from mghdist.core.estimate import F64
from mghdist.core.sketch import Sketch, window_of
from mghdist.core.sketch_set import I64

_MINOR, _MAIN, _REPEATS = range(3)
_ERRORS, _PLASMID_ERRORS = slice(3, 5), slice(5, 7)  # each has a part for each of _ERROR_SPREADS
_PARTS = 7
_LEAST_DEPTH = 4  # below it, the genome's peak runs into the errors
_LEAST_HASHES = 100  # which give a size to a tenth
_MOST_DEPTH = 20_000  # above it, the fit's arrays pass 100 MB
# Times the depth: the counts that are fitted, so that repeats of two and three copies are.
_REACH = 4
_ROUNDS = 60  # of the fit, which starts near its answer
_MINOR_DEPTHS = 20  # that are tried, each a quarter above the last
# As shares of the genome's depth: from above the errors to a diploid's half.
_THINNEST_MINOR, _DEEPEST_MINOR = 0.008, 0.55
_ERROR_SPREADS = 0.1, 2**0.5  # of the rates of particular errors. Reads have a blend of the two
_PLASMID_DEPTHS = 8  # quantiles, which stand for all the k-mers that are too deep to be fitted
# A share of the rare k-mers, so that a second organism cannot take them all and leave no errors.
_LEAST_ERRORS = 0.25
_EVIDENCE = 12  # a log likelihood ratio. No clean isolate in benchmarks/qc.py gets a concern at it
# Standard deviations of the genome's depth, which leave under 1% of it at a second peak.
_APART = 2.5
_APART_BY_CHANCE = 2  # the same, of the scatter that even coverage has
_TRACE = 0.05  # of the genome's depth: the least of another species that `qc` promises to show
_READ = 100  # k-mers this close to each other are in the same reads, and so tell the same
# About the most that rRNA genes have. What is deeper is a plasmid or an adapter, and counts once.
_MOST_COPIES = 10
LEAST_GENOME = 0.1  # of another's length. What is shorter is a plasmid or a phage
_DIPLOID_DEPTHS = np.array([1.2, 1.4, 1.6, 1.8, 2])  # times the peak, each with a part half as deep


class Spectrum(NamedTuple):
    """Sizes are in k-mers, and depths are how often a k-mer was read without an error."""

    genome_size: float
    depth: float
    spread: float  # the standard deviation of the depth along the genome, over its mean
    error_free: float  # the share of the reads' k-mers
    minor_size: float  # of what a second organism has and the genome lacks. 0 if none shows
    minor_depth: float
    hashes: float  # the genome's in the sketch, less those that only repeat their neighbours
    noise: float  # the errors that could pass for k-mers of a trace of a species, for each of those


class _Rare(NamedTuple):
    """The k-mers that were seen so seldom that they may be errors."""

    limit: int  # their greatest count
    occurrences: float
    ways: int  # in which the genome's k-mers can go wrong: 3k for each


class _Plasmids(NamedTuple):
    """The k-mers that are too deep to be fitted. Adapters are among them."""

    copies: F64  # typical depths, over the genome's
    ways: int


class _Fits(NamedTuple):
    """Several fits of one spectrum. The first axis of each field is the fit."""

    sizes: F64  # the hashes of each part, seen or not
    depths: F64
    spreads: F64
    likelihoods: F64
    worst_errors: F64  # how many errors may be observed with each count


def spectrum_of(sketch: Sketch) -> Spectrum | None:
    """None if the reads show no peak: they are too thin, too wrong, or of too many organisms."""
    if sketch.counts is None:
        return None
    counts = sketch.counts.astype(np.int64)
    confirmed = _confirmed(sketch, counts)
    found = _around(_peak(confirmed), sketch, counts, confirmed)
    is_element = found and found.genome_size < LEAST_GENOME * found.minor_size
    if found and is_element:  # a plasmid or PhiX has most of the reads, and the genome is below it
        return _around(round(found.minor_depth), sketch, counts, confirmed) or found
    return found


def is_deep(sketch: Sketch) -> bool:
    """Whether its reads repeat each other often enough that one genome would show a peak."""
    assert sketch.counts is not None
    peak = _peak(_confirmed(sketch, sketch.counts.astype(np.int64)))
    return 2 * _LEAST_DEPTH <= peak <= _MOST_DEPTH


def _confirmed(sketch: Sketch, counts: I64) -> I64:
    """An instrument repeats its errors on one strand, and so do duplicates. A genome has two."""
    return counts[strand_bits(sketch.marks.words).min(axis=1) > 0 if sketch.marks else counts > 1]


def _around(peak: int, sketch: Sketch, counts: I64, confirmed: I64) -> Spectrum | None:
    """The fit for a genome whose counts are about `peak`."""
    if not _LEAST_DEPTH <= peak <= _MOST_DEPTH:
        return None

    values = np.arange(_REACH * peak + 1)
    observed = np.bincount(confirmed[confirmed <= values[-1]], minlength=len(values))
    on_both_strands = np.maximum(0, 1 - 0.5 ** (values - 1.0))
    visible = (on_both_strands if sketch.marks else values > 1).astype(np.float64)
    ways = 3 * sketch.k * int(np.count_nonzero(confirmed > peak / 2))
    limit = max(3, peak // 20)
    rare = _Rare(limit, float(counts[counts <= limit].sum()), ways)
    plasmids = _plasmids(confirmed[confirmed > values[-1]] / peak, sketch.k)
    thinnest = max(_THINNEST_MINOR * peak, 0.15)
    minor_depths = np.geomspace(thinnest, _DEEPEST_MINOR * peak, _MINOR_DEPTHS)
    # In a diploid with many variants the main peak is of those, and the genome is above it.
    starts = peak * np.concatenate([np.ones(1 + _MINOR_DEPTHS), _DIPLOID_DEPTHS])
    minor_depths = np.concatenate([[0], minor_depths, peak * _DIPLOID_DEPTHS / 2])
    fits = _fit(observed, visible, starts, minor_depths, rare, plasmids)

    fraction = window_of(sketch).fraction()
    independent = min(1, 1 / (_READ * fraction))
    best = _best(fits, minor_depths, independent)
    sizes, depth, spread = fits.sizes[best], fits.depths[best], fits.spreads[best]
    if sizes[_MAIN] < _LEAST_HASHES or depth < _LEAST_DEPTH:
        return None

    # Only what stands clear of the peak is known to be there more than once.
    repeats = counts[counts > depth + 4 * math.sqrt(depth + (spread * depth) ** 2)]
    copies = np.where(repeats > _MOST_COPIES * depth, 1, repeats / depth)
    distinct = sizes[_MAIN] + sizes[_REPEATS] + np.count_nonzero(counts > values[-1])
    deep = counts > peak / 2
    shallow = _shallow_occurrences(sizes, minor_depths[best], depth, spread, peak / 2)
    # The deep ones are left out of this sum, where one adapter would outweigh all else.
    errors = max(0.0, counts[~deep].sum() - shallow) / fraction
    return Spectrum(
        genome_size=float(distinct + (copies - 1).sum()) / fraction,
        depth=float(depth),
        spread=float(spread),
        error_free=max(math.ulp(1), 1 - errors / (sketch.kmers or counts.sum() / fraction)),
        minor_size=float(sizes[_MINOR]) / fraction,
        minor_depth=float(minor_depths[best]),
        hashes=float(sizes[_MAIN]) * independent,
        noise=_noise(fits.worst_errors[best], visible, sizes[_MAIN], depth, spread),
    )


def _peak(counts: NDArray[np.int64]) -> int:
    """The count of the middle occurrence, or 0 if there are too few hashes."""
    if len(counts) < _LEAST_HASHES:
        return 0
    ordered = np.sort(counts)
    # A few k-mers of adapters or of a small plasmid can have most of the occurrences.
    total = np.minimum(ordered, ordered[-1 - len(ordered) // 50]).cumsum()
    return int(ordered[total.searchsorted(total[-1] / 2)])


def _plasmids(copies: F64, k: int) -> _Plasmids:
    if not len(copies):
        return _Plasmids(np.ones(1), 0)
    quantiles = (np.arange(_PLASMID_DEPTHS) + 0.5) / _PLASMID_DEPTHS
    return _Plasmids(np.quantile(copies, quantiles), 3 * k * len(copies))


def _negative_binomial(depths: F64, spreads: F64 | float, length: int) -> F64:
    """For each depth, the chances of the counts from 0 to `length` − 1."""
    depths = np.maximum(depths, 1e-9)[:, None]
    shapes = np.reshape(1 / np.square(spreads), (-1, 1))
    before = np.arange(length - 1)
    steps = np.log((shapes + before) / (before + 1) * depths / (shapes + depths))
    first = -shapes * np.log1p(depths / shapes)
    return np.asarray(np.exp(np.hstack([first, steps]).cumsum(axis=1)))


def _fit(
    observed: NDArray[np.int64],
    visible: F64,
    starts: F64,
    minor_depths: F64,
    rare: _Rare,
    plasmids: _Plasmids,
) -> _Fits:
    """A fit for each of `minor_depths`, by expectation-maximisation. A depth of 0 is no organism.

    `starts` has the genome's depth to start each from. `visible` is the chance that a k-mer of each
    count is among the `observed`.
    """
    fits, length = len(minor_depths), len(observed)
    values = np.arange(length)
    chances = np.zeros((fits, _PARTS, length))
    chances[:, _REPEATS] = _negative_binomial(2.5 * starts, 0.25, length)
    sizes = np.zeros((fits, _PARTS))
    sizes[:, [_MINOR, _MAIN, _REPEATS]] = observed.sum() * np.array([0.1, 1, 0.01])
    kinds_of_errors = (_ERRORS, rare.ways), (_PLASMID_ERRORS, plasmids.ways)
    for kind, ways in kinds_of_errors:
        sizes[:, kind] = ways / len(_ERROR_SPREADS)
    rare_values = values * (values <= rare.limit)
    sizes[minor_depths == 0, _MINOR] = 0
    depths, spreads = starts, np.full(fits, 0.15)
    for _ in range(_ROUNDS):
        chances[:, _MINOR] = _negative_binomial(minor_depths, spreads, length)
        chances[:, _MAIN] = _negative_binomial(depths, spreads, length)
        others = np.delete(sizes * (chances @ rare_values), _ERRORS, axis=1).sum(axis=1)
        rates = np.maximum(rare.occurrences - others, _LEAST_ERRORS * rare.occurrences) / rare.ways
        chances[:, _ERRORS] = _error_chances(rates, length)
        # The first rate serves every fit here, since a second organism changes it little.
        plasmid_rates = rates[0] * plasmids.copies
        chances[:, _PLASMID_ERRORS] = _error_chances(plasmid_rates, length).mean(axis=0)
        parts = sizes[:, :, None] * chances * visible
        # A count that no part explains costs a fixed amount, and moves nothing.
        expected = parts.sum(axis=1) + 1e-4 / length
        shares = parts * (observed / expected)[:, None]
        main = shares[:, _MAIN] + sizes[:, _MAIN, None] * chances[:, _MAIN] * (1 - visible)
        main /= main.sum(axis=1, keepdims=True)
        depths = main @ values
        extra_variance = main @ values**2 - depths**2 - depths
        spreads = np.sqrt(np.maximum(extra_variance / depths**2, 1e-4))
        sizes = shares.sum(axis=2) / np.maximum(chances @ visible, 1e-300)
        for kind, ways in kinds_of_errors:
            sizes[:, kind] *= ways / np.maximum(
                sizes[:, kind].sum(axis=1, keepdims=True), ways or 1
            )
    likelihoods = np.log(expected) @ observed - expected.sum(axis=1)
    worst_errors = sum(ways * chances[:, kind].max(axis=1) for kind, ways in kinds_of_errors)
    return _Fits(sizes, depths, spreads, likelihoods, worst_errors * visible)


def _error_chances(rates: F64, length: int) -> F64:
    """The chances of each count, by rate and then by each of `_ERROR_SPREADS`."""
    return np.stack([_negative_binomial(rates, each, length) for each in _ERROR_SPREADS], axis=1)


def _best(fits: _Fits, minor_depths: F64, independent: float) -> int:
    """The first fit, which has no second organism, unless one is evident and is a peak apart."""
    gains = (fits.likelihoods - fits.likelihoods[0]) * independent
    # Seen from above, any genome is a second organism beside its own few repeats. And the broad
    # peak of a growing culture splits in two, though not at a half.
    are_repeats = fits.sizes[:, _MAIN] < LEAST_GENOME * fits.sizes[:, _MINOR]
    is_no_diploid = are_repeats | (minor_depths > _DEEPEST_MINOR * fits.depths)
    gains[-len(_DIPLOID_DEPTHS) :][is_no_diploid[-len(_DIPLOID_DEPTHS) :]] = 0
    best = int(gains.argmax())
    depth = fits.depths[best]
    # Overlapping mates bend the peak's own flank, which must not pass for an organism.
    gap = math.hypot(_APART * fits.spreads[best], _APART_BY_CHANCE / math.sqrt(depth))
    is_apart = minor_depths[best] < depth * math.exp(-gap)
    return best if gains[best] > _EVIDENCE and is_apart else 0


def _noise(errors: F64, visible: F64, size: float, depth: float, spread: float) -> float:
    """The errors over the k-mers of a trace of a species, in the upper half of the trace's peak."""
    trace = size * _negative_binomial(np.array([_TRACE * depth]), spread, len(visible))[0] * visible
    counts = slice(round(_TRACE * depth), round(3 * _TRACE * depth) + 3)
    return float(errors[counts].sum() / trace[counts].sum())


def _shallow_occurrences(
    sizes: F64, minor_depth: float, depth: float, spread: float, limit: float
) -> float:
    """Those of the organisms' k-mers that have a count of at most `limit`."""
    values = np.arange(int(limit) + 1)
    chances = _negative_binomial(np.array([minor_depth, depth]), spread, len(values))
    return float(sizes[[_MINOR, _MAIN]] @ chances @ values)
