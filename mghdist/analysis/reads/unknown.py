"""The share of a sample's reads that is of no organism found. See docs/algorithms.md.

The organisms account for so many k-mers with no error. Over the share of all k-mers that have no
error, that is their share of the reads, and the rest is unknown.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mghdist.analysis.depth import Fit
from mghdist.analysis.library import strand_bits
from mghdist.analysis.reads.candidates import Candidate, Mask
from mghdist.analysis.reads.deep_parts import Excess
from mghdist.analysis.reads.overlapping import mate_overlap
from mghdist.analysis.reads.read_errors import likely_error_rate
from mghdist.analysis.reads.screen import HitCounts
from mghdist.core.estimate import F64, Estimate
from mghdist.core.sketch import Sketch, window_of
from mghdist.core.window import U64

NOT_KNOWN = Estimate(math.nan, math.nan, math.nan)
_MODEL_ERROR = 0.02
_LENGTH_ERROR = 0.08  # between the genomes of two strains
_OTHER_STRAIN = 0.1  # the share of a reference's k-mers that a strain lacks, for all of that error
_LEAST_CONTAINMENT = 0.04  # as at 90% of identity
_ERROR_DEPTH = 0.02  # the most that an error is seen, over the depth of its organism
_SOME_OVERLAP = 0.25
_READ_THROUGH = 0.75  # an overlap of mates at which many inserts are shorter than the reads
_FEWEST_HASHES = 200
_MOST_SINGLES = 0.25  # of the organisms' k-mers, as at a depth of 1.4
_LEAST_REPEATED = 0.15  # of all k-mers. Errors in 5% of the bases leave 0.2


class Known(NamedTuple):
    """The k-mers with no error in one organism's reads, whether or not its reference has them."""

    kmers: float
    too_many: float  # by how many the estimate may be too high
    too_few: float
    counts: F64  # of the hashes that it rests on
    words: U64

    @classmethod
    def of(
        cls, organism: Candidate, mask: Mask, found: Fit, length: float, length_error: float
    ) -> "Known":
        assert organism.words is not None
        counts = organism.counts[mask]
        containment, low, high = (
            max(_LEAST_CONTAINMENT, float(np.nan_to_num(each[0], nan=1)))
            for each in (found.containment, found.low, found.high)
        )
        kmers = float(counts.mean() * length / containment)
        sampling = 2 * counts.std() / math.sqrt(len(counts)) / (counts.mean() or 1)
        strangeness = min(1, (1 - containment) / _OTHER_STRAIN)
        error = math.hypot(sampling, 2 * length_error, _LENGTH_ERROR * strangeness)
        too_many = kmers * math.hypot(error, 1 - containment / high)
        too_few = kmers * math.hypot(error, containment / low - 1)
        return cls(kmers, too_many, too_few, counts, organism.words[mask])


def unknown_share(hits: HitCounts, organisms: Sequence[Known], excess: Excess) -> Estimate:
    """`excess` counts the k-mers of parts that are far deeper than their organisms."""
    if not organisms:
        return NOT_KNOWN
    known = sum(each.kmers for each in organisms) + excess.kmers
    error = math.hypot(_MODEL_ERROR * known, 2 * math.sqrt(excess.variance))
    fewest = known - math.hypot(error, *(each.too_many for each in organisms))
    most = known + math.hypot(error, *(each.too_few for each in organisms))
    true = _true_share(hits.own, organisms, hits.kmers)
    pairs = (known, true.value), (most, true.low), (fewest, true.high)
    return Estimate(*(_rest(kmers, share * hits.kmers) for kmers, share in pairs))


def _rest(part: float, whole: float) -> float:
    return min(1.0, 1 - part / whole) if whole > max(0, part) else 0.0


def _true_share(own: Sketch, organisms: Sequence[Known], kmers: int) -> Estimate:
    """The share of the k-mers that are of some genome: no error, and no adapter."""
    rate = likely_error_rate(own)
    value, low, high = ((1 - each) ** own.k for each in (rate.value, rate.high, rate.low))
    if own.marks is None or own.counts is None or len(own.hashes) < _FEWEST_HASHES:
        return Estimate(value, low, high)
    counts, words = own.counts.astype(np.float64), own.marks.words
    overlap = mate_overlap(np.concatenate([each.words for each in organisms]))
    most = _most_true(counts, words, overlap)
    least = min(most, _least_true(counts, words, organisms, kmers))
    # A claim that the spectrum refutes is no bound on the other side either.
    low = least if value > most else float(np.clip(low, least, most))
    high = min(most, max(high, least + _MODEL_ERROR))
    value = float(np.clip(value, least, most))
    if overlap > _READ_THROUGH:
        # The adapters' own k-mers are too few to be sampled, so the sample falls short by them.
        sampled = min(1.0, counts.sum() / window_of(own).fraction() / kmers)
        value, low = value * sampled, low * sampled
    return Estimate(value, low, high)


def _least_true(counts: F64, words: U64, organisms: Sequence[Known], kmers: int) -> float:
    """A k-mer that independent reads repeat is true. So are the organisms' lone ones."""
    floor = _ERROR_DEPTH * max(each.counts.mean() for each in organisms)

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
    repeated = hits.kmers * counts[counts > 1].sum() / counts.sum()
    true_singles = (occurrences * np.exp(-depths)).sum()
    if true_singles > _MOST_SINGLES * occurrences.sum() or repeated < _LEAST_REPEATED * hits.kmers:
        return NOT_KNOWN
    # Where coverage is very uneven, depth times length falls short of what was seen.
    known = max(occurrences.sum(), explained * hits.kmers)
    return Estimate(max(0.0, float(1 - known / (repeated + true_singles))), math.nan, math.nan)
