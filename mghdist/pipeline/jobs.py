"""The kinds of job. Each says what it makes of a partition, and how those results add up."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from mghdist.core.growing import GrowingUnion
from mghdist.core.params import Params
from mghdist.core.samplers import FracMinHash
from mghdist.core.sketch import Sketch, merge, sample
from mghdist.core.sketch_set import SketchSet
from mghdist.core.watchlist import Watchlist
from mghdist.execution.merging import MergeTree
from mghdist.execution.threads import ThreadPool
from mghdist.pipeline.hashers import Hashers
from mghdist.sequences.reader import Reader
from mghdist.sequences.readers.format import ReadAs
from mghdist.sequences.samples import Sample

R = TypeVar("R")


class Total(Protocol[R]):
    """Adds up consecutive parts."""

    def add(self, part: R) -> None: ...
    def result(self) -> R: ...


@dataclass(frozen=True)
class Job(ABC, Generic[R]):
    params: Params
    watch: Watchlist | None = None
    translate: bool = field(default=False, kw_only=True)
    cram_reference: str = field(default="", kw_only=True)
    all_reads: bool = field(default=False, kw_only=True)  # so that even FASTA gets marks
    of_references: bool = field(default=False, kw_only=True)  # so that none may be empty

    largest_partition: ClassVar[int] = 64 << 20  # bytes, unless the user says otherwise
    shrinks: ClassVar[bool] = True  # whether combined results are smaller than their parts

    @property
    def kinds(self) -> list[Params]:
        """The parameters of its sketches, which differ only in k."""
        return [self.params]

    @property
    def read_as(self) -> ReadAs:
        return ReadAs(self.params.alphabet, self.translate, self.cram_reference, self.all_reads)

    @abstractmethod
    def map(self, reader: Reader, pool: ThreadPool) -> Iterator[R]:
        """The result of a partition, in one or more parts."""

    @abstractmethod
    def combine(self, parts: Sequence[R]) -> R:
        """Consecutive parts of one sample, as one."""

    @abstractmethod
    def finish(self, sample: Sample, parts: Iterator[R | None]) -> Iterator[R]:
        """A sample's results, from all its parts in order. After a None they start again."""

    @abstractmethod
    def pack(self, result: R) -> SketchSet:
        """A result as the work directory stores it."""

    @abstractmethod
    def unpack(self, stored: SketchSet) -> R: ...

    def to_json(self) -> dict[str, Any]:
        """All that its results depend on, besides the input."""
        watched = {"watched": self.watch.digest} if self.watch else {}
        translated = {"translate": True} if self.translate else {}
        marked = {"marked": "all"} if self.all_reads else {}
        more = watched | translated | marked
        return {"parameters": self.params.to_json(), "per_record": False, **more}

    def _total(self) -> Total[R]:
        return MergeTree(self.combine)

    def _tree(self, parts: Iterator[R | None]) -> R:
        """All the parts as one."""
        total = self._total()
        for part in parts:
            if part is None:
                total = self._total()
            else:
                total.add(part)
        return total.result()


class SketchSamples(Job[Sketch]):
    def map(self, reader: Reader, pool: ThreadPool) -> Iterator[Sketch]:
        yield from Hashers(self.kinds, None, reader).sketch(pool)

    def combine(self, parts: Sequence[Sketch]) -> Sketch:
        return merge(parts, "")

    def _total(self) -> Total[Sketch]:
        grows = isinstance(self.params.sampler, FracMinHash)
        return GrowingUnion() if grows else super()._total()

    def finish(self, sample: Sample, parts: Iterator[Sketch | None]) -> Iterator[Sketch]:
        yield replace(self._tree(parts), name=sample.name)

    def pack(self, result: Sketch) -> SketchSet:
        return SketchSet.of([result])

    def unpack(self, stored: SketchSet) -> Sketch:
        (sketch,) = stored
        return sketch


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
        yield Hits._make(replace(each, name=sample.name) for each in self._tree(parts))

    def pack(self, result: Hits) -> SketchSet:
        return SketchSet.of([replace(result.sketch, params=result.seen.params), result.seen])

    def unpack(self, stored: SketchSet) -> Hits:
        sketch, seen = stored
        return Hits(sample(sketch, self.params.sampler), seen)
