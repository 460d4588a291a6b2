"""Taxonomic profiles: as a table, and in the formats of CAMI, Kraken and Krona."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mghdist.errors import MghdistError, warn
from mghdist.formats.table import Table, cell
from mghdist.formats.taxonomy import RANKS, Lineage, Taxon

UNCLASSIFIED = "unclassified"
_KRAKEN_RANKS = ("R", "D", "P", "C", "O", "F", "G", "S", "S1")
_COLUMNS = {"query": object, "rank": object, "lineage": object}


class Clade(NamedTuple):
    lineage: Lineage
    cell_share: float
    read_share: float


class Profile(NamedTuple):
    name: str
    clades: list[Clade]  # each before those below it
    reads: int | None
    unknown: float  # the share of the reads that is of none of them, or nan

    def own_shares(self) -> list[Clade]:
        """What each clade has besides those below it."""
        left = {lineage: [*shares] for lineage, *shares in self.clades}
        for lineage, cells, reads in self.clades[1:]:
            left[lineage[:-1]][0] -= cells
            left[lineage[:-1]][1] -= reads
        return [Clade(x, *(max(0, round(y, 12)) for y in shares)) for x, shares in left.items()]

    def at_rank(self, depth: int) -> list[tuple[list[str], float, float]]:
        """Lineages of this many ranks. What ends above is unclassified, so they add up to 1."""
        whole = [(_names(x), cells, reads) for x, cells, reads in self.clades if len(x) == depth]
        short = [
            ([*_names(x), UNCLASSIFIED], cells, reads)
            for x, cells, reads in self.own_shares()
            if len(x) < depth and cells
        ]
        return sorted(whole + short, key=lambda row: -row[1])


def _names(lineage: Lineage) -> list[str]:
    return [taxon.name for taxon in lineage]


def as_table(profiles: Sequence[Profile]) -> Table:
    deepest = max((len(x.lineage) for each in profiles for x in each.clades), default=0)
    rows = (
        (each.name, rank, ";".join(names), *shares)
        for each in profiles
        for depth, rank in enumerate(RANKS[: max(deepest, len(RANKS) - 1)], 1)
        for names, *shares in each.at_rank(depth)
    )
    return Table.of_rows({**_COLUMNS, "cell_share": float, "read_share": float}, rows)


def cami(profiles: Sequence[Profile]) -> Iterator[str]:
    """The Bioboxes profiling format 0.9.1, which allows few characters."""
    if any(
        x.name and not x.id for each in profiles for clade in each.clades for x in clade.lineage
    ):
        warn("the taxonomy has no `taxpath`, so names stand in for CAMI's taxon numbers")
    samples = [re.sub(r"[^A-Za-z0-9._]", "_", each.name) or "_" for each in profiles]
    if len(set(samples)) < len(samples):
        raise MghdistError("two samples have the same name in CAMI's letters, digits, . and _")
    for number, (sample, each) in enumerate(zip(samples, profiles, strict=True)):
        yield (
            "\n" * bool(number) + f"@SampleID:{sample}\n@Version:0.9.1\n@Ranks:{'|'.join(RANKS)}\n"
        )
        yield "@@TAXID\tRANK\tTAXPATH\tTAXPATHSN\tPERCENTAGE\n"
        for lineage, share, _ in sorted(each.clades[1:], key=lambda clade: len(clade.lineage)):
            if lineage[-1].name:
                ids = [re.sub(r"[^A-Za-z0-9.]", "", x.id or x.name) for x in lineage]
                names = (re.sub(r"[^A-Za-z0-9.;,()_ -]", "_", x.name) for x in lineage)
                # Rounded down, so that no rank passes 100 and no parent falls below its children.
                percent = math.floor(round(share * 1e8, 4)) / 1e6
                path = "|".join(ids), "|".join(names)
                yield "\t".join([ids[-1], RANKS[len(lineage) - 1], *path, f"{percent:.6f}\n"])


def _only(profiles: Sequence[Profile], format: str) -> Profile:
    if len(profiles) != 1:
        raise MghdistError(f"--format {format} holds one sample, not {len(profiles):,}")
    return profiles[0]


def _one_line(taxon: Taxon) -> str:
    return " ".join(taxon.name.split()) or UNCLASSIFIED


def kreport(profiles: Sequence[Profile]) -> Iterator[str]:
    """The numbers of reads follow from the shares. With no total known they are of a million."""
    profile = _only(profiles, "kreport")
    total = profile.reads or 10**6
    known = total * (1 if math.isnan(profile.unknown) else 1 - profile.unknown)
    own = {lineage: math.floor(known * share + 1e-6) for lineage, _, share in profile.own_shares()}
    below = dict(own)
    for lineage in reversed([*own][1:]):
        below[lineage[:-1]] += below[lineage]
    left = total - below.get((), 0)
    yield f"{100 * left / total:6.2f}\t{left}\t{left}\tU\t0\t{UNCLASSIFIED}\n"
    for number, lineage in enumerate(own, 1):
        taxon = lineage[-1] if lineage else Taxon("root", "1")
        counts = f"{100 * below[lineage] / total:6.2f}\t{below[lineage]}\t{own[lineage]}"
        id, name = taxon.id if taxon.id.isdigit() else 10**9 + number, _one_line(taxon)
        yield f"{counts}\t{_KRAKEN_RANKS[len(lineage)]}\t{id}\t{'  ' * len(lineage)}{name}\n"


def krona(profiles: Sequence[Profile]) -> Iterator[str]:
    """For ktImportText."""
    for lineage, share, _ in _only(profiles, "krona").own_shares():
        if share:
            names = [cell(_one_line(taxon)) for taxon in lineage] or [UNCLASSIFIED]
            yield "\t".join([f"{share:.7f}", *names]) + "\n"


WRITERS = {"cami": cami, "kreport": kreport, "krona": krona}
