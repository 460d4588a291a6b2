"""What the numbers of a search do not say by themselves. Each kind of doubt is said once."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.library import Library
from mghdist.analysis.pairs.doubts import FROM_JACCARD, THIN, Flaw, first_of_each_kind
from mghdist.analysis.rare import RareFilter
from mghdist.analysis.reads.untested import Sizes
from mghdist.core.alphabets import AMINO
from mghdist.core.estimate import F64
from mghdist.core.params import Params
from mghdist.core.purposes import PURPOSES
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import Mask
from mghdist.core.window import Window
from mghdist.errors import caveat, counted, some, warn
from mghdist.search.database import Database

_NONE = np.empty(0, np.uint64)


def _warn_of_amplicons(name: str, *others: str) -> None:
    names = some([repr(each) for each in (name, *others)])
    warn(
        f"the reads of {names} start at the same few places, as amplicons do; `identity` takes "
        "whatever was not amplified for mutations, and `depth` includes duplicates"
    )


def _note_no_marks(name: str) -> None:
    caveat(
        f"{name!r} is thin, and its sketch cannot tell duplicates or overlapping mates, which "
        "lower `identity` and raise `depth`; sketch its reads again with --reads"
    )


def note_of_protein(params: Params) -> None:
    if params.alphabet in AMINO:
        caveat(
            "identities of protein sketches are not AAI: they rest on the conserved proteins, and "
            "so can be over 20 points too high for distant genomes"
        )


def _warn_of_metagenome(name: str) -> None:
    warn(
        f"{name!r} does not look like the reads of one genome; between metagenomes `identity` and "
        "`substitutions` mean nothing, and `bray_curtis` is the metric to use"
    )


class SampleDoubts:
    """The doubts about libraries, for the samples of `screen` and `gather`."""

    def __init__(self, params: Params) -> None:
        self._unmarked: set[str] = set()
        self._amplicons: list[str] = []
        self._uncounted: list[str] = []
        self._has_noted = False
        note_of_protein(params)

    def check_sample(self, own: Sketch, watched: Sketch | None) -> None:
        if Library.of(own).is_amplicon:
            self._amplicons.append(own.name)
        if own.counts is None:
            self._uncounted.append(repr(own.name))
        if own.is_reads and own.params.canonical and (watched or own).marks is None:
            self._unmarked.add(own.name)

    def report(self) -> None:
        if self._amplicons:
            _warn_of_amplicons(*self._amplicons)
        if self._uncounted:
            has = "have no counts, so their" if self._uncounted[1:] else "has no counts, so its"
            warn(f"{some(self._uncounted)} {has} depths and shares are unknown; give the reads")

    def check_depths(self, name: str, depths: Iterable[float]) -> None:
        if name in self._unmarked and not self._has_noted and any(x < THIN for x in depths):
            _note_no_marks(name)
            self._has_noted = True


class Untested:
    """The references that stored samples cannot show. That is not to say that they are absent."""

    def __init__(self, references: Database) -> None:
        self._references = references
        self._known: dict[bytes, Mask] = {}  # for the last window, which most samples share
        self._samples: list[str] = []
        self._most, self._fraction = np.zeros(len(references), np.bool_), 0.0

    @cached_property
    def _sizes(self) -> list[Sizes]:
        return [Sizes(each) for each in self._references.sets]

    def within(self, window: Window) -> Mask:
        key = np.append(window.low, np.uint64(window.ceiling)).tobytes()
        if key not in self._known:
            self._known = {key: np.concatenate([each.untested(window) for each in self._sizes])}
        return self._known[key]

    def add(self, name: str, window: Window) -> None:
        untested = self.within(window)
        if untested.any():
            self._samples.append(repr(name))
            if untested.sum() > self._most.sum():
                self._most, self._fraction = untested, window.fraction()

    def report(self) -> None:
        if not self._samples:
            return
        longest = np.concatenate([each.lengths for each in self._sizes])[self._most].max()
        is_fine = self._fraction >= PURPOSES["metagenomes"].sampler.window(_NONE).fraction()
        advice = (
            "give the reads for those" if is_fine else "sketch the reads with --for metagenomes"
        )
        warn(
            f"{'up to ' * (len(self._samples) > 1)}{self._most.sum():,} of "
            f"{counted(len(self._most), 'reference')}, those of {_as_length(longest)} or less, "
            f"are untested and not absent: too few of their k-mers were kept in "
            f"{some(self._samples, 3)}; {advice}"
        )


def _as_length(bases: float) -> str:
    power = min(int(math.log10(max(bases, 1))) // 3, 3)
    return f"{bases / 1000**power:.3g} {('', 'k', 'M', 'G')[power]}bp"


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
        say: Callable[[str], None]
        for kind, of_query, say in [
            ("amplicons", Flaw.QUERY_AMPLICONS, _warn_of_amplicons),
            ("mixed", Flaw.QUERY_MIXED, _warn_of_metagenome),
            ("unmarked", Flaw.QUERY_UNMARKED, _note_no_marks),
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
            metric = next(name for name in metrics if name in FROM_JACCARD)
            cause = "reads" if int(flaws) & Flaw.READS else "inputs of very different size"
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
            flag = "--for outbreak" if scaled >= 20 else f"--scaled {scaled}"
            yield (
                f"the sketches cannot tell {a!r} from {b!r}, but up to {hidden:,.0f} substitutions "
                f"could hide; sketches made with {flag} would show even one"
            )


def warn_of_rare(rare: RareFilter) -> None:
    flag = f"--min-count {rare.min_count}"
    if rare.spared:
        warn(f"{flag} is for --reads, so it is not applied to the assembly {some(rare.spared)}")
    if rare.gutted:
        warn(
            f"{flag} drops most k-mers of {some(rare.gutted)}; unless those are read "
            "errors, the similarities are too low"
        )
