from typing import Any

import click

from mghdist.cli import options, values
from mghdist.cli.command import Command

_VERDICTS = {None: "reference", True: "same", False: "DIFFERENT"}


def _show(check: Any) -> None:
    if check.same is None:
        click.echo(f"{check.sample!r:40}  partitions   hashes  result")
    row = f"  {check.method:38}{check.partitions:12}{check.hashes:9}"
    click.echo(f"{row}  {_VERDICTS[check.same]}")


@click.command("verify", cls=Command)
@click.option(
    "--partition-size",
    "partition_sizes",
    type=values.size,
    multiple=True,
    metavar="SIZE",
    help="Try this size. Repeatable (default: sizes that give 3, 17 and 101 partitions).",
)
@options.samples
@options.parameters
@options.compute
def command(**given: Any) -> None:
    """Prove on your own files that the cuts change nothing.

    Each sample is sketched in one pass, then in partitions that are merged in several orders. Its
    start is also sketched by a slow, independent path.
    """
    from mghdist.api.verify import verify

    verify(report=_show, **given)
