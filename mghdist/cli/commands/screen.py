from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command
from mghdist.cli.values import POSITIVE

_scan = options.group(
    options.against(required=True),
    options.table_output,
    options.min_count,
    options.inputs,
    options.work_dir,
    options.cluster,
)


@click.command("screen", cls=Command)
@options.bound("--min", "Only this containment or more; or containment_ani=X. Repeatable.")
@click.option("--top", type=POSITIVE, metavar="N", help="Only each sample's N best.")
@_scan
def screen(inputs: tuple[str, ...], against: tuple[str, ...], **given: Any) -> None:
    """Find how much of each reference the reads contain.

    All INPUTs are one sample, unless --samples lists several.
    """
    from mghdist.api.screen import screen

    screen(inputs, against, **given)


@click.command("gather", cls=Command)
@click.option(
    "--min-hashes",
    type=POSITIVE,
    default=3,
    metavar="N",
    help="A reference must explain this many new hashes (default 3).",
)
@options.plot("the composition")
@_scan
def gather(inputs: tuple[str, ...], against: tuple[str, ...], **given: Any) -> None:
    """Find the fewest references that explain the reads, and the share of each.

    All INPUTs are one sample, unless --samples lists several.
    """
    from mghdist.api.screen import gather

    gather(inputs, against, **given)
