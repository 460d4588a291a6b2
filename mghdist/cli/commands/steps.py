from itertools import chain
from typing import Any

import click

from mghdist.cli import options, values
from mghdist.cli.command import Command
from mghdist.cli.values import POSITIVE

_work_dir = click.option(
    "--work-dir", metavar="DIR", required=True, help="Holds the plan and the tasks' results."
)


@click.command("plan", cls=Command)
@_work_dir
@click.option(
    "--max-tasks", type=POSITIVE, default=1000, metavar="N", help="At most so many (default 1000)."
)
@options.inputs_at_several_k
@options.compute
def plan(**given: Any) -> None:
    """Cut the work of `sketch` into tasks, and print how many there are."""
    from mghdist.api.steps import plan

    click.echo(len(plan(**given)))


@click.command("map", cls=Command)
@_work_dir
@click.argument("tasks", nargs=-1, type=values.tasks, metavar="[TASK...]")
@options.threads
def map_(work_dir: str, tasks: tuple[list[range], ...], confirm: object, **given: Any) -> None:
    """Run tasks of a plan: 7, or 0-3,7, or by default all.

    Tasks are numbered from 0. One that is done is not run again.
    """
    from mghdist.api.steps import Plan

    Plan(work_dir).map(chain(*chain(*tasks)) if tasks else None, **given)


@click.command("reduce", cls=Command)
@_work_dir
@options.sketch_output(required=False)
@click.option("--missing", is_flag=True, help="Only print the tasks with no result, as 0-3,7.")
@options.threads
def reduce(work_dir: str, missing: bool, **given: Any) -> None:
    """Merge the tasks' results into the sketches that `sketch` would give."""
    from mghdist.api.steps import Plan, ranges

    if missing == (given["output"] is not None):
        raise click.UsageError("give either -o or --missing")
    if missing:
        click.echo(ranges(Plan(work_dir).missing()))
    else:
        Plan(work_dir).reduce(**given)
