from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from mghdist.cli.compute import Compute, compute_options
from mghdist.cli.estimating import estimator_option, min_count_option, plot_file, plot_option
from mghdist.cli.options import POSITIVE, as_usage, number, option_group, output_option
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.cli.terminal import results

if TYPE_CHECKING:
    from mghdist.analysis.pairs import Options


@dataclass(frozen=True)
class Report:
    metrics: str | None
    estimator: str
    min_count: int
    least: float | None
    most: float | None
    top: int | None
    form: str

    def options(self, against: bool) -> "Options":
        from mghdist.analysis.metrics import METRICS
        from mghdist.analysis.pairs import Options

        default = {"tsv": "jaccard,ani", "phylip": "mash_distance"}.get(self.form, "jaccard")
        names = tuple(dict.fromkeys(map(str.strip, (self.metrics or default).split(","))))
        limits = self.least, self.most, self.top
        with as_usage():
            options = Options(names, self.estimator, self.min_count, *limits)
        first = METRICS[names[0]]
        if first.fraction and any(not 0 <= (each or 0) <= 1 for each in limits[:2]):
            raise click.UsageError(f"{names[0]} runs from 0 to 1, and so must --min and --max")
        if self.form != "tsv" and (len(names) > 1 or limits != (None, None, None)):
            raise click.UsageError(
                f"--format {self.form} holds one metric for every pair: no --min, --max or --top"
            )
        if self.form == "phylip" and (against or not (first.symmetric and first.fraction)):
            raise click.UsageError(
                "--format phylip takes a symmetric metric from 0 to 1, and no --against"
            )
        return options


@click.command("compare")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("--against", multiple=True, metavar="REF", help="Compare with these. Repeatable.")
@output_option(required=False)
@option_group(
    "report",
    Report,
    click.option("--metrics", metavar="A,B", help="Default: jaccard,ani. A wrong name lists all."),
    click.option(
        "--min",
        "least",
        type=number,
        metavar="X",
        help="Only pairs whose first metric is this high.",
    ),
    click.option(
        "--max", "most", type=number, metavar="X", help="Only pairs whose first metric is this low."
    ),
    click.option("--top", type=POSITIVE, metavar="N", help="Only each query's N closest."),
    click.option(
        "--format",
        "form",
        type=click.Choice(["tsv", "phylip", "matrix", "npy"]),
        default="tsv",
        help="A row for each pair (the default), or a matrix of one metric.",
    ),
    estimator_option,
    min_count_option,
)
@plot_option("a clustered heat map of the first metric")
@parameter_options
@compute_options
def command(
    inputs: tuple[str, ...],
    against: tuple[str, ...],
    output: str | None,
    report: Report,
    plot: str | None,
    parameters: Parameters,
    compute: Compute,
) -> None:
    """Estimate similarities, with 95% intervals.

    An INPUT or a REF is a sketch file, a sequence file or a folder of either.
    """
    from mghdist.analysis.pairs import Pairs
    from mghdist.cli.inputs import Inputs
    from mghdist.cli.pair_output import write_comparison

    options = report.options(bool(against))
    with results(output) as out, plot_file(plot) as save, compute.runner() as runner:
        given = Inputs([inputs, against], parameters, runner, output)
        pairs = Pairs(given.sketches(0), given.sketches(1) if against else None, options)
        write_comparison(pairs, runner, report.form, out, output, save)
