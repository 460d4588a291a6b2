"""`tree`: samples joined by their distances."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mghdist.analysis.pairs import trees
from mghdist.analysis.pairs.metrics import distance_name
from mghdist.analysis.pairs.request import Request
from mghdist.api.call import Run
from mghdist.api.databases import engine_for
from mghdist.api.groups import read_groups
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers
from mghdist.api.outputs import plot_output, text_output
from mghdist.core.display import View, drawing_as_html, rows_to_show
from mghdist.core.samplers import Sampler, whole_number
from mghdist.errors import UsageError, warn, warn_of_idle
from mghdist.formats.newick import newick
from mghdist.formats.tree_text import tree_lines
from mghdist.present import figure_from
from mghdist.present.results import draw_tree
from mghdist.search.depths import check_depths
from mghdist.search.joining import Joining, require_tree_metric
from mghdist.search.pairs import Pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mghdist.formats.tables.metadata import Groups

_MOST_DRAWN = 50  # leaves
_MOST_RESAMPLES = 10_000  # at which a support is known to within 1


class Tree:
    """A rooted tree of samples, as `tree` gives it. Branch lengths are in its metric's units.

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

    # Older pickles lack these three.
    _groups: Groups | None = None
    _metric = "mash_distance"
    _support: dict[int, int] | None = None

    def __init__(
        self,
        shape: trees.Tree,
        names: list[str],
        groups: Groups | None = None,
        metric: str = "mash_distance",
        support: dict[int, int] | None = None,
    ) -> None:
        self._shape, self.names, self._groups = shape, names, groups
        self._metric, self._support = metric, support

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
        shape, unit = self._shape, distance_name(self._metric)
        return tree_lines(shape.order[0], shape.children, shape.depth, self.names, unit)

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
            One line, with names in quotes where Newick needs them. Any support is the label of
            the inner node below its branch.

        Examples
        --------
        >>> tree = mghdist.tree(["examples/data/dwv.fasta", "examples/data/vdv1.fasta"], k=21)
        >>> print(tree.newick(), end="")
        (vdv1:0.06624186,dwv:0.06624186);
        """
        shape = self._shape
        text = newick(shape.order[0], shape.children, shape.length, self.names, self._support)
        return text.decode()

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
        return figure_from(self._draw)

    def _draw(self, figure: Figure) -> None:
        draw_tree(self._shape, self.names, figure, self._groups, self._metric, self._support)


@with_shared_keywords
def tree(
    inputs: Sketches = (),
    *,
    method: str = "nj",
    metric: str = "mash_distance",
    support: int | None = None,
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
    """Build a tree of samples from their distances.

    Parameters
    ----------
    method : {"nj", "upgma"}
        Neighbour joining, rooted at the midpoint, or UPGMA, which is quicker for thousands.
    metric : str
        What the branches measure. "identity" suits reads and partial genomes, "substitutions" an
        outbreak, and "bray_curtis" metagenomes. A similarity x counts as the distance 1 − x.
    support : int, optional
        Resample the hashes so many times, such as 100, and give each inner branch the percentage
        of those trees that have it.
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
    require_tree_metric(metric)
    resamples = 0 if support is None else whole_number("support", support, 1, _MOST_RESAMPLES)
    request = Request((metric,), estimator, min_count)
    with Run(locals(), output, plot) as run:
        groups_of = read_groups(run, metadata, color_by, bool(plot or not output))
        given, out = Inputs(run, inputs), text_output(run, output) if output else None
        save_plot = plot_output(run, plot)
        pairs = Pairs(engine_for(run, given), request)
        if request.weighted:
            check_depths(pairs.engine, metric)
        joining, names = Joining(pairs, method), list(pairs.queries.names)
        shape = joining.tree()
        if len(set(names)) < len(names):
            warn("some leaves have the same name, which many tree programs refuse")
        if len(names) < 4:
            warn_of_idle({"--support": support}, "it takes four samples to have an inner branch")
            resamples = 0
        supports = joining.support(shape, resamples) if resamples else None
        result = Tree(shape, names, groups_of(names), metric, supports)
        if save_plot:
            save_plot(result._draw)
        if out:
            out.write(result.newick().encode())
        return result
