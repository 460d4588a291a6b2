from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command
from mghdist.cli.terminal import manners
from mghdist.cli.values import PATH


@click.command(
    "samples",
    cls=Command,
    epilog="""
    mghdist samples reads/ -o sheet.tsv
    """,
)
@click.argument("inputs", nargs=-1, type=PATH, metavar="INPUT...")
@options.table_output
@click.option(
    "--from-file", type=PATH, metavar="LIST", help="A file that lists the inputs, one a line."
)
@click.option(
    "--include",
    multiple=True,
    metavar="GLOB",
    help="From a folder or archive, take the files that match this pattern instead of the usual "
    "ones.",
)
@click.option(
    "--reads",
    "as_reads",
    is_flag=True,
    default=None,
    help="Group all the files by their names, and not only FASTQ.",
)
@click.option(
    "--alphabet",
    type=click.Choice(["dna", "protein", "dayhoff", "hp"]),
    help="What the sequences are (default dna). A folder gives only the files of that molecule.",
)
def command(**given: Any) -> None:
    """Show which files make which sample, as a sample sheet.

    This is how qc groups paired files, lanes and batches, and how other commands do on request.
    Each file gets a row with its sample and path, or with the reason why it is left out. If the
    guess is wrong, edit the column sample, and give the sheet to any command that takes one.
    """
    from mghdist.api.samples import samples

    if not (given["inputs"] or given["from_file"]):
        raise click.UsageError("there are no inputs: give files, folders or --from-file")
    samples(confirm=manners()["confirm"], **given)
