from typing import Any

import click

from mghdist.cli import options, values
from mghdist.cli.command import Command


@click.command("advise", cls=Command)
@click.option(
    "--kmers", type=values.count, metavar="N", help="Distinct k-mers a sample, such as 5M."
)
@click.option(
    "--error", type=values.share, metavar="X", help="Relative error of Jaccard (default 0.1)."
)
@click.option("--confidence", type=values.share, default="0.95", metavar="X", help="Default 0.95.")
@click.option(
    "--min-similarity",
    type=values.share,
    default="0.2",
    metavar="X",
    help="The least Jaccard at which the error must hold (default 0.2).",
)
@options.table_output
@options.inputs
@options.compute
def command(**given: Any) -> None:
    """Find the parameters for a wanted error, or the error and size of given ones.

    Give --kmers, or typical INPUTs to count them in. With -b, --alpha, --scaled or --bottom it
    describes that sampler.
    """
    from mghdist.api.advise import advise

    advise(**given)
