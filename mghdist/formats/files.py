"""Loading and saving sketches in any format: told by content to read, and by suffix to write."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from typing import IO

from mghdist.core.params import Params
from mghdist.core.sketch import Sketch, empty
from mghdist.errors import MghdistError
from mghdist.formats import kmer_sketch, mash, mgh, sourmash
from mghdist.formats.limits import Unwritable, limited, read_all
from mghdist.formats.selection import Ambiguous, Selection
from mghdist.reading import urls
from mghdist.reading.compression import as_text
from mghdist.reading.faults import Fault
from mghdist.reading.names import SEQUENCE_SUFFIX, SKETCH_SUFFIX, stem
from mghdist.reading.output import STDOUT, replacing
from mghdist.reading.source import CHUNK_SIZE, Head, Source, describe, label_of, preview, read

Writer = Callable[[Iterable[Sketch], IO[bytes]], None]

_WRITERS: dict[str, Writer] = {
    ".mgh": mgh.write,
    ".sig": sourmash.write,
    ".sig.gz": sourmash.write_gzip,
    ".zip": sourmash.write_zip,
    ".msh": mash.write,
    ".sketch": kmer_sketch.write,
}
_ZIP = b"PK\x03\x04"
_KMER_SKETCH = re.compile(rb"\s*#\s*sketch_version=")
_JSON = re.compile(rb'\s*(\[\s*\]|\[?\s*\{\s*")')
_ENOUGH_TO_TELL = 4096

# What parsers raise when a file is not what it claims to be.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    csv.Error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    StopIteration,
    TypeError,
    ValueError,
)


def writer_for(location: str) -> Writer:
    label = label_of(location)
    if label in (STDOUT, "/dev/stdout", "/dev/null"):
        return mgh.write
    for suffix, writer in _WRITERS.items():
        if label.lower().endswith(suffix):
            return writer
    raise MghdistError(f"{label}: the suffix picks the format, so use one of {' '.join(_WRITERS)}")


@contextmanager
def saving(
    location: str, params: Params | None = None
) -> Iterator[Callable[[Iterable[Sketch]], None]]:
    """A function to call once with the sketches. What can be refused before the work, is."""
    writer, label = writer_for(location), label_of(location)

    def write(sketches: Iterable[Sketch], file: IO[bytes]) -> None:
        remaining = iter(sketches)
        if (first := next(remaining, None)) is None:
            raise MghdistError(f"{label}: not written, since there are no sketches")
        try:
            writer(chain([first], remaining), file)
        except Unwritable as error:
            raise MghdistError(f"{label}: {error}") from None

    if params:
        write([empty(params)], io.BytesIO())
    with replacing(location) as file:
        yield lambda sketches: write(sketches, file)


def holds_sketches(source: Source) -> bool:
    """Whether a file is for `load` or for sketching. Its faults are left for them to report."""
    if SKETCH_SUFFIX.search(source.label):
        return True
    if SEQUENCE_SUFFIX.search(source.label):
        return False
    try:
        head = Head(as_text(preview(source)))
        head.grow(_ENOUGH_TO_TELL)
    except (Fault, OSError):
        return False
    start = head.data[:_ENOUGH_TO_TELL]
    is_text = _KMER_SKETCH.match(start) or _JSON.match(start)
    return start.startswith(_ZIP) or mash.is_mash(start) or bool(is_text)


def load(source: Source, selection: Selection) -> Iterator[Sketch]:
    named = replace(selection, remark=lambda text: selection.remark(f"{source.label}: {text}"))
    with explained(source.label), _seekable(source) as file:
        found = False
        for sketch in parse(file, source.label, named):
            selection.check(sketch.params)
            found = True
            yield sketch
        if not found:
            raise MghdistError("it holds no sketches")


def first_sketch(sources: Iterable[Source], selection: Selection) -> Sketch | None:
    """The first sketch of the first file in which `selection` leaves no choice."""
    for source in sources:
        with suppress(Ambiguous):
            return next(load(source, replace(selection, remark=lambda _: None)))
    return None


def parse(file: IO[bytes], label: str, selection: Selection) -> Iterator[Sketch]:
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if not (start := file.read(len(_ZIP))):
        raise MghdistError("the file is empty")
    file.seek(0)
    if start == _ZIP:
        with zipfile.ZipFile(file) as archive:
            if any(name == mgh.MANIFEST or name.endswith(".npy") for name in archive.namelist()):
                yield from mgh.read(archive, size)
            else:
                yield from sourmash.read_zip(archive, size, selection)
        return
    head = Head(as_text(iter(lambda: file.read(CHUNK_SIZE), b"")))
    head.grow(_ENOUGH_TO_TELL)
    if head.data.startswith(_ZIP):  # compressed as a whole, and a zip is read from its end
        with _spooled(limited(head.stream(), size)) as copy:
            yield from parse(copy, label, selection)
    elif _KMER_SKETCH.match(head.data):
        yield kmer_sketch.read(read_all(head.stream(), size), stem(label), selection.canonical)
    elif _JSON.match(head.data):
        yield from sourmash.read(read_all(head.stream(), size), selection)
    elif mash.is_mash(head.data[:_ENOUGH_TO_TELL]):
        yield from mash.read(read_all(head.stream(), size), selection)
    else:
        raise MghdistError("not a sketch file of any known format")


@contextmanager
def _seekable(source: Source) -> Iterator[IO[bytes]]:
    if source.size is not None and not urls.is_url(source.location):
        with open(source.location, "rb") as file:
            yield file
        return
    with _spooled(read(source)) as copy:
        yield copy


@contextmanager
def _spooled(chunks: Iterable[bytes]) -> Iterator[IO[bytes]]:
    from tempfile import TemporaryFile

    with TemporaryFile() as copy:
        copy.writelines(chunks)
        yield copy


@contextmanager
def explained(label: str) -> Iterator[None]:
    """Whatever goes wrong in parsing the file, as one line that names it."""
    try:
        yield
    except Ambiguous as error:
        raise Ambiguous(f"{label}: {error}") from None
    except (MghdistError, Fault) as error:
        raise MghdistError(f"{label}: {error}") from None
    except OSError as error:
        raise MghdistError(f"{label}: cannot read: {describe(error)}") from None
    except _DAMAGE as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:120]
        if "not a zip file" in cause:
            cause = "its table of contents is missing"
        raise MghdistError(f"{label}: the file is damaged or cut short: {cause}") from None
