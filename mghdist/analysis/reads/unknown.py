"""The share of a sample's reads that is of no organism found. See docs/algorithms.md.

The organisms account for so many k-mers with no error. Over the share of all k-mers that have no
error, that is their share of the reads, and the rest is unknown.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mghdist.analysis.depth import median
from mghdist.analysis.library import by_strand, fragments, mate_overlap, strand_bits
from mghdist.analysis.reads.candidates import Candidate, Mask
from mghdist.analysis.reads.deep_parts import Excess
from mghdist.analysis.reads.read_errors import are_noisy, likely_error_rate
from mghdist.analysis.reads.screen import HitCounts
from mghdist.analysis.reads.shares import NOT_KNOWN
from mghdist.core.estimate import F64, SAME_SPECIES, Estimate
from mghdist.core.sketch import Sketch, window_of
from mghdist.core.window import U64

# A share of the known k-mers: about what benchmarks/community.py leaves unknown of known reads.
_MODEL_ERROR = 0.02
# Between two strains: a little more than among those of S. aureus in that benchmark.
_LENGTH_ERROR = 0.08
# A share of mates. With less, the bound from it is several times too high to be of use.
_SOME_OVERLAP = 0.25
_FEWEST_HASHES = 200  # of the sample's own sketch, which give a share of its k-mers to about 0.07
_MOST_SINGLES = 0.25  # of the organisms' k-mers, as at a depth of 1.4
_LEAST_REPEATED = 0.15  # of all k-mers. Errors in 5% of the bases leave 0.2
# Times the highest likely error rate and the depth. Above that, the errors in real nanopore reads
# of lambda have 3% as many occurrences as its true k-mers.
_RECURRING = 5
DIVERSITY = 0.005  # within a population. A guess, with which `make real` holds the bee viruses
_REPEATED = 2  # a depth from which most of an organism's k-mers are read again
# An overlap of mates at which many inserts are shorter than the reads. Without this case, that
# benchmark takes 11% of such reads for unknown.
_READ_THROUGH = 0.75


class Known(NamedTuple):
    """The k-mers with no error in one organism's reads, whether or not its reference has them."""

    kmers: float
    too_many: float  # by how many the estimate may be too high
    too_few: float
    mean: float  # count of the hashes that it rests on
    counts: F64  # of those that were seen
    words: U64

    @classmethod
    def of(cls, hits: HitCounts, organism: Candidate, mask: Mask, count: Estimate) -> "Known":
        """`count` is the mean for its k-mers, by the hashes in `mask`."""
        assert organism.words is not None
        counts, words, references = organism.counts[mask], organism.words[mask], hits.references
        length, length_error = (
            x[organism.index] for x in (references.lengths, references.length_errors)
        )
        # Variants within a population lower some of the counts, and leave the median as it was.
        seen = counts[counts > 0]
        kmers = count.value * float(length * max(1, (median(seen) - 0.5) / seen.mean()))
        containment = min(1.0, float(counts.mean()) / count.value)
        error = math.hypot(2 * length_error, _LENGTH_ERROR)
        too_many = math.hypot(error, 1 - count.low / count.value)
        if containment < SAME_SPECIES**hits.own.k:  # what was not seen may not be there at all
            too_many = max(too_many, 1 - containment)
        variation = max(_unevenness(words[counts > 0]), (1 - DIVERSITY) ** -hits.own.k - 1)
        too_few = math.hypot(error, count.high / count.value - 1, variation)
        errors = kmers * too_many, kmers * too_few
        return cls(kmers, *errors, float(counts.mean()), seen, words[counts > 0])


def _unevenness(words: U64) -> float:
    """The standard deviation of the depth, beyond chance, over its mean.

    Variants in under half of a reference's k-mers take less than this share of their counts.
    """
    first, second = map(fragments, by_strand(words))
    mean = (first.mean() + second.mean()) / 2
    return math.sqrt(max(0.0, (first * second).mean() / mean**2 - 1 - 1 / mean))


def unknown_share(hits: HitCounts, organisms: Sequence[Known], excess: Excess) -> Estimate:
    """`excess` counts the k-mers of parts that are far deeper than their organisms."""
    if not organisms:
        return NOT_KNOWN
    known = sum(each.kmers for each in organisms) + excess.kmers
    error = math.hypot(_MODEL_ERROR * known, 2 * math.sqrt(excess.variance))
    fewest = known - math.hypot(error, *(each.too_many for each in organisms))
    most = known + math.hypot(error, *(each.too_few for each in organisms))
    # A host's repeats are a few hashes with vast counts, which make the spectrum no guide.
    true = _claimed_share(hits.own) if hits.hosts else _true_share(hits.own, organisms, hits.kmers)
    pairs = (known, true.value), (most, true.low), (fewest, true.high)
    value, low, high = (_rest(kmers, share * hits.kmers) for kmers, share in pairs)
    # An estimate that is more than there is, is no surer for that.
    return Estimate(value, low, max(high, 1 - max(0, fewest) / known))


def _rest(part: float, whole: float) -> float:
    return 0.0 if whole <= max(0, part) else min(1 - part / whole, 1.0)


def _claimed_share(own: Sketch) -> Estimate:
    rate = likely_error_rate(own)
    return Estimate(*((1 - each) ** own.k for each in (rate.value, rate.high, rate.low)))


def _true_share(own: Sketch, organisms: Sequence[Known], kmers: int) -> Estimate:
    """The share of the k-mers that are of some genome: no error, and no adapter."""
    value, low, high = _claimed_share(own)
    if own.marks is None or own.counts is None or len(own.hashes) < _FEWEST_HASHES:
        return Estimate(value, low, high)
    counts, words = own.counts.astype(np.float64), own.marks.words
    overlap = mate_overlap(np.concatenate([each.words for each in organisms]))
    most = _most_true(counts, words, overlap)
    least = min(most, _least_true(counts, words, organisms, kmers, likely_error_rate(own).high))
    # A claim that the spectrum refutes is no bound on the other side either.
    low = least if value > most else float(np.clip(low, least, most))
    high = min(most, max(high, least + _MODEL_ERROR))
    value = float(np.clip(value, least, most))
    if are_noisy(own):  # the claim is then too rough to be more than a bound
        value = least if max(each.mean for each in organisms) >= _REPEATED else math.nan
    if overlap > _READ_THROUGH:
        # The adapters' own k-mers are too few to be sampled, so the sample falls short by them.
        sampled = min(1.0, counts.sum() / window_of(own).fraction() / kmers)
        value, low = value * sampled, low * sampled
    return Estimate(value, low, high)


def _least_true(
    counts: F64, words: U64, organisms: Sequence[Known], kmers: int, error_rate: float
) -> float:
    """A k-mer that independent reads repeat is true. So are the organisms' lone ones.

    But errors recur too, since each instrument has its weak spots: the more so, the more it makes.
    """
    floor = _RECURRING * error_rate * max(each.mean for each in organisms)

    def confirmed(counts: F64, words: U64) -> float:
        mask = (strand_bits(words).sum(axis=1) > 1) & (counts > floor)
        return float(counts[mask].sum() / (counts.sum() or 1))

    lone = sum(each.kmers * (1 - confirmed(each.counts, each.words)) for each in organisms)
    return confirmed(counts, words) + lone / kmers


def _most_true(counts: F64, words: U64, overlap: float) -> float:
    """Where mates overlap, true k-mers are often on both strands, however thin. Errors are not."""
    if overlap < _SOME_OVERLAP:
        return 1.0
    fewer = strand_bits(words).min(axis=1)
    on_one_strand = counts[fewer == 1].sum() * (1 - overlap) / overlap
    return min(1.0, float((counts[fewer > 0].sum() + on_one_strand) / counts.sum()))


def unknown_share_without_marks(
    hits: HitCounts, depths: F64, occurrences: F64, explained: float
) -> Estimate:
    """A k-mer that is seen once counts as an error, unless the depth of an organism explains it.

    That hides thin unknowns, by how much is not known. So there is no interval.
    """
    counts = hits.own.counts
    if not hits.are_reads or counts is None or not len(counts) or not len(depths):
        return NOT_KNOWN
    repeated = hits.kmers * (counts.sum() - np.uint64((counts == 1).sum())) / counts.sum()
    true_singles = (occurrences * np.exp(-depths)).sum()
    if true_singles > _MOST_SINGLES * occurrences.sum() or repeated < _LEAST_REPEATED * hits.kmers:
        return NOT_KNOWN
    # Where coverage is very uneven, depth times length falls short of what was seen.
    known = max(occurrences.sum(), explained * hits.kmers)
    return Estimate(max(0.0, float(1 - known / (repeated + true_singles))), math.nan, math.nan)
