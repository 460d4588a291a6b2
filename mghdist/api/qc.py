"""`qc`: whether each isolate is one organism, and was read well enough.

`scan.py` counts the reads' k-mers, and `analysis/reads/isolate.py` makes a row of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING

from mghdist.analysis.reads.isolate import TOO_FEW_HASHES, Isolate, check_alone, with_uneven_mates
from mghdist.api.call import Run
from mghdist.api.groups import read_groups
from mghdist.api.html_report import report_output
from mghdist.api.inputs import Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.lineages import read_taxonomy
from mghdist.api.options import (
    Confirm,
    Path,
    PathOrFrame,
    PathsOrFrames,
    Workers,
    taxonomies_given,
    unless_listed,
)
from mghdist.api.outputs import plot_output, table_output
from mghdist.api.scan import Scan
from mghdist.core.estimate import Estimate
from mghdist.core.samplers import MaxGeom, Sampler
from mghdist.errors import UsageError, caveat, some, warn, warn_of_idle
from mghdist.formats.table import Table
from mghdist.formats.tables.taxonomy import Taxonomy
from mghdist.present import figure_from
from mghdist.present.report_pages import qc_page
from mghdist.search.screening import Check

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mghdist.formats.tables.metadata import Groups

# Most of the hashes of deep reads are errors. This leaves the genome thousands even so.
SAMPLER = MaxGeom(20_000)
_COLUMNS = {
    each.name: str if each.type is str else float
    for each in fields(Isolate)
    if each.type is not Estimate
}
_MAIN = "name concern nearest genome_size coverage other_share? identity? error_rate?"


@with_shared_keywords
def qc(
    reads: Sketches | None = None,
    references: Sketches | None = None,
    *,
    taxonomy: PathsOrFrames | None = None,
    each: bool = False,
    output: Path | None = None,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    plot: Path | None = None,
    metadata: PathOrFrame | None = None,
    color_by: str | None = None,
    report: Path | None = None,
    k: int | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> Table:
    """Check isolates from their reads: genome size, coverage, species and contamination.

    Parameters
    ----------
    reads : paths, sketches or dict
        Files or folders of reads. Paired-end files and lanes are grouped by their names, unless a
        dict from names to files, `each`, `merge` or `samples` says otherwise. Stored sketches can
        stand for reads. Leave it out if `samples` or `from_file` lists the reads.
    references : paths or sketches, optional
        Known genomes. With them, each isolate gets its `nearest` one and their `identity`.
    plot : path, optional
        Draw each isolate's genome size, coverage and concerns in this .png, .svg or .pdf file.

    Returns
    -------
    Table
        A row for each isolate, with columns such as `genome_size`, `coverage`, `error_rate` and
        `other_share`, the share of other organisms. `concern` is empty if nothing looks wrong.

    Examples
    --------
    The first of these samples holds two viruses, and the second only one.

    >>> checks = mghdist.qc(samples="examples/bees/samples.csv", references="examples/data")
    >>> print(checks["name"], checks["nearest"])
    ['hive1' 'hive2'] ['dwv' 'vdv1']
    >>> ["another species" in concern for concern in checks["concern"]]
    [True, False]
    """
    reads = unless_listed("reads", reads, samples, from_file)
    taxonomies = taxonomies_given(taxonomy)
    if taxonomies and references is None:
        raise UsageError("--taxonomy gives the lineages of references, so it needs --against")
    if per_record:
        raise UsageError("an isolate is many reads, so --per-record cannot be used")
    if translate or alphabet not in (None, "dna"):
        raise UsageError("qc is for DNA, so --translate and --alphabet cannot be used")
    with Run(locals(), output, plot, report) as run:
        if not (each or run.grouping.samples or merge is not None or isinstance(reads, Mapping)):
            run.grouping = replace(run.grouping, by_sample=True)
        lineages = read_taxonomy(run, taxonomies)
        groups_of = read_groups(run, metadata, color_by, bool(plot or report or not output))
        scan = Scan(run, reads, references, 1, each, SAMPLER)
        if references is None and scan.known_names:
            reason = f"it is for references, and reads are checked with -b {SAMPLER.b}"
            warn_of_idle({"the sketch size": sampler}, reason)
        file = table_output(run, output, format, _MAIN) if output else None
        save_plot, save_report = plot_output(run, plot), report_output(run, report)
        if file:
            file.picked(Table.of_records([], _COLUMNS))
        rows = []
        for row in _checked(scan, references is not None, lineages):
            rows.append(row)
            if file:
                file.write(Table.of_records([row], _COLUMNS))
        if file:
            file.write(Table.of_records([], _COLUMNS))  # so that there is a header
        draw = partial(_draw, rows, groups_of([row.name for row in rows]))
        if save_plot:
            save_plot(draw)
        if save_report:
            save_report(qc_page(Table.of_records(rows, _COLUMNS), draw, _MAIN))
        return Table.joined([Table.of_records(rows, _COLUMNS)], partial(figure_from, draw))


def _checked(scan: Scan, has_references: bool, taxonomy: Taxonomy | None) -> Iterator[Isolate]:
    if has_references:
        rows: Iterator[Isolate] = (sample.rows[0] for sample in scan.solved(Check()))
    else:
        rows = map(check_alone, scan.sketches())
    sketched_here, coarse, lost = set(scan.known_names), [], set()
    for place, row in enumerate(rows):
        if scan.has_uneven_mates(place):
            row = with_uneven_mates(row)
        if TOO_FEW_HASHES in row.concern and row.name not in sketched_here:
            coarse.append(row.name)
        if taxonomy and row.nearest:
            if not taxonomy.lineage(row.nearest):
                lost.add(row.nearest)
            row = replace(row, lineage=taxonomy.text(row.nearest, row.interval, strains=False))
        yield row
    if coarse:
        caveat(f"for a full check of {some(coarse)}, give the reads, or sketch --for isolates")
    if lost:
        warn(f"the taxonomy has no lineage for {some(sorted(lost))}")


def _draw(rows: list[Isolate], groups: Groups | None, figure: Figure) -> None:
    from mghdist.present.qc import draw

    draw(figure, rows, groups)
