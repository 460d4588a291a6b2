"""The whole pipeline: samples in, finished sketches out, in order."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby

from mghdist.core.sketch import Sketch
from mghdist.errors import MghdistError, MghdistWarning
from mghdist.execution.crew import Crew
from mghdist.execution.runner import Runner
from mghdist.pipeline.graph import waves
from mghdist.pipeline.hashers import Hashers
from mghdist.pipeline.map import map_task, sketch_records, unreadable
from mghdist.pipeline.plan import Job, Task, fitted_size, one_pass, plan, total_size
from mghdist.pipeline.reduce import Partial, broken_file, certain_fault, combine, fault_message
from mghdist.reading.partition import Reader
from mghdist.reading.samples import Sample

OnBad = Callable[[Sample, str], None]

_EMPTY_SKETCHES_NAMED = 10


def sketch_samples(
    samples: Sequence[Sample],
    job: Job,
    runner: Runner,
    *,
    partition_size: int | None = None,
    on_bad: OnBad | None = None,
) -> Iterator[Sketch]:
    """The samples' sketches. A bad sample is an error, unless `on_bad` takes it."""
    samples = usable(samples, on_bad)
    sources = [source for sample in samples for source in sample.sources]
    runner.require_access(sources)
    known = all(source.size is not None for source in sources)
    runner.progress.start(total_size(samples) if known else None)
    if job.per_record and runner.crew and not on_bad:
        return warn_of_empty(_stream_records(samples, job, runner.crew))

    shared = runner.share(job)
    # A local wave ends only when all of its tasks have, which is too late to report a fault.
    mapper = _map_or_raise if runner.crew and not on_bad else map_task

    def execute(tasks: Iterable[Task]) -> Iterator[Partial]:
        graph = waves(tasks, lambda task: (mapper, shared, task, runner.crew), runner)
        return chain.from_iterable(runner.run(graph))

    tasks = plan(samples, job, partition_size or fitted_size(samples, runner.threads))
    return warn_of_empty(finish(samples, job, execute(tasks), execute, on_bad))


def usable(samples: Sequence[Sample], on_bad: OnBad | None) -> list[Sample]:
    for sample in samples:
        if sample.problem:
            (on_bad or _refuse)(sample, sample.problem)
    return [sample for sample in samples if not sample.problem]


def _refuse(sample: Sample, message: str) -> None:
    raise MghdistError(message)


def _map_or_raise(job: Job, task: Task, crew: Crew) -> list[Partial]:
    partials = map_task(job, task, crew)
    labels = {(part.sample, part.file): part.source.label for part in task.partitions}
    for partial in partials:
        for span in partial.spans:
            if span.fault and span.start == 0:
                raise MghdistError(fault_message(labels[partial.sample, span.file], span))
    return partials


def finish(
    samples: Sequence[Sample],
    job: Job,
    partials: Iterable[Partial],
    execute: Callable[[Iterable[Task]], Iterable[Partial]],
    on_bad: OnBad | None,
) -> Iterator[Sketch]:
    """Check each sample's partial results, and read it again if its partitions did not meet."""
    for index, group in groupby(partials, lambda partial: partial.sample):
        sample, result = samples[index], next(group)
        while not certain_fault(result, sample) and (more := next(group, None)):
            result = combine([result, more])
        if not certain_fault(result, sample) and (label := broken_file(result, sample)):
            (result,) = execute([one_pass(index, sample)])
            if not certain_fault(result, sample):
                note = f"{label}: its partitions did not meet, so it was read again in one pass"
                warnings.warn(note, SeamWarning, stacklevel=1)
        if message := certain_fault(result, sample):
            (on_bad or _refuse)(sample, message)
        elif job.per_record:
            yield from result.sketches
        else:
            yield from (replace(sketch, name=sample.name) for sketch in result.sketches)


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
