from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command
from mghdist.cli.flags import group
from mghdist.cli.report import report_option
from mghdist.cli.values import PATH, POSITIVE

_scan = group(
    options.each,
    options.min_count,
    options.inputs,
    options.work_dir,
    options.workers,
)
_host = options.host(
    "The genome of the samples' host. Its reads get the column host_share, and count in no other "
    "share."
)
_min_hashes = click.option(
    "--min-hashes",
    type=POSITIVE,
    default=3,
    metavar="N",
    help="Report a reference only if the reads have N of its hashes that no better match "
    "explains (default 3).",
)


@click.command(
    "screen",
    cls=Command,
    epilog="""
    mghdist screen gut_R1.fq.gz gut_R2.fq.gz --against db.mgh --min 0.1
    """,
)
@options.against(required=True)
@options.bound(
    "--min",
    "Keep only references with this containment or more. For a limit on identity, write "
    "identity=X.",
)
@click.option("--top", type=POSITIVE, metavar="N", help="Keep only each sample's N best matches.")
@options.taxonomy()
@options.output
@options.table_format(
    "wide", text="wide has a row for each sample, and a column for each reference."
)
@_scan
def screen(inputs: tuple[str, ...], against: tuple[str, ...], **given: Any) -> None:
    """Find which reference genomes the reads contain.

    Each reference that is seen gets a row. Its containment is the fraction of its k-mers that are
    in the reads. Close relatives of an organism get rows too: for one row for each organism, use
    `mghdist gather`.

    An INPUT is a file or folder of reads, or a stored sketch. All the reads are pooled into one
    sample, unless you give --by-sample, --each or --samples.
    """
    from mghdist.api.screen import screen

    screen(inputs, against, **given)


@click.command(
    "gather",
    cls=Command,
    epilog="""
    mghdist gather gut_R1.fq.gz gut_R2.fq.gz --against db.mgh --plot gut.png
    """,
)
@options.against(required=True)
@options.taxonomy()
@options.table_output
@options.plot("the organisms' shares")
@options.groups
@_host
@_min_hashes
@_scan
def gather(inputs: tuple[str, ...], against: tuple[str, ...], **given: Any) -> None:
    """Find the organisms in a metagenome, and the share of each.

    Each organism gets one row, under the name of its closest reference.

    An INPUT is a file or folder of reads, or a stored sketch. All the reads are pooled into one
    sample, unless you give --by-sample, --each or --samples.
    """

    from mghdist.api.gather import gather

    gather(inputs, against, **given)


@click.command(
    "profile",
    cls=Command,
    epilog="""
    # A table of genera, with a column for each sample
    mghdist profile reads/ --by-sample --against db.mgh --taxonomy taxonomy.tsv \\
        --rank genus --format wide -o genera.tsv
    """,
)
@options.against(required=True)
@options.taxonomy("Its ranks are those of the profile.", required=True)
@click.option("--rank", metavar="RANK", help="Report only this rank, such as genus.")
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE|DIR/",
    default="-",
    help="Write the result to this file instead of printing it. A folder gets a report for each "
    "sample.",
)
@options.table_format(
    "wide",
    "cami",
    "kreport",
    "krona",
    text="wide has a column for each sample. The last three are for CAMI, Kraken and Krona.",
)
@options.plot("a stacked bar of species for each sample")
@report_option
@options.groups
@_host
@_min_hashes
@_scan
def profile(inputs: tuple[str, ...], against: tuple[str, ...], **given: Any) -> None:
    """Make a taxonomic profile of metagenomes.

    It finds the organisms as `mghdist gather` does, and adds up their shares for each species,
    genus and higher rank.

    An INPUT is a file or folder of reads, or a stored sketch. All the reads are pooled into one
    sample, unless you give --by-sample, --each or --samples.
    """
    from mghdist.api.profile import profile

    profile(inputs, against, **given)
