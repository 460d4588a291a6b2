"""Which rank each name of a lineage has."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from mghdist.storage.faults import Fault

RANKS = ("superkingdom", "phylum", "class", "order", "family", "genus", "species", "strain")
ALL_RANKS = (
    "superkingdom",
    "realm",
    "subrealm",
    "kingdom",
    "subkingdom",
    "phylum",
    "subphylum",
    "class",
    "subclass",
    "order",
    "suborder",
    "family",
    "subfamily",
    "genus",
    "subgenus",
    "species",
    "strain",
)
_USUAL_RANK_BELOW = {
    rank: next((lower for lower in ALL_RANKS[at + 1 :] if lower in RANKS), None)
    for at, rank in enumerate(ALL_RANKS)
}
PREFIX = re.compile(r"(?i)([a-z]{1,3})__")
_RANK_OF_PREFIX = {
    "d": "superkingdom",
    "sk": "superkingdom",
    "r": "realm",
    "k": "kingdom",
    "p": "phylum",
    "c": "class",
    "o": "order",
    "f": "family",
    "g": "genus",
    "s": "species",
    "t": "strain",
}
_DOMAINS = ("bacteria", "archaea", "eukaryota", "viruses")
_BLANK = re.compile(
    r"(?i)|-|_+|na|#?n/a|nan|null|none|\[blank\]|unassigned|unclassified|unidentified|unknown"
)
# GTDB-Tk writes these for a genome that it cannot place.
_UNPLACED = re.compile(r"(?i)unclassified (bacteria|archaea)")


class Ranked(NamedTuple):
    rank: str
    name: str
    id: str = ""


# A lineage as a file gives it: the named taxa alone, from the top down.
Ladder = tuple[Ranked, ...]


def without_prefix(name: str) -> str:
    prefix = PREFIX.match(name)
    return name[prefix.end() :] if prefix else name


def is_blank(name: str) -> bool:
    return bool(_BLANK.fullmatch(without_prefix(name).strip()))


def taxon_number(cell: str) -> str:
    """Empty if the cell holds none. A table with gaps comes out of pandas with 562.0 for 562."""
    number = cell.strip().removesuffix(".0")
    return "" if is_blank(number) or number == "0" else number


def taxid_of(cell: str) -> str | None:
    """A `taxid` as a spreadsheet may show it. None if it is no whole number, or has lost digits."""
    text = taxon_number(normalize("NFKC", cell))
    if re.fullmatch(r"[0-9]*|[0-9]{1,3}([,.' ][0-9]{3})+", text):
        return re.sub(r"\D", "", text)
    scientific = re.fullmatch(r"([1-9])\.([0-9]+)[Ee]\+?([0-9]{1,2})", text)
    if scientific and len(scientific[2]) == int(scientific[3]):
        return scientific[1] + scientific[2]
    return None


@lru_cache(maxsize=1 << 16)
def _rank_of_prefix(name: str) -> str | None:
    prefix = PREFIX.match(name)
    return _RANK_OF_PREFIX.get(prefix[1].lower()) if prefix else None


@lru_cache(maxsize=1 << 16)
def _ranked(rank: str, name: str) -> Ranked | None:
    if is_blank(name):
        return None
    # What looks the same on a screen must not make a second taxon.
    return Ranked(_rank_of_prefix(name) or rank, normalize("NFC", " ".join(name.split())))


def ladder_of(cells: Iterable[tuple[str, str]]) -> Ladder:
    """From ranks and names. A name's own prefix counts for more than the rank that it came with."""
    taxa: dict[str, Ranked] = {}
    for rank, name in cells:
        taxon = _ranked(rank, name)
        if taxon and taxa.setdefault(taxon.rank, taxon) != taxon:
            raise Fault(f"both {taxa[taxon.rank].name!r} and {name!r} are its {taxon.rank}")
    # Greengenes and MetaPhlAn call a domain a kingdom.
    if "kingdom" in taxa and without_prefix(taxa["kingdom"].name).lower() in _DOMAINS:
        taxa.setdefault("superkingdom", Ranked("superkingdom", taxa.pop("kingdom").name))
    return tuple(taxa[rank] for rank in ALL_RANKS if rank in taxa)


def parse_lineage(text: str, by_place: bool = False) -> Ladder:
    """From `d__…;p__…`. A name with no prefix has the usual rank below the name before it.

    With no prefix at all it could have any ranks, so it is read only with `by_place`.
    """
    names = [name.strip() for name in re.split(r";|\|(?=[a-z]__)", text)]
    if all(map(is_blank, names)) or _UNPLACED.fullmatch(text):
        return ()
    if not by_place and not any(map(PREFIX.match, names)):
        raise Fault(
            f"the ranks of {text[:60]!r} are unknown; give its names prefixes (d__, p__, ...), "
            "or each rank a column"
        )
    cells: list[tuple[str, str]] = []
    below: str | None = RANKS[0]
    for name in names:
        rank = _rank_of_prefix(name) or (None if PREFIX.match(name) else below)
        if rank:
            cells.append((rank, name))
            below = _USUAL_RANK_BELOW[rank]
        elif not is_blank(name):
            known = " ".join(f"{prefix}__" for prefix in _RANK_OF_PREFIX)
            raise Fault(f"the rank of {name!r} is unknown; the prefixes are {known}")
    return ladder_of(cells)


def parse_lin(text: str) -> Ladder:
    """A life identification number. Each position is a rank, counted from 0 as in sourmash."""
    if is_blank(text):
        return ()
    positions = [each.strip() for each in re.split(r"[;,]", text.rstrip(";, "))]
    if not all(map(str.isalnum, positions)):
        raise Fault(f"{text[:60]!r} is not a LIN, such as 0;1;0")
    return tuple(Ranked(f"lin_{at}", name) for at, name in enumerate(positions))


def with_taxpath(ladder: Ladder, taxpath: str, columns: Sequence[str]) -> Ladder:
    """A path has a number for each name, or a place for each rank column or each usual rank."""
    numbers = [taxon_number(each) for each in taxpath.split("|")]
    ranks: Sequence[str] = RANKS
    if len(numbers) == len(ladder) and all(numbers):
        ranks = [taxon.rank for taxon in ladder]
    elif len(numbers) == len(columns):
        ranks = columns
    elif any(numbers[len(RANKS) :]):
        raise Fault(f"its taxpath has {len(numbers)} places, for {len(columns)} ranks")
    number_of = dict(zip(ranks, numbers, strict=False))
    return tuple(taxon._replace(id=number_of.get(taxon.rank, "")) for taxon in ladder)
