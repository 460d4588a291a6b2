"""Is an isolate the species that was expected? People and databases spell one in many ways."""

import re
from collections.abc import Iterable

_RANK = re.compile(r"^[a-z]__", re.IGNORECASE)
_GTDB_SUFFIX = re.compile(r"(?<=[a-z])_[A-Z]{1,2}(?![A-Za-z0-9])")
_ANY_SPECIES = ("sp", "spp", "species")
_CANDIDATE = ("candidatus", "ca")


def last_name(lineage: str) -> str:
    return lineage.rstrip("; ").rpartition(";")[2].strip()


def _words(name: str) -> list[str]:
    last = _RANK.sub("", last_name(name))
    words = re.findall(r"[^\W_]+", _GTDB_SUFFIX.sub("", last).casefold())
    return words[1:] if words[2:] and words[0] in _CANDIDATE else words


def is_genus(expected: str) -> bool:
    """As in "Salmonella" and "Salmonella spp."."""
    return len(words := _words(expected)) == 1 or (len(words) == 2 and words[1] in _ANY_SPECIES)


def agrees(expected: str, found: str) -> bool:
    """Either may go on to a subspecies or a strain. `expected` may shorten its genus, or be one."""
    wanted, words = _words(expected), _words(found)
    if not wanted or not words:
        return False
    if is_genus(expected):
        return wanted[0] == words[0]
    if not words[1:]:
        return False
    is_short = len(wanted[0]) == 1 or f"{wanted[0]}." in expected.casefold()
    same_genus = words[0].startswith(wanted[0]) if is_short else words[0] == wanted[0]
    return same_genus and all(a == b for a, b in zip(wanted[1:], words[1:], strict=False))


def named_in(reference: str, species: Iterable[str]) -> str:
    """The first of these that a reference's name holds, as in "NC_000913.3 Escherichia coli"."""
    starts = [each.start() for each in re.finditer(r"[^\W_]{2,}", reference)]
    tails = [reference[start:] for start in starts]
    return next((each for each in species if any(agrees(each, tail) for tail in tails)), "")
