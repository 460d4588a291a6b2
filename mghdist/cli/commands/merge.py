from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command


@click.command("merge", cls=Command)
@options.sketch_output()
@click.option("--name", help="The result's name (default: the output's, without its suffix).")
@click.option("--by-name", is_flag=True, help="One result for each name among the inputs.")
@options.inputs
@options.compute
def command(**given: Any) -> None:
    """Merge sketches into the sketch of their union."""
    from mghdist.api.files import merge

    merge(**given)
