"""What people look at. Matplotlib is imported only when a drawing is made."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mghdist.present.canvas import Draw


def figure_from(draw: "Draw") -> "Figure":
    from mghdist.present.canvas import figure_of

    return figure_of(draw)
