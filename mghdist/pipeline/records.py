"""The job that sketches each record by itself.

A cut may fall inside a record. Its rest is then a row that counts no record, which is merged into
the row before it. So a chromosome is shared out among the threads like any other sequence.
"""

from collections.abc import Iterator, Sequence
from itertools import tee
from typing import Any

import numpy as np

from mghdist.core.params import Params
from mghdist.core.sketch import merge
from mghdist.core.sketch_set import SketchSet, concatenate
from mghdist.execution.merging import FAN_IN
from mghdist.execution.threads import ThreadPool
from mghdist.pipeline.hashers import Hashers
from mghdist.pipeline.jobs import ByK, Job, SketchSamples
from mghdist.sequences.names import stem
from mghdist.sequences.reader import Reader
from mghdist.sequences.samples import Sample


class SketchRecords(Job[SketchSet]):
    """It gives sets of one k each. With `watch`, a sketch holds just its watched hashes."""

    largest_partition = 4 << 20  # the sketches of short records are larger than their text
    shrinks = False

    def map(self, reader: Reader, pool: ThreadPool) -> Iterator[ByK]:
        return map(ByK, Hashers(self.kinds, self.watch, reader).records(pool))

    def combine(self, parts: Sequence[ByK]) -> ByK:
        return ByK(map(concatenate, zip(*parts, strict=True)))

    def finish(self, sample: Sample, parts: Iterator[ByK | None]) -> Iterator[SketchSet]:
        # `tee` keeps dozens of parts alive, even for one reader.
        copies = tee(parts, len(self.kinds)) if self.more_k else [parts]
        finished = (_finished(sample, _column(each, i)) for i, each in enumerate(copies))
        for records in zip(*finished, strict=True):  # in step, so that no part waits long
            yield from records

    def pack(self, result: ByK) -> SketchSet:
        """All under the first k, since each has as many rows."""
        return concatenate(result)

    def unpack(self, stored: SketchSet) -> ByK:
        size = len(stored) // len(self.kinds)
        return ByK(
            stored.between(i * size, (i + 1) * size).with_params(params)
            for i, params in enumerate(self.kinds)
        )

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), "per_record": True}


def job_for(params: Params, per_record: bool, more_k: Sequence[int] = ()) -> Job[Any]:
    return (SketchRecords if per_record else SketchSamples)(params, more_k=tuple(more_k))


def _column(parts: Iterator[ByK | None], i: int) -> Iterator[SketchSet | None]:
    return (None if part is None else part[i] for part in parts)


def _finished(sample: Sample, parts: Iterator[SketchSet | None]) -> Iterator[SketchSet]:
    given = at = 0  # records, in all and since the parts last started
    for records in _whole_records(parts):
        if records is None:
            at = 0
            continue
        known, at = given - at, at + len(records)
        if at > given:
            new = records.between(known, len(records))
            yield _named(new, stem(sample.sources[0].label), given)
            given = at


def _whole_records(parts: Iterator[SketchSet | None]) -> Iterator[SketchSet | None]:
    last: list[SketchSet] = []  # the pieces of a record that may go on
    for part in parts:
        if part is None:
            last = []
            yield None
            continue
        start = 0
        for rest in [*np.flatnonzero(part.rows.totals[:, 0] == 0).tolist(), len(part)]:
            if start < rest:
                if last:
                    yield _joined(last)
                yield part.between(start, rest - 1)
                last = [part.between(rest - 1, rest)]
            if rest < len(part) and part.rows.totals[rest].any():
                last.append(part.between(rest, rest + 1))
            # Only once the new pieces outweigh the old, or a large sketch is merged too often.
            if len(last) >= FAN_IN and sum(each.nbytes for each in last) > 2 * last[0].nbytes:
                last = [_joined(last)]
            start = rest + 1
    if last:
        yield _joined(last)


def _joined(pieces: list[SketchSet]) -> SketchSet:
    if len(pieces) == 1:
        return pieces[0]
    return SketchSet.of([merge([each[0] for each in pieces], pieces[0].names[0])])


def _named(records: SketchSet, file: str, before: int) -> SketchSet:
    """A record with no name gets its file's, and its number."""
    blank = np.flatnonzero(records.rows.names == "")
    if not len(blank):
        return records
    names = list(records.names)
    for i in blank.tolist():
        names[i] = f"{file}:{before + i + 1}"
    return records.renamed(names)
