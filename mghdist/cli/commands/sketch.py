from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command

# The names are those of `core.purposes`, which --help must not import: it needs NumPy.
purpose = click.option(
    "--for",
    "purpose",
    type=click.Choice(["genomes", "metagenomes", "isolates", "outbreak"]),
    help="What the sketches are for, which picks their size: genomes (the default) for assemblies "
    "and references; metagenomes for reads to screen, profile and compare later, packed if the "
    "file is .mgh; isolates for reads to check with qc; outbreak to count substitutions.",
)


@click.command(
    "sketch",
    cls=Command,
    epilog="""
    # One sketch for each genome in a folder
    mghdist sketch genomes/ -o db.mgh
    # One for each metagenome of paired Illumina reads, to search later
    mghdist sketch reads/ --by-sample --for metagenomes -o cohort.mgh
    # The same samples at sourmash's usual size, and in its format
    mghdist sketch reads/ --by-sample --scaled 1000 -o reads.sig.zip
    """,
)
@options.sketch_output()
@purpose
@options.inputs_at_several_k
@options.work_dir
@options.workers
def command(**given: Any) -> None:
    """Sketch genomes or reads, and save the sketches in a file.

    An INPUT is a sequence file such as FASTA, FASTQ or BAM, compressed or not; a folder or archive
    of them; a URL; or - for standard input. Each file gives one sketch, unless an option below
    groups the files into samples.
    """
    from mghdist.api.sketch import sketch_to

    sketch_to(**given)
