"""Plan: cut large inputs into partitions, and batch small ones, into tasks of like size."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from mghdist.core.samplers import FracMinHash
from mghdist.pipeline.gzip_cuts import Range
from mghdist.pipeline.jobs import Job
from mghdist.sequences.layouts import cuts_of, layout_of
from mghdist.sequences.partition import Layout, Partition
from mghdist.sequences.samples import Sample
from mghdist.storage.source import Source

_LEAST_FITTED_SIZE = 4 << 20
_THREADS_AT_LARGEST = 32
_MAX_FILES_PER_TASK = 128


@dataclass(frozen=True)
class Cuts:
    """How to cut."""

    size: int  # bytes of input a task
    spare: Callable[[Source], bool] = lambda _: False  # whether to leave a file whole
    gzip: Mapping[Source, tuple[Layout, list[Range]]] = field(default_factory=dict)
    layouts: dict[Source, Layout | None] = field(default_factory=dict)  # those already looked up


@dataclass(frozen=True, slots=True)
class Task:
    """Either any number of whole samples, or a part of one."""

    partitions: tuple[Partition, ...]
    whole: bool

    @property
    def size(self) -> int:
        return sum(each.size for each in self.partitions)


def total_size(samples: Sequence[Sample]) -> int:
    return sum(source.load for sample in samples for source in sample.sources)


def fitted_size(job: Job[Any], samples: Sequence[Sample], threads: int, stored: bool = True) -> int:
    """A partition size that gives every thread a few tasks. They may be `stored`, for resuming."""
    if threads == 1 and not stored and job.shrinks and not job.watch:
        # Each cut costs time, since windows narrow afresh. But a scaled sketch's table only grows.
        return 32 << 20 if isinstance(job.params.sampler, FracMinHash) else 1 << 30
    # A scheduler hands out some 470 tasks a second, so more threads need longer ones.
    largest = job.largest_partition * (max(1, threads // _THREADS_AT_LARGEST) if job.shrinks else 1)
    if threads == 1:
        return largest
    return min(max(_LEAST_FITTED_SIZE, total_size(samples) // (4 * threads)), largest)


def one_pass(index: int, sample: Sample) -> Task:
    return Task(tuple(Partition(index, *each) for each in enumerate(sample.sources)), whole=True)


def plan(samples: Sequence[Sample], job: Job[Any], cuts: Cuts) -> Iterator[Task]:
    """Tasks, in the order of the samples. It reads only the two ends of large files."""
    batch: list[Partition] = []
    load, size = 0, cuts.size
    for index, sample in enumerate(samples):
        task = one_pass(index, sample)
        own_load = sum(_load(part, size) for part in task.partitions)
        if batch and load + own_load > size:
            yield Task(tuple(batch), whole=True)
            batch, load = [], 0
        if own_load > size:
            yield from _split(task, job, cuts)
        else:
            batch += task.partitions
            load += own_load
    if batch:
        yield Task(tuple(batch), whole=True)


def _load(part: Partition, size: int) -> int:
    """A stream of unknown length counts as a full task, and no file counts as nothing."""
    return size if part.source.size is None else max(part.size, size // _MAX_FILES_PER_TASK)


def _split(sample: Task, job: Job[Any], cuts: Cuts) -> Iterator[Task]:
    batch: list[Partition] = []
    load, size = 0, cuts.size
    for file in sample.partitions:
        for part in _cut(file, job, cuts):
            if batch and (part.layout or load + _load(part, size) > size):
                yield Task(tuple(batch), whole=False)
                batch, load = [], 0
            batch.append(part)
            load += _load(part, size)
    yield Task(tuple(batch), whole=tuple(batch) == sample.partitions)


def cuttable(source: Source, job: Job[Any], cuts: Cuts) -> Layout | None:
    if source.load <= cuts.size or cuts.spare(source):
        return None
    if source not in cuts.layouts:
        cuts.layouts[source] = layout_of(source, job.read_as)
    return cuts.layouts[source]


def _cut(file: Partition, job: Job[Any], cuts: Cuts) -> Iterator[Partition]:
    if file.source in cuts.gzip:
        packed, ranges = cuts.gzip[file.source]
        yield from (
            Partition(file.sample, file.file, file.source, packed, *each) for each in ranges
        )
        return
    layout = cuttable(file.source, job, cuts)
    if layout and not layout.gzip:
        for start, end in pairwise(cuts_of(file.source, layout, cuts.size)):
            yield replace(file, layout=layout, start=start, end=end)
    else:
        yield file
