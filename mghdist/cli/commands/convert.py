from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command
from mghdist.cli.values import PATH


@click.command(
    "convert",
    cls=Command,
    epilog="""
    # Take the E. coli genomes out of a database
    mghdist convert db.mgh --pattern 'E_coli*' -o coli.mgh
    # Turn a sourmash collection into a file that can be indexed
    mghdist convert gtdb.sig.zip -k 31 -o gtdb.mgh
    """,
)
@options.sketch_output()
@click.option(
    "--name",
    "names",
    multiple=True,
    metavar="NAME",
    help="Keep the sketch with this name or accession.",
)
@click.option(
    "--pattern",
    "patterns",
    multiple=True,
    metavar="GLOB",
    help="Keep the sketches whose names match a pattern, such as 'E*coli*'.",
)
@click.option(
    "--names-from",
    type=PATH,
    metavar="LIST",
    help="Keep the sketches that this file names, one a line.",
)
@click.option(
    "--exclude",
    multiple=True,
    metavar="NAME",
    help="Leave out the sketch with this name or accession.",
)
@click.option(
    "--exclude-pattern",
    "exclude_patterns",
    multiple=True,
    metavar="GLOB",
    help="Leave out the sketches whose names match a pattern.",
)
@click.option(
    "--rename",
    type=PATH,
    metavar="FILE",
    help="Rename sketches, by a table of two columns: the old name and the new one.",
)
@click.option(
    "--pack/--unpack",
    default=None,
    help="Whether to pack a .mgh file, which loses nothing and more than halves sketches of reads. "
    "By default the output is packed only if it was already, and is an input or is appended to.",
)
@options.inputs
@options.compute
def command(**given: Any) -> None:
    """Change the format of sketches, or join, pick, rename, shrink or pack them.

    All the sketches go into one file, and stay separate. An option under "Sketch size" makes them
    smaller. -k and --alphabet pick the sketches that were made with those settings. An INPUT is a
    sketch file, a sequence file, or a folder of either.
    """
    from mghdist.api.convert import convert

    convert(**given)
