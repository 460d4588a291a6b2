"""Plans and partial results as files. They hold only JSON and sketches: see docs/formats.md."""

import json
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from typing import IO, Any

from mghdist.core.params import Params
from mghdist.errors import MghdistError
from mghdist.formats import mgh
from mghdist.formats.members import read_member
from mghdist.pipeline.plan import Job, Task
from mghdist.pipeline.reduce import Partial
from mghdist.reading.partition import Layout, Partition
from mghdist.reading.samples import Sample
from mghdist.reading.seams import Seam, Span
from mghdist.reading.source import Source

VERSION = 1
_PARTS = "parts.json"


def header(kind: str, job: Job, **more: Any) -> bytes:
    job_fields = {"parameters": job.params.to_json(), "per_record": job.per_record}
    return _line({"format": f"mghdist-{kind}", "version": VERSION, **job_fields, **more})


def read_header(kind: str, line: bytes) -> tuple[Job, dict[str, Any]]:
    fields = json.loads(line)
    if fields["format"] != f"mghdist-{kind}":
        raise MghdistError(f"not a mghdist {kind} file")
    if fields["version"] > VERSION:
        raise MghdistError(f"it has format version {fields['version']}; upgrade mghdist")
    return Job(Params.from_json(fields["parameters"]), fields["per_record"]), fields


def _line(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def _source(source: Source) -> list[Any]:
    return [source.location, source.label, source.size, source.stamp]


def plan_lines(samples: Sequence[Sample], groups: Sequence[Sequence[Task]]) -> Iterator[bytes]:
    """A line of samples, and then a line for each group, which is all that its `map` parses."""
    yield _line([[s.name, [_source(each) for each in s.sources], s.problem] for s in samples])
    for group in groups:
        yield _line([[task.whole, [_partition(p) for p in task.partitions]] for task in group])


def _partition(part: Partition) -> list[Any]:
    return [part.sample, part.file, _source(part.source), part.layout, part.start, part.end]


def read_samples(line: bytes) -> list[Sample]:
    return [
        Sample(name, tuple(Source(*each) for each in sources), problem)
        for name, sources, problem in json.loads(line)
    ]


def read_group(line: bytes) -> list[Task]:
    return [
        Task(
            tuple(
                Partition(sample, file, Source(*source), layout and Layout(*layout), start, end)
                for sample, file, source, layout, start, end in partitions
            ),
            whole,
        )
        for whole, partitions in json.loads(line)
    ]


def write_partials(partials: Sequence[Partial], file: IO[bytes]) -> None:
    """A .mgh file with one more member. Samples are not numbered: that is up to the plan."""
    parts = [[len(each.sketches), [astuple(span) for span in each.spans]] for each in partials]
    sketches = (sketch for each in partials for sketch in each.sketches)
    mgh.write(sketches, file, extra={_PARTS: _line(parts)})


def read_partials(file: IO[bytes], size: int, first_sample: int) -> list[Partial]:
    with zipfile.ZipFile(file) as archive:
        sketches = mgh.read(archive, size)
        parts = json.loads(read_member(archive, _PARTS, size))
        return [
            Partial(
                sample,
                tuple([next(sketches) for _ in range(count)]),
                tuple(_span(*each) for each in spans),
            )
            for sample, (count, spans) in enumerate(parts, first_sample)
        ]


def _span(file: int, start: int, end: int, first: Any, last: Any, *rest: Any) -> Span:
    span = Span(file, start, end, first and Seam(*first), last and Seam(*last), *rest)
    return replace(span, notes=tuple(span.notes))
