"""Map: sketch one task."""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import groupby

from mghdist.core.sketch import Sketch
from mghdist.errors import MghdistError
from mghdist.execution.crew import Crew
from mghdist.pipeline.hashers import Hashers
from mghdist.pipeline.plan import Job, Task
from mghdist.pipeline.reduce import Partial, combine, fault_message
from mghdist.reading.names import decode, stem
from mghdist.reading.partition import Partition, Reader
from mghdist.reading.seams import Span
from mghdist.reading.source import describe

RETRY_SECONDS = (0.5, 2.0, 8.0)
_LASTING = (errno.ENOENT, errno.EACCES, errno.EPERM, errno.EISDIR, errno.ENOTDIR, errno.ENOTSUP)


def map_task(job: Job, task: Task, crew: Crew | None = None) -> list[Partial]:
    """A partial result for each sample in the task. Bad data is in the results, not raised."""
    with crew.task() if crew else nullcontext():
        hashers = Hashers(job, crew)
        advance = crew.advance if crew else _ignore
        return [
            combine([_with_retries(job, part, hashers, advance) for part in parts])
            for _, parts in groupby(task.partitions, lambda part: part.sample)
        ]


def raise_faults(task: Task, partials: list[Partial]) -> None:
    """Raise bad data that is certain without the other tasks: that at the start of a file."""
    labels = {(part.sample, part.file): part.source.label for part in task.partitions}
    for partial in partials:
        for span in partial.spans:
            if span.fault and span.start == 0:
                raise MghdistError(fault_message(labels[partial.sample, span.file], span))


def _ignore(size: int) -> None:
    pass


def _with_retries(
    job: Job, part: Partition, hashers: Hashers, advance: Callable[[int], None]
) -> Partial:
    pauses = iter(() if part.source.is_pipe else RETRY_SECONDS)
    while True:
        try:
            return _sketch(job, part, hashers, Reader(part, job.params, advance))
        except OSError as error:
            hashers.take("", 0, 0)  # drop what the failed attempt had read
            if error.errno in _LASTING or (pause := next(pauses, None)) is None:
                raise unreadable(part, error) from None
            time.sleep(pause)


def unreadable(part: Partition, error: OSError) -> MghdistError:
    return MghdistError(f"{part.source.label}: cannot read: {describe(error)}")


def _sketch(job: Job, part: Partition, hashers: Hashers, reader: Reader) -> Partial:
    if job.per_record:
        sketches = tuple(sketch_records(job, part, hashers, reader))
    else:
        for block in reader.blocks():
            hashers.add(block)
        sketches = hashers.take("", *reader.totals)
    return Partial(part.sample, sketches, _worth_keeping(part, reader.span))


def _worth_keeping(part: Partition, span: Span) -> tuple[Span, ...]:
    return (span,) if part.layout or span.fault or span.notes else ()


def sketch_records(job: Job, part: Partition, hashers: Hashers, reader: Reader) -> Iterator[Sketch]:
    """A sketch of each record, named by the first word of its header."""
    overlap = job.params.k - 1
    number, header, in_header, bases, tail = 0, bytearray(), False, 0, b""

    def finish() -> Sketch:
        words = header.split(None, 1)
        name = decode(bytes(words[0])) if words else f"{stem(part.source.label)}:{number}"
        return hashers.take(name, 1, bases)[0]

    for block in reader.letters(headers=True):
        for i, letters in enumerate(block.split(b"\0")):
            if i:
                if number:
                    yield finish()
                number, header, in_header, bases, tail = number + 1, bytearray(), True, 0, b""
            if in_header:
                text, newline, letters = letters.partition(b"\n")
                header += text
                in_header = not newline
            if letters:
                joined = tail + letters if tail else letters
                hashers.add(joined)
                bases += len(letters)
                tail = bytes(joined[max(0, len(joined) - overlap) :])
    if number:
        yield finish()
