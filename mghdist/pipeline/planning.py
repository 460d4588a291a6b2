"""A call's part in the separate steps: storing a plan, picking its tasks, writing its result."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from mghdist.core.sketch_set import as_sets
from mghdist.errors import MghdistError, UsageError, warn
from mghdist.execution.workdir import PLAN, WorkDir
from mghdist.pipeline.call import Run
from mghdist.pipeline.checkpoints import Checkpoints
from mghdist.pipeline.options import Path
from mghdist.pipeline.outputs import SketchOutput
from mghdist.pipeline.plan import Cuts
from mghdist.pipeline.run import prepare
from mghdist.pipeline.samples import Sequences, find_samples, note_pooling, warn_of_empty
from mghdist.pipeline.steps import StoredPlan, write_plan
from mghdist.sequences.samples import Sample
from mghdist.storage.output import watching


def store_plan(run: Run, inputs: Sequences, max_tasks: int) -> WorkDir:
    work = run.work
    if not work:
        raise TypeError("plan needs a work_dir")
    run.enter_context(watching(work.path(PLAN)))
    job = run.sketch_job()
    found = find_samples(run, inputs, job.params.alphabet)
    note_pooling(found)
    # Neither may follow this machine's threads, since the tasks run elsewhere.
    size = run.where.partition_size or job.largest_partition
    cutting = "always" if run.where.cut_gzip == "always" else "never"

    def cut(good: Sequence[Sample]) -> Cuts:
        return prepare(job, good, run.runner, size, cutting, Checkpoints(work))

    earlier = _plan_in(work)
    write_plan(work, found, job, cut, max_tasks, run.grouping.skip_bad, run.grouping.as_reads)
    if earlier and earlier != _plan_in(work):
        warn(f"{work.label}: it had another plan; every `map` and `reduce` now follows this one")
    return work


def _plan_in(work: WorkDir) -> bytes | None:
    with suppress(MghdistError):
        return work.read(PLAN)
    return None


def task_numbers(tasks: Iterable[int] | None, count: int) -> list[int]:
    """These tasks in order, or all `count` of them."""
    numbers = set()
    for number in range(count) if tasks is None else tasks:
        if not 0 <= number < count:
            raise UsageError(f"no task {number}: the plan has tasks 0-{count - 1}")
        numbers.add(number)
    return sorted(numbers)


def write_reduced(run: Run, plan: StoredPlan, output: Path, append: bool) -> None:
    run.protect(each.location for x in plan.samples for each in x.sources)
    sets = run.grouping.all_as_told(warn_of_empty(as_sets(plan.reduce(run.runner))))
    SketchOutput(run, output, append).write(sets, plan.job.kinds)
