from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command


@click.command(
    "tree",
    cls=Command,
    epilog="""
    mghdist tree genomes/ -o genomes.nwk --plot tree.png
    """,
)
@options.output
@click.option(
    "--method",
    type=click.Choice(["nj", "upgma"]),
    default="nj",
    help="nj, the default, is neighbour joining, rooted at the midpoint. upgma is faster for "
    "thousands of samples.",
)
@options.estimator
@options.min_count
@options.plot("the tree")
@options.groups
@options.inputs
@options.work_dir
@options.workers
def command(**given: Any) -> None:
    """Build a tree from Mash distances, in Newick format.

    An INPUT is a sketch file, a sequence file, or a folder of either.
    """
    from mghdist.api.tree import tree

    tree(**given)
