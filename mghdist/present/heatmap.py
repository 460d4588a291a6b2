"""A clustered heat map."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import FuncNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from mghdist.analysis.pairs.metrics import METRICS, Metric
from mghdist.core.estimate import F64
from mghdist.errors import MghdistError
from mghdist.formats.tables.metadata import Groups
from mghdist.present.canvas import bar_set, labels, row_layout
from mghdist.present.groups import STRIP, Palette

MOST_SAMPLES = 5000
_MOST_WITH_NUMBERS = 12
_CELL_WITH_NUMBER = 0.45  # inches
_LOG_FROM = 100
# A similarity. The log of 1 − x gives all below this one colour, as a species' Jaccard may be.
_LEAST_FOR_LOG = 0.5
_MARGIN = 0.9  # inches, for each dendrogram


def require_room(samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise MghdistError(
            f"a heat map shows at most {MOST_SAMPLES:,} samples a side; "
            "`convert --pattern` selects fewer"
        )


def draw(
    figure: Figure,
    values: F64,
    rows: Sequence[str],
    columns: Sequence[str],
    metric: str,
    groups: Groups | None = None,
) -> None:
    """`rows is columns` says that the matrix is of all pairs. `groups` are those of the rows.

    What is no metric of pairs is taken for a count.
    """
    kind = METRICS.get(metric, METRICS["intersection"])
    has_numbers = max(values.shape) <= _MOST_WITH_NUMBERS
    (height, row_points), (width, column_points) = (
        row_layout(n, max(2.5, _CELL_WITH_NUMBER * n * has_numbers)) for n in values.shape
    )
    figure.set_size_inches(1, 1)  # so that positions are in inches; saving fits the page to them
    main = figure.add_axes((0, 0, width, height))
    beside, above = (STRIP, STRIP * (rows is columns)) if groups else (0, 0)
    left = figure.add_axes((-_MARGIN - 0.05 - beside, 0, _MARGIN, height))
    top = figure.add_axes((0, height + 0.05 + above, width, _MARGIN))
    row_joins, column_joins = _cluster(values, rows is columns, kind.distance)
    row_order = _dendrogram(left, row_joins, sideways=True)
    column_order = _dendrogram(top, column_joins, sideways=False)

    shown = values[np.ix_(row_order, column_order)]
    has_gaps = np.isnan(shown).any()
    if rows is columns and len(rows) > 1:  # a sample against itself would take up the colours
        np.fill_diagonal(shown, np.nan)
    scale = _Scale(shown, kind)
    colours = matplotlib.colormaps["viridis_r" if kind.distance else "viridis"]
    image = main.imshow(
        shown, colours.with_extremes(bad="0.85"), scale.norm, aspect="auto", interpolation="nearest"
    )
    if rows is columns and len(rows) > 1:  # white, since grey says that a value is undefined
        places = np.arange(len(rows), dtype=float)
        main.add_collection(bar_set(places - 0.5, np.ones(len(rows)), 1, ["white"]), autolim=False)
    main.spines[:].set_visible(False)
    main.tick_params(length=0, labelleft=False, labelright=True)
    for axis, names, order, points, turn in (
        (main.yaxis, rows, row_order, row_points, 0),
        (main.xaxis, columns, column_order, column_points, 90),
    ):
        texts = labels([names[i] for i in order]) if points else []
        axis.set_ticks(range(len(texts)), texts, fontsize=points or 1, rotation=turn)
    if has_numbers:
        longest = max(len(scale.text(value)) for value in shown.flat)
        points = min(9, 100 * width / len(columns) / max(5, longest))
        for (y, x), value in np.ndenumerate(shown):
            if np.isnan(value):
                continue
            dark = image.to_rgba(np.array([value]))[0][1] < 0.65
            colour = "white" if dark else "black"
            main.text(x, y, scale.text(value), ha="center", va="center", color=colour, size=points)
    key = figure.add_axes((0, height + above + _MARGIN + 0.45, min(width, 4), 0.13))
    bar = figure.colorbar(image, key, orientation="horizontal")
    ticks = scale.ticks()
    bar.set_ticks(ticks, labels=[f"{tick:,.10g}" for tick in ticks], fontsize=8)
    key.set_title(metric + (" (grey: undefined)" if has_gaps else ""), fontsize=10, y=1)
    if groups:
        palette = Palette(groups)
        palette.strip(main, row_order)
        if above:
            palette.strip(main, column_order, above=True)
        palette.key(key, lift=0.35)


class _Scale:
    """Where pairs are close to the best value by very different margins, colours go by the log."""

    def __init__(self, values: F64, metric: Metric) -> None:
        known = values[np.isfinite(values)]
        self._ends = (known.min(), known.max()) if known.any() else (0, 1)
        self._is_count = metric.size
        self._best = 1 if metric.fraction and not metric.distance else 0
        gaps = np.abs(known - self._best)
        self._gaps = gaps[gaps > 0] if metric.fraction or metric.distance else gaps[:0]
        self.norm: Normalize = Normalize(*self._ends)
        self._is_log = len(self._gaps) > 0 and self._gaps.max() > _LOG_FROM * self._gaps.min()
        if self._best and self._ends[0] < _LEAST_FOR_LOG:
            self._is_log = False
        if self._is_log:
            sign, least = 1 - 2 * self._best, self._gaps.min() / 2
            functions = (
                lambda x: sign * np.log(np.maximum(sign * (x - self._best), 0) + least),
                lambda y: self._best + sign * (np.exp(sign * y) - least),
            )
            self.norm = FuncNorm(functions, *self._ends)

    def text(self, value: float) -> str:
        """Near 1, with two digits past the nines."""
        nines = int(-np.log10(1 - value)) if self._best and 0 < value < 1 else 0
        return f"{value:.{max(3, nines + 2)}g}" if not abs(value) >= 1000 else f"{value:,.0f}"

    def ticks(self) -> list[float]:
        if not self._is_log:
            return [
                x
                for x in MaxNLocator(4, integer=self._is_count).tick_values(*self._ends)
                if self._ends[0] <= x <= self._ends[1]
            ]
        powers = np.arange(np.ceil(np.log10(self._gaps.min())), np.log10(self._gaps.max()) + 1e-9)
        return [abs(self._best - 10**power) for power in powers[:: len(powers) // 6 + 1]]


def _cluster(values: F64, square: bool, distance: bool) -> tuple[F64, F64]:
    """Average linkage of rows and of columns. An undefined value counts as the furthest."""
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 0)
    apart = np.nan_to_num(values - low if distance else high - values, nan=high - low)
    if square and len(values) > 1:
        joins = linkage(squareform(np.minimum(apart, apart.T), checks=False), "average")
        return joins, joins
    rows, columns = (
        linkage(each, "average") if len(each) > 1 else np.empty((0, 4)) for each in (apart, apart.T)
    )
    return rows, columns


def _dendrogram(axes: Axes, joins: F64, *, sideways: bool) -> list[int]:
    """Draws the joins, and gives the order of their leaves. SciPy's own drawing recurses."""
    n = len(joins) + 1
    order, waiting = [], [2 * n - 2]
    while waiting:
        node = waiting.pop()
        if node < n:
            order.append(node)
        else:
            waiting += [int(joins[node - n, 1]), int(joins[node - n, 0])]
    places = {leaf: (float(place), 0.0) for place, leaf in enumerate(order)}
    lines = []
    for node, (a, b, level, _) in enumerate(joins, n):
        (x, low), (other_x, other_low) = places[int(a)], places[int(b)]
        places[node] = (x + other_x) / 2, level
        corners = [(x, low), (x, level), (other_x, level), (other_x, other_low)]
        lines.append([corner[::-1] if sideways else corner for corner in corners])
    axes.add_collection(LineCollection(lines, colors="0.25", linewidths=0.7, clip_on=False))
    tallest = joins[:, 2].max(initial=0) or 1
    if sideways:
        axes.set(xlim=(tallest, 0), ylim=(n - 0.5, -0.5))
    else:
        axes.set(xlim=(-0.5, n - 0.5), ylim=(0, tallest))
    axes.set_axis_off()
    return order
