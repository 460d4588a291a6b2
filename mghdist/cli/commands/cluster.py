from typing import Any

import click

from mghdist.cli import options, values
from mghdist.cli.command import Command
from mghdist.cli.report import report_option


@click.command(
    "cluster",
    cls=Command,
    epilog="""
    # One good bin for each species, linked into a folder
    mghdist cluster bins/ --quality checkm2.tsv --representatives species/
    """,
)
@click.option(
    "--min",
    type=values.number,
    default="0.95",
    metavar="X",
    help="The identity from which two genomes are grouped (default 0.95, about a species).",
)
@click.option(
    "--max",
    multiple=True,
    callback=values.bounds,
    metavar="substitutions=N",
    help="For outbreaks: group only genomes that differ by at most N substitutions.",
)
@click.option(
    "--method",
    type=click.Choice(["greedy", "single"]),
    default="greedy",
    help="greedy, the default, builds clusters around the best genomes. single joins any chain "
    "of close pairs (single linkage).",
)
@click.option(
    "--quality",
    type=values.PATH,
    metavar="FILE",
    help="The genomes' completeness and contamination, from CheckM, CheckM2 or dRep. Without it, "
    "the largest genome counts as the best.",
)
@click.option(
    "--min-completeness",
    type=values.number,
    metavar="X",
    help="With --quality, leave out genomes that are under X% complete.",
)
@click.option(
    "--max-contamination",
    type=values.number,
    metavar="X",
    help="With --quality, leave out genomes with over X% of contamination.",
)
@click.option(
    "--keep",
    type=values.PATH,
    metavar="FILE",
    help="Add to the table of an earlier run, whose clusters stay as they are.",
)
@options.taxonomy("Clusters that span several species get a warning.")
@click.option(
    "--refine",
    is_flag=True,
    help="Decide by aligning the genomes, which is more accurate for incomplete bins.",
)
@click.option(
    "--min-aligned",
    type=values.number,
    metavar="X",
    help="With --refine, the fraction of the smaller genome that must align (default 0.5).",
)
@options.genomes
@options.table_output
@report_option
@click.option(
    "--representatives",
    type=values.PATH,
    metavar="FILE|DIR/",
    help="Save the representatives: their sketches in a file, or links to their sequence files "
    "in a folder.",
)
@options.inputs
@options.work_dir
@options.workers
def command(**given: Any) -> None:
    """Dereplicate genomes: group the similar ones, and pick the best of each.

    Each genome gets a row with its cluster and that cluster's representative. An INPUT is a sketch
    file, a sequence file, or a folder of either.
    """
    from mghdist.api.cluster import cluster

    if given["min_aligned"] is None:
        del given["min_aligned"]
    cluster(**given)
