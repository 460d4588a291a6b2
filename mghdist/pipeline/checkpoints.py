"""What a sketching job keeps in the work directory, and how it resumes from that."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from mghdist.core.samplers import whole_number
from mghdist.errors import MghdistError, some, warn
from mghdist.execution.threads import ThreadPool
from mghdist.execution.workdir import WorkDir, digest, warn_of_resuming
from mghdist.formats.damage import explained
from mghdist.pipeline import stored
from mghdist.pipeline.gzip_cuts import traced
from mghdist.pipeline.jobs import Job
from mghdist.pipeline.map import map_task
from mghdist.pipeline.plan import Cuts, Task, one_pass
from mghdist.pipeline.reduce import Partial, combine
from mghdist.sequences.compression.history import Part, Traced
from mghdist.sequences.samples import Sample
from mghdist.storage import addresses
from mghdist.storage.output import replacing
from mghdist.storage.source import Source, label_of

_RECORD = "inputs.json"


def _place(source: Source) -> str:
    location = addresses.unsigned(source.location)
    return digest([location, source.member] if source.member else location)


def _with_records(job: Job[Any], task: Task, partial: Partial) -> Partial:
    """An earlier release stored only a sample's total, which serves if it is of one file."""
    if partial.records is not None or not job.shrinks:
        return partial
    files = [part.file for part in task.partitions if part.sample == partial.sample]
    if len(files) != 1:
        return partial
    return replace(partial, records={files[0]: job.pack(partial.result)[0].records or 0})


@dataclass(frozen=True)
class Checkpoints:
    work: WorkDir

    def resume(
        self, job: Job[Any], samples: Sequence[Sample], cuts: Cuts, resizable: bool
    ) -> tuple[Cuts, set[Source]]:
        """The cuts that will find the last run's results, and the gzip files that it cut.

        So a run resumes whatever its threads are now. Anything else that differs is said.
        """
        files = [part for sample in samples for part in one_pass(0, sample).partitions]
        self._open([file.source for file in files])
        packed = set()
        # The record only explains. With none, results are still found, or not, by their names.
        with suppress(MghdistError), explained(_RECORD):
            last = stored.read_header("work", self.work.read(_RECORD))
            if resizable and stored.is_for(job, last):
                cuts = replace(cuts, size=whole_number("size", last["partition_size"], 1, 2**63))
            known = [(x.source, last["inputs"].get(_place(x.source))) for x in files]
            changed = [x.label for x, state in known if state not in (None, [x.size, x.stamp])]
            if not stored.is_for(job, last) or last["partition_size"] != cuts.size:
                self._warn("its results are for other parameters, so they are not used")
            elif changed:
                self._warn(f"{some(changed, 1)} changed since the last run, and will be read again")
            packed = {x.source for x in files if _place(x.source) in last.get("cut_gzip", ())}
        finished = self.work.finished()
        done = {x.source for x in files if self.name(job, Task((x,), whole=True)) in finished}
        return replace(cuts, spare=done.__contains__), packed

    def _open(self, sources: Sequence[Source]) -> None:
        for source in sources:
            if not source.stamp:
                raise MghdistError(
                    f"{source.label}: a work directory cannot tell whether this has changed; "
                    "save it to a file first"
                )
        self.work.create()

    def begin(
        self, job: Job[Any], sources: Sequence[Source], size: int, packed: Iterable[Source]
    ) -> Source:
        """Record this run, and give the record's file."""
        states = {_place(source): [source.size, source.stamp] for source in sources}
        cut = dict.fromkeys(map(_place, packed), True)
        record = stored.header("work", job, partition_size=size, inputs=states, cut_gzip=cut)
        return self.work.write(_RECORD, record)

    def traced(self, part: Part) -> Traced:
        """Round one of a part of a gzip file, unless its result is here."""
        source = part.source
        name = f"results/{digest([_place(source), source.size, source.stamp, *part[1:]])}.window"
        with suppress(MghdistError), explained(name):
            return stored.read_traced(self.work.read(name))
        result = traced(part)
        if result.map is not None:
            with replacing(self.work.path(name)) as file:
                file.write(stored.traced_bytes(result))
        return result

    def _warn(self, note: str) -> None:
        warn(f"{self.work.label}: {note}")

    def name(self, job: Job[Any], task: Task) -> str:
        first = task.partitions[0].sample
        parts = []
        for part in task.partitions:
            file = [part.file, _place(part.source), part.source.size, part.source.stamp]
            cuts = [part.gzip.first, part.gzip.last] if part.gzip else []
            parts.append([part.sample - first, *file, part.start, part.end, *cuts])
        return digest([1, *job.to_json().values(), parts]) + ".part"

    def load(self, job: Job[Any], task: Task) -> list[Partial]:
        name, first = f"results/{self.name(job, task)}", task.partitions[0].sample
        data = self.work.read(name)
        with explained(label_of(self.work.path(name))):
            partials = stored.read_partials(job, io.BytesIO(data), first)
        return [_with_records(job, task, each) for each in partials]

    def map_task(self, job: Job[Any], task: Task, pool: ThreadPool) -> list[Partial]:
        """`map_task`, unless its result is here. One that is damaged or that failed is redone."""
        with suppress(MghdistError):
            partials = self.load(job, task)
            if not any(x.is_bad or x.broken for each in partials for x in each.spans):
                pool.advance(task.size)
                return partials
        partials = combine(job, map_task(job, task, pool))
        with replacing(self.work.path(f"results/{self.name(job, task)}")) as file:
            stored.write_partials(job, partials, file)
        return partials

    def tallied(self, job: Job[Any], tasks: Iterable[Task]) -> Iterator[Task]:
        """The tasks, with a note after the last if some were already done."""
        finished, count, done = self.work.finished(), 0, 0
        for count, task in enumerate(tasks, 1):  # noqa: B007
            done += self.name(job, task) in finished
            yield task
        warn_of_resuming(self.work, done, count)
