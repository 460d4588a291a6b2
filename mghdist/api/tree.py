"""`tree`: samples joined by their distances."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mghdist.analysis.pairs import trees
from mghdist.analysis.pairs.request import Request
from mghdist.api.call import Run
from mghdist.api.databases import engine_for
from mghdist.api.groups import read_groups
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers
from mghdist.api.outputs import plot_output, text_output
from mghdist.core.display import View, drawing_as_html, rows_to_show
from mghdist.core.samplers import Sampler
from mghdist.errors import MghdistError, UsageError, warn
from mghdist.formats.newick import newick
from mghdist.formats.tree_text import tree_lines
from mghdist.present import figure_from
from mghdist.present.results import draw_tree
from mghdist.search.pairs import Pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mghdist.formats.tables.metadata import Groups

_MOST_DRAWN = 50  # leaves


class Tree:
    """A rooted tree of samples, as `tree` gives it. Branch lengths are Mash distances.

    At a prompt or in a notebook, a tree of up to 50 leaves shows a rough drawing of itself, and a
    larger one shows its first and last leaves.

    Attributes
    ----------
    names : list of str
        The names of the leaves, in the order of the inputs.

    Examples
    --------
    >>> mghdist.tree("examples/data", k=21)
    Tree of 4 leaves
    ┬──────┬ vdv1dwv9
    │      └──────────────────────────────── vdv1
    └──┬──────────────────────────────────── dwv
       └ vdv1dwv5
    |────────| Mash distance 0.013
    """

    _groups: Groups | None = None  # which older pickles lack

    def __init__(self, shape: trees.Tree, names: list[str], groups: Groups | None = None) -> None:
        self._shape, self.names, self._groups = shape, names, groups

    def __repr__(self) -> str:
        if len(self.names) > _MOST_DRAWN:
            return self._view().text()
        return "\n".join([self._title(), *self._lines()])

    def _repr_html_(self) -> str:
        if len(self.names) > _MOST_DRAWN:
            return self._view().html()
        return drawing_as_html(self._title(), self._lines())

    def _title(self) -> str:
        return f"Tree of {len(self.names):,} leaves"

    def _lines(self) -> list[str]:
        shape = self._shape
        return tree_lines(shape.order[0], shape.children, shape.depth, self.names)

    def _view(self) -> View:
        count = len(self.names)
        leaves = [node for node in self._shape.order if node < count]
        shown = [leaves[row] for row in rows_to_show(count)]
        columns: dict[str, list[object]] = {
            "leaf": [self.names[leaf] for leaf in shown],
            "branch_length": [self._shape.length[leaf] for leaf in shown],
        }
        return View(self._title(), columns, (count, len(columns)), "plot() draws the whole tree.")

    def newick(self) -> str:
        """The tree as Newick text, which iTOL, FigTree and Biopython read.

        Returns
        -------
        str
            One line, with names in quotes where Newick needs them.

        Examples
        --------
        >>> tree = mghdist.tree(["examples/data/dwv.fasta", "examples/data/vdv1.fasta"], k=21)
        >>> print(tree.newick(), end="")
        (vdv1:0.06624186,dwv:0.06624186);
        """
        shape = self._shape
        return newick(shape.order[0], shape.children, shape.length, self.names).decode()

    def plot(self) -> Figure:
        """Draw the tree to scale. Leaves are labelled if there are at most 500.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it if it is the last line of a cell. Its `savefig` writes a file.

        Examples
        --------
        >>> mghdist.tree("examples/data", k=21).plot().savefig("tree.png")
        """
        return figure_from(partial(draw_tree, self._shape, self.names, groups=self._groups))


@with_shared_keywords
def tree(
    inputs: Sketches = (),
    *,
    method: str = "nj",
    estimator: str = "window",
    min_count: int = 1,
    output: Path | None = None,
    plot: Path | None = None,
    metadata: PathOrFrame | None = None,
    color_by: str | None = None,
    k: int | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> Tree:
    """Build a tree of samples from their Mash distances.

    Parameters
    ----------
    method : {"nj", "upgma"}
        Neighbour joining, rooted at the midpoint, or UPGMA, which is quicker for thousands.
    output : path, optional
        Write the tree to this file too, as Newick.
    plot : path, optional
        Draw the tree in this .png, .svg or .pdf file.

    Returns
    -------
    Tree
        It has a leaf for each sample, and gives `newick()` and `plot()`.

    Examples
    --------
    >>> tree = mghdist.tree("examples/data", k=21, output="viruses.nwk")
    >>> tree.names
    ['dwv', 'vdv1', 'vdv1dwv5', 'vdv1dwv9']
    """
    if method not in ("nj", "upgma"):
        raise UsageError(f"the method must be nj or upgma, not {method!r}")
    request = Request(("mash_distance",), estimator, min_count)
    with Run(locals(), output, plot) as run:
        groups_of = read_groups(run, metadata, color_by, bool(plot or not output))
        given, out = Inputs(run, inputs), text_output(run, output) if output else None
        save_plot = plot_output(run, plot)
        pairs = Pairs(engine_for(run, given), request)
        shape, names = _joined(pairs, method), list(pairs.queries.names)
        groups = groups_of(names)
        if save_plot:
            save_plot(partial(draw_tree, shape, names, groups=groups))
        result = Tree(shape, names, groups)
        if out:
            out.write(result.newick().encode())
        return result


def _joined(pairs: Pairs, method: str) -> trees.Tree:
    """Join the queries by their distances, which are the metric of `pairs`."""
    names = list(pairs.queries.names)
    if len(names) < 2:
        raise MghdistError(f"a tree needs at least two sketches, and there is only {names[0]!r}")
    pairs.require_room(copies=2)
    values = pairs.as_distances(pairs.matrix(), "a tree")
    reach, limit = trees.reach_of(float(np.median(pairs.sizes)), pairs.queries.params.k)
    far = int((values > reach).sum()) // 2
    if far:
        warn(
            f"{far:,} pairs are beyond the sketches' reach, a distance of {reach:.2g}, so the "
            "deepest branches mean little; a smaller -k or a larger -b sees further"
        )
    if len(set(names)) < len(names):
        warn("some leaves have the same name, which many tree programs refuse")
    return trees.upgma(values) if method == "upgma" else trees.within_reach(values, reach, limit)
