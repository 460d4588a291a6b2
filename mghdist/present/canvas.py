"""What all plots share: their style, their labels, and their files."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import BboxTransformFrom

from mghdist.core.display import printable
from mghdist.core.estimate import F64
from mghdist.errors import MghdistError, MghdistWarning
from mghdist.storage.output import replacing
from mghdist.storage.source import label_of

MOST_LABELS = 500
_LONGEST_LABEL = 48
_SCREEN_DPI, _MOST_PIXELS = 96, 4000  # a side
# No dates, so that the same result gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with two dollar signs is not a formula
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "mghdist",
    "pdf.fonttype": 42,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}

Draw = Callable[[Figure], None]


@contextmanager
def canvas(location: str) -> Iterator[Callable[[Draw], None]]:
    """A function to call once with a drawing. A bad path is refused before the work starts."""
    kind = label_of(location).rpartition(".")[2].lower()
    if kind not in _METADATA:
        raise MghdistError(f"{label_of(location)}: a plot must end in .png, .svg or .pdf")

    def save(draw: Draw) -> None:
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure = Figure()
            draw(figure)
            figure.savefig(
                file, format=kind, dpi=150, bbox_inches="tight", metadata=_METADATA[kind]
            )
        if kind != "svg" and any("missing from" in str(each.message) for each in caught):
            note = f"{label_of(location)}: the font lacks letters of some names; SVG keeps them"
            warnings.warn(note, MghdistWarning, stacklevel=1)

    with replacing(location) as file:
        yield save


class Plot(Figure):
    """A figure that a notebook shows. A plain one appears only once pyplot has been set up."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """With twice the pixels that it is shown at, so that it is sharp on a dense screen."""
        png, inches = io.BytesIO(), self.get_size_inches()
        self.savefig(png, format="png", dpi=min(2 * _SCREEN_DPI, _MOST_PIXELS / inches.max()))
        return png.getvalue(), {"width": round(_SCREEN_DPI * inches[0])}


def figure_of(draw: Draw) -> Figure:
    """A drawing as a figure whose page fits it, so that a plain `savefig` cuts nothing off."""
    with matplotlib.rc_context(_STYLE):
        figure = Plot()
        draw(figure)
        page = figure.get_tightbbox().padded(0.1)
    to_inches = figure.transFigure + figure.dpi_scale_trans.inverted()
    for axes in figure.axes:
        inches = axes.get_position().transformed(to_inches)
        axes.set_position(inches.transformed(BboxTransformFrom(page)))
    figure.set_size_inches(page.width, page.height)
    return figure


def labels(names: Sequence[str]) -> list[str]:
    """Names on one line. A long one loses its middle, unless that makes it like another."""
    whole = list(map(printable, names))
    half = _LONGEST_LABEL // 2
    while True:
        short = [n if len(n) <= 2 * half else f"{n[: half - 1]}…{n[-half:]}" for n in whole]
        if len(set(short)) == len(set(whole)) or half > 2 * _LONGEST_LABEL:
            return short
        half += 8


def row_layout(rows: int, least_inches: float = 2.5) -> tuple[float, float]:
    """The inches that this many labelled rows take, and the size of their type in points."""
    if rows > MOST_LABELS:
        return 14.0, 0.0
    inches = max(least_inches, min(0.22 * rows, 9.0), 0.065 * rows)
    return inches, min(10.0, 0.8 * 72 * inches / max(rows, 1))


def bar_set(starts: F64, widths: F64, thickness: float, colours: Sequence[str]) -> PolyCollection:
    """One artist for all the rows, since thousands of separate bars take seconds to draw."""
    across = starts[:, None] + widths[:, None] * np.array([0, 1, 1, 0])
    down = np.arange(len(starts))[:, None] + thickness * np.array([-0.5, -0.5, 0.5, 0.5])
    corners = list(np.dstack([across, down]))
    return PolyCollection(corners, facecolors=colours, linewidths=0, antialiaseds=False)
