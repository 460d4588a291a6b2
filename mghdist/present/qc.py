"""The isolates of `qc`, a row each, with their concerns in words."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mghdist.analysis.reads.isolate import Isolate
from mghdist.formats.tables.metadata import Groups
from mghdist.present.canvas import labels, row_layout
from mghdist.present.groups import Palette, grouped_order

_FINE, _OF_CONCERN = "#7f9fb8", "#d55e00"
_ROOM = 1.3  # times the longest bar, for its number


def draw(figure: Figure, isolates: Sequence[Isolate], groups: Groups | None = None) -> None:
    if groups:
        order = grouped_order(groups)
        isolates, groups = [isolates[i] for i in order], groups.take(order)
    panels = {
        "genome size (Mbp)": [each.genome_size / 1e6 for each in isolates],
        "coverage (×)": [each.coverage for each in isolates],
        "other organisms (%)": [100 * each.other_share for each in isolates],
    }
    inches, points = row_layout(len(isolates), least_inches=1.2)
    figure.set_size_inches(8, inches)
    row = figure.subplots(1, len(panels), gridspec_kw={"bottom": 0, "top": 1})
    places = np.arange(len(isolates))
    colours = [_OF_CONCERN if each.concern else _FINE for each in isolates]
    for axes, (title, values) in zip(row, panels.items(), strict=True):
        bars = axes.barh(places, np.nan_to_num(values), color=colours)
        if points:
            axes.bar_label(
                bars, list(map(_figure, values)), padding=3, size=points, color="dimgrey"
            )
        axes.set(xlabel=title, yticks=[], ylim=(max(1, len(isolates)) - 0.4, -0.6))
        axes.set_xlim(0, _ROOM * np.nan_to_num(values).max(initial=0) or 1)
    row[-1].set_xlim(0, max(10, row[-1].get_xlim()[1]))  # so that a trace looks like one
    if points:
        row[0].set_yticks(places, labels([each.name for each in isolates]), size=points)
        row[-1].yaxis.tick_right()
        concerns = [each.concern for each in isolates]
        row[-1].set_yticks(places, concerns, size=points, color=_OF_CONCERN)
        row[-1].tick_params(axis="y", length=0)
    if groups:
        Palette(groups).beside_names(row[0])


def _figure(value: float) -> str:
    if np.isnan(value):
        return "unknown"
    return f"{value:,.0f}" if value >= 10 else f"{round(value, 2):.2g}"
