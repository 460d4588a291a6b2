"""Reduce: merge partial results, and check that their partitions met exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

from mghdist.core.sketch import Sketch, merge
from mghdist.reading.samples import Sample
from mghdist.reading.seams import Span, join


@dataclass(frozen=True, slots=True)
class Partial:
    """What is known of a sample from some of its partitions."""

    sample: int
    sketches: tuple[Sketch, ...]
    spans: tuple[Span, ...]  # of files that were cut, or that have a fault or a note


def combine(partials: Sequence[Partial]) -> Partial:
    """Partial results of one sample, in any order, as one."""
    if len(partials) == 1:
        return partials[0]
    columns = zip(*(each.sketches for each in partials), strict=True)
    spans = join(span for each in partials for span in each.spans)
    return Partial(partials[0].sample, tuple(merge(column, "") for column in columns), spans)


def reduce_node(*results: list[Partial]) -> list[Partial]:
    return [combine([partial for result in results for partial in result])]


def fault_message(label: str, span: Span) -> str:
    place = f"line {span.lines + 1}: " if span.fault_in_line else ""
    return f"{label}: {place}{span.fault}"


def certain_fault(partial: Partial, sample: Sample) -> str:
    """The message for bad data, if any is known for sure: every seam before it has held."""
    for span in partial.spans:
        if span.fault and span.start == 0:
            return fault_message(sample.sources[span.file].label, span)
    return ""


def broken_file(partial: Partial, sample: Sample) -> str:
    """The label of a file whose partitions did not meet or do not cover it, if there is one."""
    for span in partial.spans:
        source = sample.sources[span.file]
        if span.broken or (span.end and (span.start, span.end) != (0, source.size)):
            return source.label
    return ""
