"""Plots that only reports have. Each sums up any number of samples in the same room."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64
from mghdist.formats.table import Table
from mghdist.formats.tables.profiles import Profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FINE, _OF_CONCERN = "#7f9fb8", "#d55e00"
_MOST_TAXA = 15


def draw_isolates(table: Table, figure: Figure) -> None:
    panels = {
        "genome size (Mbp)": table["genome_size"] / 1e6,
        "coverage (×)": table["coverage"],
        "other organisms (%)": 100 * table["other_share"],
    }
    figure.set_size_inches(11, 2.8)
    row, flagged = figure.subplots(1, len(panels)), table["concern"] != ""
    for axes, (title, values) in zip(row, panels.items(), strict=True):
        known = np.isfinite(values)
        parts = [values[known & ~flagged], values[known & flagged]]
        ends = 0, values[known].max(initial=0) or 1
        axes.hist(parts, 30, ends, stacked=True, color=[_FINE, _OF_CONCERN])
        axes.set_xlabel(title + f"\nunknown for {(~known).sum():,}" * (not known.all()))
        axes.set_ylim(0, max(1, axes.get_ylim()[1]))
        axes.locator_params(axis="y", integer=True)
    row[0].set_ylabel("isolates")


def draw_taxa(table: Table, profiles: Sequence[Profile], figure: Figure) -> None:
    """`table` has one rank of the profiles."""
    from mghdist.present.canvas import labels

    means = defaultdict[str, float](float)
    for lineage, share in zip(table["lineage"], table["cell_share"], strict=True):
        means[lineage] += 100 * share / len(profiles)
    top = sorted(means, key=lambda lineage: -means[lineage])[:_MOST_TAXA]
    figure.set_size_inches(9, 3.6)
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.3})
    left.barh(range(len(top)), [means[each] for each in top], color=_FINE)
    left.set_yticks(range(len(top)), labels(["; ".join(x.split(";")[-2:]) for x in top]))
    left.invert_yaxis()
    left.set_xlabel("mean share of the cells (%)")
    unknown = np.array([100 * each.unknown for each in profiles])
    right.hist(unknown[np.isfinite(unknown)], bins=25, range=(0, 100), color=_FINE)
    right.set(xlabel="unknown reads (%)", ylabel="samples")


def draw_clusters(sizes: I64, identities: F64, least: float, figure: Figure) -> None:
    figure.set_size_inches(9, 2.8)
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.3})
    # Sizes double from bar to bar, since a few clusters can hold most genomes.
    counts = np.bincount(np.ceil(np.log2(sizes)).astype(int))
    ticks = [f"{2 ** (i - 1) + 1}–{2**i}" if i > 1 else f"{2**i}" for i in range(len(counts))]
    left.bar_label(left.bar(range(len(counts)), counts, color=_FINE))
    left.set_xticks(range(len(counts)), ticks, rotation=45 * (len(counts) > 6))
    left.set(xlabel="genomes in a cluster", ylabel="clusters")
    known = 100 * identities[np.isfinite(identities)]
    start = min(known.min(initial=100 * least), 99.99)
    right.hist(known, bins=25, range=(start, 100), color=_FINE)
    right.axvline(100 * least, color=_OF_CONCERN, linestyle="--")
    right.set(xlabel="identity with the representative (%); dashed: --min", ylabel="genomes")
    right.set_ylim(0, max(1, right.get_ylim()[1]))
    for axes in (left, right):
        axes.locator_params(axis="y", integer=True)
