"""Which pairs have numbers that may mislead, and why. `search/doubts.py` has the words."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.collection import Collection
from mghdist.analysis.pairs.metrics import METRICS
from mghdist.analysis.pairs.overlaps import Overlaps
from mghdist.core.estimate import F64

FROM_JACCARD = ("ani", "mash_distance")
_FROM_DEPTH = ("identity", "depth", "substitutions")
THIN = 4  # a depth above which few k-mers are missed, however the reads repeat each other
_UNLIKE = 1.5  # times as many distinct k-mers, which costs `ani` 0.7 points
_TOO_FEW = 30  # hashes in the common window, at which a share is known to a fifth


class Flaw(IntEnum):
    """Bits. The first three mislead a metric that comes from Jaccard, and the rest `identity`."""

    READS = 1
    UNLIKE_SIZES = 2
    TOO_FEW_HASHES = 4
    QUERY_AMPLICONS = 8
    REFERENCE_AMPLICONS = 16
    QUERY_UNMARKED = 32
    REFERENCE_UNMARKED = 64
    QUERY_MIXED = 128
    REFERENCE_MIXED = 256


def doubts_of(pairs: Overlaps, metrics: tuple[str, ...]) -> F64:
    """Two rows: each pair's flaws, and the substitutions that equal sketches could hide."""
    doubts = np.zeros((2, len(pairs.s)))
    if any(name in FROM_JACCARD for name in metrics):
        smaller, larger = np.minimum(pairs.a, pairs.b), np.maximum(pairs.a, pairs.b)
        reads = pairs.queries.are_reads[pairs.query] | pairs.references.are_reads[pairs.reference]
        related = pairs.s > 0
        doubts[0, related & (larger > _UNLIKE * smaller + _TOO_FEW)] = Flaw.UNLIKE_SIZES
        doubts[0, related & reads] = Flaw.READS
        lost = (smaller < _TOO_FEW) & (larger > 10 * _TOO_FEW) & ~pairs.either_blank
        doubts[0, lost] = Flaw.TOO_FEW_HASHES
    if any(name in _FROM_DEPTH for name in metrics):
        doubts[0] += _flaws_of_libraries(pairs)
    if any(name in FROM_JACCARD + _FROM_DEPTH for name in metrics):
        doubts[0] += _of_metagenomes(pairs)
    twins = np.flatnonzero((pairs.s == pairs.u) & (pairs.s > 0) & (pairs.fraction < 1))
    names = pairs.queries.names[pairs.query[twins]], pairs.references.names[pairs.reference[twins]]
    twins = twins[names[0] != names[1]]
    if len(twins) and pairs.queries.params.k:
        doubts[1, twins] = METRICS["substitutions"](pairs.take(twins))[2]
    return doubts


def _flaws_of_libraries(pairs: Overlaps) -> NDArray[Any]:
    queries, references = pairs.queries.unfiltered, pairs.references.unfiltered
    shallowest = np.minimum(queries.depths[pairs.query], references.depths[pairs.reference])
    flaws = np.zeros(len(pairs.s), int)
    for sketches, picks, amplicons, unmarked in [
        (queries, pairs.query, Flaw.QUERY_AMPLICONS, Flaw.QUERY_UNMARKED),
        (references, pairs.reference, Flaw.REFERENCE_AMPLICONS, Flaw.REFERENCE_UNMARKED),
    ]:
        stacked = [i for i, marked in sketches.marks.items() if marked.library.is_amplicon]
        flaws[np.isin(picks, stacked) & (pairs.s > 0)] |= amplicons
        by_counts = _lack_marks(sketches)[picks] & (sketches.depths[picks] == shallowest)
        if by_counts.any():
            flaws[by_counts & (pairs.contained.depth < THIN)] |= unmarked
    return flaws


def _of_metagenomes(pairs: Overlaps) -> NDArray[Any] | int:
    """Of two read sets the deeper stands for a genome, so it has to be one."""
    queries, references = pairs.queries.unfiltered, pairs.references.unfiltered
    both = queries.are_reads[pairs.query] & references.are_reads[pairs.reference] & (pairs.s > 0)
    if not both.any():
        return 0
    of_query = queries.are_mixed[pairs.query] * Flaw.QUERY_MIXED
    of_reference = references.are_mixed[pairs.reference] * Flaw.REFERENCE_MIXED
    is_deeper = queries.depths[pairs.query] >= references.depths[pairs.reference]
    return np.asarray(both * np.where(is_deeper, of_query, of_reference))


def _lack_marks(sketches: Collection) -> NDArray[np.bool_]:
    """Reads that could have had them."""
    lack = sketches.are_reads & sketches.params.canonical
    lack[list(sketches.marks)] = False
    return np.asarray(lack)


def first_of_each_kind(doubts: F64) -> dict[str, int]:
    """Where each kind first occurs among these pairs."""
    flaws, hidden = doubts[0].astype(int), doubts[1]
    kinds = {
        "misled": flaws & (Flaw.READS | Flaw.UNLIKE_SIZES) > 0,
        "lost": flaws & Flaw.TOO_FEW_HASHES > 0,
        "twins": hidden >= 1,
        "amplicons": flaws & (Flaw.QUERY_AMPLICONS | Flaw.REFERENCE_AMPLICONS) > 0,
        "mixed": flaws & (Flaw.QUERY_MIXED | Flaw.REFERENCE_MIXED) > 0,
        "unmarked": flaws & (Flaw.QUERY_UNMARKED | Flaw.REFERENCE_UNMARKED) > 0,
    }
    return {kind: int(mask.argmax()) for kind, mask in kinds.items() if mask.any()}
