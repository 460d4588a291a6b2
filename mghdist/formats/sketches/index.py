"""The index beside a .mgh file. It can always be made again, so its layout may change.

It has the postings, their directory, a filter of their hashes, a record for each sketch, the names,
and last a JSON summary. Every part is checked as it is read. Where one fails, the sketches serve.
"""

import errno
import json
import os
import struct
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.core.params import Params
from mghdist.core.sketch_set import I64, Filter, Rows, SketchSet
from mghdist.core.stored_set import StoredSet
from mghdist.core.window import U64
from mghdist.errors import MghdistError, warn
from mghdist.formats.damage import explained
from mghdist.formats.sketches import mgh
from mghdist.formats.sketches.archive import Archive
from mghdist.storage.faults import Fault
from mghdist.storage.handles import descriptor_of, open_lasting
from mghdist.storage.source import describe

SUFFIX = ".idx"
POSTING = np.dtype([("hash", "<u8"), ("owner", "<u4")])
RECORD = np.dtype(
    [
        *[("hashes_at", "<i8"), ("counts_at", "<i8"), ("width", "u1"), ("size", "<i8")],
        *[("has_counts", "?"), ("totals", "<u8", 3), ("has_totals", "?", 3), ("reads", "i1")],
        *[("name_at", "<i8"), ("name_size", "<u4"), ("data_crc", "<u4"), ("crc", "<u4")],
    ]
)
SPREAD = np.uint64(0x9E3779B97F4A7C15)  # as in filter.h

_ROW_FIELDS = "size", "has_counts", "totals", "has_totals", "reads"  # as in Rows, after the names
_MAGIC = b"mghidx01"
_END = struct.Struct("<II8s")  # the summary's size and CRC
_FEW_ROWS = 4  # times fewer than all, for it to pay to read them one by one
_LONG_RUN = 1024  # consecutive rows, which are quicker to read by the block


class Summary(NamedTuple):
    content: str  # of the .mgh file
    parameters: dict[str, Any]
    bounds: list[int]
    postings: int
    slot_bits: int
    words: int = 0  # of the filter
    filter_crc: int = 0
    reach: int = 0
    shortest: float = 0

    @property
    def places(self) -> list[int]:
        """Where the directory, the filter, the records and the names start."""
        sizes = POSTING.itemsize * self.postings, 8 * (2**self.slot_bits + 1), 8 * self.words
        return [int(x) for x in np.cumsum([*sizes, RECORD.itemsize * self.bounds[-1]])]

    def to_bytes(self) -> bytes:
        text = json.dumps(self).encode()
        return text + _END.pack(len(text), zlib.crc32(text), _MAGIC)


class _Unusable(Exception):
    pass


class _File:
    def __init__(self, path: str) -> None:
        self.path, self._file = path, open_lasting(path)
        weakref.finalize(self, self._file.close)
        end = self._file.seek(0, os.SEEK_END) - _END.size
        size, crc, magic = _END.unpack(self.read(end, _END.size))
        if magic != _MAGIC:
            raise _Unusable("it is cut short, or not of this version")
        text = self.read(end - size, size)
        if zlib.crc32(text) != crc:
            raise _Unusable("it is damaged")
        self.summary = Summary(*json.loads(text))

    @contextmanager
    def _descriptor(self) -> Iterator[int]:
        try:
            with descriptor_of(self._file) as descriptor:
                yield descriptor
        except Fault as fault:
            raise _Unusable(str(fault)) from None

    def read(self, start: int, size: int) -> bytes:
        is_plausible = start >= 0 and size <= 1 << 28
        with self._descriptor() as descriptor:
            data = os.pread(descriptor, size, start) if is_plausible else b""
        if not is_plausible or len(data) < size:
            raise _Unusable("it is cut short or damaged")
        return data

    def look_up(self, hashes: U64) -> tuple[NDArray[np.uint32], U64]:
        """How many of these hashes each sketch has, and those that any has, in no set order."""
        summary = self.summary
        near = hashes[_below_top(hashes) <= summary.reach]
        in_order = np.sort(near * SPREAD) * np.uint64(pow(int(SPREAD), -1, 2**64))
        shared, held = np.zeros(summary.bounds[-1], np.uint32), np.empty(len(near), bool)
        with self._descriptor() as descriptor:
            place = descriptor, summary.slot_bits, summary.places[0], 0, summary.postings
            if not _native.look_up(place, in_order.data, shared.data, held.data):
                raise _Unusable
        return shared, in_order[held]


def _below_top(hashes: U64) -> U64:
    """How far each is from the top of its bucket."""
    tops = hashes | np.uint64(1)
    for shift in 1, 2, 4, 8, 16, 32:
        tops |= tops >> np.uint64(shift)
    return tops - hashes


class IndexedSet(StoredSet):
    """It parses the manifest only if every row is wanted."""

    def __init__(self, archive: Archive, file: _File) -> None:
        self.params, self.bounds = Params.from_json(file.summary.parameters), file.summary.bounds
        self._archive, self._last = archive, None
        self._file: _File | None = file
        self.is_packed = mgh.is_packed(archive)
        # The index says where hashes and counts are, but not marks or packed frames.
        has_places = not (self.is_packed or mgh.has_marks(archive))
        self._few_rows = max(1, len(self) // _FEW_ROWS) if has_places else 0
        self._hash_count, self.shortest = file.summary.postings, file.summary.shortest

    @property
    def hash_count(self) -> int:
        return self._hash_count

    @cached_property
    def _plain(self) -> SketchSet:
        with explained(self._archive.label):
            return mgh.read(self._archive)

    @cached_property
    def rows(self) -> Rows:  # type: ignore[override]
        return self._plain.rows

    def __len__(self) -> int:
        return self.bounds[-1]

    def block(self, number: int) -> SketchSet:
        return self._plain.block(number)

    @contextmanager
    def _unless_damaged(self) -> Iterator[None]:
        try:
            yield
        except Fault as fault:  # of the sketches' own file
            raise MghdistError(f"{self._archive.label}: {fault}") from None
        except (_Unusable, OSError, MghdistError) as error:
            _raise_if_not_its_fault(self._archive.label, error)
            self._file = None
            cause = "it cannot be read" if isinstance(error, OSError) else "it is damaged"
            _ignore(self._archive.label, cause)

    @property
    def is_indexed(self) -> bool:
        return self._file is not None

    def own_filter(self) -> Filter | None:
        from isal.isal_zlib import crc32

        with self._unless_damaged():
            if self._file:
                path, summary = self._file.path, self._file.summary
                words = np.fromfile(path, np.uint64, summary.words, offset=summary.places[1])
                if crc32(words.data) != summary.filter_crc:
                    raise _Unusable
                return Filter(words, summary.reach)
        return None

    def shared_with(self, hashes: U64) -> NDArray[Any]:
        with self._unless_damaged():
            file = self._file
            if file:
                return file.look_up(hashes)[0]
        return self._plain.shared_with(hashes)

    def held_of(self, hashes: U64) -> U64:
        with self._unless_damaged():
            file = self._file
            if file:
                return file.look_up(hashes)[1]
        return self._plain.held_of(hashes)

    def take(self, picks: NDArray[Any]) -> SketchSet:
        with self._unless_damaged():
            file = self._file
            if file and 0 < len(picks) <= self._few_rows:
                return self._read_rows(file, picks)
        return self._plain.take(picks)

    def readers(self, rows: I64) -> Iterator[tuple[I64, Callable[[], SketchSet]]]:
        step = max(1, len(self) // (len(self.bounds) - 1))  # about a block
        is_long_run = len(rows) > _LONG_RUN and rows[-1] - rows[0] + 1 == len(rows)
        if not self._file or is_long_run or len(rows) > self._few_rows:
            return self._plain.readers(rows)
        groups = (rows[at : at + step] for at in range(0, len(rows), step))
        return ((group, partial(self.take, group)) for group in groups)

    def names_of(self, rows: I64) -> NDArray[np.object_]:
        if "_plain" in vars(self) or len(rows) > self._few_rows:
            return self._plain.names_of(rows)
        return np.concatenate([read().rows.names for _, read in self.readers(rows)])

    def _rows_at(self, picks: I64) -> Rows:
        if "_plain" in vars(self) or len(picks) > self._few_rows:
            return self.rows.take(picks)
        return self.take(picks).rows

    def _read_rows(self, file: _File, picks: NDArray[Any]) -> SketchSet:
        *_, records_at, names_at = file.summary.places
        raw = [file.read(records_at + RECORD.itemsize * i, RECORD.itemsize) for i in picks.tolist()]
        records, names, hashes, counts = np.frombuffer(b"".join(raw), RECORD), [], [], []
        if list(map(record_crc, picks.tolist(), raw)) != records["crc"].tolist():
            raise _Unusable
        fields = ["hashes_at", "counts_at", "width", "size", "has_counts", "name_at", "name_size"]
        for *place, name_at, name_size, crc in records[[*fields, "data_crc"]].tolist():
            hashes_at, counts_at, width, size, has_counts = place
            name, own = (
                file.read(names_at + name_at, name_size),
                self._archive.bytes_at(hashes_at, 8 * size),
            )
            own_counts = self._archive.bytes_at(counts_at, width * size * has_counts)
            if data_crc(name, own, own_counts) != crc:
                raise _Unusable
            names.append(name.decode())
            hashes.append(own)
            counts.append(np.frombuffer(own_counts or bytes(width * size), f"<u{width}"))
        columns = (records[key].copy() for key in _ROW_FIELDS)
        rows = Rows(np.array(names, object), *columns)
        return SketchSet(
            self.params, rows, np.frombuffer(b"".join(hashes), np.uint64), np.concatenate(counts)
        )


def records_of(
    block: SketchSet, first: int, hashes_at: int, counts_at: int, names_at: int
) -> NDArray[Any]:
    """For a block whose first row is `first`, and whose hashes, counts and names start there."""
    rows, records = block.rows, np.zeros(len(block), RECORD)
    for key, column in zip(_ROW_FIELDS, rows[1:], strict=True):
        records[key] = column
    names = [name.encode() for name in rows.names]
    name_sizes = np.array(list(map(len, names)))
    counted = rows.sizes * rows.has_counts
    records["name_size"] = name_sizes
    records["name_at"] = names_at + name_sizes.cumsum() - name_sizes
    records["hashes_at"] = hashes_at + 8 * block.offsets[:-1]
    records["width"] = block.counts.itemsize
    records["counts_at"] = counts_at + block.counts.itemsize * (counted.cumsum() - counted)
    spans = zip(names, block.offsets.tolist(), rows.sizes.tolist(), counted.tolist(), strict=False)
    records["data_crc"] = [
        data_crc(name, block.hashes[at : at + size], block.counts[at : at + known])
        for name, at, size, known in spans
    ]
    records["crc"] = [record_crc(first + i, each.tobytes()) for i, each in enumerate(records)]
    return records


def record_crc(row: int, record: bytes) -> int:
    return zlib.crc32(record[:-4], row)


def data_crc(name: bytes, hashes: Any, counts: Any) -> int:
    from isal.isal_zlib import crc32

    return int(crc32(counts, crc32(hashes, crc32(name))))


def _raise_if_not_its_fault(label: str, error: Exception) -> None:
    if isinstance(error, OSError) and error.errno in (errno.EMFILE, errno.ENFILE, errno.ENOMEM):
        raise MghdistError(f"{label}: cannot read: {describe(error)}") from None


def _ignore(label: str, cause: str) -> None:
    warn(f"{label}{SUFFIX}: not used, since {cause}; run `mghdist index` again")


def warn_if_stale(location: str) -> None:
    """For a local file that has just been written."""
    path = _index_of(location)
    if not path:
        return
    try:
        with open(location, "rb") as file:
            is_stale = _File(path).summary.content != Archive(file).content
    except (_Unusable, OSError):
        return  # it was of no use before, which its readers say
    if is_stale:
        warn(f"{path} is now out of date, and will not be used; run `mghdist index` again")


def _index_of(location: str) -> str | None:
    paths = (each + SUFFIX for each in (location, os.path.realpath(location)))
    return next(filter(os.path.exists, paths), None)


def indexed(archive: Archive, location: str) -> IndexedSet | None:
    """The sketches of a local file, if it has an index that was made from them."""
    path = _index_of(location)
    if not path:
        return None
    try:
        file = _File(path)
        if file.summary.content != archive.content:
            raise _Unusable("it was made from other sketches")
    except (_Unusable, OSError) as error:
        _raise_if_not_its_fault(archive.label, error)
        _ignore(archive.label, str(error) if isinstance(error, _Unusable) else "it cannot be read")
        return None
    return IndexedSet(archive, file)
