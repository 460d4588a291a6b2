from typing import Any

import click

from mghdist.cli import options
from mghdist.cli.command import Command
from mghdist.cli.report import report_option


@click.command(
    "qc",
    cls=Command,
    epilog="""
    mghdist qc reads/ --against db.mgh -o isolates_mqc.tsv --plot isolates.png
    """,
)
@options.against(required=False)
@options.taxonomy()
@options.each
@options.plot("each isolate's species, genome size, coverage and concerns")
@report_option
@options.groups
@options.table_output
@options.inputs
@options.work_dir
@options.workers
def qc(inputs: tuple[str, ...], against: tuple[str, ...], **given: Any) -> None:
    """Check isolates for genome size, coverage, species and contamination.

    Each isolate gets a row, from its raw reads. Paired files and lanes are put together by their
    names, as with --by-sample. Naming the species takes --against. A species column in --samples or
    --metadata is checked against it. MultiQC shows the table if its name ends in _mqc.tsv.
    """
    from mghdist.api.qc import qc

    qc(inputs, against or None, **given)
