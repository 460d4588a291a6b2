"""Plan: cut large inputs into partitions, and batch small ones, into tasks of like size."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mghdist.pipeline.jobs import Job
from mghdist.sequences.partition import Partition, layout_of
from mghdist.sequences.samples import Sample

_LEAST_FITTED_SIZE = 4 << 20
_MAX_FILES_PER_TASK = 128


@dataclass(frozen=True)
class Cuts:
    """How to cut."""

    size: int  # bytes of input a task
    spare: Callable[[Partition], bool] = lambda _: False  # whether to leave a file whole


@dataclass(frozen=True, slots=True)
class Task:
    """Either any number of whole samples, or a part of one."""

    partitions: tuple[Partition, ...]
    whole: bool

    @property
    def size(self) -> int:
        return sum(each.size for each in self.partitions)


def total_size(samples: Sequence[Sample]) -> int:
    return sum(source.size or 0 for sample in samples for source in sample.sources)


def fitted_size(job: Job[Any], samples: Sequence[Sample], threads: int) -> int:
    """A partition size that gives every thread a few tasks."""
    if threads == 1:
        return job.largest_partition
    return min(max(_LEAST_FITTED_SIZE, total_size(samples) // (4 * threads)), job.largest_partition)


def one_pass(index: int, sample: Sample) -> Task:
    return Task(tuple(Partition(index, *each) for each in enumerate(sample.sources)), whole=True)


def plan(samples: Sequence[Sample], job: Job[Any], cuts: Cuts) -> Iterator[Task]:
    """Tasks, in the order of the samples. It reads only the first bytes of large files."""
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


def _cut(file: Partition, job: Job[Any], cuts: Cuts) -> Iterator[Partition]:
    length, size = file.size, cuts.size
    if (
        length <= size
        or cuts.spare(file)
        or not (layout := layout_of(file.source, job.params.alphabet))
    ):
        yield file
        return
    count = -(-length // size)
    for i in range(count):
        start, end = length * i // count, length * (i + 1) // count
        yield Partition(file.sample, file.file, file.source, layout, start, end)
