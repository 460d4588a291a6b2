from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command


@click.command("info", cls=Command)
@options.table_output
@click.option("--json", "as_json", is_flag=True, help="A JSON list instead of a table.")
@click.option("--histogram", is_flag=True, help="Estimate how many k-mers occur once, twice, ...")
@options.inputs
@options.compute
def command(as_json: bool, format: str, **given: Any) -> None:
    """Show each sketch's parameters, size, totals and distinct k-mers."""
    from mghdist.api.info import info

    if as_json and format != "tsv":
        raise click.UsageError("--json and --format cannot be used together")
    info(format="json" if as_json else format, **given)
