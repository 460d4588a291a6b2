"""The whole pipeline: samples in, a job's finished results out, in order."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from mghdist.execution.runner import Reduction, Runner
from mghdist.execution.threads import ThreadPool
from mghdist.pipeline.jobs import Job, R
from mghdist.pipeline.map import map_task, raising_faults
from mghdist.pipeline.plan import Cuts, Task, fitted_size, plan, total_size
from mghdist.pipeline.reduce import Partial, combine, finish
from mghdist.sequences.samples import Sample

if TYPE_CHECKING:
    from mghdist.pipeline.workdir import WorkDir


class Mapper(NamedTuple):
    """All that a task needs besides its partitions. A worker receives it once."""

    job: Job[Any]
    work: "WorkDir | None" = None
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


def run_job(
    job: Job[R],
    samples: Sequence[Sample],
    runner: Runner,
    *,
    partition_size: int | None = None,
    skip_bad: bool = False,
    work: "WorkDir | None" = None,
) -> Iterator[tuple[int, R]]:
    """Each sample's number with its results. Every sample's files must have been found."""
    sources = [source for sample in samples for source in sample.sources]
    cuts = Cuts(partition_size or fitted_size(job, samples, runner.threads))
    if work:
        cuts = work.begin(job, sources, cuts, resizable=not partition_size)
    runner.require_access([*sources, work.record()] if work else sources)
    known = all(source.size is not None for source in sources)
    runner.progress.start(total_size(samples) if known else None)
    mapper, tasks = Mapper(job, work, skip_bad), plan(samples, job, cuts)
    partials = mapper.run(runner, work.tallied(job, tasks) if work else tasks)
    return finish(job, samples, partials, lambda again: mapper.run(runner, again), skip_bad)
