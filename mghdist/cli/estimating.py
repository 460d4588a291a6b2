"""The options that `compare` and `tree` share."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

import click

from mghdist.cli.options import POSITIVE, Decorator

if TYPE_CHECKING:
    from mghdist.plots.canvas import Draw

estimator_option = click.option(
    "--estimator",
    type=click.Choice(["window", "paper"]),
    default="window",
    help="window (the default) uses every known hash; paper is the MGH paper's, and Mash's.",
)
min_count_option = click.option(
    "--min-count",
    type=POSITIVE,
    default=1,
    metavar="N",
    help="Ignore the inputs' k-mers that occur fewer than N times, such as read errors.",
)


def plot_option(what: str) -> Decorator:
    return click.option("--plot", metavar="FILE", help=f"Draw {what}, as .png, .svg or .pdf.")


def plot_file(location: str | None) -> AbstractContextManager["Callable[[Draw], None] | None"]:
    if location is None:
        return nullcontext()
    from mghdist.plots.canvas import canvas

    return canvas(location)
