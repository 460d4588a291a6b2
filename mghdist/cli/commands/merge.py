from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command


@click.command(
    "merge",
    cls=Command,
    epilog="""
    # Pool two sequencing runs of one sample
    mghdist merge run1.mgh run2.mgh --name gut -o gut.mgh
    """,
)
@options.sketch_output()
@click.option(
    "--name",
    metavar="NAME",
    help="The new sketch's name (default: the output file's, without its suffix).",
)
@click.option(
    "--by-name",
    is_flag=True,
    help="Combine only sketches of the same name, giving one for each name.",
)
@options.inputs
@options.compute
def command(**given: Any) -> None:
    """Combine sketches into one, as if their sequences had been pooled.

    If the sketches differ in their size settings, the result has the coarsest. It has k-mer counts
    only if they all do. Either loss gets a warning. To put sketches in one file and keep them
    separate, use `mghdist convert`.
    """
    from mghdist.api.merge import merge

    merge(**given)
