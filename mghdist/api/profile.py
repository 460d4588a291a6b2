"""What is in a sample, by lineage."""

import math
import os
from functools import partial
from typing import TYPE_CHECKING, Unpack

from mghdist.analysis.profile import clades
from mghdist.api.inputs import Sketches
from mghdist.api.outputs import plot_output, table_output, text_output
from mghdist.api.run import Options, Path, Run
from mghdist.api.scan import Scan
from mghdist.api.screen import gathered
from mghdist.core.samplers import whole_number
from mghdist.errors import MghdistError, counted, some, warn
from mghdist.formats.profiles import WRITERS, Profile, as_table
from mghdist.formats.table import Table
from mghdist.formats.taxonomy import RANKS, Taxonomy

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def profile(
    reads: Sketches,
    references: Sketches,
    *,
    taxonomy: Path,
    each: bool = False,
    min_count: int = 1,
    min_hashes: int = 3,
    output: Path | None = None,
    format: str | None = None,
    plot: Path | None = None,
    **options: Unpack[Options],
) -> Table:
    """The shares of cells and of reads at each rank, from what `gather` finds.

    `format` is that of a table, or "cami", "kreport" or "krona".
    """
    whole_number("min_hashes", min_hashes, 1, 2**63)
    with Run(options, output, plot) as run:
        run.protect([taxonomy])
        lineage_of, scan = (
            Taxonomy(os.fspath(taxonomy)),
            Scan(run, reads, references, min_count, each),
        )
        out = text_output(run, output) if output and format in WRITERS else None
        file = table_output(run, output, format) if output and not out else None
        save_plot, profiles = plot_output(run, plot), []
        for hits, found in gathered(scan, min_hashes):
            if not hits.are_reads:
                raise MghdistError(
                    f"{hits.name!r} is not reads with counts, so it has no depths to profile; "
                    "if it is reads in FASTA, give --reads"
                )
            if traces := [x.reference for x in found if math.isnan(x.cell_share)]:
                warn(f"{hits.name!r}: left out what matches only from afar: {some(traces)}")
            unknown = found[0].unknown_share if found else 1
            profiles.append(Profile(hits.name, clades(found, lineage_of), hits.records, unknown))
        if lost := [name for x in scan.references for name in x.names if not lineage_of(name)]:
            total = counted(sum(map(len, scan.references)), "reference")
            warn(
                f"{len(lost):,} of {total} have no lineage, and count as unclassified: {some(lost)}"
            )
        table = Table.joined([as_table(profiles)], partial(_figure, profiles))
        if file:
            file.write(table)
        elif out and format:
            out.write("".join(WRITERS[format](profiles)).encode())
        if save_plot:
            save_plot(partial(_draw, profiles))
        return table


def _draw(profiles: list[Profile], figure: "Figure") -> None:
    from mghdist.plots.composition import draw

    def label(names: list[str]) -> str:
        named = [name for name in names if name]
        return " ".join(reversed(named[-2:])) if named[-1] == "unclassified" else named[-1]

    depth = RANKS.index("species") + 1
    samples = [
        (x.name, [(label(names), cells) for names, cells, _ in x.at_rank(depth)]) for x in profiles
    ]
    draw(figure, samples, "share of the cells", "other species", stacked=True)


def _figure(profiles: list[Profile]) -> "Figure":
    from mghdist.plots.canvas import figure_of

    return figure_of(partial(_draw, profiles))
