"""The ways in which a list may write a sketch's name."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from unicodedata import normalize

from mghdist.errors import some, warn

# The parts of an accession, as patterns.
GTDB_PREFIX = r"(?:RS_|GB_)"
ASSEMBLY = r"GC[AF]_\d{9}"
RECORD = r"[A-Z]{1,6}_?[A-Z]*\d{5,}"

_ACCESSION = re.compile(
    rf"{GTDB_PREFIX}?(?P<base>{ASSEMBLY}|{RECORD})(?P<version>\.\d+)?(?![^\W_])"
)
_GUARD = re.compile(r"^'(?=\s*[=+@-])")  # see `table.cell`
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")
_LONGEST_STEM = 240  # bytes, which leaves room for a suffix in the usual 255


def plain(name: str) -> str:
    """The name without the quotes, the apostrophe or the spaces that a table adds or drops."""
    if len(name) > 1 and name[0] == name[-1] == '"':
        name = name[1:-1].replace('""', '"')
    name = _GUARD.sub("", name).replace("\N{NO-BREAK SPACE}", " ")
    return normalize("NFC", name.strip())


def repeated(names: Iterable[str]) -> list[str]:
    """The names that several have."""
    return [name for name, count in Counter(names).items() if count > 1]


def warn_of_same_names(samples: Iterable[str]) -> None:
    namesakes = [repr(name) for name in repeated(samples)]
    if namesakes:
        warn(f"several samples share a name, so results do not tell them apart: {some(namesakes)}")


def as_value(name: str) -> str:
    """Equal for a name and what a spreadsheet makes of it: 007 and 7, 1.10 and 1,1, true and TRUE.

    A long number is saved with as few as six digits.
    """
    if _NUMBER.fullmatch(name):
        number = float(name.replace(",", "."))
        return f"{number:.5e}" if abs(number) >= 1e11 else repr(number)
    return name.upper() if name.lower() in ("true", "false") else name


def accessions(name: str) -> list[str]:
    """The accession that a name or its file name starts with, and then that without a version."""
    found = _ACCESSION.match(name) or _ACCESSION.match(os.path.basename(name))
    if not found:
        return []
    base, version = found["base"], found["version"]
    return [base + version, base] if version else [base]


def as_accession(word: str) -> str | None:
    """The accession, without GTDB's prefix, if the word is that and nothing more."""
    return accessions(word)[0] if _ACCESSION.fullmatch(word) else None


def file_stem(name: str) -> str:
    """A name that stays inside the folder, is not hidden, and needs no quoting in a shell."""
    stem = re.sub(r"^[.-]|[^\w.+-]", "_", unicodedata.normalize("NFC", name)) or "_"
    return stem.encode()[:_LONGEST_STEM].decode(errors="ignore")
