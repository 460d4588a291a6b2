from itertools import chain
from typing import Any

import click

from mghdist.cli import options, values
from mghdist.cli.command import Command
from mghdist.cli.commands.sketch import purpose
from mghdist.cli.values import POSITIVE

_work_dir = click.option(
    "--work-dir",
    type=values.PATH,
    metavar="DIR",
    required=True,
    help="The folder for the plan and the tasks' results, the same in all three steps.",
)


@click.command(
    "plan",
    cls=Command,
    epilog="""
    mghdist plan genomes/ --work-dir work --max-tasks 100
    """,
)
@_work_dir
@click.option(
    "--max-tasks",
    type=POSITIVE,
    default=1000,
    metavar="N",
    help="Make at most N tasks (default 1000).",
)
@purpose
@options.inputs_at_several_k
@options.compute
def plan(**given: Any) -> None:
    """Step 1: divide the sketching into tasks, and print their number.

    It takes the inputs and settings of `mghdist sketch`. Run the tasks with `mghdist map`, then
    collect the sketches with `mghdist reduce`.
    """
    from mghdist.api.steps import plan

    click.echo(len(plan(**given)))


@click.command(
    "map",
    cls=Command,
    epilog="""
    # Run the first task. In a job array, give the array's index
    mghdist map --work-dir work 0
    """,
)
@_work_dir
@click.argument("tasks", nargs=-1, type=values.tasks, metavar="[TASK...]")
@options.threads
def map_(work_dir: str, tasks: tuple[list[range], ...], confirm: object, **given: Any) -> None:
    """Step 2: run some or all of the tasks.

    Tasks are numbered from 0. Give one, such as 7, or a list, such as 0-3,7. With no TASK it runs
    them all. A task that is done is not run again.
    """
    from mghdist.api.steps import Plan

    Plan(work_dir).map(chain(*chain(*tasks)) if tasks else None, **given)


@click.command(
    "reduce",
    cls=Command,
    epilog="""
    # List any tasks that are still to run, then write the sketches
    mghdist reduce --work-dir work --missing
    mghdist reduce --work-dir work -o db.mgh
    """,
)
@_work_dir
@options.sketch_output(required=False)
@click.option(
    "--missing", is_flag=True, help="Only print the tasks that have no result yet, as in 0-3,7."
)
@options.threads
def reduce(work_dir: str, missing: bool, **given: Any) -> None:
    """Step 3: merge the tasks' results into a sketch file.

    The sketches are the same as those of `mghdist sketch`.
    """
    from mghdist.api.steps import Plan, ranges
    from mghdist.errors import warn_of_idle

    if missing == (given["output"] is not None):
        raise click.UsageError("give either -o or --missing")
    if missing:
        warn_of_idle({"--append": given["append"]}, "--missing writes no sketches")
        click.echo(ranges(Plan(work_dir).missing(threads=given["threads"])))
    else:
        Plan(work_dir).reduce(**given)
