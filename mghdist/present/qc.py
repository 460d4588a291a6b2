"""The isolates of `qc`, a row each, with their concerns in words."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mghdist.analysis.reads.isolate import Isolate
from mghdist.core.estimate import F64
from mghdist.formats.tables.metadata import Groups
from mghdist.present.canvas import bar_set, labels, row_layout
from mghdist.present.groups import OTHER, UNKNOWN, Palette, distinct_colours, grouped_order

_FINE, _OF_CONCERN = "#7f9fb8", "#d55e00"
_ROOM = 1.3  # times the longest bar, for its number
_LETTER = 0.0085  # inches, for each point of the font
_MOST_RED = 0.8  # of a colour, which leaves out the oranges, reds and pinks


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
    species = labels([each.species for each in isolates])
    widths = [2.0] * len(panels)
    if any(species):
        widths.insert(0, 0.3 + _LETTER * points * max(map(len, [*species, "unknown"])))
    figure.set_size_inches(1.3 * sum(widths), inches)
    row = figure.subplots(1, len(widths), width_ratios=widths, gridspec_kw={"bottom": 0, "top": 1})
    key = _draw_species(row[0], species, points) if any(species) else {}
    places = np.arange(len(isolates))
    colours = [_OF_CONCERN if each.concern else _FINE for each in isolates]
    for axes, (title, values) in zip(row[-len(panels) :], panels.items(), strict=True):
        _draw_bars(axes, np.nan_to_num(values), colours, points)
        for place, value in enumerate(values if points else []):
            end = np.nan_to_num(value), place
            axes.annotate(
                _figure(value),
                end,
                (3, 0),
                textcoords="offset points",
                va="center",
                size=points,
                color="dimgrey",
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
    else:
        key = {"bars: no concern": _FINE, "bars: a concern": _OF_CONCERN, **key}
        patches = [Patch(color=colour) for colour in key.values()]
        row[-1].legend(patches, list(key), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if groups:
        Palette(groups).beside_names(row[0])


def _draw_bars(axes: Axes, widths: F64, colours: list[str], points: float) -> None:
    axes.add_collection(bar_set(np.zeros(len(widths)), widths, 0.8 if points else 1, colours))


def _draw_species(axes: Axes, species: list[str], points: float) -> dict[str, str]:
    """A colour for each, so that an odd one stands out. It gives the key to those."""
    commonest = [name for name, _ in Counter(filter(None, species)).most_common()]
    # Orange and red would be taken for a concern.
    cool = [each for each in distinct_colours() if to_rgb(each)[0] < _MOST_RED]
    key = dict(zip(commonest, cool, strict=False))
    colours = [key.get(name, OTHER if name else UNKNOWN) for name in species]
    width = axes.bbox.width / axes.figure.dpi  # so that x is in inches
    _draw_bars(axes, np.full(len(species), 0.15 if points else width), colours, points)
    for place, name in enumerate(species if points else []):
        colour = "black" if name else "dimgrey"
        axes.text(0.22, place, name or "unknown", va="center", size=points, color=colour)
    axes.set(xlim=(0, width), ylim=(len(species) - 0.4, -0.6), xticks=[], yticks=[])
    axes.set_xlabel("species", labelpad=18)
    axes.spines[:].set_visible(False)
    rest = {"other species": OTHER, "unknown species": UNKNOWN}
    return key | {name: colour for name, colour in rest.items() if colour in colours}


def _figure(value: float) -> str:
    if np.isnan(value):
        return "unknown"
    return f"{value:,.0f}" if value >= 10 else f"{round(value, 2):.2g}"
