from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command


@click.command(
    "info",
    cls=Command,
    epilog="""
    mghdist info db.mgh
    """,
)
@options.table_output
@click.option(
    "--json", "as_json", is_flag=True, help="Give a JSON list of objects instead of a table."
)
@click.option(
    "--histogram",
    is_flag=True,
    help="Instead, estimate how many distinct k-mers occur once, twice, and so on.",
)
@options.inputs
@options.compute
def command(as_json: bool, format: str, **given: Any) -> None:
    """Show what a sketch file holds.

    Each sketch gets a row with its parameters, its number of hashes, the records, bases and k-mers
    that were read, an estimate of the distinct k-mers with its interval, and whether it was made
    from reads. An INPUT is a sketch file, a sequence file, or a folder of either.
    """
    from mghdist.api.info import info

    if as_json and format != "tsv":
        raise click.UsageError("--json and --format cannot be used together")
    if as_json and given["columns"]:
        raise click.UsageError("--json and --columns cannot be used together")
    info(format="json" if as_json else format, **given)
