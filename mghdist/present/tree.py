"""A drawn tree."""

from collections.abc import Sequence

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mghdist.analysis.pairs.trees import Tree
from mghdist.formats.tables.metadata import Groups
from mghdist.present.canvas import labels, row_layout
from mghdist.present.groups import Palette


def draw(figure: Figure, tree: Tree, names: Sequence[str], groups: Groups | None = None) -> None:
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
    axes.add_collection(LineCollection(lines, colors="0.15", linewidths=0.9, clip_on=False))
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
    axes.set(xlim=(0, width), ylim=(len(names), -0.5), yticks=[], xlabel="Mash distance")
    axes.spines["left"].set_visible(False)
