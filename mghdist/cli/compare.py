import click

from mghdist.cli.compute import Compute, compute_options
from mghdist.cli.options import output_option
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.cli.terminal import results


@click.command("compare")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("--against", multiple=True, metavar="REF", help="Compare with these. Repeatable.")
@output_option(required=False)
@click.option("--metrics", default="jaccard,ani", metavar="A,B", help="Default: jaccard,ani.")
@parameter_options
@compute_options
def command(
    inputs: tuple[str, ...],
    against: tuple[str, ...],
    output: str | None,
    metrics: str,
    parameters: Parameters,
    compute: Compute,
) -> None:
    """Estimate similarities, with 95% intervals, between sketches or sequence files."""
    from mghdist.analysis.pairs import Options, Pairs
    from mghdist.cli.inputs import Inputs
    from mghdist.cli.pair_table import write_pairs

    options = Options(tuple(metrics.split(",")))
    with results(output) as out, compute.runner() as runner:
        given = Inputs([inputs, against], parameters, runner, output)
        pairs = Pairs(given.sketches(0), given.sketches(1) if against else None, options)
        write_pairs(pairs, runner, out)
