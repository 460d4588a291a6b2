"""Groups of samples in a plot: their colours, a strip of those beside the rows, and the key."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import cycle

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_hex
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from mghdist.formats.tables.metadata import Groups
from mghdist.present.canvas import labels

STRIP = 0.18  # inches, with its gap
_GAP = 0.04
# Okabe and Ito's, which suit colour-blind readers.
_FEW_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
_MARKERS = "os^Dv"  # five, so that the light and the dark of one hue differ in shape too
OTHER, UNKNOWN = "0.45", "0.85"
_LETTER = 0.075  # inches, in the key


def distinct_colours() -> list[str]:
    """Eighteen, the strong ones first, and no grey."""
    every = [matplotlib.colormaps["tab20"](i) for i in (*range(0, 20, 2), *range(1, 20, 2))]
    return [to_hex(each) for each in every if len(set(each[:3])) > 1]


def grouped_order(groups: Groups) -> list[int]:
    """The samples, with each group's together, and those with no group last."""
    ranks = {label: rank for rank, label in enumerate(_in_order(groups.labels))}
    return sorted(range(len(groups.labels)), key=lambda i: ranks.get(groups.labels[i], len(ranks)))


def _number(label: str) -> float:
    """nan unless it is one. A decimal comma is allowed, and 007 is a name."""
    is_number = re.fullmatch(r"[+-]?(0|[1-9][0-9]*)?([.,][0-9]+)?([eE][+-]?[0-9]{1,2})?", label)
    has_digits = re.match(r"[+-]?[.,]?[0-9]", label)
    return float(label.replace(",", ".")) if is_number and has_digits else math.nan


def _in_order(given: Sequence[str]) -> list[str]:
    """Each label once. Numbers go by value, and "day 2" comes before "day 10"."""
    distinct = sorted(set(given) - {""})
    if not any(math.isnan(_number(each)) for each in distinct):
        return sorted(distinct, key=_number)
    return sorted(distinct, key=lambda x: re.sub("[0-9]+", lambda n: n[0].zfill(20), x.casefold()))


class Palette:
    """Many numbers get a scale. Many other groups are `crowded`, and have to share colours."""

    def __init__(self, groups: Groups) -> None:
        self._groups, self._scale = groups, None
        names = _in_order(groups.labels)
        numbers = list(map(_number, names))
        self._styles = {"": (UNKNOWN, "o")}
        self._entries: list[tuple[str, tuple[str, str]]] = []
        self._title, self.crowded = labels([groups.column])[0], False
        if len(names) > len(_FEW_COLOURS) and all(map(math.isfinite, numbers)):
            self._scale = ScalarMappable(Normalize(min(numbers), max(numbers)), "plasma")
            for name, colour in zip(names, self._scale.to_rgba(np.array(numbers)), strict=True):
                self._styles[name] = to_hex(colour), "o"
        else:
            self._colour_each(names)
        if "" in groups.labels:
            self._entries.append(("(unknown)", self._styles[""]))

    def _colour_each(self, names: list[str]) -> None:
        colours = _FEW_COLOURS if len(names) <= len(_FEW_COLOURS) else distinct_colours()
        sizes = Counter(self._groups.labels)
        largest = set(sorted(names, key=lambda name: -sizes[name])[: len(colours)])
        self.crowded = len(largest) < len(names)
        if 2 * sum(sizes[name] for name in largest) < sum(sizes[name] for name in names):
            # As with a group for each person. Colours that repeat still show who is together.
            styles = zip(cycle(colours), cycle(_MARKERS))
            self._styles.update(zip(names, styles, strict=False))
            self._title += f": {len(names):,} groups, so colours repeat"
            return
        shown = [name for name in names if name in largest]
        for i, (name, text) in enumerate(zip(shown, labels(shown), strict=True)):
            self._styles[name] = colours[i], _MARKERS[i % len(_MARKERS)]
            self._entries.append((text, self._styles[name]))
        if self.crowded:
            self._entries.append((f"({len(names) - len(shown):,} more)", (OTHER, "o")))

    @property
    def styles(self) -> list[tuple[str, str]]:
        """Each sample's colour and marker."""
        return [self._styles.get(label, (OTHER, "o")) for label in self._groups.labels]

    def strip(self, axes: Axes, order: Sequence[int], above: bool = False) -> None:
        """Left of the rows of `axes`, or above its columns, which show the samples in `order`."""
        width, height = _inches(axes)
        near, far = (1 + x / height if above else -x / width for x in (_GAP, STRIP))
        cells = [
            [(near, i - 0.5), (far, i - 0.5), (far, i + 0.5), (near, i + 0.5)]
            for i in range(len(order))
        ]
        styles = self.styles
        strip = PolyCollection(
            [[corner[::-1] for corner in cell] for cell in cells] if above else cells,
            facecolors=[styles[i][0] for i in order],
            antialiaseds=False,
            clip_on=False,
            transform=axes.get_xaxis_transform() if above else axes.get_yaxis_transform(),
        )
        axes.add_collection(strip, autolim=False)

    def beside_names(self, axes: Axes) -> None:
        """A strip between the rows of `axes` and their names, with the key above."""
        self.strip(axes, range(len(self._groups.labels)))
        axes.tick_params(axis="y", length=0, pad=72 * STRIP + 3)
        self.key(axes)

    def key(self, axes: Axes, lift: float = 0.1, with_markers: bool = False) -> None:
        """`lift` inches above `axes`."""
        (width, height), figure = _inches(axes), axes.figure
        if self._scale:
            bar = axes.inset_axes((0, 1 + (lift + 0.3) / height, 2.5 / width, 0.13 / height))
            figure.colorbar(self._scale, bar, orientation="horizontal")
            bar.tick_params(labelsize=8)
            title = self._title + " (grey: unknown)" * bool(self._entries)
            bar.set_title(title, size=10, loc="left")
            return
        handles = [
            Line2D([], [], color=colour, marker=marker if with_markers else "s", ms=8, ls="")
            for _, (colour, marker) in self._entries
        ]
        texts = [text for text, _ in self._entries]
        column = _LETTER * max(map(len, texts), default=0) + 0.5
        legend = figure.legend(
            handles,
            ["?"] * len(texts),
            title=self._title,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            bbox_transform=axes.transAxes + ScaledTranslation(0, lift, figure.dpi_scale_trans),
            ncols=max(1, int(max(width, 5) / column)),
            alignment="left",
            frameon=False,
            fontsize=9,
            borderaxespad=0,
            handletextpad=0.2,
            columnspacing=1,
        )
        for shown, text in zip(legend.get_texts(), texts, strict=True):
            shown.set_text(text)  # given at first, one that starts with _ might be left out


def _inches(axes: Axes) -> tuple[float, float]:
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi
