"""How each kind of result is drawn."""

import math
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

_OF_CELLS = "share of the cells of the organisms found, without the unknown reads"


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

    # Assemblies, amplicons and sketches with no counts have no shares of cells.
    has_shares = any(each.cell_share >= 0 for _, found in samples for each in found)

    def parts(found: list["Component"]) -> Iterator[tuple[str, float]]:
        """Two references of one name are still two organisms."""
        seen = Counter[str]()
        for each in found:
            seen[each.reference] += 1
            count = seen[each.reference]
            share = each.cell_share if has_shares else each.abundance
            if not math.isnan(share):
                yield each.reference + f" ({count})" * (count > 1), share

    shares = [(name, list(parts(found))) for name, found in samples]
    draw(
        figure,
        shares,
        _OF_CELLS if has_shares else "share of the sample's k-mers; shares of cells are unknown",
        "other references",
        stacked=len(samples) != 1,
        rest="no shares" if has_shares else "unexplained",
        remarks=[_unknown_in_words(found) for _, found in samples] if has_shares else (),
        groups=groups,
    )


def _unknown_in_words(found: list["Component"]) -> str:
    if not found:
        return "nothing found"
    unknown, host = found[0].unknown_share, found[0].host_share
    said = f"{unknown:.0%} of reads unknown" if unknown >= 0 else "cannot tell how much is unknown"
    return said + f", {host:.0%} host" * (host >= 0)


def draw_profiles(
    profiles: list["Profile"], rank: str | None, figure: "Figure", groups: "Groups | None" = None
) -> None:
    from mghdist.formats.tables.profiles import UNCLASSIFIED
    from mghdist.formats.tables.taxonomy_ranks import without_prefix
    from mghdist.present.composition import draw

    def label(names: list[str]) -> str:
        named = [without_prefix(name) for name in names if name]
        return " ".join(reversed(named[-2:])) if named[-1] == UNCLASSIFIED else named[-1]

    def parts(profile: "Profile") -> list[tuple[str, float]]:
        rows = profile.at_rank(profile.depth_of(rank))
        return [(label(names), cells) for names, cells, _ in rows if names != [UNCLASSIFIED]]

    samples = [(each.name, parts(each)) for each in profiles]
    draw(
        figure,
        samples,
        _OF_CELLS,
        "other taxa" if rank else "other species",
        stacked=True,
        rest=UNCLASSIFIED,
        remarks=[each.unknown_in_words for each in profiles],
        groups=groups,
    )


def draw_tree(
    shape: "Tree",
    names: list[str],
    figure: "Figure",
    groups: "Groups | None" = None,
    metric: str = "mash_distance",
    support: dict[int, int] | None = None,
) -> None:
    from mghdist.present.tree import draw

    draw(figure, shape, names, groups, metric, support)
