"""Taxonomic profiles, and their table."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mghdist.core.estimate import F64, Estimate
from mghdist.formats.table import Table
from mghdist.formats.tables.taxonomy import Lineage

UNCLASSIFIED = "unclassified"
MUCH_UNKNOWN = 0.1  # of the reads that are not the host's
_COLUMNS = {"query": object, "rank": object, "lineage": object}
_SHARES = ("cell_share", "read_share", "unknown_share")
_INTERVAL = "cell_share_low", "cell_share_high"


class Clade(NamedTuple):
    lineage: Lineage
    cell_share: float
    read_share: float


class Profile(NamedTuple):
    name: str
    ranks: tuple[str, ...]  # of the taxonomy, from the top
    clades: list[Clade]  # from the empty lineage on, each before those below it
    reads: int | None
    unknown: float  # the share of the reads that is of none of them, or nan
    explained: float = 0.0  # the share of the reads' k-mers that is theirs
    organisms: Sequence[tuple[Lineage, Estimate]] = ()  # each with its share of the cells
    host: float = math.nan  # the share of the reads that is the host's

    @property
    def known(self) -> float:
        """The share of the reads that is of the clades. If that cannot be told, the least it is."""
        return self.explained if math.isnan(self.unknown) else max(0, self.own - self.unknown)

    @property
    def own(self) -> float:
        """The share of the reads that is not the host's."""
        return 1 if math.isnan(self.host) else 1 - self.host

    @property
    def unknown_in_words(self) -> str:
        if math.isnan(self.unknown):
            return "cannot tell how much is unknown"
        return f"{self.unknown:.0%} of reads unknown" + f", {self.host:.0%} host" * (self.host >= 0)

    def depth_of(self, rank: str | None) -> int:
        """The length of a lineage down to this rank, which by default is the species."""
        return self.ranks.index(rank) + 1 if rank else self.species_depth

    @property
    def species_depth(self) -> int:
        """The length of a lineage down to the species. With no such rank, that of a whole one."""
        return self.ranks.index("species") + 1 if "species" in self.ranks else len(self.ranks)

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

    def intervals(self, depth: int) -> dict[str, list[float]]:
        """Of the cell shares of `at_rank`, by their lineages as text.

        A share can fall only as far as its organisms' can, and as far as the others' can rise.
        """
        sums = defaultdict[str, F64](lambda: np.zeros(3))
        for lineage, (share, low, high) in self.organisms:
            names = _names(lineage[:depth]) + [UNCLASSIFIED] * (len(lineage) < depth)
            sums[";".join(names)] += share, share - low, high - share
        _, all_falls, all_rises = sum(sums.values(), np.zeros(3))
        return {
            text: [share - min(fall, all_rises - rise), share + min(rise, all_falls - fall)]
            for text, (share, fall, rise) in sums.items()
        }


def _names(lineage: Lineage) -> list[str]:
    return [taxon.name for taxon in lineage]


def as_table(
    profiles: Sequence[Profile], only_rank: str | None = None, with_host: bool = False
) -> Table:
    """By default every rank down to the species, and those below it that some sample reaches."""
    deepest = max((len(x.lineage) for each in profiles for x in each.clades), default=0)

    def depths(profile: Profile) -> Sequence[int]:
        if only_rank:
            return [profile.depth_of(only_rank)]
        return range(1, max(deepest, profile.species_depth) + 1)

    def rows(profile: Profile, depth: int) -> Iterator[list[object]]:
        intervals, rank = profile.intervals(depth), profile.ranks[depth - 1]
        for names, *shares in profile.at_rank(depth):
            text = ";".join(names)
            ends = intervals.get(text, [math.nan] * 2)
            yield [
                profile.name,
                rank,
                text,
                *shares,
                profile.unknown,
                *ends,
                *[profile.host] * with_host,
            ]

    every = (row for each in profiles for depth in depths(each) for row in rows(each, depth))
    numbers = *_SHARES, *_INTERVAL, *["host_share"] * with_host
    return Table.of_rows(_COLUMNS | dict.fromkeys(numbers, float), every)


def as_wide_table(profiles: Sequence[Profile], rank: str | None = None) -> Table:
    """A row for each lineage of one rank, largest first, and a column of cell shares a sample."""
    shares: dict[str, list[float]] = {}
    for column, profile in enumerate(profiles):
        for names, cells, _ in profile.at_rank(profile.depth_of(rank)):
            row = shares.setdefault(";".join(names), [0.0] * len(profiles))
            row[column] += cells
    lineages = sorted(shares, key=lambda lineage: -sum(shares[lineage]))
    kinds = {"lineage": object} | {each.name: float for each in profiles}
    return Table.of_rows(kinds, ([lineage, *shares[lineage]] for lineage in lineages))
