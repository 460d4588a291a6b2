"""Samples on their first two principal coordinates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mghdist.analysis.pairs.ordination import Ordination
from mghdist.core.estimate import F64
from mghdist.formats.tables.metadata import Groups
from mghdist.present.canvas import labels
from mghdist.present.groups import Palette

_MOST_NAMED = 30
_SIDE = 5  # inches
_LETTER, _LINE = 0.065, 0.14  # inches, of the names


def draw(
    figure: Figure, found: Ordination, names: Sequence[str], metric: str, groups: Groups | None
) -> None:
    figure.set_size_inches(_SIDE, _SIDE)
    axes, points = figure.add_axes((0, 0, 1, 1)), found.points[:, :2]
    styles = [("C0", "o")] * len(names)
    if groups:
        palette = Palette(groups)
        styles = palette.styles
        palette.key(axes, with_markers=True)
        if palette.crowded:
            _join_groups(axes, points, groups)
    area = np.clip(4000 / len(names), 8, 50)
    # The commonest first, so that they hide no other.
    for style in sorted(dict.fromkeys(styles), key=styles.count, reverse=True):
        x, y = points[[each == style for each in styles]].T
        axes.scatter(x, y, area, style[0], marker=style[1], edgecolors="0.2", linewidths=0.4)

    # One scale for both axes, or the distances on the page would not be those of the samples.
    middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, 0.56 * np.ptp(points, 0).max()
    reach = reach or 1
    axes.set(xlim=middle[0] + [-reach, reach], ylim=middle[1] + [-reach, reach])
    first, second = (
        f"PC{i} ({'no variation' if np.isnan(share) else f'{share:.1%} of the variation'})"
        for i, share in enumerate(found.shares[:2], 1)
    )
    axes.set(xlabel=f"{first}\nprincipal coordinates of {metric}", ylabel=second)
    if len(names) <= _MOST_NAMED:
        _name(axes, points, labels(names), _SIDE / (2 * reach))


def _join_groups(axes: Axes, points: F64, groups: Groups) -> None:
    """A line from each sample to its group's middle, where colours cannot tell them apart."""
    given, lines = np.array(groups.labels, object), []
    for label in sorted(set(groups.labels) - {""}):
        members = points[given == label]
        lines += [[each, members.mean(axis=0)] for each in members]
    axes.add_collection(LineCollection(lines, colors="0.7", linewidths=0.5, zorder=0))


def _name(axes: Axes, points: F64, texts: list[str], inches_per_unit: float) -> None:
    """Replicates lie on top of each other, so a name moves down until it has room."""
    taken: list[tuple[float, float, float]] = []  # the left, right and height of each, in inches
    for i in np.argsort(-points[:, 1], kind="stable"):
        left, own = points[i] * inches_per_unit
        right = left + _LETTER * len(texts[i]) + _LINE
        y = min([own, *(other - _LINE for a, b, other in taken if a < right and left < b)])
        taken.append((left, right, y))
        line = {"arrowstyle": "-", "color": "0.7", "lw": 0.5, "relpos": (0, 0.5)}
        axes.annotate(
            texts[i],
            (points[i, 0], points[i, 1]),
            (9, 72 * (y - own)),
            textcoords="offset points",
            va="center",
            size=8,
            arrowprops=line if y < own else None,
        )
