"""The whole pipeline: samples in, a job's finished results out, in order."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from mghdist.execution.runner import Reduction, Runner
from mghdist.execution.threads import ThreadPool
from mghdist.pipeline.gzip_cuts import round_one, traced, worth_cutting
from mghdist.pipeline.jobs import Job, R
from mghdist.pipeline.map import map_task, raising_faults
from mghdist.pipeline.plan import Cuts, Task, cuttable, fitted_size, plan, total_size
from mghdist.pipeline.reduce import Finished, Partial, combine, finish
from mghdist.sequences.compression.history import Part, Traced
from mghdist.sequences.samples import Sample
from mghdist.storage.source import Source

if TYPE_CHECKING:
    from mghdist.pipeline.checkpoints import Checkpoints


class Mapper(NamedTuple):
    """All that a task needs besides its partitions. A worker receives it once."""

    job: Job[Any]
    work: "Checkpoints | None" = None
    skip_bad: bool = False

    def run(self, runner: Runner, tasks: Iterable[Task]) -> Iterator[Partial]:
        reduction = Reduction(_first_sample, Mapper.merge) if self.job.shrinks else None
        return runner.run(Mapper.map, self, tasks, reduction)

    def map(self, task: Task, pool: ThreadPool) -> Iterable[Partial]:
        partials = (self.work.map_task if self.work else map_task)(self.job, task, pool)
        return partials if self.skip_bad else raising_faults(task, partials)

    def merge(self, partials: list[Partial]) -> list[Partial]:
        return combine(self.job, partials)


def _first_sample(task: Task) -> int:
    """Tasks that start with the same sample are parts of it."""
    return task.partitions[0].sample


def prepare(
    job: Job[Any],
    samples: Sequence[Sample],
    runner: Runner,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    work: "Checkpoints | None" = None,
) -> Cuts:
    """Decide how to cut. For gzip that takes a round of tasks."""
    sources = [source for sample in samples for source in sample.sources]
    size = partition_size or fitted_size(job, samples, runner.threads, stored=bool(work))
    cuts, earlier = Cuts(size), set[Source]()
    if work:
        cuts, earlier = work.resume(job, samples, cuts, resizable=not partition_size)
    layout = partial(cuttable, job=job, cuts=cuts)
    chosen: Iterable[Source] = sources if cut_gzip == "always" else ()
    if cut_gzip == "auto":
        chosen = [*(x for x in sources if x in earlier), *worth_cutting(sources, layout, runner)]
    layouts = {source: layout(source) for source in chosen}
    packed = {source: found for source, found in layouts.items() if found and found.gzip}
    runner.require_access(
        [*sources, work.begin(job, sources, cuts.size, packed)] if work else sources
    )
    if work:
        runner.require_writable(work.work.path("results"))
    if not packed:
        return cuts
    runner.progress.start(sum(source.size or 0 for source in packed))
    ranges = round_one(list(packed), cuts.size, lambda parts: runner.run(_trace, work, parts))
    # A file with no place to cut, such as one of stored blocks, stays whole.
    cut = {x: (packed[x], each) for x, each in ranges.items() if each[1:] or not each[0].cuts}
    return replace(cuts, gzip=cut)


def _trace(work: "Checkpoints | None", part: Part, pool: ThreadPool) -> list[Traced]:
    result = work.traced(part) if work else traced(part)
    pool.advance(part.size)
    return [result]


def run_job(
    job: Job[R],
    samples: Sequence[Sample],
    runner: Runner,
    *,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    skip_bad: bool = False,
    work: "Checkpoints | None" = None,
) -> Finished[R]:
    """Each sample's number with its results. Every sample's files must have been found."""
    tasks = plan(samples, job, prepare(job, samples, runner, partition_size, cut_gzip, work))
    known = all(source.size is not None for sample in samples for source in sample.sources)
    runner.progress.start(total_size(samples) if known else None)
    mapper = Mapper(job, work, skip_bad)
    partials = mapper.run(runner, work.tallied(job, tasks) if work else tasks)
    return finish(job, samples, partials, lambda again: mapper.run(runner, again), skip_bad)
