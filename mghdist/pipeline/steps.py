"""Plan, map and reduce as separate runs, which meet only in a work directory."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, groupby

from mghdist.core.sketch import Sketch
from mghdist.errors import MghdistError
from mghdist.execution.runner import Runner
from mghdist.formats.files import explained
from mghdist.pipeline import stored
from mghdist.pipeline.graph import execute
from mghdist.pipeline.map import map_task, raise_faults
from mghdist.pipeline.plan import Job, Task, plan
from mghdist.pipeline.reduce import Partial
from mghdist.pipeline.run import OnBad, finish, usable, warn_of_empty
from mghdist.pipeline.workdir import WorkDir
from mghdist.reading.faults import Fault
from mghdist.reading.output import replacing
from mghdist.reading.samples import Sample
from mghdist.reading.source import label_of, require_unchanged

_PLAN = "plan.jsonl"


def write_plan(
    work: WorkDir, samples: Sequence[Sample], job: Job, size: int, most: int, on_bad: OnBad | None
) -> int:
    """Deal the tasks into at most `most` numbered groups of like size, and say how many."""
    good = usable(samples, on_bad)
    sources = [source for sample in good for source in sample.sources]
    if not good:
        raise MghdistError("there are no samples to plan")
    if secret := next((s for s in sources if label_of(s.location) != s.location), None):
        raise MghdistError(
            f"{secret.label}: a plan is a file, so its URLs may have no password or query string"
        )
    work.begin(job, sources, size)
    tasks = list(plan(good, job, size))
    groups = _dealt(tasks, most)
    with replacing(work.path(_PLAN)) as file:
        file.write(stored.header("plan", job, tasks=len(groups), skip_bad=on_bad is not None))
        file.writelines(stored.plan_lines(samples, groups))
    return len(groups)


def _dealt(tasks: list[Task], most: int) -> list[list[Task]]:
    if len(tasks) <= most:
        return [[task] for task in tasks]
    total, before = sum(task.size + 1 for task in tasks), 0
    groups: dict[int, list[Task]] = {}
    for task in tasks:
        groups.setdefault(before * most // total, []).append(task)
        before += task.size + 1
    return list(groups.values())


class Plan:
    """A stored plan. To its user each group is one task, numbered from 0."""

    def __init__(self, work: WorkDir) -> None:
        self._work, self._label = work, label_of(work.path(_PLAN))
        data = work.read(_PLAN)
        with explained(self._label):
            header, self._samples, *self._groups = data.splitlines()
            self.job, fields = stored.read_header("plan", header)
            self.skip_bad = bool(fields["skip_bad"])
            if fields["tasks"] != len(self._groups):
                raise ValueError("some tasks are missing")

    def __len__(self) -> int:
        return len(self._groups)

    @cached_property
    def samples(self) -> list[Sample]:
        with explained(self._label):
            return stored.read_samples(self._samples)

    def _tasks(self, number: int) -> list[Task]:
        with explained(self._label):
            return stored.read_group(self._groups[number])

    def map(self, numbers: Iterable[int], runner: Runner) -> None:
        tasks = [task for number in numbers for task in self._tasks(number)]
        runner.progress.start(sum(task.size for task in tasks))
        for _ in runner.map(self._map_one, tasks, runner):
            pass

    def _map_one(self, runner: Runner, task: Task) -> None:
        partials = self._work.map_task(self.job, task, runner.crew)
        if not self.skip_bad:
            raise_faults(task, partials)

    def missing(self) -> list[int]:
        finished = self._work.finished()
        return [
            number
            for number in range(len(self))
            if any(self._work.name(self.job, task) not in finished for task in self._tasks(number))
        ]

    def reduce(self, runner: Runner, on_bad: OnBad | None) -> Iterator[Sketch]:
        samples = usable(self.samples, on_bad)
        for source in (source for sample in samples for source in sample.sources):
            try:
                with suppress(OSError):  # inputs need not be at hand any more
                    require_unchanged(source)
            except Fault as fault:
                raise MghdistError(f"{source.label}: {fault}; run plan and map again") from None
        if missing := self.missing():
            raise MghdistError(
                f"{self._work.label}: {len(missing)} of {len(self)} tasks have no result; "
                f"run map for {ranges(missing)}"
            )
        number_of = {task: number for number in range(len(self)) for task in self._tasks(number)}

        def load(task: Task) -> list[Partial]:
            try:
                return self._work.load(self.job, task)
            except MghdistError as error:
                raise MghdistError(f"{error}; run map for {number_of[task]}") from None

        def again(tasks: Iterable[Task]) -> Iterable[Partial]:
            return chain.from_iterable(map_task(self.job, task, runner.crew) for task in tasks)

        partials = execute(number_of, lambda task: (load, task), runner)
        return warn_of_empty(finish(samples, self.job, partials, again, on_bad))


def ranges(numbers: Sequence[int]) -> str:
    """Ascending numbers as `sbatch --array` takes them: 0-3,7."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0]))
    return ",".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
