"""Which files the user's arguments stand for. What a folder or an archive has besides is named."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import NamedTuple

from mghdist.errors import MghdistError, captured_warnings, counted, some, warn
from mghdist.sequences.archives import datasets, links, listing
from mghdist.sequences.archives.entries import Entry, parts_of, path_of
from mghdist.sequences.archives.entries import File as File
from mghdist.sequences.names import (
    ARCHIVE_SUFFIX,
    FOREIGN_SUFFIX,
    SEQUENCE_SUFFIX,
    SKETCH_SUFFIX,
    is_named_as_one_file,
)
from mghdist.storage import addresses
from mghdist.storage.faults import Fault
from mghdist.storage.folders import files_below
from mghdist.storage.source import Source, label_of, locate, unreadable

_ANY_ZIP = re.compile(r"(?i)(?<!\.sig)\.zip$")  # whose name does not say what it holds
_OF_SKETCH_ZIP = re.compile(
    r"(^|/)SOURMASH-MANIFEST\.csv$|\.(sig|sig\.gz|sbt\.json)$|^blocks/\d+\.hashes\.npy$"
)
# Follows an archive's URL that has no suffix, so that a member's path shows where that URL ends.
_INTO_ARCHIVE = "/./"


class LeftOut(NamedTuple):
    path: str
    why: str


class Found(NamedTuple):
    """What one argument stands for."""

    files: list[File]
    folder: str | None = None  # if the files were chosen by their suffix
    left_out: Sequence[LeftOut] = ()


def find(
    location: str, include: Sequence[str] = (), suffix: re.Pattern[str] = SEQUENCE_SUFFIX
) -> Found:
    """A folder or an archive gives the files that match `include`, or with none, the suffix."""
    location = addresses.plain(location)
    label = label_of(location)
    inside = files_below(location)
    if inside is None:
        return _in_archive(location, include, suffix) or Found([location])
    files = {path[len(location) :].lstrip("/"): path for path in inside}

    def is_known(name: str) -> bool:
        return bool(suffix.search(name)) and not is_zip_of_sequences(files[name])

    taken: list[File] = []
    names, left_out = _chosen(files, label, "folder", include, is_known)
    for name in names:
        may_be_archive = include and ARCHIVE_SUFFIX.search(name)
        unpacked = _in_archive(files[name], (), suffix) if may_be_archive else None
        taken += unpacked.files if unpacked else [files[name]]
        left_out += unpacked.left_out if unpacked else ()
    return _found(location, taken, files, include, suffix)._replace(left_out=left_out)


def _found(
    location: str,
    taken: Sequence[File],
    everything: Mapping[str, str | Entry],
    include: Sequence[str],
    suffix: re.Pattern[str],
) -> Found:
    """Adds the files that a download still lacks, each of which is a bad input."""
    files = list(taken)
    for name, missing in datasets.not_fetched(location, everything).items():
        if _matches(name, include) if include else suffix.search(name):
            files.append(missing)
    return Found(files) if include else Found(datasets.as_genomes(files), label_of(location))


def _archive_at(location: str) -> tuple[Source, str] | None:
    if addresses.is_url(location) and is_named_as_one_file(label_of(location)):
        return None  # a look at its content would cost each URL two more round trips
    try:
        source = locate(location)
        kind = listing.kind_of(source) if source.size else None
    except (OSError, Fault):
        return None  # for whoever reads it to report
    return (source, kind) if kind else None


def is_folder_or_archive(location: str) -> bool:
    location = addresses.plain(location)
    return files_below(location) is not None or _archive_at(location) is not None


def is_zip_of_sequences(location: str) -> bool:
    found = _archive_at(location) if _ANY_ZIP.search(label_of(location)) else None
    if not found:
        return False
    try:
        return not any(_OF_SKETCH_ZIP.search(x.name) for x in listing.contents(*found))
    except (OSError, Fault):
        return False


def _in_archive(location: str, include: Sequence[str], suffix: re.Pattern[str]) -> Found | None:
    """None if it is no archive, or is itself a sketch file."""
    label = label_of(location)
    if SKETCH_SUFFIX.search(label) and not _ANY_ZIP.search(label):
        return None
    found = _archive_at(location)
    if not found:
        return None
    source, kind = found
    try:
        listed = listing.contents(source, kind)
    except Fault as fault:
        return Found([Entry(label, f"{label}: {fault}")])
    except OSError as error:
        raise unreadable(source, error) from None
    members = dict(listed)
    if kind == "zip" and any(map(_OF_SKETCH_ZIP.search, members)):
        wants_sketches = suffix.search(".sig")
        if wants_sketches or not any(map(suffix.search, members)):
            return None
    if len(members) < len(listed):
        repeated = [name for name, n in Counter(x.name for x in listed).items() if n > 1]
        _skip(label, repeated, "that a later one of the same name replaces")
    outside = [name for name, member in members.items() if member == links.LEAVES]
    broken = _skip(label, outside, "whose link points out of the archive")
    for name in outside:
        del members[name]
    in_order = members if kind == "compressed tar" else sorted(members)  # as it can be read
    names, left_out = _chosen(in_order, label, "archive", include, suffix.search)

    is_bare_url = addresses.is_url(location) and not ARCHIVE_SUFFIX.search(label)
    above = label + (_INTO_ARCHIVE if is_bare_url else "/")

    def entry(name: str) -> Entry:
        path, member = above + name, members[name]
        if isinstance(member, str):
            return Entry(path, f"{path}: {member}")
        return Entry(path, replace(source, label=path, member=member))

    entries = {name: entry(name) for name in members}
    taken = [entries[name] for name in names]
    return _found(location, taken, entries, include, suffix)._replace(left_out=broken + left_out)


def _matches(name: str, globs: Sequence[str]) -> bool:
    return any(fnmatchcase(each, glob) for glob in globs for each in (os.path.basename(name), name))


def _chosen(
    names: Iterable[str],
    label: str,
    what: str,
    include: Sequence[str],
    is_known: Callable[[str], object],
) -> tuple[list[str], list[LeftOut]]:
    taken, others, hidden = [], [], []
    for name in names:
        base = os.path.basename(name)
        if base.endswith(".mgh.idx") or "__MACOSX" in name.split("/"):
            continue
        wanted = _matches(name, include) if include else is_known(name)
        if not re.search(r"(^|/)\.", name):
            taken.append(name) if wanted else others.append(name)
        elif wanted and not base.startswith("._"):  # macOS keeps a file's attributes in those
            hidden.append(name)
    reason = "does not match --include" if include else "has no known suffix"
    advice = "" if include else "--include GLOB takes them"
    if not taken:
        cause = f"no file in this {what} {'matches --include' if include else 'has a known suffix'}"
        if any(name.endswith(datasets.FETCH_LIST) for name in others):
            advice = f"it is dehydrated, so {datasets.REHYDRATE}"
        has = f": it has {some(others)}{advice and '; '}{advice}" if others else ""
        raise MghdistError(f"{label}: {cause}{has}")
    left_out = _skip(label, others, f"whose name {reason}", advice)
    return taken, left_out + _skip(label, hidden, "whose name is hidden")


def of_molecule(found: Found, molecule: str) -> Found:
    """Less the files of a folder that are of another molecule, or repeat an assembly."""
    if found.folder and molecule in FOREIGN_SUFFIX:
        extras = datasets.beside_genomes(found.files, molecule)
        found = _without(found, extras, "beside the genomes of an NCBI download")
        is_foreign = FOREIGN_SUFFIX[molecule].search
        foreign = {each for each in found.files if is_foreign(path_of(parts_of(each)[0]))}
        found = _without(found, foreign, f"whose suffix is not one of {molecule}")
    return found


def _without(found: Found, others: set[File], which: str) -> Found:
    if not (found.folder and 0 < len(others) < len(found.files)):
        return found
    paths = [path_of(each) for each in found.files if each in others]
    _skip(found.folder, [os.path.basename(path) for path in paths], which)
    left_out = [*found.left_out, *(LeftOut(path, f"a file {which}") for path in paths)]
    return Found([each for each in found.files if each not in others], found.folder, left_out)


def find_all(locations: Iterable[str], include: Sequence[str], molecule: str) -> Found:
    """What the arguments stand for together."""
    found = [of_molecule(find(each, include), molecule) for each in locations]
    files = [file for each in found for file in each.files]
    datasets.warn_of_genes(files)
    return Found(files, None, [file for each in found for file in each.left_out])


def expand(locations: Iterable[str], include: Sequence[str], molecule: str) -> list[File]:
    return find_all(locations, include, molecule).files


def held_in_files(paths: Iterable[str]) -> dict[str, File]:
    """Those paths that go on inside a file, as run.zip/a.fq does. Each archive is listed once."""
    wanted = defaultdict(list)
    for path in paths:
        holder = _holder(addresses.plain(path))
        if holder:
            wanted[holder].append(path)
    found: dict[str, File] = {}
    for holder, inside in wanted.items():
        with captured_warnings():  # of files that nobody has asked for
            files = find(holder, ["*"]).files
        by_label = {path_of(each): each for each in [*files, *datasets.as_genomes(files)]}
        labels = {path: label_of(addresses.plain(path)) for path in inside}
        found |= {path: by_label[label] for path, label in labels.items() if label in by_label}
    return found


def _holder(path: str) -> str | None:
    is_url = addresses.is_url(path)
    url, into, _ = path.partition(_INTO_ARCHIVE)
    if is_url and into and _archive_at(url):
        return url
    while (above := os.path.dirname(path)) not in ("", path):
        path = above
        if ARCHIVE_SUFFIX.search(path) and _archive_at(path) if is_url else os.path.isfile(path):
            return path
    return None


def _skip(folder: str, names: list[str], which: str, advice: str = "") -> list[LeftOut]:
    if names:
        end = f"; {advice}" if advice else ""
        warn(f"{folder}: skipped {counted(len(names), 'file')} {which}: {some(names)}{end}")
    return [LeftOut(os.path.join(folder, name), f"a file {which}") for name in names]
