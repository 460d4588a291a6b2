"""What the numbers of a pair's row do not say by themselves. Each kind of doubt is said once."""

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.collection import Collection
from mghdist.analysis.library import Library
from mghdist.analysis.metrics import METRICS
from mghdist.analysis.overlap import Overlaps
from mghdist.core.estimate import F64
from mghdist.core.sketch import Sketch
from mghdist.errors import caveat, warn

_FROM_JACCARD = ("ani", "mash_distance")
_FROM_DEPTH = ("identity", "depth", "substitutions")
_THIN = 4  # a depth above which few k-mers are missed, however the reads repeat each other
_UNLIKE = 1.5  # times as many distinct k-mers
_TOO_FEW = 30  # hashes in the common window


class _Flaw(IntEnum):
    """Bits. The first three mislead a metric that comes from Jaccard, and the rest `identity`."""

    READS = 1
    UNLIKE_SIZES = 2
    TOO_FEW_HASHES = 4
    QUERY_AMPLICONS = 8
    REFERENCE_AMPLICONS = 16
    QUERY_UNMARKED = 32
    REFERENCE_UNMARKED = 64


def doubts_of(pairs: Overlaps, metrics: tuple[str, ...]) -> F64:
    """Two rows: each pair's flaws, and the substitutions that equal sketches could hide."""
    doubts = np.zeros((2, len(pairs.s)))
    if any(name in _FROM_JACCARD for name in metrics):
        smaller, larger = np.minimum(pairs.a, pairs.b), np.maximum(pairs.a, pairs.b)
        reads = pairs.queries.are_reads[pairs.query] | pairs.references.are_reads[pairs.reference]
        related = pairs.s > 0
        doubts[0, related & (larger > _UNLIKE * smaller + _TOO_FEW)] = _Flaw.UNLIKE_SIZES
        doubts[0, related & reads] = _Flaw.READS
        lost = (smaller < _TOO_FEW) & (larger > 10 * _TOO_FEW) & ~pairs.either_blank
        doubts[0, lost] = _Flaw.TOO_FEW_HASHES
    if any(name in _FROM_DEPTH for name in metrics):
        doubts[0] += _flaws_of_libraries(pairs)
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
        (queries, pairs.query, _Flaw.QUERY_AMPLICONS, _Flaw.QUERY_UNMARKED),
        (references, pairs.reference, _Flaw.REFERENCE_AMPLICONS, _Flaw.REFERENCE_UNMARKED),
    ]:
        stacked = [i for i, marked in sketches.marks.items() if marked.library.is_amplicon]
        flaws[np.isin(picks, stacked) & (pairs.s > 0)] |= amplicons
        by_counts = _lack_marks(sketches)[picks] & (sketches.depths[picks] == shallowest)
        if by_counts.any():
            flaws[by_counts & (pairs.likeness.depth < _THIN)] |= unmarked
    return flaws


def _lack_marks(sketches: Collection) -> NDArray[np.bool_]:
    """Reads that could have had them."""
    lack = sketches.are_reads & sketches.params.canonical
    lack[list(sketches.marks)] = False
    return np.asarray(lack)


def _warn_of_amplicons(name: str) -> None:
    warn(
        f"the reads of {name!r} start at the same few places, as amplicons do; `identity` takes "
        "whatever was not amplified for mutations, and `depth` includes duplicates"
    )


def _note_no_marks(name: str) -> None:
    caveat(
        f"{name!r} is thin and has no marks, so any duplicates or overlapping mates lower "
        "`identity` and raise `depth`; its reads get marks if they are read again with --reads"
    )


class SampleDoubts:
    """The doubts about libraries, for the samples of `screen` and `gather`."""

    def __init__(self) -> None:
        self._unmarked: set[str] = set()
        self._has_noted = False

    def check_sample(self, own: Sketch, watched: Sketch | None) -> None:
        if Library.of(own).is_amplicon:
            _warn_of_amplicons(own.name)
        if own.is_reads and own.params.canonical and (watched or own).marks is None:
            self._unmarked.add(own.name)

    def check_depths(self, name: str, depths: Iterable[float]) -> None:
        if name in self._unmarked and not self._has_noted and any(x < _THIN for x in depths):
            _note_no_marks(name)
            self._has_noted = True


def first_of_each_kind(doubts: F64) -> dict[str, int]:
    """Where each kind first occurs among these pairs."""
    flaws, hidden = doubts[0].astype(int), doubts[1]
    kinds = {
        "misled": flaws & (_Flaw.READS | _Flaw.UNLIKE_SIZES) > 0,
        "lost": flaws & _Flaw.TOO_FEW_HASHES > 0,
        "twins": hidden >= 1,
        "amplicons": flaws & (_Flaw.QUERY_AMPLICONS | _Flaw.REFERENCE_AMPLICONS) > 0,
        "unmarked": flaws & (_Flaw.QUERY_UNMARKED | _Flaw.REFERENCE_UNMARKED) > 0,
    }
    return {kind: int(mask.argmax()) for kind, mask in kinds.items() if mask.any()}


class FirstDoubts:
    """The first row of a table with each kind of doubt, whatever parts the table came in."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, int, F64]] = {}

    def add(self, query: NDArray[Any], reference: NDArray[Any], doubts: F64) -> None:
        for kind, row in first_of_each_kind(doubts).items():
            self._first.setdefault(kind, (query[row], reference[row], doubts[:, row].copy()))

    def report(
        self, metrics: tuple[str, ...], k: int, names_of: Callable[[int, int], tuple[str, str]]
    ) -> None:
        for message in self._of_pairs(metrics, k, names_of):
            warn(message)
        for kind, of_query, say in [
            ("amplicons", _Flaw.QUERY_AMPLICONS, _warn_of_amplicons),
            ("unmarked", _Flaw.QUERY_UNMARKED, _note_no_marks),
        ]:
            if kind in self._first:
                query, reference, (flaws, _) = self._first[kind]
                a, b = names_of(query, reference)
                say(a if int(flaws) & of_query else b)

    def _of_pairs(
        self, metrics: tuple[str, ...], k: int, names_of: Callable[[int, int], tuple[str, str]]
    ) -> Iterator[str]:
        if "misled" in self._first:
            query, reference, (flaws, _) = self._first["misled"]
            a, b = names_of(query, reference)
            metric = next(name for name in metrics if name in _FROM_JACCARD)
            cause = "reads" if int(flaws) & _Flaw.READS else "inputs of very different size"
            yield (
                f"{metric} takes every missing k-mer for a mutation, so it misleads for {cause}, "
                f"such as {a!r} and {b!r}; the metric `identity` does not"
            )
        elif "lost" in self._first:
            a, b = names_of(*self._first["lost"][:2])
            yield (
                f"{a!r} and {b!r} differ so much in size that too few hashes are left to compare; "
                "`screen` finds a small genome in a large sample"
            )
        if "twins" in self._first:
            query, reference, (_, hidden) = self._first["twins"]
            a, b = names_of(query, reference)
            # A substitution changes k k-mers on each side, so this shows it 95 times in 100.
            scaled = max(1, 2 * k // 3)
            yield (
                f"the sketches cannot tell {a!r} from {b!r}, but up to {hidden:,.0f} substitutions "
                f"could hide; sketches made with --scaled {scaled} would show even one"
            )
