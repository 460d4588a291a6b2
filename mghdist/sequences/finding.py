"""Which files the user's arguments stand for. What a folder has besides is named."""

import os
import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from mghdist.errors import MghdistError, counted, some, warn
from mghdist.sequences.names import FOREIGN_SUFFIX, SEQUENCE_SUFFIX
from mghdist.storage import addresses
from mghdist.storage.folders import files_below
from mghdist.storage.source import label_of


class Found(NamedTuple):
    """What one argument stands for."""

    files: list[str]
    folder: str | None = None  # if the files were chosen by their suffix


def find(
    location: str, include: Sequence[str] = (), suffix: re.Pattern[str] = SEQUENCE_SUFFIX
) -> Found:
    """A folder gives the files that match a pattern of `include`, or with none, the suffix."""
    location = addresses.plain(location)
    if (inside := files_below(location)) is None:
        return Found([location])
    label, taken, others, hidden = label_of(location), [], [], []
    for path in inside:
        name = path[len(location) :].lstrip("/")
        if (base := os.path.basename(name)).endswith(".mgh.idx"):
            continue
        matches = (fnmatchcase(each, glob) for glob in include for each in (base, name))
        wanted = any(matches) if include else suffix.search(base)
        if not re.search(r"(^|/)\.", name):
            taken.append(path) if wanted else others.append(name)
        elif wanted and not base.startswith("._"):  # macOS keeps a file's attributes in those
            hidden.append(name)
    reason = "does not match --include" if include else "has no known suffix"
    if not taken:
        cause = f"no file in this folder {'matches --include' if include else 'has a known suffix'}"
        raise MghdistError(f"{label}: {cause}" + (f": it has {some(others)}" if others else ""))
    if others:
        _skip(label, others, f"whose name {reason}", "" if include else "--include GLOB takes them")
    if hidden:
        _skip(label, hidden, "whose name is hidden")
    return Found(taken, None if include else label)


def in_alphabet(found: Iterable[Found], alphabet: str) -> list[str]:
    """The files, less those of a folder that lie beside ours and are named as another alphabet."""
    files, foreign = [], FOREIGN_SUFFIX.get(alphabet)
    for paths, folder in found:
        others = [path for path in paths if foreign.search(path)] if folder and foreign else []
        if folder and 0 < len(others) < len(paths):
            names = list(map(os.path.basename, others))
            _skip(folder, names, f"whose suffix is not one of {alphabet}")
            paths = sorted({*paths} - {*others})
        files += paths
    return files


def expand(
    locations: Iterable[str], include: Sequence[str] = (), alphabet: str = "dna"
) -> list[str]:
    return in_alphabet((find(each, include) for each in locations), alphabet)


def _skip(folder: str, names: list[str], which: str, advice: str = "") -> None:
    end = f"; {advice}" if advice else ""
    warn(f"{folder}: skipped {counted(len(names), 'file')} {which}: {some(names)}{end}")
