"""`screen`: how much of each reference a sample holds.

`scan.py` counts the references' hashes in the reads, and `analysis/reads/screen.py` makes the rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mghdist.analysis.pairs.request import Limit
from mghdist.analysis.reads.screen import Match
from mghdist.api.call import Run
from mghdist.api.inputs import Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.lineages import read_taxonomy
from mghdist.api.options import (
    Bound,
    Confirm,
    Path,
    PathOrFrame,
    PathsOrFrames,
    Workers,
    limits_of,
    required,
    unless_listed,
)
from mghdist.api.outputs import table_output
from mghdist.api.rows import RowList, write_rows
from mghdist.api.scan import Scan
from mghdist.core.samplers import Sampler, whole_number
from mghdist.errors import UsageError, note
from mghdist.search.screening import Screen, Solved

_SHARES = ("containment", "containment_ani", "identity")


@with_shared_keywords
def screen(
    reads: Sketches | None = None,
    references: Sketches | None = None,
    *,
    min_count: int = 1,
    min: Bound = None,
    top: int | None = None,
    each: bool = False,
    taxonomy: PathsOrFrames | None = None,
    output: Path | None = None,
    format: str | None = None,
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
) -> RowList[Match]:
    """Find how much of each reference a sample's reads contain, as `mash screen` does.

    Every relative of an organism in the sample gets a row. For one row an organism, use `gather`.

    Parameters
    ----------
    min : float or dict, optional
        Keep only the references that reach this. A number is a containment, from 0 to 1. A dict
        can also limit "containment_ani" or "identity", as in ``{"identity": 0.95}``.
    top : int, optional
        Keep only so many of each sample's best references.

    Returns
    -------
    list of Match
        The references that were seen in each sample, best first. The list also has `to_pandas()`.

    Examples
    --------
    >>> for match in mghdist.screen("examples/bees/hive1.fastq.gz", "examples/data"):
    ...     print(match.reference, f"{match.containment.value:.0%}")
    dwv 100%
    vdv1 100%
    vdv1dwv9 58%
    vdv1dwv5 57%
    """
    reads = unless_listed("reads", reads, samples, from_file)
    references = required("references", references)
    limits = _limits(min)
    whole_number("top", 1 if top is None else top, 1, 2**63)
    with Run(locals(), output) as run:
        lineages = read_taxonomy(run, taxonomy)
        scan = Scan(run, reads, references, min_count, each)
        file = table_output(run, output, format) if output else None
        solved = write_rows(_screened(scan, Screen(limits, top)), Match, file, lineages)
        return RowList((row for _, rows in solved for row in rows), Match, bool(lineages))


def _limits(least: Bound) -> tuple[Limit, ...]:
    limits = limits_of(least, None, "containment", say=True)
    for metric, value, _ in limits:
        if metric not in _SHARES:
            raise UsageError(f"screen's --min takes {', '.join(_SHARES)}, not {metric!r}")
        if not 0 <= value <= 1:
            raise UsageError(f"{metric} runs from 0 to 1, and so must --min")
    return limits


def _screened(scan: Scan, method: Screen) -> Iterator[Solved]:
    """Every sample, with the references found in it."""
    condition = " that passes --min" if method.limits else ""
    for sample in scan.solved(method):
        if not sample.rows:
            note(f"{sample.name!r}: no reference was found{condition}")
        yield sample
