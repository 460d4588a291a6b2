"""Trees of sketches."""

import os
from typing import TYPE_CHECKING, Unpack

from mghdist.analysis import trees
from mghdist.analysis.matrix import distances, matrix, require_room
from mghdist.analysis.pairs import Pairs
from mghdist.analysis.request import Request
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.outputs import confirm_losses, plot_output
from mghdist.api.run import Options, Path, Run
from mghdist.api.samples import note_pooling
from mghdist.errors import MghdistError, UsageError, warn
from mghdist.formats.newick import newick
from mghdist.storage.output import streaming

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Tree:
    """A rooted tree, with a leaf for each of `names`."""

    def __init__(self, shape: trees.Tree, names: list[str]) -> None:
        self._shape, self.names = shape, names

    def __repr__(self) -> str:
        return f"<Tree of {len(self.names):,} leaves>"

    def newick(self) -> str:
        shape = self._shape
        return newick(shape.order[0], shape.children, shape.length, self.names).decode()

    def plot(self) -> "Figure":
        from mghdist.plots.canvas import figure_of

        return figure_of(self._draw)

    def _draw(self, figure: "Figure") -> None:
        from mghdist.plots.tree import draw

        draw(figure, self._shape, self.names)


def tree(
    inputs: Sketches = (),
    *,
    method: str = "nj",
    estimator: str = "window",
    min_count: int = 1,
    output: Path | None = None,
    plot: Path | None = None,
    **options: Unpack[Options],
) -> Tree:
    """A tree from Mash distances, by neighbour joining ("nj") or "upgma"."""
    if method not in trees.METHODS:
        raise UsageError(f"the method must be nj or upgma, not {method!r}")
    request = Request(("mash_distance",), estimator, min_count)
    with Run(options, output, plot) as run:
        given, out = Inputs(run, inputs), None
        if output:
            confirm_losses(run, output)
            out = run.enter_context(streaming(os.fspath(output)))
        save_plot = plot_output(run, plot)
        note_pooling(given.samples())
        pairs = Pairs(given.sketches(), None, request)
        names = list(pairs.queries.names)
        if len(names) < 2:
            raise MghdistError(
                f"a tree needs at least two sketches, and there is only {names[0]!r}"
            )
        require_room(pairs, copies=2)
        values = distances(pairs, matrix(pairs, run.runner), "a tree")
        if unrelated := int((values == 1).sum()) // 2:
            warn(
                f"{unrelated:,} pairs share no hash and get distance 1, so the deepest "
                "branches mean little; a smaller -k or a larger -b sees further"
            )
        if len(set(names)) < len(names):
            warn("some leaves have the same name, which many tree programs refuse")
        result = Tree(trees.METHODS[method](values), names)
        if save_plot:
            save_plot(result._draw)
        if out:
            out.write(result.newick().encode())
        return result
