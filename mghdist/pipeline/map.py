"""Map: do a job on one task."""

from collections.abc import Iterable, Iterator
from typing import Any

from mghdist.errors import MghdistError
from mghdist.execution.threads import ThreadPool
from mghdist.pipeline.jobs import Job
from mghdist.pipeline.plan import Task
from mghdist.pipeline.reduce import Partial, fault_message
from mghdist.sequences.partition import Partition
from mghdist.sequences.reader import Reader
from mghdist.storage.source import unreadable


def map_task(job: Job[Any], task: Task, pool: ThreadPool) -> Iterator[Partial]:
    """Partial results, in order. Bad data is in the results, not raised."""
    for part in task.partitions:
        try:
            yield from _map_partition(job, part, pool)
        except OSError as error:
            raise unreadable(part.source, error) from None


def _map_partition(job: Job[Any], part: Partition, pool: ThreadPool) -> Iterator[Partial]:
    reader = Reader(part, job.read_as, pool.advance)
    results = job.map(reader, pool)
    last = next(results)
    more = list(results) if part.layout else []  # none of a range counts until its seams hold
    if more:
        last = job.combine([last, *more])
    for result in results:
        yield Partial(part.sample, last, (), {})
        last = result
    span = reader.span
    spans = (span,) if part.layout or span.fault or span.notes else ()
    yield Partial(part.sample, last, spans, {part.file: reader.totals[0]})


def raising_faults(task: Task, partials: Iterable[Partial]) -> Iterator[Partial]:
    """Raise bad data that is certain without the other tasks: that at the start of a file."""
    labels = {(part.sample, part.file): part.source.label for part in task.partitions}
    for partial in partials:
        for span in partial.spans:
            if span.is_bad and span.start == 0:
                raise MghdistError(fault_message(labels[partial.sample, span.file], span))
        yield partial
