"""The whole pipeline: samples in, finished sketches out, in order."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING

from mghdist.core.sketch import Sketch
from mghdist.errors import MghdistError, MghdistWarning, warn
from mghdist.execution.crew import Crew
from mghdist.execution.runner import Runner
from mghdist.pipeline.graph import execute
from mghdist.pipeline.hashers import Hashers
from mghdist.pipeline.map import map_task, raise_faults, sketch_records, unreadable
from mghdist.pipeline.plan import PARTITION_SIZE, Job, Task, fitted_size, one_pass, plan, total_size
from mghdist.pipeline.reduce import Partial, broken_file, certain_fault, combine, fault_message
from mghdist.reading.partition import Reader
from mghdist.reading.samples import Sample
from mghdist.reading.seams import Span

if TYPE_CHECKING:
    from mghdist.pipeline.workdir import WorkDir

OnBad = Callable[[Sample, str], None]

_EMPTY_SKETCHES_NAMED = 10


def sketch_samples(
    samples: Sequence[Sample],
    job: Job,
    runner: Runner,
    *,
    partition_size: int | None = None,
    on_bad: OnBad | None = None,
    work: "WorkDir | None" = None,
) -> Iterator[Sketch]:
    """The samples' sketches. A bad sample is an error, unless `on_bad` takes it."""
    samples = usable(samples, on_bad)
    sources = [source for sample in samples for source in sample.sources]
    # With a work directory the cuts must not follow the number of threads, or no run could resume.
    size = partition_size or (PARTITION_SIZE if work else fitted_size(samples, runner.threads))
    runner.require_access([*sources, work.begin(job, sources, size)] if work else sources)
    known = all(source.size is not None for source in sources)
    runner.progress.start(total_size(samples) if known else None)
    if job.per_record and runner.crew and not on_bad and not work:
        return warn_of_empty(_stream_records(samples, job, runner.crew))

    shared = runner.share(job)
    mapper = work.map_task if work else map_task
    # A local wave ends only when all of its tasks have, which is too late to report a fault.
    call = (_map_or_raise, mapper) if runner.crew and not on_bad else (mapper,)

    def run(tasks: Iterable[Task]) -> Iterator[Partial]:
        return execute(tasks, lambda task: (*call, shared, task, runner.crew), runner)

    tasks = plan(samples, job, size)
    partials = run(work.tallied(job, tasks) if work else tasks)
    sketches = finish(samples, job, partials, run, on_bad)
    return sketches if job.watch else warn_of_empty(sketches)


def usable(samples: Sequence[Sample], on_bad: OnBad | None) -> list[Sample]:
    for sample in samples:
        if sample.problem:
            (on_bad or _refuse)(sample, sample.problem)
    return [sample for sample in samples if not sample.problem]


def _refuse(sample: Sample, message: str) -> None:
    raise MghdistError(message)


def _map_or_raise(
    mapper: Callable[..., list[Partial]], job: Job, task: Task, crew: Crew
) -> list[Partial]:
    raise_faults(task, partials := mapper(job, task, crew))
    return partials


def finish(
    samples: Sequence[Sample],
    job: Job,
    partials: Iterable[Partial],
    run: Callable[[Iterable[Task]], Iterable[Partial]],
    on_bad: OnBad | None,
) -> Iterator[Sketch]:
    """Check each sample's partial results, and read it again if its partitions did not meet."""
    for index, group in groupby(partials, lambda partial: partial.sample):
        sample, result = samples[index], next(group)
        while not certain_fault(result, sample) and (more := next(group, None)):
            result = combine([result, more])
        if not certain_fault(result, sample) and (label := broken_file(result, sample)):
            (result,) = run([one_pass(index, sample)])
            if not certain_fault(result, sample):
                note = f"{label}: its partitions did not meet, so it was read again in one pass"
                warnings.warn(note, SeamWarning, stacklevel=1)
        if message := certain_fault(result, sample):
            (on_bad or _refuse)(sample, message)
            continue
        for span in result.spans:
            _pass_on_notes(sample.sources[span.file].label, span)
        if job.per_record:
            yield from result.sketches
        else:
            yield from (replace(sketch, name=sample.name) for sketch in result.sketches)


def _pass_on_notes(label: str, span: Span) -> None:
    for note in span.notes:
        warn(f"{label}: {note}")


class SeamWarning(MghdistWarning):
    """A file was read again in one pass. That costs time, and changes no result."""


def _stream_records(samples: Sequence[Sample], job: Job, crew: Crew) -> Iterator[Sketch]:
    """A file can have millions of records, so their sketches go out as they are made."""
    hashers = Hashers(job, crew)
    for index, sample in enumerate(samples):
        (part,) = one_pass(index, sample).partitions
        reader = Reader(part, job.params, crew.advance)
        try:
            with crew.task():
                yield from sketch_records(job, part, hashers, reader)
        except OSError as error:
            raise unreadable(part, error) from None
        if reader.span.fault:
            raise MghdistError(fault_message(part.source.label, reader.span))
        _pass_on_notes(part.source.label, reader.span)


def warn_of_empty(sketches: Iterable[Sketch]) -> Iterator[Sketch]:
    count = 0
    for sketch in sketches:
        if not len(sketch.hashes) and (count := count + 1) <= _EMPTY_SKETCHES_NAMED:
            cause = f"no valid {sketch.k}-mer"
            if sketch.kmers:
                cause = f"no {sketch.k}-mer that {sketch.sampler} keeps"
            note = f"{sketch.name!r} has {cause}, so its sketch is empty"
            warnings.warn(note, MghdistWarning, stacklevel=1)
        yield sketch
    if count > _EMPTY_SKETCHES_NAMED:
        note = f"{count - _EMPTY_SKETCHES_NAMED} more sketches are empty"
        warnings.warn(note, MghdistWarning, stacklevel=1)
