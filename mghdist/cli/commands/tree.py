from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command
from mghdist.cli.values import POSITIVE


@click.command(
    "tree",
    cls=Command,
    epilog="""
    mghdist tree genomes/ -o genomes.nwk --plot tree.png
    mghdist tree genomes/ --metric identity -o identity.nwk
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
@click.option(
    "--metric",
    default="mash_distance",
    metavar="NAME",
    help="What the branches measure: mash_distance, the default; identity for reads and partial "
    "genomes; substitutions for an outbreak; or bray_curtis for metagenomes.",
)
@click.option(
    "--support",
    type=POSITIVE,
    metavar="N",
    help="Give each branch its support, from 0 to 100, by resampling N times. 100 is usual.",
)
@options.estimator
@options.min_count
@options.plot("the tree")
@options.groups
@options.inputs
@options.work_dir
@options.workers
def command(**given: Any) -> None:
    """Build a tree of genomes or samples, in Newick format.

    An INPUT is a sketch file, a sequence file, or a folder of either.
    """
    from mghdist.api.tree import tree

    tree(**given)
