"""`gather`: the organisms in a sample, and the share of each.

`scan.py` counts the references' hashes in the reads, and `analysis/reads/gather.py` explains them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

from mghdist.analysis.reads.gather import Component
from mghdist.api.call import Run
from mghdist.api.groups import read_groups
from mghdist.api.inputs import Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.lineages import read_taxonomy
from mghdist.api.options import (
    Confirm,
    Path,
    PathOrFrame,
    PathsOrFrames,
    Workers,
    required,
    unless_listed,
)
from mghdist.api.outputs import plot_output, table_output
from mghdist.api.rows import RowList, write_rows
from mghdist.api.scan import Scan
from mghdist.core.samplers import Sampler, whole_number
from mghdist.errors import FEW_SAMPLES, caveat, note, some
from mghdist.present.results import draw_organisms
from mghdist.search.screening import AMPLICONS, NOISY, UNMARKED, Gather, Solved

_NOTABLE = 0.01  # of the k-mers
_WIDE = 0.3  # an interval of the unknown share that needs a reason
_MAIN = "query reference cell_share identity depth? unknown_share? host_share? lineage?"


@with_shared_keywords
def gather(
    reads: Sketches | None = None,
    references: Sketches | None = None,
    *,
    min_count: int = 1,
    min_hashes: int = 3,
    each: bool = False,
    taxonomy: PathsOrFrames | None = None,
    host: Sketches | None = None,
    output: Path | None = None,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    plot: Path | None = None,
    metadata: PathOrFrame | None = None,
    color_by: str | None = None,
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
) -> RowList[Component]:
    """Find the organisms in a sample's reads, and the share of each.

    It picks the fewest references that explain the reads, so that an organism gets one row
    however many of its relatives are among the references.

    Parameters
    ----------
    plot : path, optional
        Draw each sample's composition in this .png, .svg or .pdf file.

    Returns
    -------
    list of Component
        The organisms of each sample, in the order found. The list also has `to_pandas()`.

    Examples
    --------
    >>> found = mghdist.gather("examples/bees/hive1.fastq.gz", "examples/data")
    >>> for organism in found:
    ...     print(organism.reference, f"{organism.cell_share:.0%}")
    vdv1 25%
    dwv 75%
    """
    reads = unless_listed("reads", reads, samples, from_file)
    references = required("references", references)
    whole_number("min_hashes", min_hashes, 1, 2**63)
    with_host = bool(host)
    with Run(locals(), output, plot) as run:
        lineages = read_taxonomy(run, taxonomy)
        groups_of = read_groups(run, metadata, color_by, bool(plot))
        scan = Scan(run, reads, references, min_count, each, host=host)
        file = table_output(run, output, format, _MAIN) if output else None
        save_plot = plot_output(run, plot)
        solved = write_rows(gathered(scan, min_hashes), Component, file, lineages, with_host)
        if save_plot:
            save_plot(partial(draw_organisms, solved, groups=groups_of([x for x, _ in solved])))
        rows = (row for _, found in solved for row in found)
        return RowList(rows, Component, bool(lineages), with_host)


def gathered(scan: Scan, min_hashes: int) -> Iterator[Solved]:
    """Every sample, with the organisms found in it."""
    samples = []
    for sample in scan.solved(Gather(min_hashes, scan.hosts)):
        samples.append(sample)
        yield sample
    if samples[FEW_SAMPLES:]:
        _summarise(samples)
        return
    for sample in samples:
        tell = caveat if _is_unsure(sample) else note
        host = f"{sample.host_share:.1%} of its reads are the host's; " * (sample.host_share >= 0)
        tell(f"{sample.name!r}: {host}{_what_is_left(sample)}")


def _summarise(samples: list[Solved]) -> None:
    def span(shares: list[float]) -> str:
        return " to ".join(dict.fromkeys(f"{x:.0%}" for x in (min(shares), max(shares))))

    found = [each for each in samples if each.rows]
    counts = sorted(len(each.rows) for each in samples)
    between = " to ".join(dict.fromkeys(map(str, (counts[0], counts[-1]))))
    said = f"{len(samples):,} samples have {between} organisms each"
    hosts = [each.host_share for each in samples if each.host_share >= 0]
    unknown = [(x.rows[0].unknown_share, x.name) for x in found if x.rows[0].unknown_share >= 0]
    if hosts:
        said += f"; {span(hosts)} of their reads are the host's"
    if unknown:
        said += f"; {span([x for x, _ in unknown])} of their reads are unknown"
        said += f", most in {max(unknown)[1]!r}" * (max(unknown)[0] >= _NOTABLE)
    note(said)
    for names, what in [
        ([x for x in samples if not x.rows], "nothing was found in {}; try a larger database"),
        (
            [x for x in found if _is_unsure(x) and not _has_deep_parts(x)],
            "how much is unknown cannot be told well in {}; `gather` gives the interval",
        ),
        (
            [x for x in found if _has_deep_parts(x)],
            "a plasmid or phage is far deeper than its host in {}; see excess_abundance",
        ),
    ]:
        if names:
            caveat(what.format(some([repr(each.name) for each in names])))


def _has_deep_parts(sample: Solved) -> bool:
    return any(row.excess_abundance >= _NOTABLE for row in sample.rows)


def _is_unsure(sample: Solved) -> bool:
    """Whether its shares leave out deep parts, or its unknown share is not well known."""
    if not (sample.rows and sample.are_reads):
        return False
    width = sample.rows[0].unknown_share_high - sample.rows[0].unknown_share_low
    return not width <= _WIDE or _has_deep_parts(sample)


def _what_is_left(sample: Solved) -> str:
    if not sample.rows and sample.host_share > 0:
        return "nothing else was found"
    if not sample.rows:
        return "nothing was found" + ", so 100.0% of its k-mers are unexplained" * bool(
            sample.kmers
        )
    left = f"{sample.rows[-1].unexplained:.1%} of its k-mers are unexplained"
    hosts = [row.reference for row in sample.rows if row.excess_abundance >= _NOTABLE]
    if hosts:
        excess = sum(row.excess_abundance for row in sample.rows)
        left += (
            f"; {excess:.1%} are of parts of {some(hosts)} far deeper than the rest, "
            "such as a prophage or plasmid, and are in excess_abundance"
        )
    return f"{left}; {_what_is_unknown(sample)}" if sample.are_reads else left


def _what_is_unknown(sample: Solved) -> str:
    first = sample.rows[0]
    unknown, low, high = first.unknown_share, first.unknown_share_low, first.unknown_share_high
    if sample.library == AMPLICONS:
        return "amplicons give no shares"
    if math.isnan(unknown) and math.isnan(low):
        if sample.library == UNMARKED:
            return "its depth is too low to tell how much of that is errors"
        return "it matches only distant genomes or families of genes, which leaves the rest unknown"
    ends = f"{low:.0%} to {high:.0%}"
    amount = ends if math.isnan(unknown) else f"about {unknown:.0%}"
    said = f"errors aside, {amount} of its reads are of nothing in the references"
    if math.isnan(low):
        return f"{said}, or more: what is below about 2× is taken for errors, unless you give FASTQ"
    said += "" if math.isnan(unknown) else f" ({ends})"
    if high - low <= _WIDE:
        return said
    if sample.library == NOISY:
        return f"{said}; most of its k-mers have errors, among which thin organisms cannot be seen"
    return f"{said}; errors, variants, and thin or uneven coverage could each explain much of that"
