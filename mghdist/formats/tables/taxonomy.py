"""Lineages by reference, from one or several taxonomy files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from unicodedata import normalize

from mghdist.core.estimate import SAME_SPECIES, SAME_STRAIN, Estimate
from mghdist.errors import MghdistError, some, warn
from mghdist.formats.tables.spellings import repeated
from mghdist.formats.tables.taxonomy_files import frame_rows, read_rows
from mghdist.formats.tables.taxonomy_names import NameIndex, without_gtdb_prefix
from mghdist.formats.tables.taxonomy_ranks import ALL_RANKS, RANKS, Ladder, Ranked, without_prefix
from mghdist.sequences.frames import Frame, table_label

__all__ = ["RANKS", "Lineage", "Taxon", "Taxonomy"]


class Taxon(NamedTuple):
    name: str  # empty where a lineage skips a rank
    id: str = ""  # empty where the files give none


Lineage = tuple[Taxon, ...]
# What tells a taxon from all others: the ranks and names from the top down to it.
_Path = tuple[tuple[str, str], ...]
_SKIPPED = Taxon("")


def is_same_species(identity: Estimate) -> bool:
    """If its interval straddles the border, the estimate and two thirds of that must be above it.

    To ask for the whole interval would leave thin organisms unnamed, however well they match.
    """
    value, low, high = identity
    return value >= SAME_SPECIES and low + (high - low) / 3 >= SAME_SPECIES


class Taxonomy:
    """Gives a reference's lineage by its name. Place i of every lineage has the rank `ranks[i]`."""

    def __init__(self, tables: Sequence[str | Frame]) -> None:
        if isinstance(tables, str):
            tables = [tables]
        label = ", ".join(map(table_label, tables))
        ladders, taxids = _read(tables)
        taxa = {taxon for ladder in taxids for taxon in ladder}
        self.ranks = _ranks({taxon.rank for taxon in taxa}, label)
        _warn_of_spellings(taxa, label)
        numbers = _numbers(taxids, label)
        if numbers:
            numbered = {ladder: _numbered(ladder, numbers) for ladder in taxids}
            ladders = {name: numbered[ladder] for name, ladder in ladders.items()}
        self._index = NameIndex(ladders)

    def __contains__(self, name: str) -> bool:
        return bool(self._index.get(name))

    def lineage(self, name: str, identity: Estimate | None = None, strains: bool = True) -> Lineage:
        """Empty for a name that no row fits.

        With an `identity`, it has only the ranks that an organism so like this reference can be
        said to share with it.
        """
        lineage = _aligned(self._index.get(name) or (), self.ranks)
        if identity is None or "species" not in self.ranks:
            return lineage
        if strains and identity.low >= SAME_STRAIN:
            return lineage
        return lineage[: self.ranks.index("species") + is_same_species(identity)]

    def text(self, name: str, identity: Estimate | None = None, strains: bool = True) -> str:
        """The lineage as the column `lineage` has it."""
        return ";".join(taxon.name for taxon in self.lineage(name, identity, strains))

    def warn_of_namesakes(self, names: Iterable[str]) -> None:
        """A taxonomy has only names to go by."""
        shared = [repr(name) for name in repeated(names) if name in self]
        if shared:
            warn(f"several genomes share a name, and so get the same lineage: {some(shared)}")


def _read(tables: Sequence[str | Frame]) -> tuple[dict[str, Ladder], dict[Ladder, set[str]]]:
    """The lineage of each name, and every lineage with the `taxid` cells of its rows."""
    ladders: dict[str, Ladder] = {}
    taxids = defaultdict[Ladder, set[str]](set)
    for table in tables:
        label, is_empty = table_label(table), True
        for row in frame_rows(table) if isinstance(table, Frame) else read_rows(table):
            name = without_gtdb_prefix(row.name)
            earlier = ladders.get(name) or row.ladder
            if row.ladder and earlier != row.ladder and _path(earlier) != _path(row.ladder):
                raise MghdistError(f"{label}: {row.place}: {name!r} has had another lineage")
            ladders[name] = earlier
            taxids[row.ladder].update(filter(None, [row.taxid]))
            is_empty = False
        if is_empty:
            raise MghdistError(f"{label}: it lists no lineages")
    return ladders, taxids


def _ranks(used: set[str], label: str) -> tuple[str, ...]:
    """The usual ranks and any others in use, or the positions of LINs."""
    positions = used - set(ALL_RANKS)
    if positions == used and positions:
        return tuple(sorted(positions, key=lambda rank: (len(rank), rank)))
    if positions:
        raise MghdistError(f"{label}: LINs and named ranks cannot be used together")
    ranks = used | set(RANKS)
    if "superkingdom" not in used and used & {"realm", "kingdom"}:
        ranks.remove("superkingdom")
    return tuple(rank for rank in ALL_RANKS if rank in ranks)


def _path(ladder: Ladder) -> _Path:
    return tuple((taxon.rank, taxon.name) for taxon in ladder)


def _with_paths(ladder: Ladder) -> Iterator[tuple[Ranked, _Path]]:
    path = _path(ladder)
    return ((taxon, path[:depth]) for depth, taxon in enumerate(ladder, 1))


def _numbers(taxids: dict[Ladder, set[str]], label: str) -> dict[_Path, str]:
    """The numbers that are beyond doubt, so that a row with none does not make a second taxon."""
    given = defaultdict[_Path, set[str]](set)
    for ladder in taxids:
        if any(taxon.id for taxon in ladder):
            for taxon, path in _with_paths(ladder):
                if taxon.id:
                    given[path].add(taxon.id)

    # A `taxid` is the organism's, so it says nothing of a genus at which a lineage ends.
    claimed = defaultdict[_Path, set[str]](set)
    for ladder, ids in taxids.items():
        if ids and ladder and ladder[-1].rank in ("species", "strain"):
            claimed[_path(ladder)].update(ids)
    owners = defaultdict[str, set[_Path]](set)
    for path, ids in [*given.items(), *claimed.items()]:
        for id in ids:
            owners[id].add(path)
    doubtful = []
    for path, ids in claimed.items():
        if path in given:
            continue
        if len(ids) == 1 and owners[min(ids)] == {path}:
            given[path] = ids
        else:
            doubtful.append(repr(path[-1][1]))
    if doubtful:
        warn(f"{label}: these have several taxids, or share one, so get none: {some(doubtful)}")
    return {path: min(ids) for path, ids in given.items() if len(ids) == 1}


def _numbered(ladder: Ladder, numbers: dict[_Path, str]) -> Ladder:
    return tuple(Ranked(*x[:2], x.id or numbers.get(path, "")) for x, path in _with_paths(ladder))


def _aligned(ladder: Ladder, ranks: Sequence[str]) -> Lineage:
    lineage: list[Taxon] = []
    for rank, name, id in ladder:
        lineage += [_SKIPPED] * (ranks.index(rank) - len(lineage))
        lineage.append(Taxon(name, id))
    return tuple(lineage)


def _warn_of_spellings(taxa: Iterable[Ranked], label: str) -> None:
    spellings = defaultdict[tuple[str, str], set[str]](set)
    for rank, name, _ in taxa:
        plain = normalize("NFKC", without_prefix(name)).casefold().rstrip(".")
        spellings[rank, " ".join(plain.split())].add(repr(name))
    alike = sorted(" and ".join(sorted(each)) for each in spellings.values() if len(each) > 1)
    if alike:
        warn(f"{label}: these are spelled nearly alike, but count as different taxa: {some(alike)}")
