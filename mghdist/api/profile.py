"""`profile`: the organisms that `gather` finds, summed by lineage. `reports.py` writes them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from mghdist.analysis.reads.gather import Component
from mghdist.api.call import Run
from mghdist.api.gather import gathered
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
    required,
    taxonomies_given,
    unless_listed,
)
from mghdist.api.outputs import plot_output
from mghdist.api.reports import ProfileFormat, ReportOutput
from mghdist.api.scan import Scan
from mghdist.core.estimate import SAME_SPECIES, Estimate
from mghdist.core.samplers import Sampler, whole_number
from mghdist.errors import MghdistError, UsageError, caveat, counted, some, warn
from mghdist.formats.table import Table
from mghdist.formats.tables.profiles import Clade, Profile
from mghdist.formats.tables.taxonomy import Lineage, Taxonomy, is_same_species
from mghdist.present import figure_from
from mghdist.present.report_pages import profile_page
from mghdist.present.results import draw_profiles
from mghdist.search.screening import AMPLICONS, Solved

_AMPLICONS = "amplicons give no shares, so all of it is unclassified"
_DISTANT = "left out what matches only from afar: {}"
_BORDER = f"with an identity that may be either side of {SAME_SPECIES:.0%}, these are"
_NAMED = _BORDER + " probably of their references' species: {}"
_UNNAMED = _BORDER + " too unsure to be given their references' species: {}"


@with_shared_keywords
def profile(
    reads: Sketches | None = None,
    references: Sketches | None = None,
    *,
    taxonomy: PathsOrFrames,
    rank: str | None = None,
    host: Sketches | None = None,
    each: bool = False,
    min_count: int = 1,
    min_hashes: int = 3,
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
    """Make a taxonomic profile of each sample, by summing what `gather` finds by lineage.

    Parameters
    ----------
    taxonomy : path, list of paths or DataFrame
        The references' lineages, as GTDB or sourmash keeps them. A DataFrame has the columns of
        such a file, and the references' names may be its index.
    rank : str, optional
        Keep only this rank, such as "genus".
    output : path, optional
        Write the profiles to this file too. A folder, or a path that ends in a slash, gets a file
        for each sample.
    format : str, optional
        The format of `output`: "tsv", "csv" or "parquet" for a table; "cami", "kreport" or "krona"
        for the tools that read those; or "wide", which has a column of cell shares for each
        sample, and applies to the table that is returned too.
    plot : path, optional
        Draw a stacked bar for each sample in this .png, .svg or .pdf file.

    Returns
    -------
    Table
        A row for each sample (`query`), `rank` and `lineage`. `cell_share` and `read_share` are
        among the organisms found. `unknown_share` is the share of the reads that is of none.
        `cell_share_low` and `cell_share_high` are the ends of a 95% interval. With a `host`,
        `host_share` is its share of the reads.

    Examples
    --------
    >>> species = mghdist.profile(
    ...     samples="examples/bees/samples.csv",
    ...     references="examples/data",
    ...     taxonomy="examples/bees/taxonomy.tsv",
    ...     rank="species",
    ... )
    >>> for row in species.rows():
    ...     print(row["query"], row["lineage"].split(";")[-1], f"{row['cell_share']:.0%}")
    hive1 s__Deformed wing virus 75%
    hive1 s__Varroa destructor virus 1 25%
    hive2 s__Varroa destructor virus 1 100%
    """
    reads = unless_listed("reads", reads, samples, from_file)
    references = required("references", references)
    whole_number("min_hashes", min_hashes, 1, 2**63)
    taxonomies = taxonomies_given(taxonomy)
    if not taxonomies:
        raise UsageError("taxonomy is an empty list")
    if as_reads is False:
        raise UsageError("a profile needs the depths of reads, so --no-reads cannot be used")
    with Run(locals(), output, plot, report) as run:
        save_plot, save_report = plot_output(run, plot), report_output(run, report)
        lineages = read_taxonomy(run, taxonomies)
        assert lineages
        _warn_of_no_species(lineages)
        shown = ProfileFormat(format, None if rank is None else _rank(rank, lineages), bool(host))
        reports = ReportOutput(run, output, shown, taxonomies) if output else None
        groups_of = read_groups(run, metadata, color_by, bool(plot or report or not output))
        scan = Scan(run, reads, references, min_count, each, host=host)
        shown.expect(scan.known_names)
        if reports:
            reports.expect(scan.known_names)

        doubts = _Doubts()
        profiles = [_profile(sample, lineages, doubts) for sample in gathered(scan, min_hashes)]
        doubts.report()
        _warn_of_missing_lineages(scan, lineages)
        lineages.warn_of_namesakes(scan.references.names)

        groups = groups_of([profile.name for profile in profiles])
        draw = partial(draw_profiles, profiles, shown.rank, groups=groups)
        if save_plot:
            save_plot(draw)
        shown.expect([profile.name for profile in profiles])
        shown.tell_of_unknown(profiles)
        if reports:
            reports.write(profiles)
        if save_report:
            save_report(profile_page(profiles, shown.rank, shown.with_host, draw))
        return Table.joined([shown.table(profiles)], partial(figure_from, draw))


def _warn_of_no_species(taxonomy: Taxonomy) -> None:
    if {"genus", "species"}.isdisjoint(taxonomy.ranks):
        warn(
            "the taxonomy has no rank of species, so an organism gets its reference's whole "
            "lineage, however unlike they are; `gather` gives their identity"
        )


def _rank(given: str, taxonomy: Taxonomy) -> str:
    rank = "superkingdom" if given.lower() == "domain" else given.lower()
    if rank not in taxonomy.ranks:
        raise UsageError(f"--rank is one of {', '.join(taxonomy.ranks)}, not {given!r}")
    return rank


def _profile(sample: Solved, taxonomy: Taxonomy, doubts: _Doubts) -> Profile:
    found = sample.rows
    if sample.kmers and not sample.are_reads:
        raise MghdistError(
            f"{sample.name!r} is not reads with counts, so it has no depths to profile; "
            "if it is reads in FASTA, give --reads"
        )
    organisms = [x for x in found if not math.isnan(x.cell_share)]
    doubts.add(sample)
    everything = 1.0 if sample.kmers and sample.library != AMPLICONS else math.nan
    host = 0 if math.isnan(sample.host_share) else sample.host_share
    unknown = organisms[0].unknown_share if organisms else everything - host
    explained = sum(x.abundance for x in organisms)
    placed = [(taxonomy.lineage(x.reference, x.identity), x) for x in organisms]
    cells = [(at, Estimate(x.cell_share, x.cell_share_low, x.cell_share_high)) for at, x in placed]
    summed = _clades(placed)
    totals = sample.records, unknown, explained
    return Profile(sample.name, taxonomy.ranks, summed, *totals, cells, sample.host_share)


class _Doubts:
    """What a profile leaves out or is unsure of. Each kind gets one line, for all the samples."""

    def __init__(self) -> None:
        self._kinds = defaultdict[str, list[tuple[str, str]]](list)  # samples, and references

    def add(self, sample: Solved) -> None:
        if sample.library == AMPLICONS:
            self._kinds[_AMPLICONS].append((sample.name, ""))
            return
        for each in sample.rows:
            if math.isnan(each.cell_share):
                self._kinds[_DISTANT].append((sample.name, each.reference))
            elif each.identity.low < SAME_SPECIES <= each.identity.high:
                kind = _NAMED if is_same_species(each.identity) else _UNNAMED
                self._kinds[kind].append((sample.name, each.reference))

    def report(self) -> None:
        for kind, found in self._kinds.items():
            samples = some([repr(name) for name in dict.fromkeys(name for name, _ in found)], 3)
            references = some(list(dict.fromkeys(name for _, name in found)))
            tell = caveat if kind in (_NAMED, _UNNAMED) else warn
            tell(f"{samples}: {kind.format(references)}")


def _clades(organisms: Sequence[tuple[Lineage, Component]]) -> list[Clade]:
    """Each lineage that has a share, from the empty one on, and each before those below it.

    With no organisms the empty lineage has everything, so the whole sample is unclassified.
    """
    if not organisms:
        return [Clade((), 1.0, 1.0)]
    shares = defaultdict[Lineage, list[float]](lambda: [0.0, 0.0])
    for lineage, each in organisms:
        for depth in range(len(lineage) + 1):
            shares[lineage[:depth]][0] += each.cell_share
            shares[lineage[:depth]][1] += each.read_share

    def largest_first(lineage: Lineage) -> list[tuple[float, Lineage]]:
        return [(-shares[lineage[: i + 1]][0], lineage[: i + 1]) for i in range(len(lineage))]

    return [Clade(lineage, *shares[lineage]) for lineage in sorted(shares, key=largest_first)]


def _warn_of_missing_lineages(scan: Scan, taxonomy: Taxonomy) -> None:
    lost = [name for name in scan.references.names if name not in taxonomy]
    if lost:
        total = counted(len(scan.references), "reference")
        warn(f"{len(lost):,} of {total} have no lineage, and count as unclassified: {some(lost)}")
