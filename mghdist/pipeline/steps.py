"""Plan, map and reduce as separate runs, which meet only in a work directory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress, groupby
from typing import Any

from mghdist.errors import MghdistError
from mghdist.execution.runner import Runner
from mghdist.execution.threads import ThreadPool
from mghdist.execution.workdir import WorkDir
from mghdist.formats.damage import explained
from mghdist.pipeline import stored
from mghdist.pipeline.checkpoints import Checkpoints
from mghdist.pipeline.jobs import Job
from mghdist.pipeline.plan import Cuts, Task, plan
from mghdist.pipeline.reduce import Partial, finish
from mghdist.pipeline.run import Mapper
from mghdist.sequences.samples import Sample, usable
from mghdist.storage.addresses import public
from mghdist.storage.faults import Fault
from mghdist.storage.output import replacing
from mghdist.storage.source import label_of, require_unchanged

_PLAN = "plan.jsonl"


def write_plan(
    work: WorkDir,
    samples: Sequence[Sample],
    job: Job[Any],
    cut: Callable[[Sequence[Sample]], Cuts],
    most: int,
    skip_bad: bool,
    as_reads: bool | None,
    pack: bool = False,
) -> None:
    """Deal the tasks into at most `most` numbered groups of like size."""
    good = usable(samples, skip_bad)
    if not good:
        raise MghdistError("there are no samples to plan")
    sources = [source for sample in good for source in sample.sources]
    secret = next((s for s in sources if public(s.location) != s.location), None)
    if secret:
        raise MghdistError(
            f"{secret.label}: a plan is a file, so its URLs may have no password or token"
        )
    tasks = list(plan(good, job, cut(good)))
    groups = _dealt(tasks, most)
    mates = [() if sample.problem else sample.mates for sample in samples]
    told = {
        "reads": as_reads,
        "cram_reference": job.cram_reference or None,
        "mates": mates if any(mates) else None,
        "pack": pack or None,  # earlier releases pass over it, and write the same sketches unpacked
    }
    fields = {"tasks": len(groups), "skip_bad": skip_bad}
    more = fields | {name: value for name, value in told.items() if value is not None}
    with replacing(work.path(_PLAN)) as file:
        file.write(stored.header("plan", job, stored.plan_version(job, tasks), **more))
        file.writelines(stored.plan_lines(samples, groups))


def _dealt(tasks: list[Task], most: int) -> list[list[Task]]:
    if len(tasks) <= most:
        return [[task] for task in tasks]
    total, before = sum(task.size + 1 for task in tasks), 0
    groups: dict[int, list[Task]] = {}
    for task in tasks:
        groups.setdefault(before * most // total, []).append(task)
        before += task.size + 1
    return list(groups.values())


class StoredPlan:
    """A stored plan. To its user each group is one task, numbered from 0."""

    pack = False  # for one that an earlier release pickled

    def __init__(self, work: WorkDir) -> None:
        self._checkpoints, self._label = Checkpoints(work), label_of(work.path(_PLAN))
        data = work.read(_PLAN)
        with explained(self._label):
            header, self._samples, *self._groups = data.splitlines()
            fields = stored.read_header("plan", header)
            self.job, self.skip_bad = stored.planned_job(fields), bool(fields["skip_bad"])
            self.as_reads: bool | None = fields.get("reads")
            self.pack = fields.get("pack", False)
            self._mates = fields.get("mates")
            if fields["tasks"] != len(self._groups):
                raise ValueError("some tasks are missing")

    def __len__(self) -> int:
        return len(self._groups)

    @cached_property
    def samples(self) -> list[Sample]:
        with explained(self._label):
            return stored.read_samples(self._samples, self._mates)

    def _tasks(self, number: int) -> list[Task]:
        with explained(self._label):
            return stored.read_group(self._groups[number])

    def map(self, numbers: Iterable[int], runner: Runner) -> None:
        tasks = [task for number in numbers for task in self._tasks(number)]
        runner.progress.start(sum(task.size for task in tasks))
        for _ in Mapper(self.job, self._checkpoints, self.skip_bad).run(runner, tasks):
            pass

    def _absent(self) -> list[int]:
        finished = self._checkpoints.work.finished()
        return [
            number
            for number in range(len(self))
            if any(
                self._checkpoints.name(self.job, task) not in finished
                for task in self._tasks(number)
            )
        ]

    def missing(self, runner: Runner) -> list[int]:
        """The tasks with a result that is absent or damaged."""

        def is_missing(absent: set[int], number: int) -> bool:
            with suppress(MghdistError):
                return number in absent or not all(
                    self._checkpoints.load(self.job, x) for x in self._tasks(number)
                )
            return True

        numbers = range(len(self))
        return list(compress(numbers, runner.map(is_missing, set(self._absent()), numbers)))

    def reduce(self, runner: Runner) -> Iterator[Any]:
        samples = usable(self.samples, self.skip_bad)
        for source in (source for sample in samples for source in sample.sources):
            try:
                with suppress(OSError):  # inputs need not be at hand any more
                    require_unchanged(source)
            except Fault as fault:
                raise MghdistError(f"{source.label}: {fault}; run plan and map again") from None
        missing = self._absent() and self.missing(runner)
        if missing:
            label = self._checkpoints.work.label
            raise MghdistError(
                f"{label}: {len(missing)} of {len(self)} tasks have no result; "
                f"run map for {ranges(missing)}"
            )
        number_of = {task: number for number in range(len(self)) for task in self._tasks(number)}

        def load(_: None, task: Task, pool: ThreadPool) -> list[Partial]:
            try:
                return self._checkpoints.load(self.job, task)
            except MghdistError as error:
                raise MghdistError(f"{error}; run map for {number_of[task]}") from None

        def again(tasks: list[Task]) -> Iterable[Partial]:
            return Mapper(self.job, None, self.skip_bad).run(runner, tasks)

        partials = runner.here.run(load, None, number_of)
        yield from (each for _, each in finish(self.job, samples, partials, again, self.skip_bad))


def ranges(numbers: Sequence[int]) -> str:
    """Ascending numbers as `sbatch --array` takes them: 0-3,7."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0]))
    return ",".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
