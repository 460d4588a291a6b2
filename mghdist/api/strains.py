"""`strains`: which samples share a strain of each organism.

`scan.py` finds each sample's organisms, `search/strains.py` pairs them up, and
`analysis/reads/sharing.py` measures each pair.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mghdist.analysis.reads.gather import Present
from mghdist.analysis.reads.spectrum import LEAST_GENOME
from mghdist.api.call import Run
from mghdist.api.groups import read_groups
from mghdist.api.html_report import report_output
from mghdist.api.inputs import Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers, required, unless_listed
from mghdist.api.outputs import plot_output, table_output
from mghdist.api.scan import Scan
from mghdist.core.estimate import F64, SAME_SPECIES
from mghdist.core.samplers import Sampler
from mghdist.core.sketch_set import I64
from mghdist.errors import UsageError, caveat, note, some, warn
from mghdist.formats.table import Names, Picked, Table
from mghdist.formats.tables.spellings import warn_of_same_names
from mghdist.present import figure_from
from mghdist.present.report_pages import strains_page
from mghdist.present.results import draw_strains
from mghdist.search.database import Database
from mghdist.search.screening import AMPLICONS, UNMARKED, Find, Solved
from mghdist.search.strains import StrainPairs, strain_pairs

_VERDICTS = "cannot tell", "yes", "no"
_SMALLEST_BACTERIUM = 500_000  # k-mers, of those that live outside a cell
_MAIN = "query other reference shared_strain identity depth? other_depth?"


@with_shared_keywords
def strains(
    reads: Sketches | None = None,
    references: Sketches | None = None,
    *,
    min: float = 0.9995,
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
    """Find which samples share a strain, for each organism that two of them both have.

    Parameters
    ----------
    reads : paths, sketches or dict
        Stored sketches of samples, or files of reads, which are paired up by their names. Leave
        it out if `samples` or `from_file` lists them.
    min : float
        The identity from which two strains count as one, from 0 to 1.
    plot : path, optional
        Draw how many strains each pair of samples shares, in this .png, .svg or .pdf file.

    Returns
    -------
    Table
        A row for each pair of samples (`query` and `other`) and organism (`reference`), with the
        `identity` of their strains and each one's depth. `shared_strain` is "yes" if the whole
        interval is at `min` or above, "no" if it is all below, and otherwise "cannot tell".

    Examples
    --------
    >>> table = mghdist.strains(samples="examples/bees/samples.csv", references="examples/data")
    >>> print(table["query"], table["other"], table["reference"])
    ['hive1'] ['hive2'] ['vdv1']
    """
    reads = unless_listed("reads", reads, samples, from_file)
    references = required("references", references)
    if not 0 <= min <= 1:
        raise UsageError("identity runs from 0 to 1, and so must --min")
    if translate or alphabet not in (None, "dna"):
        raise UsageError("strains is for DNA, so --translate and --alphabet cannot be used")
    if merge is not None:
        raise UsageError("strains compares samples, so --merge cannot be used")
    with Run(locals(), output, plot, report) as run:
        if not (each or per_record or run.grouping.samples or isinstance(reads, Mapping)):
            run.grouping = replace(run.grouping, by_sample=True)
        groups_of = read_groups(run, metadata, color_by, bool(plot or report or not output))
        scan = Scan(run, reads, references, 1, each)
        file = table_output(run, output, format, _MAIN) if output else None
        save_plot, save_report = plot_output(run, plot), report_output(run, report)

        solved = list(scan.solved(Find(), keep=True))
        names, found = [sample.name for sample in solved], [sample.rows for sample in solved]
        compared = _comparable(solved, scan.references)
        pairs = strain_pairs(scan.again(), found, compared, scan.references, run.runner)
        _, low, high = pairs.identity
        verdicts = (low >= min) + 2 * (high < min)
        _tell_of_samples(names, len(verdicts))

        shared = pairs.query[low >= min], pairs.other[low >= min]
        groups = groups_of(names)
        draw = partial(draw_strains, names, *shared, groups=groups)
        if save_plot:
            save_plot(draw)
        table = Table(_columns(pairs, verdicts, names, scan.references), partial(figure_from, draw))
        if file:
            file.write(table)
        if save_report:
            save_report(strains_page(table, names, groups, min, draw, _MAIN))
        return table


def _comparable(samples: Sequence[Solved], references: Database) -> list[list[Present]]:
    """Each sample's organisms, without those whose sharing would say nothing of a strain."""
    unfit = [
        repr(x.name) for x in samples if x.library == AMPLICONS or (x.kmers and not x.are_reads)
    ]
    if unfit:
        warn(f"left out what is not shotgun reads with counts: {some(unfit)}")
    unmarked = [repr(x.name) for x in samples if x.library == UNMARKED and x.rows]
    if unmarked:
        caveat(
            f"{some(unmarked)}: go by the intervals, as duplicates lower identity in such sketches"
        )
    organisms = [[] if x.library == AMPLICONS else x.rows for x in samples]
    everything = [each for own in organisms for each in own]
    longest = max((each.length for each in everything), default=0)
    least = np.minimum(LEAST_GENOME * longest, _SMALLEST_BACTERIUM)
    small = {each for each in everything if each.length < least}
    distant = {each for each in everything if not each.identity.value >= SAME_SPECIES} - small
    for kind, left_out in [
        ("plasmids and phages, which move between strains", small),
        (f"organisms that are too thin, or under {SAME_SPECIES:.0%} like their reference", distant),
    ]:
        if left_out:
            numbers = np.unique([each.reference for each in left_out])
            caveat(f"left out {kind}: {some(list(references.names_of(numbers)))}")
    return [[x for x in own if x not in small and x not in distant] for own in organisms]


def _tell_of_samples(names: list[str], rows: int) -> None:
    warn_of_same_names(names)
    if len(names) == 1:
        warn(f"{names[0]!r} is the only sample, so there are no pairs")
    elif not rows:
        note("no two samples have an organism in common")


def _columns(
    pairs: StrainPairs, verdicts: I64, names: list[str], references: Database
) -> dict[str, Picked | F64]:
    samples, (used, picks) = Names(names), np.unique(pairs.reference, return_inverse=True)
    return {
        "query": Picked(samples, pairs.query),
        "other": Picked(samples, pairs.other),
        "reference": Picked(Names(references.names_of(used)), picks),
        **dict(zip(("identity", "identity_low", "identity_high"), pairs.identity, strict=True)),
        "depth": pairs.depth,
        "other_depth": pairs.other_depth,
        "shared_strain": Picked(Names(_VERDICTS), verdicts),
    }
