import click

from mghdist.cli.compute import Compute, compute_options
from mghdist.cli.estimating import estimator_option, min_count_option, plot_file, plot_option
from mghdist.cli.options import output_option
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.cli.terminal import results, say
from mghdist.errors import MghdistError


@click.command("tree")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@output_option(required=False)
@click.option(
    "--method",
    type=click.Choice(["nj", "upgma"]),
    default="nj",
    help="Neighbour joining, rooted at the midpoint (the default), or UPGMA.",
)
@estimator_option
@min_count_option
@plot_option("the tree")
@parameter_options
@compute_options
def command(
    inputs: tuple[str, ...],
    output: str | None,
    method: str,
    estimator: str,
    min_count: int,
    plot: str | None,
    parameters: Parameters,
    compute: Compute,
) -> None:
    """Build a Newick tree from Mash distances."""
    from mghdist.analysis.matrix import distances, matrix, require_room
    from mghdist.analysis.pairs import Options, Pairs
    from mghdist.analysis.trees import METHODS
    from mghdist.cli.inputs import Inputs
    from mghdist.formats.newick import newick

    with results(output) as out, plot_file(plot) as save, compute.runner() as runner:
        sketches = Inputs([inputs], parameters, runner, output).sketches()
        pairs = Pairs(sketches, None, Options(("mash_distance",), estimator, min_count))
        names = pairs.queries.names
        if len(names) < 2:
            raise MghdistError(
                f"a tree needs at least two sketches, and there is only {names[0]!r}"
            )
        require_room(pairs, copies=2)
        values = distances(pairs, matrix(pairs, runner), "a tree")
        if unrelated := int((values == 1).sum()) // 2:
            say(
                f"warning: {unrelated:,} pairs share no hash and get distance 1, so the deepest "
                "branches mean little; a smaller -k or a larger -b sees further"
            )
        if len(set(names)) < len(names):
            say("warning: some leaves have the same name, which many tree programs refuse")
        tree = METHODS[method](values)
        if save:
            from mghdist.plots.tree import draw

            save(lambda figure: draw(figure, tree, names))
        out.write(newick(tree.order[0], tree.children, tree.length, names))
