"""Loading sketches in any format, which is told by the content."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import IO

from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet, as_sets
from mghdist.errors import MghdistError
from mghdist.formats.damage import explained
from mghdist.formats.sketches import kmer_sketch, mash, mgh, sourmash, sourmash_db, sourmash_lists
from mghdist.formats.sketches.archive import Archive
from mghdist.formats.sketches.limits import limited, read_all
from mghdist.formats.sketches.selection import Selection
from mghdist.sequences.archives import members
from mghdist.sequences.compression.streams import as_text
from mghdist.sequences.names import SEQUENCE_SUFFIX, SKETCH_SUFFIX, stem
from mghdist.storage import addresses, temporary
from mghdist.storage.chunks import CHUNK_SIZE, Head
from mghdist.storage.faults import Fault
from mghdist.storage.handles import open_lasting
from mghdist.storage.source import Source, read, unreadable

_ZIP = b"PK\x03\x04"
_KMER_SKETCH = re.compile(rb"\s*#\s*sketch_version=")
_JSON = re.compile(rb'\s*(\[\s*\]|\[?\s*\{\s*")')
_MGH = re.compile(rb"(?s)PK\x03\x04.{26}blocks/")  # by the name of its first member
_ENOUGH_TO_TELL = 4096
FETCHED_WHOLE = 8 << 20  # bytes, up to which one request is quicker than several
_DEEPEST_LIST = 4  # which ends a list that names itself


def holds_sketches(source: Source) -> bool:
    """Whether a file is for `load` or for sketching. Its faults are left for them to report."""
    if SKETCH_SUFFIX.search(source.label):
        return True
    if SEQUENCE_SUFFIX.search(source.label):
        return False
    try:
        head = Head(as_text(members.preview(source)))
        head.grow(_ENOUGH_TO_TELL)
    except Fault:
        return False
    except OSError as error:
        raise unreadable(source, error) from None
    start = head.data[:_ENOUGH_TO_TELL]
    if start.startswith((_ZIP, sourmash_db.SQLITE, sourmash_lists.MANIFEST)) or mash.is_mash(start):
        return True
    is_text = _KMER_SKETCH.match(start) or _JSON.match(start)
    return bool(is_text) or sourmash_lists.is_path_list(start, source)


def load(source: Source, selection: Selection, depth: int = 0) -> Iterator[SketchSet]:
    """`depth` is how many lists led to this file."""
    named = replace(selection, remark=lambda text: selection.remark(f"{source.label}: {text}"))
    with explained(source.label):
        if depth > _DEEPEST_LIST:
            raise MghdistError("lists name each other in a circle")
        found = False
        for sketches in _read(source, named, partial(load, depth=depth + 1)):
            selection.check(sketches.params)
            found = True
            yield sketches
        if not found:
            raise MghdistError("it holds no sketches")


def _read(
    source: Source, selection: Selection, load_listed: sourmash_lists.Load
) -> Iterator[SketchSet]:
    if not _is_read_by_ranges(source):
        return _parse(_opened(source), source, selection, load_listed)
    from mghdist.formats.sketches.remote import RemoteArchive

    return _stored_in(source, mgh.read_all(RemoteArchive(source), selection))


def _is_read_by_ranges(source: Source) -> bool:
    """Only a large .mgh file at a URL is. Over FTP, each range would cost a login."""
    takes_ranges = addresses.is_url(source.location) and not addresses.is_ftp(source.location)
    if not takes_ranges or source.member or (source.size or 0) <= FETCHED_WHOLE:
        return False
    return bool(_MGH.match(b"".join(read(source, 0, _ENOUGH_TO_TELL))))


def _stored_in(source: Source, sets: Iterable[SketchSet]) -> Iterator[SketchSet]:
    """Sets that go on reading their file are told its name, for workers to open it by."""
    for sketches in sets:
        sketches.origin = None if sketches.is_in_memory else source
        yield sketches


def _parse(
    file: IO[bytes], source: Source, selection: Selection, load_listed: sourmash_lists.Load
) -> Iterator[SketchSet]:
    """It closes the file, or leaves that to a set which goes on reading it."""
    with ExitStack() as stack:
        stack.enter_context(file)
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        start = file.read(len(sourmash_db.SQLITE))
        if not start:
            raise MghdistError("the file is empty")
        file.seek(0)
        is_in_place = file.name == source.location  # and not a temporary copy
        chunks = iter(lambda: file.read(CHUNK_SIZE), b"")
        if start.startswith(_ZIP):
            archive = Archive(file, source.label)
            if any(name == mgh.MANIFEST or name.endswith(".npy") for name in archive.names):
                stack.pop_all()
                indexed = _indexed(archive, source.location) if is_in_place else None
                sets = [indexed] if indexed else mgh.read_all(archive, selection)
                yield from _stored_in(source, sets)
            else:
                yield from _checked(sourmash_db.read_zip(archive, selection))
            return
        if start == sourmash_db.SQLITE:
            named = file if is_in_place else stack.enter_context(temporary.named_spool(chunks))
            database = stack.enter_context(sourmash_db.Sqlite(named.name))
            if database.has_hashes:
                yield from _checked(database.read(selection))
            else:
                yield from sourmash_lists.read_manifest(
                    database.rows, source, selection, load_listed
                )
            return
        head = Head(as_text(chunks))
        head.grow(_ENOUGH_TO_TELL)
        start = head.data[:_ENOUGH_TO_TELL]
        if start.startswith((_ZIP, sourmash_db.SQLITE)):  # compressed, but not read from the start
            yield from _parse(
                _spooled(limited(head.stream(), size)), source, selection, load_listed
            )
        elif _KMER_SKETCH.match(start):
            text = read_all(head.stream(), size)
            yield from _checked([kmer_sketch.read(text, stem(source.label), selection.canonical)])
        elif _JSON.match(start):
            content = json.loads(read_all(head.stream(), size))
            yield from _checked(sourmash_db.read_json(content, source, selection))
        elif mash.is_mash(start):
            yield from _checked(mash.read(read_all(head.stream(), size), selection))
        elif start.startswith(sourmash_lists.MANIFEST):
            rows = sourmash.manifest_rows(read_all(head.stream(), size).decode())
            yield from sourmash_lists.read_manifest(rows, source, selection, load_listed)
        elif sourmash_lists.is_path_list(start, source):
            text = read_all(head.stream(), size)
            yield from sourmash_lists.read_path_list(text, source, selection, load_listed)
        else:
            raise MghdistError("not a sketch file of any known format")


def _indexed(archive: Archive, location: str) -> SketchSet | None:
    from mghdist.formats.sketches.index import indexed

    return indexed(archive, location)


def _checked(sketches: Iterable[Sketch]) -> Iterator[SketchSet]:
    return map(SketchSet.checked, as_sets(sketches))


def _opened(source: Source) -> IO[bytes]:
    if source.size is not None and not addresses.is_url(source.location) and not source.member:
        return open_lasting(source.location)
    return _spooled(members.read(source))


def _spooled(chunks: Iterable[bytes]) -> IO[bytes]:
    with ExitStack() as stack:
        copy = stack.enter_context(temporary.spool())
        copy.writelines(chunks)
        copy.flush()
        stack.pop_all()
        return copy
