"""Plans and partial results as files. They hold only JSON and sketches: see docs/formats.md."""

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

from mghdist.errors import MghdistError
from mghdist.formats.shapes import require_shape, unpacking
from mghdist.formats.sketches import mgh
from mghdist.formats.sketches.archive import Archive
from mghdist.pipeline.jobs import Job
from mghdist.pipeline.plan import Task
from mghdist.pipeline.records import job_for
from mghdist.pipeline.reduce import Partial, Records
from mghdist.sequences.compression.deflate import Cut
from mghdist.sequences.compression.history import Traced
from mghdist.sequences.partition import Alignments, GzipRange, Layout, Partition
from mghdist.sequences.samples import Sample
from mghdist.sequences.seams import Checksum, Seam, Span
from mghdist.sequences.tally import Tally
from mghdist.storage.source import Member, Source

VERSION = 3  # which only some plans need: see `plan_version`
_LAYOUT_FIELDS = {1: 3, 2: 4, 3: 6}  # by version
_SEAM_FIELDS_IN_1 = 4
_PARTS = "parts.json"
_RECORDS = "records.json"  # a member of its own, which earlier releases pass over
_HEADER = {
    "more_k": [int],
    "cram_reference": str,
    "inputs": dict,
    "cut_gzip": dict,
    "mates": [[[int]]],
    "pack": bool,
}


def header(kind: str, job: Job[Any], version: int = 1, **more: Any) -> bytes:
    return _line({"format": f"mghdist-{kind}", "version": version, **job.to_json(), **more})


def plan_version(job: Job[Any], tasks: Sequence[Task]) -> int:
    """The oldest that can hold the plan, so that as many releases as possible read it."""
    parts = [part for task in tasks for part in task.partitions]
    least = 2 if job.kinds[1:] or job.translate or any(x.source.member for x in parts) else 1
    return max([least, *(_version_of(part.layout) for part in parts if part.layout)])


def _version_of(layout: Layout) -> int:
    return 3 if layout.zstd or layout.alignments else 2 if layout.gzip else 1


def read_header(kind: str, line: bytes) -> dict[str, Any]:
    fields: dict[str, Any] = json.loads(line)
    require_shape(fields, {"version": int}, "its first line")
    if fields["format"] != f"mghdist-{kind}":
        raise MghdistError(f"not a mghdist {kind} file")
    if fields["version"] > VERSION:
        raise MghdistError(f"it has format version {fields['version']}; upgrade mghdist")
    require_shape(fields, _HEADER, "its first line")
    return fields


def is_for(job: Job[Any], fields: dict[str, Any]) -> bool:
    ours = json.loads(header("", job))
    keys = "parameters", "per_record", "watched", "more_k", "translate", "marked"
    return all(ours.get(key) == fields.get(key) for key in keys)


def planned_job(fields: dict[str, Any]) -> Job[Any]:
    params = mgh.read_params(fields["parameters"])
    job = job_for(params, fields["per_record"], fields.get("more_k", ()))
    translate, reference = fields.get("translate", False), fields.get("cram_reference", "")
    all_reads = "marked" in fields
    return replace(job, translate=translate, cram_reference=reference, all_reads=all_reads)


def _line(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def _source(source: Source) -> list[Any]:
    member = [source.member] if source.member else []
    return [source.location, source.label, source.size, source.stamp, *member]


def _read_source(location: str, label: str, size: int, stamp: str, member: Any = None) -> Source:
    return Source(location, label, size, stamp, member and Member(*member))


def plan_lines(samples: Sequence[Sample], groups: Sequence[Sequence[Task]]) -> Iterator[bytes]:
    """A line of samples, and then a line for each group, which is all that its `map` parses."""
    yield _line([[s.name, [_source(each) for each in s.sources], s.problem] for s in samples])
    for group in groups:
        yield _line(
            [[task.whole, [_partition_fields(p) for p in task.partitions]] for task in group]
        )


def _partition_fields(part: Partition) -> list[Any]:
    """Fields that earlier versions lack are left out unless they are needed."""
    layout = part.layout and part.layout[: _LAYOUT_FIELDS[_version_of(part.layout)]]
    fields = [part.sample, part.file, _source(part.source), layout, part.start, part.end]
    if part.gzip:
        history = b64encode(part.gzip.history).decode()
        fields.append([part.gzip.first, part.gzip.last, history])
    return fields


def _read_partition(
    sample: int, file: int, source: Any, layout: Any, start: int, end: int, cuts: Any = None
) -> Partition:
    gzip = _read_gzip_range(*cuts) if cuts else None
    layout = _read_layout(Layout(*layout)) if layout else None
    return Partition(sample, file, _read_source(*source), layout, start, end, gzip)


def _read_layout(layout: Layout) -> Layout:
    return layout._replace(alignments=layout.alignments and Alignments(*layout.alignments))


def _read_gzip_range(first: Any, last: Any, history: str) -> GzipRange:
    cuts = GzipRange(Cut(*first), Cut(*last) if last else None, b64decode(history))
    cuts.text_before  # noqa: B018 - unpacked now, so that damage is blamed on the plan
    return cuts


@unpacking("its samples")
def read_samples(line: bytes, mates: list[list[list[int]]] | None) -> list[Sample]:
    """`mates` has each sample's pairs. They are in the header, where earlier releases pass them."""
    samples = [
        Sample(name, tuple(_read_source(*each) for each in sources), problem)
        for name, sources, problem in json.loads(line)
    ]
    return [_with_mates(*each) for each in zip(samples, mates, strict=True)] if mates else samples


def _with_mates(sample: Sample, pairs: list[list[int]]) -> Sample:
    if not all(0 <= file < len(sample.sources) for pair in pairs for file in pair):
        raise ValueError(f"a mate of {sample.name!r} is none of its files")
    return replace(sample, mates=tuple((first, second) for first, second in pairs))


@unpacking("a task")
def read_group(line: bytes) -> list[Task]:
    return [
        Task(tuple(_read_partition(*each) for each in partitions), whole)
        for whole, partitions in json.loads(line)
    ]


def traced_bytes(traced: Traced) -> bytes:
    """In zlib's frame, for its checksum."""
    return zlib.compress(_line(traced.cut) + (traced.map or b""), 0)


@unpacking("its cut")
def read_traced(data: bytes) -> Traced:
    line, _, history_map = zlib.decompress(data).partition(b"\n")
    cut = json.loads(line)
    return Traced(cut and Cut(*cut), history_map)


def write_partials(job: Job[Any], partials: Sequence[Partial], file: IO[bytes]) -> None:
    """A .mgh file with two more members. Samples are not numbered: that is up to the plan."""
    sets = [job.pack(each.result) for each in partials]
    spans = (list(map(_span_fields, each.spans)) for each in partials)
    parts = [*zip(map(len, sets), spans, strict=True)]
    records = [[*(each.records or {}).items()] for each in partials]
    mgh.write(sets, file, extra={_PARTS: _line(parts), _RECORDS: _line(records)})


def read_partials(job: Job[Any], file: IO[bytes], first_sample: int) -> list[Partial]:
    archive = Archive(file)
    sketches, partials, at = mgh.read(archive), [], 0
    parts = _read_parts(archive.read(_PARTS))
    totals = _read_records(archive.read(_RECORDS)) if _RECORDS in archive else [None] * len(parts)
    for sample, ((count, spans), records) in enumerate(
        zip(parts, totals, strict=True), first_sample
    ):
        if at + count > len(sketches):
            raise ValueError("some sketches are missing")
        result = job.unpack(sketches.between(at, at + count))
        at += count
        partials.append(Partial(sample, result, spans, records))
    return partials


def _read_records(text: bytes) -> Sequence[Records]:
    """For each sample, pairs of a file's number and its records."""
    samples = json.loads(text)
    require_shape(samples, [[[int]]], _RECORDS)
    return [dict(pairs) for pairs in samples]


@unpacking(_PARTS)
def _read_parts(text: bytes) -> list[tuple[int, tuple[Span, ...]]]:
    """For each sample, how many sketches it has, and their spans."""
    return [
        (int(count), tuple(_read_span(*each) for each in spans))
        for count, spans in json.loads(text)
    ]


def _span_fields(span: Span) -> list[Any]:
    """Notes, checksums, a tally and a seam's history are left out unless needed."""
    seams: list[Sequence[Any] | None] = [span.first, span.last]
    has_history = any(seam.history for seam in (span.first, span.last) if seam)
    newer: list[Any] = []
    if span.tally:
        newer = [span.notes, span.checksums, span.tally]
    elif span.notes or span.checksums or has_history:
        newer = [span.notes, span.checksums]
    else:
        seams = [seam[:_SEAM_FIELDS_IN_1] if seam else None for seam in seams]
    place = span.file, span.start, span.end
    return [*place, *seams, span.lines, span.fault, span.fault_in_line, *newer]


def _read_span(file: int, start: int, end: int, first: Any, last: Any, *rest: Any) -> Span:
    first = Seam(*first) if first else None
    last = Seam(*last) if last else None
    span = Span(file, start, end, first, last, *rest)
    # JSON has made lists of the tuples.
    checksums = tuple(_read_checksum(*each) for each in span.checksums)
    tally = span.tally and Tally(*span.tally)
    return replace(span, notes=tuple(span.notes), checksums=checksums, tally=tally)


def _read_checksum(crc: int, length: int, from_start: bool, trailer: Any) -> Checksum:
    return Checksum(crc, length, from_start, (trailer[0], trailer[1]) if trailer else None)
