"""The kinds of job. Each says what it makes of a partition, and how those results add up."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from mghdist.core.growing import GrowingUnion
from mghdist.core.params import Params
from mghdist.core.samplers import FracMinHash
from mghdist.core.sketch import Sketch, merge, sample
from mghdist.core.sketch_set import SketchSet, concatenate
from mghdist.core.watchlist import Watchlist
from mghdist.execution.merging import MergeTree
from mghdist.execution.threads import ThreadPool
from mghdist.pipeline.hashers import Hashers
from mghdist.sequences.reader import Reader
from mghdist.sequences.readers.format import ReadAs
from mghdist.sequences.samples import Sample

R = TypeVar("R")


class ByK(tuple[Any, ...]):
    """What is made of a partition, for each k of the job."""

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)


class _Union(Protocol):
    """Adds up the sketches of consecutive parts."""

    def add(self, part: Sketch) -> None: ...

    def result(self) -> Sketch: ...


@dataclass(frozen=True)
class Job(ABC, Generic[R]):
    """`R` is what it gives for a sample. The type of a part is its own affair."""

    params: Params
    watch: Watchlist | None = None
    more_k: tuple[int, ...] = field(default=(), kw_only=True)  # to sketch at in the same pass
    translate: bool = field(default=False, kw_only=True)
    cram_reference: str = field(default="", kw_only=True)
    all_reads: bool = field(default=False, kw_only=True)  # so that even FASTA gets marks
    of_references: bool = field(default=False, kw_only=True)  # so that none may be empty

    largest_partition: ClassVar[int] = 64 << 20  # bytes, unless the user says otherwise
    shrinks: ClassVar[bool] = True  # whether combined results are smaller than their parts

    @property
    def kinds(self) -> list[Params]:
        """The parameters of its sketches, which differ only in k."""
        return [self.params, *(replace(self.params, k=k) for k in self.more_k)]

    @property
    def read_as(self) -> ReadAs:
        return ReadAs(self.params.alphabet, self.translate, self.cram_reference, self.all_reads)

    @abstractmethod
    def map(self, reader: Reader, pool: ThreadPool) -> Iterator[Any]:
        """The result of a partition, in one or more parts."""

    @abstractmethod
    def combine(self, parts: Sequence[Any]) -> Any:
        """Consecutive parts of one sample, as one."""

    @abstractmethod
    def finish(self, sample: Sample, parts: Iterator[Any]) -> Iterator[R]:
        """A sample's results, from all its parts in order. After a None they start again."""

    @abstractmethod
    def pack(self, result: Any) -> SketchSet:
        """A result as the work directory stores it."""

    @abstractmethod
    def unpack(self, stored: SketchSet) -> Any: ...

    def to_json(self) -> dict[str, Any]:
        """All that its results depend on, besides the input."""
        watched = {"watched": self.watch.digest} if self.watch else {}
        translated = {"translate": True} if self.translate else {}
        marked = {"marked": "all"} if self.all_reads else {}
        lengths = {"more_k": self.more_k} if self.more_k else {}
        more = watched | translated | marked | lengths
        return {"parameters": self.params.to_json(), "per_record": False, **more}


class SketchSamples(Job[Sketch]):
    """Gives a sketch of each sample for each k."""

    def map(self, reader: Reader, pool: ThreadPool) -> Iterator[ByK]:
        yield ByK(Hashers(self.kinds, None, reader).sketch(pool))

    def combine(self, parts: Sequence[ByK]) -> ByK:
        return ByK(merge(column, "") for column in zip(*parts, strict=True))

    def finish(self, sample: Sample, parts: Iterator[ByK | None]) -> Iterator[Sketch]:
        unions = self._unions()
        for part in parts:
            if part is None:
                unions = self._unions()
            else:
                for union, sketch in zip(unions, part, strict=True):
                    union.add(sketch)
        for union in unions:
            yield replace(union.result(), name=sample.name)

    def _unions(self) -> list[_Union]:
        grows = isinstance(self.params.sampler, FracMinHash)
        return [GrowingUnion() if grows else MergeTree(partial(merge, name="")) for _ in self.kinds]

    def pack(self, result: ByK) -> SketchSet:
        """All under the first k."""
        return concatenate(SketchSet.of([each]) for each in result)

    def unpack(self, stored: SketchSet) -> ByK:
        pairs = zip(stored, self.kinds, strict=True)
        return ByK(replace(sketch, params=params) for sketch, params in pairs)


class Hits(NamedTuple):
    sketch: Sketch  # the sample's own
    seen: Sketch  # every watched hash that it has

    @property
    def nbytes(self) -> int:
        return self.sketch.nbytes + self.seen.nbytes


class CountHits(Job[Hits]):
    """Counts the hashes of `watch` in each sample."""

    largest_partition = 256 << 20  # its large sketch takes long to narrow, and each starts afresh

    def map(self, reader: Reader, pool: ThreadPool) -> Iterator[Hits]:
        yield self._pruned(*Hashers(self.kinds, self.watch, reader).sketch(pool))

    def combine(self, parts: Sequence[Hits]) -> Hits:
        return self._pruned(*(merge(column, "") for column in zip(*parts, strict=True)))

    def _pruned(self, sketch: Sketch, seen: Sketch) -> Hits:
        return Hits(sketch, self.watch.pruned(seen) if self.watch else seen)

    def finish(self, sample: Sample, parts: Iterator[Hits | None]) -> Iterator[Hits]:
        tree = MergeTree(self.combine)
        for part in parts:
            if part is None:
                tree = MergeTree(self.combine)
            else:
                tree.add(part)
        yield Hits._make(replace(each, name=sample.name) for each in tree.result())

    def pack(self, result: Hits) -> SketchSet:
        return SketchSet.of([replace(result.sketch, params=result.seen.params), result.seen])

    def unpack(self, stored: SketchSet) -> Hits:
        sketch, seen = stored
        return Hits(sample(sketch, self.params.sampler), seen)
