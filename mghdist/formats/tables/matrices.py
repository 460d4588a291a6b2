"""Matrices as TSV, PHYLIP and NumPy files."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import numpy as np

from mghdist import _native
from mghdist.core.estimate import F64
from mghdist.errors import some, warn
from mghdist.formats.table import Table, TableFile, cell, header, packed
from mghdist.formats.tables.spellings import repeated

_CELLS_AT_ONCE = 1 << 16


def write_table(values: F64, rows: Sequence[str], columns: Sequence[str], out: IO[bytes]) -> None:
    out.write(header(["query", *columns]))
    out.writelines(_lines(values, map(cell, rows), b"\t"))


def write_phylip(values: F64, names: Sequence[str], out: IO[bytes]) -> None:
    """The square, relaxed form: a name of any length, which ends at the first white space."""
    words = [(re.sub(r"\s", "_", name) or "_").ljust(10) for name in names]
    made_alike = [word.rstrip() for word in repeated(dict(zip(names, words, strict=True)).values())]
    if made_alike:
        warn(f"PHYLIP has _ for a space, so several samples are called {some(made_alike)}")
    out.write(b"%d\n" % len(names))
    out.writelines(_lines(values, words, b" "))


def write_npy(values: F64, out: IO[bytes]) -> None:
    # Not np.save, which needs a file that it can seek in.
    np.lib.format.write_array_header_1_0(out, np.lib.format.header_data_from_array_1_0(values))
    out.write(values.data)


def write_labels(rows: Sequence[str], columns: Sequence[str], out: IO[bytes]) -> None:
    """The names that a .npy file has no place for."""
    labels = [*(("query", name) for name in rows), *(("reference", name) for name in columns)]
    TableFile(out, "\t").write(Table.of_rows({"axis": object, "name": object}, labels))


def _lines(values: F64, labels: Iterable[str], separator: bytes) -> Iterator[bytearray]:
    text, step = packed(labels), max(1, _CELLS_AT_ONCE // values.shape[1])
    for start in range(0, len(values), step):
        block = np.ascontiguousarray(values[start : start + step])
        picks = np.arange(start, start + len(block), dtype=np.int64)
        yield _native.format_rows(len(block), [(*text, picks.data), (block.data,)], separator)
