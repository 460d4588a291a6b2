"""Measuring pairs of genomes with skani, for `cluster --refine` and `compare --refine`.

Tasks open the sequence files themselves. Of each pair, the genome whose name sorts first is skani's
reference. So a pair's numbers depend on nothing but the pair.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from mghdist.analysis.pairs.request import Found, Limit, Request
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64, Mask
from mghdist.dereplicate.genomes import GenomeFiles, Sources
from mghdist.errors import MghdistError, UsageError, counted, some, warn
from mghdist.execution.threads import ThreadPool
from mghdist.execution.workdir import Cache, Codec
from mghdist.formats.table import Table
from mghdist.search.engine import Engine
from mghdist.search.pairs import Pairs
from mghdist.sequences.contigs import read_contigs

COLUMNS = ("aligned_identity", "query_aligned", "reference_aligned")
TASK_REFERENCES = 64  # which a task holds in memory
TASK_QUERIES = 128

_MOST_WASTE = 3  # pairs that skani may try in a task, for each that is wanted
_REPORTED_SHARE = 0.15  # skani reports no pair of which less aligns
_LEAST_SHARE = 0.1  # safely below that
_SHORTEST_READ = 500  # bases. skani leaves shorter contigs out, even of a genome's length
_SHORTEST_ALIGNED = 1000  # it finds only a third of contigs of 600, and none of 500
_SMALLEST_GENOME = 2000  # it may miss a smaller one altogether
_SKETCH_ERROR = 0.02  # the most by which a sketch is taken to understate identity
_NO_SKANI = "--refine needs pyskani{}: install mghdist[refine]" + (
    ", which on this Python takes Rust and git, or else use Python 3.12"  # it has no wheel
    if sys.version_info >= (3, 13)
    else ""
)


class Aligned(NamedTuple):
    """For each pair, from 0 to 1. The first three are nan where skani finds too little to measure.

    `unseen` is how much more of the smaller genome might align, but for contigs that are too short.
    """

    identity: F64
    first_share: F64
    second_share: F64
    unseen: F64

    @property
    def columns(self) -> F64:
        return np.array([self.identity, self.first_share, self.second_share])

    @property
    def is_much_unseen(self) -> Mask:
        return self.unseen >= _REPORTED_SHARE

    @property
    def smaller_share(self) -> F64:
        """The same stretches are a larger share of the smaller genome."""
        return np.maximum(self.first_share, self.second_share)


_FIELDS = len(Aligned._fields)


class _Lengths(NamedTuple):
    """Of a genome, in bases."""

    whole: int
    read: int  # by skani
    unseen: int

    @classmethod
    def of(cls, contigs: Sequence[bytes]) -> "_Lengths":
        lengths = [len(contig) for contig in contigs]
        read = sum(each for each in lengths if each >= _SHORTEST_READ)
        seen = sum(each for each in lengths if each >= _SHORTEST_ALIGNED)
        return cls(sum(lengths), read, sum(lengths) - (seen if seen >= _SMALLEST_GENOME else 0))


class _Batch(NamedTuple):
    genomes: dict[int, Sources]  # by rising number
    pairs: list[tuple[int, int]]  # a reference, and a later query

    def key(self) -> object:
        from importlib.metadata import version

        files = [
            (each.location, repr(each.member), each.size, each.stamp, number)
            for number, sources in self.genomes.items()
            for each in sources
        ]
        return version("pyskani"), Aligned._fields, files, self.pairs


def _to_bytes(values: F64) -> bytes:
    return values.astype("<f8").tobytes()


def _from_bytes(data: bytes) -> F64:
    return np.frombuffer(data, "<f8").reshape(-1, _FIELDS)


_CODEC = Codec(".aligned", _to_bytes, _from_bytes)


def require_skani() -> None:
    if not find_spec("pyskani"):
        raise MghdistError(_NO_SKANI.format(""))


def least_sketch_identity(aligned_identity: float, k: int) -> float:
    """How low the sketches' identity can be for a pair that aligns this well.

    Sketches take missing sequence for changed sequence, and two bins may overlap only a little.
    """
    least = (aligned_identity - _SKETCH_ERROR) * _LEAST_SHARE ** (1 / k)
    return max(float(least), 1e-9)


class Aligner:
    """Genomes are known by their places. The references, if there are any, follow the queries."""

    def __init__(self, engine: Engine, sides: Sequence[GenomeFiles]) -> None:
        if engine.queries.params.alphabet != "dna":
            raise UsageError("--refine aligns DNA, and these are sketches of protein")
        for side in sides:
            side.require(side.sketches.everything)
        self._sides, self._runner = sides, engine.runner
        self._names = [name for side in sides for name in side.sketches.names]
        by_name = sorted(range(len(self._names)), key=self._names.__getitem__)
        self._numbers = np.argsort(by_name)  # tasks number the genomes in the order of their names
        self._files: dict[int, Sources] = {}  # by those numbers
        self.cache = Cache(engine.cache.work, engine.runner)

    def find_files(self, genomes: I64) -> None:
        """Refuse those whose files are not their sequences, or are out of the workers' reach."""
        new = np.array([x for x in np.unique(genomes) if self._numbers[x] not in self._files], int)
        start = 0
        for side in self._sides:
            own = new[(new >= start) & (new < start + len(side.sketches))]
            if len(own):
                files = side.of((own - start).tolist())
                self._runner.require_access([source for each in files for source in each])
                self._files.update(zip(self._numbers[own].tolist(), files, strict=True))
            start += len(side.sketches)

    def measure(self, first: I64, second: I64) -> Aligned:
        """The pairs may come in any order, either way round, and more than once."""
        if not len(first):
            return Aligned(*np.empty((_FIELDS, 0)))
        self.find_files(np.concatenate([first, second]))
        first, second = self._numbers[first], self._numbers[second]
        ends = np.stack([np.minimum(first, second), np.maximum(first, second)], axis=1)
        pairs, places = np.unique(ends, axis=0, return_inverse=True)
        tiles = list(_tiles(pairs))
        batches = (self._batch(pairs[rows]) for rows in tiles)
        results = self.cache.run(self._runner.run, _run_task, None, batches, _Batch.key, _CODEC)
        values = np.empty((len(pairs), _FIELDS))
        for number, found in enumerate(results):
            values[tiles[number]] = found
        identity, earlier, later, unseen = values[places.ravel()].T
        in_order = first < second
        shares = np.where(in_order, earlier, later), np.where(in_order, later, earlier)
        return Aligned(identity, *shares, unseen)

    def _batch(self, pairs: I64) -> _Batch:
        genomes = {number: self._files[number] for number in np.unique(pairs).tolist()}
        return _Batch(genomes, [(reference, query) for reference, query in pairs.tolist()])

    def described(self, pairs: Sequence[tuple[int, int]]) -> tuple[str, str]:
        """For a message: how many these are, and the first few."""
        names = sorted(f"{self._names[a]!r} and {self._names[b]!r}" for a, b in pairs)
        return counted(len(pairs), "pair"), some(names, 3)


def _tiles(pairs: I64) -> Iterator[I64]:
    """The rows of each task. `pairs` is sorted."""
    for rows in _with_shared_queries(pairs):
        _, query_places = np.unique(pairs[rows, 1], return_inverse=True)
        tile_of_row = query_places // TASK_QUERIES
        for tile in range(tile_of_row.max() + 1):
            yield rows[tile_of_row == tile]


def _with_shared_queries(pairs: I64) -> Iterator[I64]:
    """The rows of a few references at a time, which have many of their queries in common.

    skani tries a query on every reference that it holds, so others are best kept apart.
    """
    starts = np.flatnonzero(np.diff(pairs[:, 0])) + 1
    by_reference = np.split(np.arange(len(pairs)), starts)
    by_reference.sort(key=lambda rows: pairs[rows[-1], 1])  # relatives share their last query
    group: list[I64] = []
    queries: set[int] = set()
    for rows in by_reference:
        own = set(pairs[rows, 1].tolist())
        tried = (len(group) + 1) * len(queries | own)
        wanted = sum(map(len, group)) + len(rows)
        fits = len(group) < TASK_REFERENCES and tried <= _MOST_WASTE * wanted
        if group and not fits:
            yield np.concatenate(group)
            group, queries = [], set()
        group.append(rows)
        queries |= own
    yield np.concatenate(group)


def _run_task(_: None, batch: _Batch, pool: ThreadPool) -> F64:
    return _align(batch)


def _align(batch: _Batch) -> F64:
    """Each genome is read once, tried on the references before it, and then added to them."""
    try:
        import pyskani
    except ImportError:
        raise MghdistError(_NO_SKANI.format(" on every worker")) from None

    rows = {pair: row for row, pair in enumerate(batch.pairs)}
    references = {reference for reference, _ in batch.pairs}
    queries = {query for _, query in batch.pairs}
    values = np.full((len(rows), _FIELDS), np.nan)
    lengths: dict[int, _Lengths] = {}
    database = pyskani.Database()
    for number, sources in batch.genomes.items():
        contigs = [contig for source in sources for contig in read_contigs(source)]
        lengths[number] = _Lengths.of(contigs)
        label = f"{number:012d}"  # skani breaks ties by name, so names must sort as numbers do
        # skani's plain mean is up to a point too low for bins, and its trimmed mean is not.
        # Its learned correction is for the uneven divergence of real genomes: see docs/aligning.md.
        is_query = number in queries
        hits = database.query(label, *contigs, robust=True, learned_ani=True) if is_query else []
        for hit in hits:
            row = rows.get((int(hit.reference_name), number))
            if row is not None:
                values[row, :3] = hit.identity, hit.reference_fraction, hit.query_fraction
        if number in references:
            database.sketch(label, *contigs)
    whole, read, unseen = np.array([[lengths[a], lengths[b]] for a, b in batch.pairs]).T
    whole = np.maximum(whole, 1)
    values[:, 3] = unseen.sum(axis=0) / whole.min(axis=0)
    values = values.clip(max=1)
    values[:, 1:3] *= (read / whole).T  # skani's shares are of what it has read
    return values


@dataclass(frozen=True)
class Refinement:
    """What a pair must reach once it is aligned. None lets any pair through, even unmeasured."""

    least_identity: float | None
    least_share: float | None

    def __post_init__(self) -> None:
        if self.least_identity is not None and not 0 <= self.least_identity <= 1:
            raise UsageError("aligned_identity runs from 0 to 1, and so must --min")
        if self.least_share is not None and not 0 <= self.least_share <= 1:
            raise UsageError("--min-aligned is a share of a genome, from 0 to 1")

    def sketch_limits(self, k: int) -> tuple[Limit, ...]:
        if self.least_identity is None and self.least_share is None:
            return ()
        return (Limit("identity", least_sketch_identity(self.least_identity or 0, k)),)


class AlignedPairs(Pairs):
    """The rows of a comparison, with three more columns."""

    def __init__(
        self,
        engine: Engine,
        request: Request,
        *,
        refinement: Refinement,
        files: Callable[[Engine], Sequence[GenomeFiles]],
    ) -> None:
        self._aligner, self._refinement = Aligner(engine, files(engine)), refinement
        limits = request.limits + refinement.sketch_limits(engine.queries.params.k)
        super().__init__(engine, replace(request, limits=limits))

    def tables(self, separator: str | None = None) -> Iterator[Table]:
        # The search ends first, since tasks of two kinds cannot share the workers.
        parts = list(self._rows())
        for found in parts:  # a wrong file must stop us before any row is written
            self._aligner.find_files(self._ends(found)[:, self._is_candidate(found)].ravel())
        unseen: list[tuple[int, int]] = []
        for found in parts:
            ends, is_candidate = self._ends(found), self._is_candidate(found)
            values = np.full((len(Aligned._fields), len(found.query)), np.nan)
            values[:, is_candidate] = self._aligner.measure(*ends[:, is_candidate])
            aligned = Aligned(*values)
            unseen += ends.T[aligned.is_much_unseen].tolist()
            kept = self._passing(aligned)
            if len(kept):
                yield _with_columns(self._table(found.take(kept)), aligned.columns[:, kept])
        if unseen:
            count, names = self._aligner.described(unseen)
            warn(
                f"in {count}, many contigs are too short to align, so the aligned columns may be "
                f"too low or nan, and fail a limit, however alike the genomes are: {names}"
            )
        self._aligner.cache.report()

    def _ends(self, found: Found) -> I64:
        """The two genomes of each pair, as the aligner numbers them."""
        first_reference = 0 if self.engine.is_all_pairs else len(self.queries)
        return np.array([found.query, found.reference + first_reference])

    def _is_candidate(self, found: Found) -> Mask:
        return np.asarray(found.values[self.request.columns.index("shared")] > 0)

    def _passing(self, aligned: Aligned) -> I64:
        passes = np.ones(len(aligned.identity), bool)
        if self._refinement.least_identity is not None:
            passes &= aligned.identity >= self._refinement.least_identity
        if self._refinement.least_share is not None:
            passes &= aligned.smaller_share >= self._refinement.least_share
        return np.flatnonzero(passes)

    @cached_property
    def nothing(self) -> Table:
        return _with_columns(self._table(self.request.nothing), np.empty((len(COLUMNS), 0)))


def _with_columns(table: Table, values: F64) -> Table:
    columns = {name: table[name] for name in table.columns}
    return Table(columns | dict(zip(COLUMNS, values, strict=True)))
