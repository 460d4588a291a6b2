"""A folder of the representatives' sequence files."""

import os
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256

from mghdist.errors import MghdistError, counted, note, some, warn
from mghdist.pipeline.options import Path
from mghdist.pipeline.reports import file_stem
from mghdist.search.genomes import Sources
from mghdist.sequences.archives import members
from mghdist.sequences.names import as_name, stem
from mghdist.storage import addresses
from mghdist.storage.output import replacing
from mghdist.storage.source import Source, describe, label_of, require


def is_folder(location: Path) -> bool:
    return os.fspath(location).endswith("/") or os.path.isdir(location)


class RepresentativeFolder:
    """Local files are linked, and others are copied. Nothing in it is replaced or removed."""

    def __init__(self, location: Path) -> None:
        self._folder = addresses.plain(os.fspath(location))
        self._label = label_of(self._folder)
        if addresses.is_url(self._folder):
            raise MghdistError(f"{self._label}: a folder of representatives must be local")
        nearest = os.path.abspath(self._folder)
        while not os.path.lexists(nearest):
            nearest = os.path.dirname(nearest)
        if not (os.path.isdir(nearest) and os.access(nearest, os.W_OK)):
            raise MghdistError(f"{self._label}: cannot write: {nearest} is no writable folder")

    def write(self, names: Sequence[str], genomes: Sequence[Sources]) -> None:
        wanted: dict[str, Source] = {}
        taken, changed = set[str](), []
        for name, sources in zip(names, genomes, strict=True):
            for source in sources:
                label, suffix = _label_and_suffix(name, source, len(sources))
                written = _unused(file_stem(label), taken)
                wanted[written + suffix] = source
                if written != label:
                    changed.append(f"{label!r} is {written}")
        if changed:
            note(f"in the names of the representatives' files, {some(changed)}")
        try:
            self._fill(wanted)
        except OSError as error:
            raise MghdistError(f"{self._label}: cannot write: {describe(error)}") from None

    def _fill(self, wanted: dict[str, Source]) -> None:
        os.makedirs(self._folder, exist_ok=True)
        present = set(os.listdir(self._folder))
        paths = {name: os.path.join(self._folder, name) for name in wanted}
        for name in sorted(present.intersection(wanted)):
            if not _is_same(paths[name], wanted[name]):
                raise MghdistError(f"{paths[name]}: another file has this name; it is left alone")
        for name, source in wanted.items():
            if name not in present:
                _link_or_copy(source, paths[name])
        others = sorted(present.difference(wanted))
        if others:
            count = counted(len(others), "file")
            warn(f"{self._label}: it also has {count} of no representative: {some(others)}")


def _label_and_suffix(name: str, source: Source, files: int) -> tuple[str, str]:
    """The genome's name and the file's suffixes, so that the folder gives the same names again."""
    base = os.path.basename(source.label.partition("?")[0] if _is_remote(source) else source.label)
    suffix = as_name(base)[len(stem(base)) :]
    return f"{name}_{stem(base)}" if files > 1 else name.removesuffix(suffix), suffix


def _unused(name: str, taken: set[str]) -> str:
    """The name, with a number if need be. Some file systems take `Bin` and `bin` for one."""
    free, count = name, 1
    while free.casefold() in taken:
        count += 1
        free = f"{name}_{count}"
    taken.add(free.casefold())
    return free


def _is_remote(source: Source) -> bool:
    return addresses.is_url(source.location)


def _can_link(source: Source) -> bool:
    return not (source.member or _is_remote(source))


def _is_same(path: str, source: Source) -> bool:
    if not os.path.isfile(path):
        return False
    if _can_link(source) and os.path.samefile(path, source.location):
        return True
    return _digest(require(path)) == _digest(source)


def _digest(source: Source) -> bytes:
    digest = sha256()
    for chunk in members.read(source):
        digest.update(chunk)
    return digest.digest()


def _link_or_copy(source: Source, path: str) -> None:
    if _can_link(source):
        with suppress(OSError):  # some file systems have no links
            os.symlink(os.path.realpath(source.location), path)
            return
    with replacing(path) as file:
        for chunk in members.read(source):
            file.write(chunk)
