"""Plan: cut large inputs into partitions, and batch small ones, into tasks of like size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mghdist.core.hashing import Watchlist
from mghdist.core.params import Params
from mghdist.reading.partition import Partition, layout_of
from mghdist.reading.samples import Sample

PARTITION_SIZE = 64 << 20
_LEAST_FITTED_SIZE = 16 << 20  # below this, starting Dask costs more than it saves
_MAX_FILES_PER_TASK = 128


@dataclass(frozen=True)
class Job:
    """What to make of each sample."""

    params: Params
    per_record: bool = False
    watch: Watchlist | None = None  # then each sample also gives a sketch of these hashes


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


def fitted_size(samples: Sequence[Sample], threads: int) -> int:
    """A partition size that gives every thread a few tasks."""
    if threads == 1:
        return PARTITION_SIZE
    return max(_LEAST_FITTED_SIZE, min(total_size(samples) // (4 * threads), PARTITION_SIZE))


def one_pass(index: int, sample: Sample) -> Task:
    return Task(tuple(Partition(index, *each) for each in enumerate(sample.sources)), whole=True)


def plan(samples: Sequence[Sample], job: Job, size: int) -> Iterator[Task]:
    """Tasks, in the order of the samples. It reads only the first bytes of large files."""
    batch: list[Partition] = []
    load = 0
    for index, sample in enumerate(samples):
        task = one_pass(index, sample)
        own_load = sum(_load(part, size) for part in task.partitions)
        if batch and load + own_load > size:
            yield Task(tuple(batch), whole=True)
            batch, load = [], 0
        if own_load > size:
            yield from _split(task, job, size)
        else:
            batch += task.partitions
            load += own_load
    if batch:
        yield Task(tuple(batch), whole=True)


def _load(part: Partition, size: int) -> int:
    """A stream of unknown length counts as a full task, and no file counts as nothing."""
    return size if part.source.size is None else max(part.size, size // _MAX_FILES_PER_TASK)


def _split(sample: Task, job: Job, size: int) -> Iterator[Task]:
    batch: list[Partition] = []
    load = 0
    for file in sample.partitions:
        for part in _cut(file, job, size):
            if batch and (part.layout or load + _load(part, size) > size):
                yield Task(tuple(batch), whole=False)
                batch, load = [], 0
            batch.append(part)
            load += _load(part, size)
    yield Task(tuple(batch), whole=tuple(batch) == sample.partitions)


def _cut(file: Partition, job: Job, size: int) -> Iterator[Partition]:
    length = file.size
    layout = (
        None if length <= size or job.per_record else layout_of(file.source, job.params.alphabet)
    )
    if layout is None:
        yield file
        return
    count = -(-length // size)
    for i in range(count):
        start, end = length * i // count, length * (i + 1) // count
        yield Partition(file.sample, file.file, file.source, layout, start, end)
