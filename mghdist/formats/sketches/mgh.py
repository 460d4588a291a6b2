"""The .mgh format: a zip of .npy blocks and a JSON manifest. See docs/formats.md."""

import io
import json
import re
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import chain, repeat
from json.encoder import encode_basestring_ascii
from operator import itemgetter, methodcaller
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.core.marks import QUALITIES, SetMarks
from mghdist.core.params import Params
from mghdist.core.samplers import whole_number
from mghdist.core.sketch import narrow
from mghdist.core.sketch_set import I64, TOTALS, Rows, SketchSet, blocks_of, concatenate
from mghdist.core.stored_set import StoredSet
from mghdist.core.window import U64
from mghdist.errors import MghdistError
from mghdist.formats.damage import explained
from mghdist.formats.shapes import require_shape, unpacking
from mghdist.formats.sketches.archive import Archive, member
from mghdist.formats.sketches.limits import require_same_params
from mghdist.formats.sketches.selection import Selection
from mghdist.storage import temporary

VERSION = 3  # which only a packed file needs, as only one of several k needs 2
MANIFEST = "manifest.json"
_DIRECTORY = "frames.npy"  # of a packed file
_MOST_READS = 256  # of single sketches, that cost less than reading their block
_HELD_ROW_BYTES = 1 << 22  # of a manifest, beyond which it waits in a temporary file
_MANIFEST_SHAPE = {"more_k": [int], "sketches": list}
_ROW = (
    '\n{"name": %s, "block": %d, "hashes": %d, "counts": %s, '
    '"records": %s, "bases": %s, "kmers": %s%s}'
)
_NPY_HEADER = re.compile(
    rb"(?s)\x93NUMPY\x01\x00..\{'descr': '(\|u1|<u[248])', 'fortran_order': False, "
    rb"'shape': \((\d{1,19}),\), \} *\n"
)


def write(
    sets: Iterable[SketchSet], file: IO[bytes], extra: Mapping[str, bytes] = {}, pack: bool = False
) -> None:
    """Write sketches as they come. Those of any k but the first wait in temporary files."""
    with ExitStack() as stack:
        archive = stack.enter_context(zipfile.ZipFile(file, "w"))
        main = stack.enter_context(_Writer(archive, pack))
        others: dict[int, _Writer] = {}
        for block in blocks_of(sets):
            first, k = main.first or block, block.params.k
            if block.params != first.params and block.params != _at(first.params, k):
                require_same_params(replace(first[0], params=_at(first.params, k)), block[0])
            if k != first.params.k and k not in others:
                spool = zipfile.ZipFile(stack.enter_context(temporary.spool()), "w")
                others[k] = stack.enter_context(_Writer(stack.enter_context(spool), pack))
            others.get(k, main).add(block)
        main.flush()
        for name, data in extra.items():
            archive.writestr(member(name), data)
        for k in sorted(others):
            others[k].flush()
            others[k].write_manifest()
            _copy(others[k].archive, archive, _folder(k))
        main.write_manifest(sorted(others))


def _at(params: Params, k: int) -> Params:
    """Sketches of items have no k, and so go with no others."""
    return replace(params, k=k) if k and params.k else params


def _folder(k: int) -> str:
    return f"k{k}/"


def _copy(source: zipfile.ZipFile, target: zipfile.ZipFile, folder: str) -> None:
    for each in source.infolist():
        info = member(folder + each.filename)
        info.file_size = each.file_size
        with source.open(each) as old, target.open(info, "w") as new:
            shutil.copyfileobj(old, new)


class _Writer(ExitStack[Any]):
    """The sketches of one k, in blocks that do not depend on the sets that they came in."""

    def __init__(self, archive: zipfile.ZipFile, pack: bool) -> None:
        super().__init__()
        self.archive, self._pack = archive, pack
        self._directory: list[U64] = []
        self.first: SketchSet | None = None
        self._rows: IO[bytes] = io.BytesIO()
        self._waiting: list[SketchSet] = []
        self._sketches = self._hashes = self._blocks = 0

    def add(self, block: SketchSet) -> None:
        self.first = self.first or block.between(0, 1)
        self._waiting.append(block)
        self._sketches += len(block)
        self._hashes += len(block.hashes)
        if SketchSet.overfills(self._sketches, self._hashes):
            *full, rest = self._in_blocks()
            for each in full:
                self._write(each)
            self._waiting, self._sketches, self._hashes = [rest], len(rest), len(rest.hashes)

    def flush(self) -> None:
        for each in self._in_blocks() if self._waiting else ():
            self._write(each)
        if self._directory:
            _write_array(self.archive, _DIRECTORY, np.concatenate(self._directory).ravel())

    def _in_blocks(self) -> Iterable[SketchSet]:
        return concatenate(self._waiting).between(0, self._sketches).blocks()

    def _write(self, block: SketchSet) -> None:
        number = self._blocks
        self._rows.write(b"," * bool(number) + _manifest_rows(block, number))
        if isinstance(self._rows, io.BytesIO) and self._rows.tell() > _HELD_ROW_BYTES:
            held, self._rows = self._rows, self.enter_context(temporary.spool())
            self._rows.write(held.getvalue())
        (self._write_packed if self._pack else self._write_arrays)(block, number)
        self._blocks += 1

    def _write_packed(self, block: SketchSet, number: int) -> None:
        from mghdist.formats.sketches import packed

        frames, directory = packed.pack(block)
        self.archive.writestr(member(packed.block_name(number)), frames)
        self._directory.append(directory)

    def _write_arrays(self, block: SketchSet, number: int) -> None:
        counted = block.rows.has_counts
        counts = block.counts if counted.all() else block.counts[counted.repeat(block.rows.sizes)]
        for kind, values in ("hashes", block.hashes), ("counts", narrow(counts)):
            _write_array(self.archive, _block_name(number, kind), values)
        if block.marks:
            words, present, qualities = block.marks
            facts = np.column_stack([present.astype(np.uint64), qualities]).ravel()
            for kind, values in ("words", words), ("sketches", narrow(facts)):
                _write_array(self.archive, _marks_name(number, kind), values)

    def write_manifest(self, more_k: list[int] | None = None) -> None:
        """It is last, since it lists the sketches."""
        version = "3" if self._pack else "2" if more_k else "1"
        version += f', "more_k": {more_k}' if more_k else ""
        params = json.dumps(self.first.params.to_json() if self.first else None)
        head = f'{{"format": "mgh", "version": {version},\n"parameters": {params},\n"sketches": ['
        self._rows.write(b"\n]}\n")
        info = member(MANIFEST)
        info.file_size = len(head) + self._rows.tell()  # tells zipfile whether it needs zip64
        self._rows.seek(0)
        with self.archive.open(info, "w") as manifest:
            manifest.write(head.encode())
            shutil.copyfileobj(self._rows, manifest)


def _manifest_rows(sketches: SketchSet, block: int) -> bytes:
    rows = sketches.rows
    # Said only where a reader would not conclude it, so most files have no such field.
    surprising = sketches.are_reads() != sketches.look_like_reads()
    reads = np.array(["", ', "reads": false', ', "reads": true'])[surprising * (rows.reads + 1)]
    totals = np.where(rows.has_totals, rows.totals.astype(object), "null").T
    names, counted = map(encode_basestring_ascii, rows.names), rows.has_counts
    columns = names, repeat(block), rows.sizes.tolist(), np.where(counted, "true", "false").tolist()
    return ",".join(
        map(_ROW.__mod__, zip(*columns, *totals, reads.tolist(), strict=False))
    ).encode()


def _block_name(number: int, kind: str) -> str:
    return f"blocks/{number:06d}.{kind}.npy"


def _marks_name(number: int, kind: str) -> str:
    """Releases that know no marks never look in this folder."""
    return f"marks/{number:06d}.{kind}.npy"


def is_packed(archive: Archive) -> bool:
    return _DIRECTORY in archive


def has_marks(archive: Archive) -> bool:
    return any(name.startswith("marks/") for name in archive.names)


def _write_array(archive: zipfile.ZipFile, name: str, values: NDArray[Any]) -> None:
    """NumPy's own padding has changed between versions, and ours must not."""
    text = f"{{'descr': '{values.dtype.str}', 'fortran_order': False, 'shape': ({len(values)},), }}"
    header = b"\x93NUMPY\x01\x00\x76\x00" + text.ljust(117).encode() + b"\n"
    info = member(name)
    info.file_size = len(header) + values.nbytes
    with archive.open(info, "w") as file:
        file.write(header)
        file.write(values.view(np.uint8).data)


def has_several_k(archive: Archive) -> bool:
    return any(re.match(r"k\d+/", name) for name in archive.names)


def read_all(archive: Archive, selection: Selection) -> Iterator[SketchSet]:
    """A set for each k that is selected."""
    manifest = _checked(next(_manifest_parts(archive)))
    if manifest["version"] == 1 or (manifest["version"] == 3 and "more_k" not in manifest):
        yield read(archive)
        return
    params = read_params(manifest["parameters"])
    places = {params.k: archive} | {k: archive.folder(_folder(k)) for k in manifest["more_k"]}
    for _, k in sorted(selection.choose([(params.alphabet, k) for k in places])):
        sketches = read(places[k])
        if sketches.params != _at(params, k):
            raise MghdistError("its manifests disagree")
        yield sketches


def read(archive: Archive) -> SketchSet:
    """The sketches of the first k. Hashes are read when needed, or at once if one plain block."""
    version, params, rows, numbers = _read_manifest(archive)
    if not len(numbers):
        raise MghdistError("it holds no sketches")
    if numbers[0] or not np.isin(np.diff(numbers), (0, 1)).all():
        raise MghdistError("its manifest lists blocks out of order")
    bounds = numbers.searchsorted(np.arange(numbers[-1] + 2)).tolist()
    suffix, per_block = (".zst", 1) if version == 3 else (".npy", 2)
    members = sum(name.startswith("blocks/") and name.endswith(suffix) for name in archive.names)
    if members != per_block * (len(bounds) - 1):
        raise MghdistError("its manifest and its blocks disagree")
    if version == 3:
        from mghdist.formats.sketches.packed import PackedSet

        return PackedSet(archive, params, rows, bounds, partial(_read_directory, archive))
    blocks = _Blocks(archive, params, rows, bounds)
    if len(bounds) == 2:
        return blocks.whole(0)
    return StoredSet(params, rows, bounds, blocks.whole, blocks.part)


def _read_directory(archive: Archive) -> U64:
    return np.require(_read_array(archive, _DIRECTORY), np.uint64)


class _Layout(NamedTuple):
    """For each sketch of a block, where its hashes and its counts start in the file."""

    hashes_at: I64
    counts_at: I64
    count_type: np.dtype[Any]
    sums: U64  # of each sketch's hashes and counts

    @classmethod
    def of(cls, block: SketchSet, hashes_at: int, counts_at: int) -> "_Layout":
        counted = block.rows.sizes * block.rows.has_counts
        counts = counts_at + block.counts.itemsize * (counted.cumsum() - counted)
        return cls(hashes_at + 8 * block.offsets[:-1], counts, block.counts.dtype, _sums(block))


class _Blocks:
    """Reads a file's blocks. One that is read again, as a search does, costs less each time."""

    def __init__(self, archive: Archive, params: Params, rows: Rows, bounds: list[int]) -> None:
        self._archive, self._params, self._rows, self._bounds = archive, params, rows, bounds
        self._checked: set[int] = set()
        self._layouts: dict[int, _Layout] = {}

    def _rows_of(self, number: int) -> Rows:
        return self._rows.take(slice(*self._bounds[number : number + 2]))

    def whole(self, number: int) -> SketchSet:
        place = self._archive, number, self._params, self._rows_of(number)
        with explained(self._archive.label):
            if number not in self._checked:
                block = read_block(*place)
                self._checked.add(number)
                return block
            block = _parse_block(*place)  # its CRC shows that it is still what was checked
            if number not in self._layouts and self._archive.is_file and not block.marks:
                self._layouts[number] = _Layout.of(block, *places_of(self._archive, number))
        return block

    def part(self, number: int, picks: I64) -> SketchSet | None:
        """Only these sketches of a block, if their sums can stand in for its CRC."""
        layout, archive = self._layouts.get(number), self._archive
        if not layout or len(picks) > min(len(layout.sums) // 4, _MOST_READS):
            return None
        rows, width = self._rows.take(self._bounds[number] + picks), layout.count_type.itemsize
        spans = zip(layout.counts_at[picks], width * rows.sizes, rows.has_counts, strict=True)
        with explained(archive.label):
            hashes = b"".join(map(archive.bytes_at, layout.hashes_at[picks], 8 * rows.sizes))
            counts = b"".join(archive.bytes_at(*x) if known else bytes(x[1]) for *x, known in spans)
        if len(hashes) + len(counts) != (8 + width) * rows.sizes.sum():
            return None
        arrays = np.frombuffer(hashes, np.uint64), np.frombuffer(counts, layout.count_type)
        found = SketchSet(self._params, rows, *arrays)
        return found if np.array_equal(_sums(found), layout.sums[picks]) else None


def _sums(sketches: SketchSet) -> U64:
    sums, filled = np.zeros(len(sketches), np.uint64), sketches.rows.sizes > 0
    sums[filled] = np.add.reduceat(sketches.hashes + sketches.counts, sketches.offsets[:-1][filled])
    return sums


def _manifest_parts(archive: Archive) -> Iterator[Any]:
    """The manifest, and then more of its rows: a million at once would take a gigabyte."""
    batches = archive.lines(MANIFEST)
    lines = next(batches, [])
    if lines[2:3] != [b'"sketches": [\n'] or not lines[-1].endswith(b"},\n"):
        yield json.loads(b"".join(chain(lines, *batches)))
        return
    yield json.loads(b"".join(lines)[:-2] + b"]}")
    for lines in batches:
        text = b"".join(lines).removesuffix(b"]}\n").removesuffix(b",\n")
        if text:
            yield {"sketches": json.loads(b"[%s]" % text)}


def _checked(manifest: Any) -> dict[str, Any]:
    if not isinstance(manifest, dict) or manifest.get("format") != "mgh":
        raise MghdistError(f"its {MANIFEST} is not that of a .mgh file")
    if whole_number("the format version", manifest["version"], 1, 2**63) > VERSION:
        raise MghdistError(
            f"it has format version {manifest['version']}, and this mghdist reads up to "
            f"{VERSION}; upgrade mghdist"
        )
    require_shape(manifest, _MANIFEST_SHAPE, MANIFEST)
    return manifest


def read_params(fields: Any) -> Params:
    with unpacking("its parameters"):
        return Params.from_json(fields)


def _read_manifest(archive: Archive) -> tuple[int, Params, Rows, I64]:
    """The format's version, the parameters, the rows, and each row's block."""
    parts = _manifest_parts(archive)
    manifest = _checked(next(parts))
    tables = (_columns(each["sketches"]) for each in chain([manifest], parts))
    *columns, numbers = map(np.concatenate, zip(*tables, strict=True))
    params = read_params(manifest["parameters"]) if len(numbers) else Params()
    return manifest["version"], params, Rows._make(columns), numbers


def _columns(listed: list[dict[str, Any]]) -> tuple[NDArray[Any], ...]:
    """Those of Rows, and then the blocks' numbers."""

    def column(key: str, wanted: str, *kinds: type) -> list[Any]:
        values = list(map(itemgetter(key), listed))
        if not set(map(type, values)) <= {*kinds}:
            odd = next(each for each in values if type(each) not in kinds)
            raise MghdistError(f"a sketch's {key} is {odd!r}, which is not {wanted}")
        return values

    if set(map(type, listed)) - {dict}:
        raise MghdistError("its manifest lists something that is not a sketch")
    names, whole = column("name", "text", str), "a whole number"
    "".join(names).encode()  # JSON can hold lone surrogates, which no output can
    reads = list(map(methodcaller("get", "reads"), listed))
    if set(map(type, reads)) - {bool, type(None)}:
        raise MghdistError("a sketch's reads is neither true nor false")
    totals = (column(key, whole, int, type(None)) for key in TOTALS)
    rows = Rows.of(
        names, column("hashes", whole, int), column("counts", "true or false", bool), reads, *totals
    )
    if not ((rows.sizes >= 0) & (rows.sizes < 2**40)).all():
        raise MghdistError("the sizes in its manifest disagree with its blocks")
    return *rows, np.array(column("block", whole, int), np.int64)


def read_block(archive: Archive, number: int, params: Params, rows: Rows) -> SketchSet:
    return _parse_block(archive, number, params, rows).checked()


def _parse_block(archive: Archive, number: int, params: Params, rows: Rows) -> SketchSet:
    hashes = np.require(_read_array(archive, _block_name(number, "hashes")), np.uint64)
    _require_size(hashes, rows.sizes, number)
    counts = _read_counts(archive, number, rows)
    return SketchSet(params, rows, hashes, counts, _read_marks(archive, number, rows))


def _read_counts(archive: Archive, number: int, rows: Rows) -> NDArray[Any]:
    """One for each hash, and 0 where it is unknown."""
    counts = known = _read_array(archive, _block_name(number, "counts"))
    _require_size(known, rows.sizes[rows.has_counts], number)
    if len(known) < rows.sizes.sum():
        counts = np.zeros(rows.sizes.sum(), known.dtype)
        counts[rows.has_counts.repeat(rows.sizes)] = known
    return counts


def _require_size(values: NDArray[Any], sizes: I64, number: int) -> None:
    if len(values) != sizes.sum():
        raise MghdistError(f"the sizes in its manifest disagree with block {number}")


def _read_marks(archive: Archive, number: int, rows: Rows) -> SetMarks | None:
    names = [_marks_name(number, kind) for kind in ("words", "sketches")]
    if not any(name in archive for name in names):
        return None
    words, facts = (np.require(_read_array(archive, name), np.uint64) for name in names)
    if (len(words), len(facts)) != (rows.sizes.sum(), len(rows.sizes) * (1 + QUALITIES)):
        raise MghdistError(f"the sizes in its manifest disagree with the marks of block {number}")
    facts = facts.reshape(len(rows.sizes), -1)
    present = facts[:, 0] > 0
    if not np.array_equal(words > 0, (present & rows.has_counts).repeat(rows.sizes)):
        raise MghdistError(f"the marks of block {number} are damaged")
    return SetMarks(words, present, facts[:, 1:])


def places_of(archive: Archive, number: int) -> tuple[int, int]:
    """Where a block's hashes and its counts start in the file."""
    starts = [archive.start_of(_block_name(number, kind)) for kind in ("hashes", "counts")]
    hashes, counts = (x + 10 + int.from_bytes(archive.bytes_at(x + 8, 2), "little") for x in starts)
    return hashes, counts


def _read_array(archive: Archive, name: str) -> NDArray[Any]:
    data = archive.view(name)
    header = _NPY_HEADER.match(data)
    if not header:
        raise MghdistError(f"{name} is not a list of unsigned integers")
    dtype = np.dtype(bytes(header[1]).decode())
    if len(data) - header.end() != int(bytes(header[2])) * dtype.itemsize:
        raise MghdistError(f"{name} is not of its declared size")
    return np.require(np.frombuffer(data, dtype, offset=header.end()), requirements="A")
