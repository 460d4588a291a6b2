"""Many sketches as one value: columns, with a sketch as a view of one row."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, groupby, pairwise
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.core.display import View, rows_to_show
from mghdist.core.estimate import F64, distinct
from mghdist.core.marks import Marks, SetMarks
from mghdist.core.params import Params
from mghdist.core.reads import look_like_reads
from mghdist.core.samplers import FracMinHash, Sampler
from mghdist.core.sketch import Sketch, narrow
from mghdist.core.window import BUCKETS, U64
from mghdist.errors import MghdistError

I64 = NDArray[np.int64]
Mask = NDArray[np.bool_]
Counts = NDArray[np.unsignedinteger[Any]]

TOTALS = ("records", "bases", "kmers")
BLOCK_HASHES = 1 << 19
BLOCK_SKETCHES = 1 << 14
_SLICED_SIZE = 128  # hashes a sketch, above which copying slices beats picking each hash


class Filter(NamedTuple):
    """A Bloom filter. It holds all of its hashes, and a few others, which do no harm."""

    words: U64
    reach: int  # at which the kernel lets all of them through


class Rows(NamedTuple):
    """All but the hashes and counts. Each column has an element for every sketch."""

    names: NDArray[np.object_]
    sizes: I64
    has_counts: Mask
    totals: U64  # in the order of TOTALS, and 0 where unknown
    has_totals: Mask
    reads: NDArray[np.int8]  # 1, 0, or -1 where a sketch does not say

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        sizes: Sequence[int],
        has_counts: Sequence[bool],
        reads: Sequence[bool | None],
        *totals: Sequence[int | None],
    ) -> "Rows":
        given = np.array(totals, object).reshape(len(TOTALS), -1).T
        known = np.not_equal(given, np.array(None))
        numbers = np.where(known, given, 0).astype(np.uint64)
        columns = np.array(sizes, np.int64), np.array(has_counts, bool), numbers, known
        told = np.nan_to_num(np.array(reads, float), nan=-1).astype(np.int8)
        return cls(np.array(names, object), *columns, told)

    def take(self, picks: slice | NDArray[Any]) -> "Rows":
        return Rows._make(column[picks] for column in self)

    def total(self, name: str) -> list[int | None]:
        i = TOTALS.index(name)
        values = self.totals[:, i].astype(object)
        values[~self.has_totals[:, i]] = None
        return list(values)


class SketchSet(Sequence[Sketch]):
    """Many sketches that were made in the same way, as `open` gives them.

    It is a sequence. A number or a name picks one `Sketch`, and a slice, a list or a mask of
    booleans gives a smaller set. The hashes of a `.mgh` file are read only when they are needed.
    At a prompt or in a notebook, a set shows its first and last sketches.

    Attributes
    ----------
    params : Params
        How the sketches were made: `k`, `seed`, `alphabet`, `canonical`, `sampler` and `hash`.

    Examples
    --------
    >>> viruses = mghdist.open("examples/data", k=21)
    >>> viruses
    SketchSet of 4: k=21, MaxGeom(b=90)
    name      hashes  records   bases   kmers
    dwv          661        1  10,140   8,828
    vdv1         686        1  10,112  10,092
    vdv1dwv5     691        1  10,149  10,129
    vdv1dwv9     694        1  10,154  10,134
    >>> viruses["vdv1"]
    <Sketch 'vdv1': 686 hashes, k=21, MaxGeom(b=90)>
    >>> viruses[2:].names
    ['vdv1dwv5', 'vdv1dwv9']
    """

    is_in_memory = True
    shortest = 0.0  # k-mers, that an index knows every input with any to have
    is_packed = False
    origin: Any = None  # the file that another process could open it from

    def __init__(
        self, params: Params, rows: Rows, hashes: U64, counts: Counts, marks: SetMarks | None = None
    ) -> None:
        self.params, self.rows = params, rows
        self._arrays = hashes, counts, marks
        for array in hashes, counts:
            array.setflags(write=False)

    @classmethod
    def of(cls, sketches: Sequence[Sketch]) -> "SketchSet":
        """The set of at least one sketch. All must have the same parameters."""
        for each in sketches:
            if each.counts is not None and len(each.counts) != len(each.hashes):
                raise _damaged(each.name, _MISCOUNTED)
        names, sizes, counted, reads, *totals = zip(
            *(
                (s.name, len(s.hashes), s.counts is not None, s.reads, s.records, s.bases, s.kmers)
                for s in sketches
            ),
            strict=True,
        )
        hashes = _end_to_end([s.hashes for s in sketches])
        counts = [np.zeros_like(s.hashes) if s.counts is None else s.counts for s in sketches]
        rows = Rows.of(names, sizes, counted, reads, *totals)
        own_marks = [SetMarks.of(each.marks) if each.marks else None for each in sketches]
        marks = SetMarks.joined(own_marks, [(1, size) for size in sizes])
        return SketchSet(sketches[0].params, rows, hashes, narrow(_end_to_end(counts)), marks)

    @property
    def hashes(self) -> U64:
        """All the hashes, one sketch after another. Asking for them reads the whole file."""
        return self._arrays[0]

    @property
    def counts(self) -> Counts:
        """How often each of `hashes` occurred, or 0 if unknown, in the smallest type that fits."""
        return self._arrays[1]

    @property
    def marks(self) -> SetMarks | None:
        """None if no sketch has any."""
        return self._arrays[2]

    @cached_property
    def offsets(self) -> I64:
        """Where each sketch starts: number i has `hashes[offsets[i]:offsets[i + 1]]`."""
        return np.concatenate([[0], np.cumsum(self.rows.sizes)])

    @cached_property
    def names(self) -> list[str]:
        """The sketches' names, in order."""
        return list(self.rows.names)

    def names_of(self, rows: I64) -> NDArray[np.object_]:
        return self.rows.names[rows]

    @property
    def hash_count(self) -> int:
        return int(self.offsets[-1])

    @property
    def nbytes(self) -> int:
        return 9 * self.hash_count + 100 * len(self)

    def __len__(self) -> int:
        return len(self.rows.sizes)

    @overload
    def __getitem__(self, key: int | str) -> Sketch: ...
    @overload
    def __getitem__(self, key: slice | list[Any] | NDArray[Any]) -> "SketchSet": ...
    def __getitem__(self, key: Any) -> "Sketch | SketchSet":
        if isinstance(key, slice):
            return self.take(np.arange(*key.indices(len(self))))
        if np.ndim(key):
            picks = np.array([self._number(x) for x in key] if _holds_text(key) else key)
            return self.take(np.arange(len(self))[picks if len(picks) else slice(0)])
        return self._sketch(self._number(key))

    def _number(self, key: int | str) -> int:
        if not isinstance(key, str):
            number = operator.index(key)
            if not -len(self) <= number < len(self):
                raise IndexError(f"there is no sketch {number} in a set of {len(self)}")
            return number % len(self)
        number = self._numbers[key]
        if number < 0:
            raise KeyError(f"several sketches are called {key!r}; pick one by its number")
        return number

    @cached_property
    def _numbers(self) -> dict[str, int]:
        """By name; -1 for a name that is repeated."""
        numbers = dict(zip(self.names, range(len(self)), strict=True))
        if len(numbers) < len(self):
            numbers |= {name: -1 for i, name in enumerate(self.names) if numbers[name] != i}
        return numbers

    def __contains__(self, key: object) -> bool:
        return key in self._numbers if isinstance(key, str) else super().__contains__(key)

    def _sketch(self, i: int) -> Sketch:
        rows, part = self.rows, slice(*self.offsets[i : i + 2])
        counts = self.counts[part].astype(np.uint64) if rows.has_counts[i] else None
        pairs = zip(rows.totals[i].tolist(), rows.has_totals[i].tolist(), strict=True)
        totals = (value if known else None for value, known in pairs)
        records, bases, kmers = totals
        reads = None if rows.reads[i] < 0 else bool(rows.reads[i])
        marks = None
        if self.marks and self.marks.present[i]:
            marks = Marks(self.marks.words[part], self.marks.qualities[i])
        hashes = self.hashes[part]
        return Sketch(
            rows.names[i], self.params, hashes, counts, records, bases, kmers, reads, marks
        )

    def __iter__(self) -> Iterator[Sketch]:
        return (block._sketch(i) for block in self.blocks() for i in range(len(block)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SketchSet | list):
            return NotImplemented
        return len(self) == len(other) and all(map(operator.eq, self, other))

    def __repr__(self) -> str:
        return self._view().text()

    def _repr_html_(self) -> str:
        return self._view().html()

    def _view(self) -> View:
        rows = self._rows_at(np.array(rows_to_show(len(self)), np.int64))
        columns: dict[str, list[Any]] = {"name": list(rows.names), "hashes": rows.sizes.tolist()}
        columns |= {name: rows.total(name) for name in TOTALS}
        title = f"SketchSet of {len(self):,}: {self.params.summary()}"
        return View(title, columns, (len(self), len(columns)))

    def _rows_at(self, picks: I64) -> Rows:
        return self.rows.take(picks)

    def __reduce__(self) -> tuple[Any, ...]:
        marks = [self.marks] if self.marks else []
        return SketchSet, (self.params, self.rows, self.hashes, self.counts, *marks)

    def _part(self, rows: Rows, picks: slice | I64, places: slice | I64) -> "SketchSet":
        """The sketches `picks`, which have these `rows`, with only the hashes at `places`."""
        marks = self.marks.take(picks, places) if self.marks else None
        return SketchSet(self.params, rows, self.hashes[places], self.counts[places], marks)

    def with_params(self, params: Params) -> "SketchSet":
        return SketchSet(params, self.rows, *self._arrays)

    def between(self, start: int, stop: int) -> "SketchSet":
        """A view of consecutive rows."""
        part = slice(self.offsets[start], self.offsets[stop])
        rows = self.rows.take(slice(start, stop))
        return self._part(rows, slice(start, stop), part)

    def take(self, picks: NDArray[Any]) -> "SketchSet":
        rows = self.rows.take(picks)
        starts = self.offsets[picks]
        if not self.marks and rows.sizes.sum() > _SLICED_SIZE * len(starts):
            parts = list(map(slice, starts.tolist(), (starts + rows.sizes).tolist()))
            hashes, counts = (
                np.concatenate([x[part] for part in parts]) for x in (self.hashes, self.counts)
            )
            return SketchSet(self.params, rows, hashes, counts)
        shifts = starts - (np.cumsum(rows.sizes) - rows.sizes)
        places = np.arange(rows.sizes.sum()) + shifts.repeat(rows.sizes)
        return self._part(rows, picks, places)

    def renamed(self, names: Sequence[str]) -> "SketchSet":
        rows = self.rows._replace(names=np.array(names, object))
        return SketchSet(self.params, rows, *self._arrays)

    def told(self, reads: bool) -> "SketchSet":
        """Said to be reads, or not to be."""
        rows = self.rows._replace(reads=np.full(len(self), reads, np.int8))
        return SketchSet(self.params, rows, self.hashes, self.counts, self.marks if reads else None)

    def look_like_reads(self) -> Mask:
        records = np.where(self.rows.has_totals[:, 0], self.rows.totals[:, 0], np.nan)
        return look_like_reads(records, self.rows.totals[:, 1], self.offsets, self.counts)

    def are_reads(self) -> Mask:
        told = self.rows.reads
        return np.asarray(np.where(told < 0, self.look_like_reads(), told > 0))

    def keeping(self, kept: Mask) -> "SketchSet":
        """With only the hashes that `kept` marks."""
        places = np.flatnonzero(kept)
        rows = self.rows._replace(sizes=np.diff(places.searchsorted(self.offsets)))
        return self._part(rows, slice(None), places)

    @staticmethod
    def overfills(sketches: int, hashes: int) -> bool:
        """Whether so many are more than a block."""
        return hashes > BLOCK_HASHES or sketches > BLOCK_SKETCHES

    @cached_property
    def bounds(self) -> list[int]:
        """The first row of each block, and then the number of rows."""
        bounds = [0]
        while bounds[-1] < len(self):
            start = bounds[-1]
            full = int(self.offsets.searchsorted(self.offsets[start] + BLOCK_HASHES))
            bounds.append(min(full, start + BLOCK_SKETCHES, len(self)))
        return bounds

    def block(self, number: int) -> "SketchSet":
        return self.between(*self.bounds[number : number + 2])

    def blocks(self) -> Iterator["SketchSet"]:
        """The rows in parts of bounded size, which are in memory."""
        return map(self.block, range(len(self.bounds) - 1))

    def parts_of(self, picked: Mask) -> Iterator["SketchSet"]:
        """The rows that `picked` marks, in parts. A block with none is not read."""
        return (read() for _, read in self.readers(np.flatnonzero(picked)))

    def readers(self, rows: I64) -> Iterator[tuple[I64, Callable[[], "SketchSet"]]]:
        """Ascending rows in groups of bounded size, each with a function that reads it."""
        for number, (low, high) in enumerate(pairwise(rows.searchsorted(self.bounds).tolist())):
            if low < high:
                yield rows[low:high], partial(self._of_block, number, rows[low:high])

    def _of_block(self, number: int, rows: I64) -> "SketchSet":
        block, picks = self.block(number), rows - self.bounds[number]
        if len(picks) == len(block):
            return block
        is_run = picks[-1] - picks[0] + 1 == len(picks)
        return block.between(picks[0], picks[-1] + 1) if is_run else block.take(picks)

    @property
    def is_indexed(self) -> bool:
        return False

    @property
    def is_searchable(self) -> bool:
        """Whether `shared_with` costs less than reading the sketches."""
        return self.is_packed or self.is_indexed

    def own_filter(self) -> Filter | None:
        """That of its hashes, if it has an index."""
        return None

    def shared_with(self, hashes: U64) -> NDArray[Any]:
        """How many of these distinct hashes each sketch has."""
        index, counts = _native.Index(hashes.data, np.array([0, len(hashes)], np.int64).data), []
        for block in self.blocks():
            places = np.flatnonzero(np.frombuffer(index.find(block.hashes.data), np.bool_))
            counts.append(np.diff(places.searchsorted(block.offsets)))
        return np.concatenate(counts)

    def held_of(self, hashes: U64) -> U64:
        """Those of these ascending hashes that any sketch has, in no set order."""
        index = _native.Index(hashes.data, np.array([0, len(hashes)], np.int64).data)
        held = np.zeros(len(hashes), bool)
        for block in self.blocks():
            found = block.hashes[np.frombuffer(index.find(block.hashes.data), np.bool_)]
            held[hashes.searchsorted(found)] = True
        return hashes[held]

    def windows(self, sampler: Sampler | None = None) -> U64:
        """For each sketch, its buckets' lowest hashes and then its ceiling."""
        rule = (sampler or self.params.sampler).rule
        data = _native.windows(self.hashes.data, self.offsets.data, rule.data)
        return np.frombuffer(data, np.uint64).reshape(-1, BUCKETS + 1)

    def inside(self, windows: U64) -> "SketchSet":
        """With only the hashes that the window given for each sketch holds."""
        held = _native.inside(self.hashes.data, self.offsets.data, windows.data)
        return self.keeping(np.frombuffer(held, np.bool_))

    def distinct(self) -> tuple[F64, F64, F64]:
        """Estimate the number of different k-mers in each input, as `Sketch.distinct` does.

        Returns
        -------
        tuple of numpy.ndarray
            The estimates, and the low and the high ends of their 95% intervals.

        Examples
        --------
        >>> value, low, high = mghdist.open("examples/data").distinct()
        >>> value.round()
        array([ 8257., 10043.,  9549., 10384.])
        """
        parts = [_native.fractions(block.windows().data) for block in self.blocks()]
        nothing = self.rows.has_totals[:, 2] & (self.rows.totals[:, 2] == 0)
        fractions = np.where(nothing, 1, np.frombuffer(b"".join(parts)))
        fixed = isinstance(self.params.sampler, FracMinHash)
        return distinct(self.rows.sizes, fractions, fixed_window=fixed)

    def checked(self) -> "SketchSet":
        """Refuse sketches that their sampler cannot have made."""
        sampler = self.params.sampler
        verdict, row = _native.check(self.hashes.data, self.offsets.data, sampler.rule.data)
        if verdict == 1:
            raise _damaged(self.rows.names[row], "its hashes are repeated or out of order")
        if verdict:
            raise _damaged(self.rows.names[row], f"it has hashes that {sampler} does not keep")
        if np.count_nonzero(self.counts) != self.rows.sizes[self.rows.has_counts].sum():
            short = self.keeping(self.counts > 0).rows.sizes < self.rows.sizes
            raise _damaged(self.rows.names[short & self.rows.has_counts][0], _MISCOUNTED)
        return self


_MISCOUNTED = "it does not have a positive count for each hash"


def _damaged(name: str, problem: str) -> MghdistError:
    return MghdistError(f"sketch {name!r} is damaged: {problem}")


def _holds_text(keys: Sequence[Any]) -> bool:
    return any(isinstance(key, str) for key in keys[:1])


def concatenate(sets: Iterable[SketchSet]) -> SketchSet:
    """At least one set, all with the same parameters, as one."""
    first, *_ = parts = list(sets)
    if len(parts) == 1:
        return first
    columns = zip(*((*each.rows, each.hashes, each.counts) for each in parts), strict=True)
    *rows, hashes, counts = map(np.concatenate, columns)
    sizes = [(len(each), len(each.hashes)) for each in parts]
    marks = SetMarks.joined([each.marks for each in parts], sizes)
    return SketchSet(first.params, Rows._make(rows), hashes, counts, marks)


def as_sets(values: Iterable[Sketch | SketchSet]) -> Iterator[SketchSet]:
    """The same sketches in order, with single ones gathered into sets of bounded size."""
    for _, run in groupby(values, lambda each: (type(each), each.params)):
        batch, size = [], 0
        for each in run:
            if isinstance(each, SketchSet):
                yield from [each] if len(each) else []
                continue
            batch.append(each)
            size += len(each.hashes)
            if size >= BLOCK_HASHES or len(batch) == BLOCK_SKETCHES:
                yield SketchSet.of(batch)
                batch, size = [], 0
        if batch:
            yield SketchSet.of(batch)


def blocks_of(sets: Iterable[SketchSet]) -> Iterator[SketchSet]:
    return chain.from_iterable(each.blocks() for each in sets)


def _end_to_end(arrays: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One is not copied, since a single sketch can be most of the memory."""
    return np.ascontiguousarray(arrays[0]) if len(arrays) == 1 else np.concatenate(arrays)
