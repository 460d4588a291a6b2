"""A drawn tree."""

from collections.abc import Mapping, Sequence

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mghdist.analysis.pairs.metrics import distance_name
from mghdist.analysis.pairs.trees import Tree
from mghdist.formats.tables.metadata import Groups
from mghdist.present.canvas import labels, row_layout
from mghdist.present.groups import Palette

_STRONG = 90  # support. The branches of a simulated star seldom have more
_MOST_WITH_NUMBERS = 60  # leaves, beyond which the numbers are too small to read


def draw(
    figure: Figure,
    tree: Tree,
    names: Sequence[str],
    groups: Groups | None = None,
    metric: str = "mash_distance",
    support: Mapping[int, int] | None = None,
) -> None:
    height, points = row_layout(len(names), least_inches=1.5)
    figure.set_size_inches(6, height)
    axes = figure.add_axes((0, 0, 1, 1))
    x, y = tree.depth, {leaf: float(row) for row, leaf in enumerate(tree.leaves)}
    lines = []
    for node in reversed(tree.order):
        below = tree.children[node]
        if below:
            y[node] = (y[below[0]] + y[below[-1]]) / 2
            lines += [[(x[node], y[node]), (x[node], y[i]), (x[i], y[i])] for i in below]
    axes.add_collection(
        LineCollection(lines, colors="0.15", linewidths=0.9 if points else 0.4, clip_on=False)
    )
    width = max(x.values()) or 1
    gap = width / (50 if groups else 100)
    for leaf, label in enumerate(labels(names) if points else []):
        axes.text(x[leaf] + gap, y[leaf], label, va="center", fontsize=points)
    if groups:
        palette, tips = Palette(groups), range(len(names))
        colours, area = [colour for colour, _ in palette.styles], (0.8 * points or 2) ** 2
        places = [x[leaf] for leaf in tips], [y[leaf] for leaf in tips]
        axes.scatter(*places, area, colours, marker="s", linewidths=0, zorder=3, clip_on=False)
        palette.strip(axes, tree.leaves)
        palette.key(axes)
    measure = distance_name(metric)
    if support and len(names) <= _MOST_WITH_NUMBERS:
        measure += "\nnumbers: support, of 100"
        for node, value in support.items():
            # Inside the fork, where a short branch leaves room too.
            colour = "C0" if value > _STRONG else "0.5"
            axes.text(
                x[node] + gap / 2, y[node], str(value), va="center", size=0.7 * points, c=colour
            )
    elif support:
        measure += f"\ndots: support over {_STRONG}"
        strong = [node for node, value in support.items() if value > _STRONG]
        places = [x[node] for node in strong], [y[node] for node in strong]
        axes.scatter(*places, 9, "C0", linewidths=0, zorder=3, clip_on=False)
    axes.set(xlim=(0, width), ylim=(len(names), -0.5), yticks=[], xlabel=measure)
    axes.locator_params(axis="x", nbins=6)  # small distances have long numbers
    axes.spines["left"].set_visible(False)
