"""How each kind of result is drawn."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64
from mghdist.search.pairs import Pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mghdist.analysis.pairs.ordination import Ordination
    from mghdist.analysis.pairs.trees import Tree
    from mghdist.analysis.reads.gather import Component
    from mghdist.formats.tables.metadata import Groups
    from mghdist.formats.tables.profiles import Profile
    from mghdist.present.canvas import Draw


def heat_map(found: Pairs, values: F64 | None = None, groups: "Groups | None" = None) -> "Draw":
    from mghdist.present import heatmap

    heatmap.require_room(max(len(found.queries), len(found.references)))
    rows = list(found.queries.names)
    columns = rows if found.engine.is_all_pairs else list(found.references.names)
    shown = found.matrix(quietly=True) if values is None else values
    metric = found.request.metrics[0]
    return lambda figure: heatmap.draw(figure, shown, rows, columns, metric, groups)


def draw_strains(
    names: list[str], first: I64, second: I64, figure: "Figure", groups: "Groups | None" = None
) -> None:
    """Each shared strain comes as the numbers of its two samples."""
    from mghdist.present import heatmap

    heatmap.require_room(len(names))
    counts = np.zeros((len(names), len(names)))
    np.add.at(counts, (first, second), 1)
    heatmap.draw(figure, counts + counts.T, names, names, "shared strains", groups)


def draw_ordination(
    found: "Ordination",
    names: list[str],
    metric: str,
    figure: "Figure",
    groups: "Groups | None" = None,
) -> None:
    from mghdist.present.ordination import draw

    draw(figure, found, names, metric, groups)


def draw_organisms(
    samples: list[tuple[str, list["Component"]]], figure: "Figure", groups: "Groups | None" = None
) -> None:
    from mghdist.present.composition import draw

    def parts(found: list["Component"]) -> Iterator[tuple[str, float]]:
        """Two references of one name are still two organisms."""
        seen = Counter[str]()
        for each in found:
            seen[each.reference] += 1
            count = seen[each.reference]
            yield each.reference + f" ({count})" * (count > 1), each.abundance

    shares = [(name, list(parts(found))) for name, found in samples]
    measure = "share of the reads' k-mers; errors and unknown organisms are unexplained"
    draw(figure, shares, measure, "other references", stacked=len(samples) != 1, groups=groups)


def draw_profiles(
    profiles: list["Profile"], rank: str | None, figure: "Figure", groups: "Groups | None" = None
) -> None:
    from mghdist.formats.tables.profiles import UNCLASSIFIED
    from mghdist.present.composition import draw

    def label(names: list[str]) -> str:
        named = [name for name in names if name]
        return " ".join(reversed(named[-2:])) if named[-1] == UNCLASSIFIED else named[-1]

    def parts(profile: "Profile") -> list[tuple[str, float]]:
        rows = profile.at_rank(profile.depth_of(rank))
        return [(label(names), cells) for names, cells, _ in rows if names != [UNCLASSIFIED]]

    samples = [(each.name, parts(each)) for each in profiles]
    draw(
        figure,
        samples,
        "share of the cells of the organisms found, without the unknown reads",
        "other taxa" if rank else "other species",
        stacked=True,
        rest=UNCLASSIFIED,
        remarks=[each.unknown_in_words for each in profiles],
        groups=groups,
    )


def draw_tree(
    shape: "Tree", names: list[str], figure: "Figure", groups: "Groups | None" = None
) -> None:
    from mghdist.present.tree import draw

    draw(figure, shape, names, groups)
