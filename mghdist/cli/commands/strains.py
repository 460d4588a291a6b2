from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command
from mghdist.cli.report import report_option
from mghdist.cli.values import number


@click.command(
    "strains",
    cls=Command,
    epilog="""
    mghdist strains cohort.mgh --against db.mgh -o strains.tsv --plot strains.png
    """,
)
@options.against(required=True)
@click.option(
    "--min",
    type=number,
    default=0.9995,
    metavar="X",
    help="The identity from which two strains count as one (default 0.9995).",
)
@options.table_output
@options.plot("how many strains each pair of samples shares")
@report_option
@options.groups
@options.each
@options.inputs
@options.work_dir
@options.workers
def command(inputs: tuple[str, ...], against: tuple[str, ...], **given: Any) -> None:
    """Find which metagenomes share a strain, or were swapped.

    Each organism that two samples both have gets a row, with the identity of their strains, and
    whether they are the same: yes, no, or cannot tell. That takes about 10× coverage in both.

    An INPUT is a file of stored metagenomes, or a file or folder of reads, which are
    put together by their names.
    """
    from mghdist.api.strains import strains

    strains(inputs, against, **given)
