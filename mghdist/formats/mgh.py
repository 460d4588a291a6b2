"""The .mgh format: a zip of .npy blocks and a JSON manifest. See docs/formats.md."""

import json
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any

import numpy as np

from mghdist.core.params import Params
from mghdist.core.samplers import whole_number
from mghdist.core.sketch import Sketch, checked, narrow
from mghdist.core.window import U64
from mghdist.errors import MghdistError
from mghdist.formats.limits import require_same_params
from mghdist.formats.members import member, read_member

VERSION = 1
MANIFEST = "manifest.json"
_BLOCK_HASHES = 1 << 19
_BLOCK_SKETCHES = 1 << 14
_TOTALS = ("records", "bases", "kmers")
_NPY_HEADER = re.compile(
    rb"(?s)\x93NUMPY\x01\x00..\{'descr': '(\|u1|<u[248])', 'fortran_order': False, "
    rb"'shape': \((\d{1,19}),\), \} *\n"
)


def write(sketches: Iterable[Sketch], file: IO[bytes], extra: Mapping[str, bytes] = {}) -> None:
    """Write sketches as they come. The manifest is last, since it lists them."""
    first = None
    with zipfile.ZipFile(file, "w") as archive, tempfile.SpooledTemporaryFile(1 << 22) as rows:
        for number, block in enumerate(_blocks(sketches)):
            first = first or block[0]
            for sketch in block:
                require_same_params(first, sketch)
                rows.write(b",\n" if rows.tell() else b"\n")
                rows.write(json.dumps(_row(sketch, number)).encode())
            hashes = np.concatenate([each.hashes for each in block])
            known = [each.counts for each in block if each.counts is not None]
            counts = narrow(np.concatenate(known) if known else hashes[:0])
            for kind, values in ("hashes", hashes), ("counts", counts):
                archive.writestr(member(_block_name(number, kind)), _npy(values))

        for name, data in extra.items():
            archive.writestr(member(name), data)
        params = json.dumps(first.params.to_json() if first else None)
        head = f'{{"format": "mgh", "version": {VERSION},\n"parameters": {params},\n"sketches": ['
        rows.write(b"\n]}\n")
        info = member(MANIFEST)
        info.file_size = len(head) + rows.tell()  # tells zipfile whether it needs zip64
        rows.seek(0)
        with archive.open(info, "w") as manifest:
            manifest.write(head.encode())
            shutil.copyfileobj(rows, manifest)


def _blocks(sketches: Iterable[Sketch]) -> Iterator[list[Sketch]]:
    block, size = [], 0
    for sketch in sketches:
        block.append(sketch)
        size += len(sketch.hashes)
        if size >= _BLOCK_HASHES or len(block) == _BLOCK_SKETCHES:
            yield block
            block, size = [], 0
    if block:
        yield block


def _row(sketch: Sketch, block: int) -> dict[str, Any]:
    return {
        "name": sketch.name,
        "block": block,
        "hashes": len(sketch.hashes),
        "counts": sketch.counts is not None,
        "records": sketch.records,
        "bases": sketch.bases,
        "kmers": sketch.kmers,
    }


def _block_name(number: int, kind: str) -> str:
    return f"blocks/{number:06d}.{kind}.npy"


def _npy(values: np.ndarray[Any, Any]) -> bytes:
    """NumPy's own padding has changed between versions, and ours must not."""
    text = f"{{'descr': '{values.dtype.str}', 'fortran_order': False, 'shape': ({len(values)},), }}"
    return b"\x93NUMPY\x01\x00\x76\x00" + text.ljust(117).encode() + b"\n" + values.tobytes()


def read(archive: zipfile.ZipFile, size: int) -> Iterator[Sketch]:
    """The sketches, one block at a time. `size` is that of the file."""
    manifest = json.loads(read_member(archive, MANIFEST, size))
    if not isinstance(manifest, dict) or manifest.get("format") != "mgh":
        raise MghdistError(f"its {MANIFEST} is not that of a .mgh file")
    if whole_number("the format version", manifest["version"], 1, 2**63) > VERSION:
        raise MghdistError(
            f"it has format version {manifest['version']}, and this mghdist reads up to "
            f"{VERSION}; upgrade mghdist"
        )
    blocks: list[list[dict[str, Any]]] = []
    for row in manifest["sketches"]:
        if row["block"] == len(blocks):
            blocks.append([])
        elif not blocks or row["block"] != len(blocks) - 1:
            raise MghdistError("its manifest lists blocks out of order")
        blocks[-1].append(row)
    if sum(name.endswith(".npy") for name in archive.namelist()) != 2 * len(blocks):
        raise MghdistError("its manifest and its blocks disagree")
    params = Params.from_json(manifest["parameters"]) if blocks else Params()
    for number, rows in enumerate(blocks):
        hashes = _array(archive, _block_name(number, "hashes"), size)
        counts = _array(archive, _block_name(number, "counts"), size)
        yield from _unpack(rows, params, hashes, counts, number)


def _array(archive: zipfile.ZipFile, name: str, size: int) -> U64:
    data = read_member(archive, name, size)
    header = _NPY_HEADER.match(data)
    if not header:
        raise MghdistError(f"{name} is not a list of unsigned integers")
    dtype = np.dtype(header[1].decode())
    if len(data) - header.end() != int(header[2]) * dtype.itemsize:
        raise MghdistError(f"{name} is not of its declared size")
    values = np.frombuffer(data, dtype, offset=header.end())
    return np.require(values, np.uint64, "A")


def _unpack(
    rows: list[dict[str, Any]], params: Params, hashes: U64, counts: U64, block: int
) -> Iterator[Sketch]:
    sizes = [whole_number("a sketch's size", row["hashes"], 0, len(hashes)) for row in rows]
    counted = sum(size for size, row in zip(sizes, rows, strict=True) if row["counts"])
    if (sum(sizes), counted) != (len(hashes), len(counts)):
        raise MghdistError(f"the sizes in its manifest disagree with block {block}")
    for size, row in zip(sizes, rows, strict=True):
        if not isinstance(row["name"], str):
            raise MghdistError(f"a sketch's name is {row['name']!r}, which is not text")
        row["name"].encode()  # JSON can hold lone surrogates, which no output can
        totals = [
            row[key] if row[key] is None else whole_number(key, row[key], 0, 2**64 - 1)
            for key in _TOTALS
        ]
        own_counts = None
        if row["counts"]:
            own_counts, counts = counts[:size], counts[size:]
        yield checked(Sketch(row["name"], params, hashes[:size], own_counts, *totals))
        hashes = hashes[size:]
