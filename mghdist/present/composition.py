"""What samples are made of: a bar for each part of one, or a stacked bar for each sample."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mghdist.formats.tables.metadata import Groups
from mghdist.formats.tables.taxonomy_ranks import without_prefix
from mghdist.present.canvas import bar_set, labels, row_layout
from mghdist.present.groups import Palette, distinct_colours, grouped_order

_MOST_BARS, _MOST_COLOURS = 40, 18
_LETTER_WIDTH = 0.0013  # of the axes, for each point of the font


def draw(
    figure: Figure,
    samples: Sequence[tuple[str, list[tuple[str, float]]]],
    measure: str,
    others: str,
    stacked: bool,
    rest: str = "unexplained",
    remarks: Sequence[str] = (),
    groups: Groups | None = None,
) -> None:
    """`others` names the parts too small to show, and `rest` what the parts leave of a sample.

    Each of the `remarks` is written beside its sample's stacked bar, or in the title.
    """
    if groups:
        order = grouped_order(groups)
        samples, groups = [samples[i] for i in order], groups.take(order)
        remarks = [remarks[i] for i in order] if remarks else ()
    totals, single = defaultdict[str, float](float), not stacked
    for _, components in samples:
        for name, share in components:
            totals[name] += share
    names = sorted(totals, key=lambda name: -totals[name])[
        : _MOST_BARS if single else _MOST_COLOURS
    ]
    column = {name: i for i, name in enumerate(names)}
    names += [others] * (len(totals) > len(names))
    shares = np.zeros((len(samples), len(names) + 1))
    for row, (_, components) in enumerate(samples):
        for name, share in components:
            shares[row, column.get(name, -2)] += share
    shares[:, -1] = np.maximum(0, 1 - shares.sum(axis=1))
    has_rest = not names or shares[:, -1].max(initial=0) > 1e-6
    parts = labels(_without_ranks(names) + [rest] * int(has_rest))
    rows = parts if single else labels([name for name, _ in samples])

    height, points = row_layout(len(rows), least_inches=1.2)
    figure.set_size_inches(6, height)
    axes = figure.add_axes((0, 0, 1, 1))
    colours = [*[*distinct_colours(), "0.4"][: len(names)], "0.85"]
    if not single:
        starts = shares.cumsum(axis=1) - shares
        thickness = 0.8 if points else 1  # gaps under a pixel would show as stripes
        bars = [
            axes.add_collection(bar_set(starts[:, i], shares[:, i], thickness, [colours[i]]))
            for i in range(len(parts))
        ]
        axes.set_xlim(0, 1)
        shown = remarks if points else ()
        for row, remark in enumerate(shown):
            axes.text(1.01, row, remark, va="center", size=points, color="0.3")
        beside = 1.02 + _LETTER_WIDTH * points * max(map(len, shown), default=0)
        axes.legend(bars, parts, loc="upper left", bbox_to_anchor=(beside, 1), frameon=False)
    else:
        own = shares[0, : len(rows)]
        bar = axes.barh(range(len(rows)), own, color=[*["C0"] * len(names), "0.85"])
        axes.bar_label(bar, [f"{100 * x:.3g}%" for x in own], padding=3, fontsize=points)
        group = [f"({groups.column}: {groups.labels[0]})"] if groups and groups.labels[0] else []
        axes.set_title("\n".join([" ".join(labels([samples[0][0], *group])), *remarks]))
    axes.set_yticks(range(len(rows) if points else 0), rows if points else [], fontsize=points or 1)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=measure)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    if groups and stacked:
        Palette(groups).beside_names(axes)


def _without_ranks(names: list[str]) -> list[str]:
    """Unless only prefixes such as s__ tell two of them apart."""
    plain = list(map(without_prefix, names))
    return plain if len(set(plain)) == len(names) else names
