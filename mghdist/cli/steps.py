"""`plan`, `map` and `reduce`: the steps of `sketch`, for job arrays and workflow engines."""

import re

import click

from mghdist.cli.compute import Compute, local_options
from mghdist.cli.options import POSITIVE, output_option
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.cli.sequences import (
    Sequences,
    Skipped,
    partition_option,
    refuse_overwriting,
    sequence_options,
    skip_option,
)

_work_option = click.option(
    "--work-dir", metavar="DIR", required=True, help="Holds the plan and the tasks' results."
)


@click.command("plan")
@_work_option
@click.option(
    "--max-tasks", type=POSITIVE, default=1000, metavar="N", help="At most so many (default 1000)."
)
@sequence_options
@parameter_options
@partition_option
@skip_option
def plan(
    work_dir: str,
    max_tasks: int,
    sequences: Sequences,
    parameters: Parameters,
    partition_size: int | None,
    skip_bad: bool,
) -> None:
    """Cut the work of `sketch` into tasks, and print how many there are."""
    from mghdist.pipeline.plan import PARTITION_SIZE, Job
    from mghdist.pipeline.steps import write_plan
    from mghdist.pipeline.workdir import WorkDir

    work, job = WorkDir.at(work_dir), Job(parameters.params(), sequences.per_record)
    size, on_bad = partition_size or PARTITION_SIZE, Skipped() if skip_bad else None
    click.echo(write_plan(work, sequences.samples(None), job, size, max_tasks, on_bad))


@click.command("map")
@_work_option
@click.argument("tasks", nargs=-1, metavar="[TASK...]")
@local_options
def map_(work_dir: str, tasks: tuple[str, ...], compute: Compute) -> None:
    """Run tasks of a plan: 7, or 0-3,7, or by default all.

    Tasks are numbered from 0. One that is done is not run again.
    """
    from mghdist.pipeline.steps import Plan
    from mghdist.pipeline.workdir import WorkDir

    stored = Plan(WorkDir.at(work_dir))
    numbers = _numbers(",".join(tasks), len(stored)) if tasks else range(len(stored))
    with compute.runner() as runner:
        stored.map(numbers, runner)


def _numbers(text: str, count: int) -> list[int]:
    numbers: set[int] = set()
    for word in text.split(","):
        match = re.fullmatch(r"([0-9]{1,18})(?:-([0-9]{1,18}))?", word)
        if not match or not int(match[1]) <= int(match[2] or match[1]) < count:
            raise click.UsageError(f"no task {word!r}: the plan has tasks 0-{count - 1}")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(numbers)


@click.command("reduce")
@_work_option
@output_option(required=False, text="The suffix picks the format.")
@click.option("--missing", is_flag=True, help="Only print the tasks with no result, as 0-3,7.")
@local_options
def reduce(work_dir: str, output: str | None, missing: bool, compute: Compute) -> int:
    """Merge the tasks' results into the sketches that `sketch` would give."""
    from mghdist.formats.files import saving
    from mghdist.pipeline.steps import Plan, ranges
    from mghdist.pipeline.workdir import WorkDir

    if missing == (output is not None):
        raise click.UsageError("give either -o or --missing")
    stored, skipped = Plan(WorkDir.at(work_dir)), Skipped()
    if output is None:
        click.echo(ranges(stored.missing()))
        return 0
    refuse_overwriting(output, [s.location for sample in stored.samples for s in sample.sources])
    with saving(output, stored.job.params) as write, compute.runner() as runner:
        write(stored.reduce(runner, skipped if stored.skip_bad else None))
    return skipped.status
