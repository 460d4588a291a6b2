"""From the scan of some isolates to the rows of `qc`."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields, replace

from mghdist.analysis.isolate import (
    SAME_SPECIES,
    TOO_FEW_HASHES,
    Isolate,
    check_alone,
    with_uneven_mates,
)
from mghdist.core.samplers import MaxGeom
from mghdist.errors import caveat, some, warn
from mghdist.formats.table import Table
from mghdist.formats.tables.taxonomy import Taxonomy
from mghdist.search.samples import Check
from mghdist.search.scan import Scan

# Most of the hashes of deep reads are errors. This leaves the genome thousands even so.
SAMPLER = MaxGeom(20_000)


def checked(scan: Scan, has_references: bool, taxonomy: Taxonomy | None) -> Iterator[Isolate]:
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
        if taxonomy and row.nearest and not taxonomy(row.nearest):
            lost.add(row.nearest)
        yield replace(row, lineage=_lineage(row, taxonomy)) if taxonomy and row.nearest else row
    if coarse:
        caveat(f"for a full check of {some(coarse)}, give the reads, or sketch with -b {SAMPLER.b}")
    if lost:
        warn(f"the taxonomy has no lineage for {some(sorted(lost))}")


def isolate_table(rows: Sequence[Isolate]) -> Table:
    kinds = {each.name: object if each.type is str else float for each in fields(Isolate)}
    return Table.of_rows(kinds, map(astuple, rows))


def _lineage(row: Isolate, taxonomy: Taxonomy) -> str:
    """The reference's, down to the species only if the identity bears that out."""
    lineage = taxonomy(row.nearest)
    if "species" in taxonomy.ranks:
        above_species = taxonomy.ranks.index("species")
        lineage = lineage[: above_species + 1 if row.identity >= SAME_SPECIES else above_species]
    return ";".join(taxon.name for taxon in lineage)
