"""From the organisms that `gather` finds to the profiles of samples."""

import math

from mghdist.analysis.profile import clades
from mghdist.errors import MghdistError, UsageError, counted, some, warn
from mghdist.formats.table import Table
from mghdist.formats.tables.profiles import Profile
from mghdist.formats.tables.taxonomy import Taxonomy
from mghdist.pipeline.call import Run
from mghdist.pipeline.options import Path
from mghdist.pipeline.reports import Layout, ReportOutput
from mghdist.search.samples import Solved
from mghdist.search.scan import Scan, gathered
from mghdist.sequences.frames import Frame


class Profiler:
    """The taxonomy is read, and the output opened, before any sample is."""

    def __init__(
        self,
        run: Run,
        taxonomies: list[str | Frame],
        output: Path | None,
        format: str | None,
        rank: str | None = None,
    ) -> None:
        run.protect(taxonomies)
        self._taxonomy = Taxonomy(taxonomies)
        if {"genus", "species"}.isdisjoint(self._taxonomy.ranks):
            warn(
                "the taxonomy has no rank of species, so an organism gets its reference's whole "
                "lineage, however unlike they are; `gather` gives their identity"
            )
        self.layout = Layout(format, None if rank is None else _rank(rank, self._taxonomy))
        self._reports = ReportOutput(run, output, self.layout, taxonomies) if output else None

    def profiles(self, scan: Scan, min_hashes: int) -> list[Profile]:
        self.layout.expect(scan.known_names)
        if self._reports:
            self._reports.expect(scan.known_names)
        profiles = [_profile(sample, self._taxonomy) for sample in gathered(scan, min_hashes)]
        _warn_of_missing_lineages(scan, self._taxonomy)
        self._taxonomy.warn_of_namesakes(scan.references.names)
        return profiles

    def report(self, profiles: list[Profile]) -> Table:
        """Their table. They go to the output too, if there is one."""
        self.layout.expect([each.name for each in profiles])
        self.layout.tell_of_unknown(profiles)
        if self._reports:
            self._reports.write(profiles)
        return self.layout.table(profiles)


def _rank(given: str, taxonomy: Taxonomy) -> str:
    rank = "superkingdom" if given.lower() == "domain" else given.lower()
    if rank not in taxonomy.ranks:
        raise UsageError(f"--rank is one of {', '.join(taxonomy.ranks)}, not {given!r}")
    return rank


def _profile(sample: Solved, taxonomy: Taxonomy) -> Profile:
    found = sample.rows
    if sample.kmers and not sample.are_reads:
        raise MghdistError(
            f"{sample.name!r} is not reads with counts, so it has no depths to profile; "
            "if it is reads in FASTA, give --reads"
        )
    traces = [x.reference for x in found if math.isnan(x.cell_share)]
    if traces:
        warn(f"{sample.name!r}: left out what matches only from afar: {some(traces)}")
    organisms = [x for x in found if not math.isnan(x.cell_share)]
    everything = 1.0 if sample.kmers else math.nan
    unknown = organisms[0].unknown_share if organisms else everything
    explained = sum(x.abundance for x in organisms)
    summed = clades(organisms, taxonomy, taxonomy.ranks)
    return Profile(sample.name, taxonomy.ranks, summed, sample.records, unknown, explained)


def _warn_of_missing_lineages(scan: Scan, lineage_of: Taxonomy) -> None:
    lost = [name for name in scan.references.names if not lineage_of(name)]
    if lost:
        total = counted(len(scan.references), "reference")
        warn(f"{len(lost):,} of {total} have no lineage, and count as unclassified: {some(lost)}")
