"""Sketches to search. A worker is told where they are, and opens them for itself."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.core.params import Params
from mghdist.core.sketch import narrow, require_comparable
from mghdist.core.sketch_set import I64, SketchSet
from mghdist.core.window import U64
from mghdist.errors import MghdistError, captured_warnings
from mghdist.formats.damage import explained
from mghdist.formats.sketches import files
from mghdist.formats.sketches.selection import Selection
from mghdist.storage.addresses import unsigned
from mghdist.storage.source import Source, require_unchanged

Numbers = range | I64  # of sketches in a database, ascending


def as_array(numbers: Numbers) -> I64:
    return np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers


class Block(NamedTuple):
    """Sketches that are read together, by whichever thread gets to them."""

    numbers: I64
    read: Callable[[], SketchSet]


class _File(NamedTuple):
    """Stands for a set on its way to a worker."""

    source: Source
    k: int

    def open(self) -> SketchSet:
        with explained(self.source.label):
            require_unchanged(self.source)
        with (
            captured_warnings()
        ):  # the client has opened it too, and has said what there was to say
            return next(files.load(self.source, Selection(self.k)))


class Database:
    """Sets of comparable sketches, numbered from 0 as if they were one.

    A set that has an `origin` is pickled as the name of its file, and any other with its hashes.
    """

    def __init__(self, parts: Sequence[SketchSet | _File]) -> None:
        self._parts, self._opening = list(parts), threading.Lock()

    @classmethod
    def of(cls, sets: Iterable[SketchSet]) -> "Database":
        found = list(sets)
        if not found:
            raise MghdistError("there are no sketches to compare")
        for each in found:
            require_comparable_sets(found[0], each)
        return cls(found)

    def __reduce__(self) -> tuple[Any, ...]:
        parts = [
            _File(part.origin, part.params.k)
            if isinstance(part, SketchSet) and part.origin
            else part
            for part in self._parts
        ]
        return Database, (parts,)

    @property
    def sets(self) -> list[SketchSet]:
        with self._opening:
            sets = [part.open() if isinstance(part, _File) else part for part in self._parts]
            self._parts = list(sets)
        return sets

    @cached_property
    def starts(self) -> I64:
        """The number of each set's first sketch, and then the number of sketches."""
        return np.cumsum([0, *map(len, self.sets)])

    def __len__(self) -> int:
        return int(self.starts[-1])

    @property
    def everything(self) -> range:
        return range(len(self))

    @property
    def params(self) -> Params:
        return self.sets[0].params

    @property
    def hash_count(self) -> int:
        return sum(each.hash_count for each in self.sets)

    @cached_property
    def sizes(self) -> I64:
        return np.concatenate([each.rows.sizes for each in self.sets])

    @cached_property
    def names(self) -> NDArray[np.object_]:
        return np.concatenate([each.rows.names for each in self.sets])

    def names_of(self, numbers: I64) -> NDArray[np.object_]:
        """As `names[numbers]`, but with an index it costs only what these few sketches do."""
        names = [each.names_of(rows) for each, rows, _ in self._by_set(numbers)]
        return np.concatenate([np.empty(0, object), *names])

    def blocks(
        self, numbers: Numbers, sharing: U64 | None = None, least: int = 1
    ) -> Iterator[Block]:
        """These sketches. An index leaves out those with under `least` of the hashes `sharing`."""
        for each, rows, start in self._by_set(as_array(numbers)):
            if sharing is not None and each.is_indexed:
                rows = rows[each.shared_with(sharing)[rows] >= least]
            for group, read in each.readers(rows):
                yield Block(group + start, read)

    def read(self, numbers: Numbers) -> Iterator[SketchSet]:
        return (block.read() for block in self.blocks(numbers))

    def _by_set(self, numbers: I64) -> Iterator[tuple[SketchSet, I64, int]]:
        """Each set that has some of these, their rows in it, and the number of its first."""
        places = pairwise(numbers.searchsorted(self.starts).tolist())
        for each, start, (low, high) in zip(self.sets, self.starts.tolist(), places, strict=False):
            if low < high:
                yield each, numbers[low:high] - start, start

    @cached_property
    def fingerprint(self) -> list[Any]:
        """It changes when any sketch does."""
        return [_fingerprint(each) for each in self.sets]


def require_comparable_sets(a: SketchSet, b: SketchSet) -> None:
    """A sketch is read only to be named in the error."""
    if a.params.hashing_difference(b.params):
        require_comparable(a[0], b[0])


def _fingerprint(sketches: SketchSet) -> Any:
    source = sketches.origin
    if source and source.stamp:
        place = unsigned(source.location), source.member
        return [*place, source.size, source.stamp, sketches.params.k]
    return content_digest(sketches)


def content_digest(sketches: SketchSet) -> str:
    """The same for a sketch that was just made as for its copy in a file."""
    from hashlib import sha256

    digest = sha256(repr(sketches.params.to_json()).encode())
    for block in sketches.blocks():
        # A file says that a sketch is of reads only where its counts would suggest otherwise.
        names, *columns = block.rows._replace(reads=block.are_reads().astype(np.int8))
        digest.update(repr(names.tolist()).encode())
        for array in (*columns, block.hashes, narrow(block.counts), *(block.marks or ())):
            digest.update(array.tobytes())
    return digest.hexdigest()[:32]
