"""Result tables. Whatever a name holds, it stays one cell of text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.core.estimate import F64

_NEEDS_QUOTES = re.compile(r'["\t\r\n]|^[ #]')


def cell(text: str) -> str:
    """A TSV cell, quoted as in CSV. A spreadsheet would run one that starts like a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def line(cells: Iterable[str | float | None]) -> bytes:
    """One row of a small table. None is an unknown number."""
    texts = (cell(each).encode() if isinstance(each, str) else _number(each) for each in cells)
    return b"\t".join(texts) + b"\n"


def headed(header: Sequence[str], rows: Iterator[bytes]) -> Iterator[bytes]:
    """The header waits for the first row, so that a run which fails early prints nothing."""
    first = next(rows, b"")
    return chain([line(header), first], rows)


def _number(value: float | None) -> bytes:
    if isinstance(value, int):
        return b"%d" % value
    array = np.array([np.nan if value is None else value], np.float64)
    return bytes(_native.format_rows(1, b"", b"", array.data, b"\t")[:-1])


class Labels:
    """Ready-made cells, from which the C code assembles rows."""

    def __init__(self, cells: Sequence[str], separator: bytes = b"\t") -> None:
        encoded = [each.encode() for each in cells]
        ends = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        self._text, self._separator = b"".join(encoded), separator
        self._spans = np.column_stack([ends[:-1], ends[1:]])

    def rows(self, picks: NDArray[Any], values: F64) -> bytearray:
        """A line for each row of `picks`: those labels, and then that row of `values`."""
        spans, values = self._spans.take(picks, axis=0), np.ascontiguousarray(values)
        return _native.format_rows(
            len(values), self._text, spans.data, values.data, self._separator
        )
