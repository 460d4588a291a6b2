"""`qc`: whether each isolate is one organism, and was read well enough.

`scan.py` counts the reads' k-mers, and `analysis/reads/isolate.py` makes a row of them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING

from mghdist.analysis.reads.isolate import (
    TOO_FEW_HASHES,
    Isolate,
    check_alone,
    with_concern,
    with_uneven_mates,
)
from mghdist.analysis.reads.species import agrees, is_genus, last_name, named_in
from mghdist.api.call import Run
from mghdist.api.groups import read_groups_and_species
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
from mghdist.core.samplers import MaxGeom, Sampler
from mghdist.errors import UsageError, caveat, some, warn, warn_of_idle
from mghdist.formats.table import Table
from mghdist.formats.tables.taxonomy import Taxonomy, is_same_species
from mghdist.formats.tables.taxonomy_ranks import without_prefix
from mghdist.present import figure_from
from mghdist.present.report_pages import qc_page
from mghdist.search.screening import Check

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mghdist.formats.tables.metadata import Column, Groups

# Most of the hashes of deep reads are errors. This leaves the genome thousands even so.
SAMPLER = MaxGeom(20_000)
_COLUMNS = {
    each.name: str if each.type is str else float
    for each in fields(Isolate)
    if each.name not in ("interval", "species")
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
        Draw each isolate's species, size, coverage and concerns in this .png, .svg or .pdf file.
    metadata : path or DataFrame, optional
        A table with a `sample` column and others, for `color_by`. By default the sample sheet. If
        either has a `species` column, an isolate that is not shown to be that one gets a concern.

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
        is_drawn = bool(plot or report or not output)
        groups_of, expected = read_groups_and_species(run, metadata, color_by, is_drawn)
        if expected and references is None:
            warn("the species column is not checked; give reference genomes with --against")
        scan = Scan(run, reads, references, 1, each, SAMPLER)
        if references is None and scan.known_names:
            reason = f"it is for references, and reads are checked with -b {SAMPLER.b}"
            warn_of_idle({"the sketch size": sampler}, reason)
        file = table_output(run, output, format, _MAIN) if output else None
        save_plot, save_report = plot_output(run, plot), report_output(run, report)
        if file:
            file.picked(Table.of_records([], _COLUMNS))
        rows = []
        checked: Iterable[Isolate] = _checked(scan, references is not None, lineages)
        if expected and references is not None:
            checked = _against_expected(list(checked), expected, lineages)
        for row in checked:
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
        yield replace(row, species=_species(row, taxonomy))
    if coarse:
        caveat(f"for a full check of {some(coarse)}, give the reads, or sketch --for isolates")
    if lost:
        warn(f"the taxonomy has no lineage for {some(sorted(lost))}")


def _species(row: Isolate, taxonomy: Taxonomy | None) -> str:
    if not (row.nearest and is_same_species(row.interval)):
        return ""
    return _species_of(row.nearest, taxonomy) or row.nearest


def _species_of(reference: str, taxonomy: Taxonomy | None) -> str:
    if taxonomy is None:
        return ""
    taxa = dict(zip(taxonomy.ranks, taxonomy.lineage(reference), strict=False))
    return without_prefix(taxa["species"].name) if "species" in taxa else ""


def _against_expected(
    rows: list[Isolate], column: Column, taxonomy: Taxonomy | None
) -> Iterator[Isolate]:
    """It needs all the rows, since names are matched to the table's as a whole."""
    wanted = column.values_of([row.name for row in rows])
    listed, unlisted, genera = sorted(set(wanted) - {""}), [], []
    for row, expected in zip(rows, wanted, strict=True):
        concern = _unexpected(row, expected, listed, taxonomy) if expected else ""
        if not expected:
            unlisted.append(repr(row.name))
        elif is_genus(expected) and not concern:
            genera.append(repr(row.name))
        yield with_concern(row, concern)
    if unlisted:
        warn(f"the species of {some(unlisted)} is not checked; give it in the species column")
    if genera:
        caveat(f"only the genus of {some(genera)} is checked, as no species is given")


def _unexpected(row: Isolate, expected: str, listed: list[str], taxonomy: Taxonomy | None) -> str:
    """The concern, if there is one. `listed` is what any of the isolates is expected to be."""
    # Semicolons separate concerns, so a lineage is cut to its last name.
    said = f"expected {without_prefix(last_name(expected))}"
    if not row.species:
        return f"{said}, but cannot confirm it"
    found = _species_of(row.nearest, taxonomy)
    if agrees(expected, found) if found else named_in(row.nearest, [expected]):
        return ""
    if found or named_in(row.nearest, listed):
        return f"{said}, but found {row.species}"
    return f"{said}, but cannot confirm it: give the species of {row.nearest} in --taxonomy"


def _draw(rows: list[Isolate], groups: Groups | None, figure: Figure) -> None:
    from mghdist.present.qc import draw

    draw(figure, rows, groups)
