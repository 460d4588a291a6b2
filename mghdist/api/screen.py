"""`screen`: how much of each reference a sample holds.

`scan.py` counts the references' hashes in the reads, and `analysis/reads/screen.py` makes the rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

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
    taxonomies_given,
    unless_listed,
)
from mghdist.api.outputs import table_output
from mghdist.api.rows import RowList, write_rows
from mghdist.api.scan import Scan
from mghdist.core.samplers import Sampler, whole_number
from mghdist.errors import MghdistError, UsageError, note, some
from mghdist.formats.table import Table
from mghdist.formats.tables.spellings import repeated
from mghdist.search.screening import Screen, Solved

_SHARES = ("containment", "containment_ani", "identity")
_MAIN = "query reference identity depth containment shared? lineage?"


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
    columns: str | Sequence[str] | None = None,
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
    format : str, optional
        The format of `output`: "tsv", "csv" or "parquet"; or "wide", which has a row for each
        sample and a column of containments for each reference that was found.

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
    if format == "wide" and (taxonomies_given(taxonomy) or top or not output):
        raise UsageError("--format wide takes an output, and no --top or --taxonomy")
    with Run(locals(), output) as run:
        lineages = read_taxonomy(run, taxonomy)
        scan = Scan(run, reads, references, min_count, each)
        is_wide = format == "wide"
        file = table_output(run, output, format, _MAIN) if output else None
        screened = _screened(scan, Screen(limits, top))
        solved = write_rows(screened, Match, None if is_wide else file, lineages)
        if file and is_wide:
            file.write(_wide(scan, solved))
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
    without = []
    for sample in scan.solved(method):
        if not sample.rows:
            without.append(repr(sample.name))
        yield sample
    if without:
        note(f"{some(without)}: no reference was found{' that passes --min' * bool(method.limits)}")


def _wide(scan: Scan, solved: list[tuple[str, list[Match]]]) -> Table:
    """A row for each sample, with the containment of each reference that any sample has."""
    found = {row.reference for _, rows in solved for row in rows}
    numbers = [i for i, name in enumerate(scan.references.names) if name in found]
    names = list(scan.references.names[numbers])
    namesakes = repeated(["query", *names])
    if namesakes:
        raise MghdistError(
            f"two columns of --format wide would be named {namesakes[0]!r}; "
            "`convert --rename` gives references other names"
        )
    values, column = np.zeros((len(solved), len(names))), {x: i for i, x in enumerate(names)}
    for own, window, (_, rows) in zip(values, scan.windows, solved, strict=True):
        if window:
            own[scan.untested.within(window)[numbers]] = np.nan
        own[[column[row.reference] for row in rows]] = [row.containment.value for row in rows]
    queries = np.array([name for name, _ in solved], object)
    return Table({"query": queries, **dict(zip(names, values.T, strict=True))})
