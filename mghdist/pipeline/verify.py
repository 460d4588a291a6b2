"""Showing, on a user's own files, that neither the cuts nor the kernel change the result."""

import os
import random
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from mghdist.core import oracle
from mghdist.core.sketch import Sketch, empty, merge
from mghdist.errors import MghdistError
from mghdist.execution.runner import LocalRunner, Runner
from mghdist.pipeline.jobs import Job
from mghdist.pipeline.plan import Task, one_pass, plan, total_size
from mghdist.pipeline.records import SketchRecords
from mghdist.pipeline.reduce import Partial, combine, finish
from mghdist.pipeline.run import Mapper, prepare, run_job
from mghdist.sequences.archives import members
from mghdist.sequences.compression.gzip import Ending
from mghdist.sequences.ranges.whole import scannable
from mghdist.sequences.readers.fastq import FASTQ
from mghdist.sequences.readers.format import Context
from mghdist.sequences.samples import Sample, one_per_file
from mghdist.storage.source import Source

ORACLE_BYTES = 1 << 20  # about a second of the slow path
_CUTS = (3, 17, 101)


class Check(NamedTuple):
    sample: str
    method: str
    partitions: int
    hashes: int
    same: bool | None  # None for the one pass that the others are held against


def verify(
    sample: Sample,
    job: Job[Sketch],
    runner: Runner,
    sizes: Sequence[int],
    per_record: bool,
    cut_gzip: bool,
) -> Iterator[Check]:
    pipe = next((each for each in sample.sources if each.is_pipe), None)
    if pipe:
        raise MghdistError(f"{pipe.label}: verify reads an input many times; give a file")

    def execute(tasks: Iterable[Task]) -> list[Partial]:
        return list(runner.run(Mapper.map, Mapper(job), tasks))

    def finished(*partials: Partial) -> Sketch:
        ((_, sketch),) = finish(job, [sample], partials, execute)
        return sketch

    def check(method: str, partitions: int, sketch: Sketch) -> Check:
        same = sketch == expected and _marks_of(sketch) == _marks_of(expected)
        return Check(sample.name, method, partitions, len(sketch.hashes), same)

    files = execute([one_pass(0, sample)])
    expected = finished(*files)
    yield Check(sample.name, "one pass", 1, len(expected.hashes), None)

    tasks: list[Task] = []
    for size in sizes or [max(1, -(-total_size([sample]) // cuts)) for cuts in _CUTS]:
        cuts = prepare(job, [sample], runner, size, "always" if cut_gzip else "never")
        tasks = list(plan([sample], job, cuts))
        sketch = finished(*Mapper(job).run(runner, tasks))
        if len(tasks) == 1 and not sizes:
            yield check("streamed: this file cannot be cut", 1, sketch)
            break
        yield check(f"partitions of {size} bytes", len(tasks), sketch)
    if len(tasks) > 1:
        partials, rng = execute(tasks), random.Random(0)
        for shape, fan_in in {"chain": 0, "binary tree": 2, "5-way tree": 5}.items():
            rng.shuffle(partials)
            yield check(f"shuffled, {shape}", len(tasks), finished(_tree(job, partials, fan_in)))
    if per_record:
        yield _by_record(sample, job, runner, expected, size)
    empty_files = {span.file for each in files for span in each.spans if span.emptiness}
    full = tuple(x for file, x in enumerate(sample.sources) if file not in empty_files)
    sample = replace(sample, sources=full)
    yield _against_oracle(sample, replace(job, all_reads=expected.marks is not None))


def _marks_of(sketch: Sketch) -> list[list[int]] | None:
    return [column.tolist() for column in sketch.marks] if sketch.marks else None


def _by_record(
    sample: Sample, job: Job[Sketch], runner: Runner, expected: Sketch, size: int
) -> Check:
    merged = empty(job.params)
    by_record = SketchRecords(
        job.params, translate=job.translate, cram_reference=job.cram_reference
    )
    for _, records in run_job(by_record, [sample], runner, partition_size=size):
        merged = merge([merged, *records], sample.name)
    same = merged == expected
    return Check(sample.name, "each record, merged", merged.records or 0, len(merged.hashes), same)


def _tree(job: Job[Sketch], partials: list[Partial], fan_in: int) -> Partial:
    while len(partials) > 1:
        if fan_in:
            groups = range(0, len(partials), fan_in)
            partials = [combine(job, partials[at : at + fan_in])[0] for at in groups]
        else:
            partials = [*combine(job, partials[:2]), *partials[2:]]
    return partials[0]


def _against_oracle(sample: Sample, job: Job[Sketch]) -> Check:
    import pyfastx

    with tempfile.TemporaryDirectory() as folder:
        raw, tidy = os.path.join(folder, "start"), os.path.join(folder, "tidy")
        lines, fastq = _first_lines(sample.sources[0], job.cram_reference)
        _write(raw, lines, lambda line: line)
        _write(tidy, _without_comments(lines, fastq), _tidy)
        size = os.path.getsize(raw)
        sequences = [record[1] for record in pyfastx.Fastx(tidy, "fastq" if fastq else "fasta")]
        slow = oracle.sketch(sequences, job.params, "start", job.translate)
        ((_, fast),) = run_job(job, one_per_file([raw]), LocalRunner(1))
    same = slow == fast
    if job.all_reads and job.params.canonical:
        same &= fast.marks is not None and fast.marks.words.tolist() == oracle.marks(
            sequences, slow
        )
    return Check(sample.name, f"pyfastx + mmh3, first {size} bytes", 1, len(slow.hashes), same)


def _first_lines(source: Source, cram_reference: str) -> tuple[list[bytes], bool]:
    """A bounded start of the input that is a valid file by itself."""
    found, head = scannable(members.read(source), Context(Ending(), True, cram_reference))
    fastq, size = found is FASTQ, ORACLE_BYTES
    while True:
        is_cut = head.grow(size + 1)
        lines = head.data[:size].splitlines(keepends=True)
        if not (fastq and is_cut):
            return lines, fastq
        whole = _whole_reads(lines[:-1])
        if whole:
            return lines[:whole], fastq
        size *= 2


def _whole_reads(lines: list[bytes]) -> int:
    """How many of the lines make up whole FASTQ records."""
    whole, missing, state = 0, 0, "between"
    for number, line in enumerate(map(_tidy, lines), 1):
        if state == "between":
            state = "sequence" if line.startswith(b"@") else state
        elif state == "sequence" and line.startswith(b"+"):
            state = "quality"
        else:
            missing += (len(line) - 1) * (1 if state == "sequence" else -1)
        if state == "quality" and missing <= 0:
            whole, state = number, "between"
    return whole


def _without_comments(lines: list[bytes], fastq: bool) -> list[bytes]:
    """pyfastx knows no comments. In FASTQ it skips them, and quality can look like one."""
    start = next(i for i, line in enumerate(lines) if line.lstrip().startswith((b">", b"@")))
    return [line for line in lines[start:] if fastq or not line.lstrip().startswith((b";", b"#"))]


def _tidy(line: bytes) -> bytes:
    """pyfastx takes spaces and lone CRs for letters, and wants UTF-8 names."""
    return line.translate(None, b" \t\r\n" + bytes(range(128, 256))) + b"\n"


def _write(path: str, lines: list[bytes], change: Callable[[bytes], bytes]) -> None:
    with open(path, "wb") as file:
        file.writelines(map(change, lines))
