"""Reduce: merge partial results, and check that their partitions met exactly."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from mghdist.errors import MghdistError, MghdistWarning, counted, some, warn
from mghdist.pipeline.jobs import Job, R
from mghdist.pipeline.plan import Task, one_pass
from mghdist.sequences.names import FASTQ_SUFFIX
from mghdist.sequences.samples import Sample, leave_out
from mghdist.sequences.seams import Span, join
from mghdist.sequences.tally import ONLY_A_HEADER
from mghdist.storage.faults import Fault

Records = Mapping[int, int] | None  # in each file of a sample. Earlier releases stored none


class SeamWarning(MghdistWarning):
    """A file was read again in one pass. That costs time, and changes no result."""


class _BadSample(Exception):
    pass


@dataclass(frozen=True, slots=True)
class Partial:
    """What a job has made of some of a sample's partitions."""

    sample: int
    result: Any
    spans: tuple[Span, ...]  # of files that were cut, or that have a fault or a note
    records: Records

    @property
    def nbytes(self) -> int:
        return int(self.result.nbytes)


def combine(job: Job[Any], partials: Iterable[Partial]) -> list[Partial]:
    """One partial result for each sample."""
    combined = []
    for sample, group in groupby(partials, lambda partial: partial.sample):
        parts = list(group)
        if len(parts) > 1:
            spans = join(span for each in parts for span in each.spans)
            records = _total(each.records for each in parts)
            parts = [Partial(sample, job.combine([each.result for each in parts]), spans, records)]
        combined += parts
    return combined


def _total(parts: Iterable[Records]) -> Records:
    total = Counter[int]()
    for each in parts:
        if each is None:
            return None
        total.update(each)
    return total


@dataclass
class Findings:
    """The numbers of the samples that have so far been found to be so."""

    empty: set[int] = field(default_factory=set)
    uneven_mates: set[int] = field(default_factory=set)


@dataclass
class Finished(Iterator[tuple[int, R]]):
    """Each sample's number with its results. A sample is in `findings` before its last result."""

    _results: Iterator[tuple[int, R]]
    findings: Findings

    def __next__(self) -> tuple[int, R]:
        return next(self._results)


def finish(
    job: Job[R],
    samples: Sequence[Sample],
    partials: Iterable[Partial],
    run: Callable[[list[Task]], Iterable[Partial]],
    skip_bad: bool = False,
) -> Finished[R]:
    """`run` reads a sample again, if that is needed."""
    checker = _Checker(job, samples, run)

    def results() -> Iterator[tuple[int, R]]:
        for index, group in groupby(partials, lambda partial: partial.sample):
            sample = samples[index]
            made = job.finish(sample, checker.checked(index, group))
            try:
                # Nothing of a sample may go out while it could still be left out.
                yield from ((index, each) for each in (list(made) if skip_bad else made))
            except _BadSample as error:
                leave_out(sample, str(error), skip_bad)
        if samples and len(checker.findings.empty) == len(samples):
            raise MghdistError(f"every sample is empty: {some([repr(x.name) for x in samples])}")

    return Finished(results(), checker.findings)


class _Checker:
    """Says what can be said of a sample only once all its files have been read."""

    def __init__(
        self,
        job: Job[Any],
        samples: Sequence[Sample],
        run: Callable[[list[Task]], Iterable[Partial]],
    ) -> None:
        self._job, self._samples, self._run = job, samples, run
        self.findings = Findings()

    def checked(self, index: int, partials: Iterable[Partial]) -> Iterator[Any]:
        """The results whose seams hold. If one does not, None and then those of one pass."""
        sample = self._samples[index]
        spans: tuple[Span, ...] = ()
        records: list[Records] = []
        for partial in partials:
            records += [partial.records] if sample.mates else []
            spans = join([*spans, *partial.spans])
            for span in spans:
                if span.is_bad and span.start == 0:  # every seam before it has held
                    raise _BadSample(fault_message(sample.sources[span.file].label, span))
            if any(span.broken for span in spans):
                break
            yield partial.result
        label = broken_file(spans, sample)
        if label:
            yield None
            yield from self.checked(index, self._run([one_pass(index, sample)]))
            message = f"{label}: its partitions did not meet, so it was read again in one pass"
            warn(message, SeamWarning)
            return
        self._judge_empty_files(index, [span for span in spans if span.emptiness])
        for span in spans:
            if not span.emptiness:
                _give_verdict(sample.sources[span.file].label, span)
        self._compare_mates(index, _total(records))

    def _judge_empty_files(self, index: int, empty: list[Span]) -> None:
        sample = self._samples[index]
        is_blank = len(empty) == len(sample.sources)
        for span in empty:
            source = sample.sources[span.file]
            # A stream that ends at once is the only sign that the program behind it has failed.
            if source.size is None or (is_blank and not self._may_be_blank(source.label, span)):
                raise _BadSample(f"{source.label}: {span.emptiness}")
        labels = some([sample.sources[span.file].label for span in empty])
        if is_blank:
            self.findings.empty.add(index)
            warn(f"{sample.name!r} has 0 reads, since there are none in {labels}")
        elif empty:
            warn(f"{sample.name!r} has {counted(len(empty), 'empty file')}: {labels}")

    def _may_be_blank(self, label: str, file: Span) -> bool:
        """A negative control is reads, and one sample among others. A genome is never empty."""
        job = self._job
        is_reads = job.all_reads or file.emptiness == ONLY_A_HEADER or FASTQ_SUFFIX.search(label)
        return bool(is_reads) and len(self._samples) > 1 and not job.of_references

    def _compare_mates(self, index: int, reads: Records) -> None:
        sample = self._samples[index]
        if reads is None:
            warn(
                f"the mates of {sample.name!r} were counted together by an earlier release, so "
                "one could be cut short; a new work directory would tell"
            )
            return
        for first, second in sample.mates:
            if reads[first] != reads[second]:
                self.findings.uneven_mates.add(index)
                warn(
                    f"{sample.sources[first].label} has {counted(reads[first], 'read')}, but its "
                    f"mate {sample.sources[second].label} has {reads[second]:,}; "
                    "one may be cut short"
                )


def _give_verdict(label: str, file: Span) -> None:
    try:
        notes = [*file.notes, *(file.tally.verdict() if file.tally else ())]
    except Fault as fault:
        raise _BadSample(f"{label}: {fault}") from None
    for note in notes:
        warn(f"{label}: {note}")


def fault_message(label: str, span: Span) -> str:
    place = f"line {span.lines + 1}: " if span.fault_in_line else ""
    return f"{label}: {place}{span.fault}"


def broken_file(spans: Iterable[Span], sample: Sample) -> str:
    """The label of a file whose partitions did not meet or do not cover it, if there is one."""
    for span in spans:
        source = sample.sources[span.file]
        if span.broken or (span.end and (span.start, span.end) != (0, source.size)):
            return source.label
    return ""
