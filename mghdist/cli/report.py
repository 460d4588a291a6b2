"""The flag of the commands that can write an HTML report."""

import click

from mghdist.cli.values import PATH

report_option = click.option(
    "--report",
    type=PATH,
    metavar="FILE.html",
    help="Also write a web page to send to others: concerns, plots and a table.",
)
