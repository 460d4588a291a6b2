"""How often reads are wrong, by their quality values. See docs/algorithms.md."""

import math

import numpy as np

from mghdist.core.estimate import Estimate
from mghdist.core.sketch import Sketch

_FEWEST = 1000  # quality values, of which a few are then of bad bases
_OLD_OFFSET = 31  # Phred+64 over Phred+33
_OLD_LOWEST = _OLD_OFFSET - 5  # Solexa's scores start at −5
_OLD_BEST = range(_OLD_OFFSET + 30, _OLD_OFFSET + 46)
_NO_CALL = 2  # Illumina gives it to an N, which is in no k-mer, and to ends that it disowns
# The factor by which quality values may be off. The nanopore reads of `make real` claim 5.6% for
# 13.5%.
_MISJUDGED = 3
_LONG_READ = 1000  # bases, more than Illumina reads have
# Error rates, from the best instruments of each kind to the worst in use.
_USUAL_SHORT, _USUAL_LONG = Estimate(0.01, 0.001, 0.02), Estimate(0.05, 0.001, 0.1)
LEAST_SOUND = 0.3  # of the k-mers. At k = 31 that parts older long reads from all short ones
_LEAST_K = 15  # below it, a bacterium has many k-mers twice by chance


def error_rate(sketch: Sketch) -> float:
    """The share of wrong bases that the quality values of some reads claim.

    It is nan if they claim nothing: where there are none, or all are the same, as in SRA Lite.
    """
    if sketch.marks is None:
        return math.nan
    counts = sketch.marks.qualities.astype(np.float64)
    scores = np.flatnonzero(counts)
    if len(scores) and scores[0] >= _OLD_LOWEST and scores[-1] in _OLD_BEST:
        counts = counts[_OLD_OFFSET:]
    counts[: _NO_CALL + 1] = 0
    # SRA Lite has one value for the reads that passed, and 3 for the others.
    if counts.sum() < _FEWEST or np.count_nonzero(counts[4:]) < 2:
        return math.nan
    chances = 10 ** (-np.arange(len(counts)) / 10)
    return float(counts @ chances / counts.sum())


def likely_error_rate(sketch: Sketch) -> Estimate:
    """What the quality values claim, and how wrong they may be; or else the usual rates."""
    claimed = error_rate(sketch)
    if not math.isnan(claimed):
        return Estimate(claimed, claimed / _MISJUDGED, min(0.5, claimed * _MISJUDGED))
    are_long = (sketch.bases or 0) > _LONG_READ * (sketch.records or 1)
    return _USUAL_LONG if are_long else _USUAL_SHORT


def sound_share(sketch: Sketch) -> float:
    """Of its k-mers, the share that is likely to have no error."""
    return float((1 - likely_error_rate(sketch).value) ** sketch.k)


def are_noisy(sketch: Sketch) -> bool:
    """Whether most of its k-mers have errors, of which so many recur that they mimic organisms."""
    return sound_share(sketch) < LEAST_SOUND


def suitable_k(sketch: Sketch) -> int:
    """The greatest odd k that leaves half of the k-mers sound, but not under `_LEAST_K`."""
    k = int(math.log(1 / 2) / math.log1p(-likely_error_rate(sketch).value))
    return max(_LEAST_K, k - 1 + k % 2)
