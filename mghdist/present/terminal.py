"""A table for a person: aligned, rounded, and no wider than the terminal."""

import math
import shutil
from collections.abc import Sequence
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from mghdist.core.display import printable, width_of
from mghdist.core.estimate import F64
from mghdist.errors import counted
from mghdist.formats.table import Table, TableFile

_PAGE = 2000  # rows that are aligned together, under one heading
_GAP = "  "
_NARROWEST = 16  # to which text is cut before a column is left out: an accession fits
_MOST_DECIMALS = 3  # of a percentage, which show one substitution in 100,000 bases
_SHARES = ("share", "identity", "ani", "containment", "error_rate", "abundance", "unexplained")


class _Column(NamedTuple):
    names: tuple[str, ...]  # of the table's columns that it shows
    cells: list[str]  # the heading first
    is_text: bool

    @property
    def width(self) -> int:
        return max(map(width_of, self.cells))

    @property
    def least_width(self) -> int:
        return min(self.width, max(_NARROWEST, len(self.names[0]))) if self.is_text else self.width


class TerminalTable(TableFile):
    """It shows the `columns` that were asked for, or else as many as fit of the `main` ones.

    Those are in the order in which to show them. One that ends in "?" is the first to be left out.
    """

    def __init__(
        self, out: IO[bytes], columns: Sequence[str], main: Sequence[str], is_wide: bool
    ) -> None:
        super().__init__(out, None, columns)
        self._main, self._parts, self._rows = main, list[Table](), 0
        self._is_wide = is_wide
        self._left_out: int | None = None  # columns, once anything is shown

    def write(self, table: Table) -> None:
        self._parts.append(self.picked(table))
        self._rows += len(table)
        if self._rows >= _PAGE:
            self._show()

    def finish(self) -> None:
        if self._rows or (self._parts and self._left_out is None):
            self._show()
        more = f"{counted(self._left_out, 'more column')} and " if self._left_out else ""
        way = "A file or pipe" if self._is_wide else "--format tsv"
        self._print([f"{way} gives {more}every digit; --columns picks columns."])

    def _show(self) -> None:
        table, room = Table.joined(self._parts), shutil.get_terminal_size().columns
        self._parts, self._rows = [], 0
        wanted = self.columns or [x for x in self._main if x.rstrip("?") in table] or table.columns
        names = [x.rstrip("?") if x not in table else x for x in wanted]
        ends = set() if self.columns else {x + end for x in names for end in ("_low", "_high")}
        columns = [column_of(table, x, not self.columns) for x in names if x not in ends]
        if not self.columns:
            spare = {x.rstrip("?") for x in self._main if x.endswith("?")}
            columns = _fitting(columns, spare, room)
        widths = _widths(columns, room)
        cells = zip(*map(_padded, columns, widths), strict=True)
        self._print([_GAP.join(row).rstrip() for row in cells])
        self._left_out = len(table.columns) - sum(len(each.names) for each in columns)

    def _print(self, lines: list[str]) -> None:
        self._out.write("".join(f"{line}\n" for line in lines).encode())


def column_of(table: Table, name: str, with_interval: bool) -> _Column:
    values = table[name].tolist()
    if table[name].dtype in (object, bool):
        texts = (str(x).lower() if isinstance(x, bool) else str(x) for x in values)
        return _Column((name,), [printable(each) for each in (name, *texts)], True)
    names: tuple[str, ...] = name, f"{name}_low", f"{name}_high"
    names = names if with_interval and names[1] in table else names[:1]
    is_share = name.removesuffix("_low").removesuffix("_high").endswith(_SHARES)
    show = partial(_percentage, _decimals(table[name])) if is_share else as_number
    cells, *ends = (list(map(show, table[each].tolist())) for each in names)
    cells = [cell + "%" * (is_share and cell != "nan") for cell in cells]
    if ends:
        spans = ["" if low == "nan" else f"({low}–{high})" for low, high in zip(*ends, strict=True)]
        widest = max(map(len, spans), default=0)
        cells = [f"{x} {y:{widest}}" if widest else x for x, y in zip(cells, spans, strict=True)]
    return _Column(names, [printable(name), *cells], False)


def _decimals(shares: F64) -> int:
    """So many that percentages near 100 can be told apart."""
    gap = np.min(1 - shares[shares < 1], initial=1)
    return int(np.clip(-np.log10(gap), 1, _MOST_DECIMALS))


def _percentage(decimals: int, share: float) -> str:
    """One that is nearly 0 or 100 must not look like it."""
    if share in (0, 1) or not 10**-decimals <= 100 * share <= 100 - 10**-decimals:
        return as_number(share, is_share=True)
    return f"{100 * share:.{decimals}f}"


def as_number(value: Any, is_share: bool = False) -> str:
    """With three digits, or with as many as tell it from a whole share."""
    if isinstance(value, int):
        return f"{value:,}"
    whole = 100 if is_share else 1
    value *= whole
    if abs(value) >= 999.5 and math.isfinite(value):
        return f"{value:,.0f}"
    nines = int(-math.log10(1 - value / whole)) if 0 < value < whole else 0
    return f"{value:.{min(7, max(3, nines + 2))}g}"


def _fitting(columns: list[_Column], spare: set[str], room: int) -> list[_Column]:
    """The spare ones go before any text is cut. After that, the last goes."""

    def overflows(widths: list[int]) -> bool:
        return len(widths) > 1 and sum(widths) + len(_GAP) * (len(widths) - 1) > room

    columns = list(columns)
    for each in [x for x in reversed(columns) if x.names[0] in spare]:
        if overflows([min(x.width, 2 * x.least_width) for x in columns]):
            columns.remove(each)
    while overflows([each.least_width for each in columns]):
        columns.pop()
    return columns


def _widths(columns: list[_Column], room: int) -> list[int]:
    """The widest text gives way first."""
    widths, least = [x.width for x in columns], [x.least_width for x in columns]
    for _ in range(sum(widths) + len(_GAP) * (len(widths) - 1) - room):
        widest = max(range(len(widths)), key=lambda i: widths[i] * (widths[i] > least[i]))
        widths[widest] = max(widths[widest] - 1, least[widest])
    return widths


def _padded(column: _Column, width: int) -> list[str]:
    cells = [_cut(each, width, column.names[0] == "lineage") for each in column.cells]
    pads = ((each, " " * (width - width_of(each))) for each in cells)
    return [each + pad if column.is_text else pad + each for each, pad in pads]


def _cut(text: str, width: int, from_start: bool) -> str:
    """Names often differ only in their ends, so they lose their middle. A lineage loses its top."""
    kept, short = min(len(text), width) - 1, text
    while width_of(short) > width:
        head = 0 if from_start else (kept + 1) * 2 // 3
        short = f"{text[:head]}…{text[len(text) - kept + head :]}"
        kept -= 1
    ranks = short.partition(";")[2].lstrip(";")
    return f"…{ranks}" if from_start and ranks and short != text else short
