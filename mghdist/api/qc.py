"""Whether each isolate is one organism, and was read well enough."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from mghdist.analysis.isolate import Isolate
from mghdist.api.arguments import unless_listed
from mghdist.api.keywords import with_shared_keywords
from mghdist.core.samplers import Sampler
from mghdist.errors import UsageError, warn_of_idle
from mghdist.formats.table import Table
from mghdist.formats.tables.taxonomy import Taxonomy
from mghdist.pipeline.call import Run
from mghdist.pipeline.inputs import Sketches
from mghdist.pipeline.options import (
    Confirm,
    Path,
    PathOrFrame,
    PathsOrFrames,
    Workers,
    taxonomies_given,
)
from mghdist.pipeline.outputs import table_output
from mghdist.plots import figure_from, plot_output
from mghdist.search.isolates import SAMPLER, checked, isolate_table
from mghdist.search.scan import Scan

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@with_shared_keywords
def qc(
    reads: Sketches | None = None,
    references: Sketches | None = None,
    *,
    taxonomy: PathsOrFrames | None = None,
    each: bool = False,
    output: Path | None = None,
    format: str | None = None,
    plot: Path | None = None,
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
    with Run(locals(), output, plot) as run:
        if not (each or run.grouping.samples or merge is not None or isinstance(reads, Mapping)):
            run.grouping = replace(run.grouping, by_sample=True)
        run.protect(taxonomies)
        lineages = Taxonomy(taxonomies) if taxonomies else None
        scan = Scan(run, reads, references, 1, each, SAMPLER)
        if references is None and scan.known_names:
            reason = f"it is for references, and reads are checked with -b {SAMPLER.b}"
            warn_of_idle({"the sketch size": sampler}, reason)
        file = table_output(run, output, format) if output else None
        save_plot = plot_output(run, plot)
        rows = []
        for row in checked(scan, references is not None, lineages):
            rows.append(row)
            if file:
                file.write(isolate_table([row]))
        if file:
            file.write(isolate_table([]))  # so that there is a header
        draw = partial(_draw, rows)
        if save_plot:
            save_plot(draw)
        return Table.joined([isolate_table(rows)], partial(figure_from, draw))


def _draw(rows: list[Isolate], figure: Figure) -> None:
    from mghdist.plots.qc import draw

    draw(figure, rows)
