"""How results show themselves: as text at a prompt, and as HTML in a notebook."""

import math
import shutil
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from unicodedata import combining, east_asian_width

_MOST_ROWS, _END_ROWS = 20, 5
_MOST_COLUMNS, _END_COLUMNS = 40, 10
_LONGEST_TEXT, _LONGEST_HTML = 48, 80  # letters in a cell
_LONGEST_TIP = 1000
_GAP = "…"


def _ends(count: int, most: int, end: int) -> list[int]:
    return [*range(count)] if count <= most else [*range(end), *range(count - end, count)]


def rows_to_show(count: int) -> list[int]:
    """All of a few rows, or else the first and the last."""
    return _ends(count, _MOST_ROWS, _END_ROWS)


def columns_to_show(count: int) -> list[int]:
    return _ends(count, _MOST_COLUMNS, _END_COLUMNS)


class _Column(NamedTuple):
    cells: list[str]  # the heading first
    is_text: bool


class View(NamedTuple):
    """A title over the values that are shown.

    `columns` have only the rows and columns to show, of the `shape` that the whole has.
    """

    title: str
    columns: Mapping[str, Sequence[Any]]
    shape: tuple[int, int]
    footer: str = ""

    def text(self) -> str:
        if self.shape[0] == 0:
            body = ", ".join(map(shortened, self.columns))
        else:
            blocks = (zip(*block, strict=True) for block in self._blocks())
            body = "\n\n".join("\n".join("  ".join(row).rstrip() for row in x) for x in blocks)
        return "\n".join(filter(None, [printable(self.title), body, self.footer]))

    def _blocks(self) -> list[list[list[str]]]:
        """Columns that do not fit the terminal go on below, with the rows' numbers."""
        columns, room = list(map(_padded, self._cells())), shutil.get_terminal_size().columns

        def fit(block: list[list[str]]) -> bool:
            return width_of("  ".join(column[0] for column in block)) <= room

        if fit(columns):
            return [columns]
        numbers = _padded(self._column("", rows_to_show(self.shape[0])))
        blocks = [[numbers, columns[0]]]
        for column in columns[1:]:
            if fit([*blocks[-1], column]):
                blocks[-1].append(column)
            else:
                blocks.append([numbers, column])
        return blocks

    def html(self) -> str:
        headings, *rows = zip(*map(_html_cells, self._cells()), strict=True)
        body = "".join(f"<tr>{''.join(row)}</tr>\n" for row in rows)
        table = (
            '<table style="width:auto;margin:0;table-layout:auto">\n'
            f"<thead><tr>{''.join(headings)}</tr></thead>\n<tbody>\n{body}</tbody></table>"
        )
        return _framed(self.title, table, self.footer)

    def _cells(self) -> list[_Column]:
        columns = [self._column(name, values) for name, values in self.columns.items()]
        if self.shape[1] > len(columns):
            columns.insert(_END_COLUMNS, _Column([_GAP] * len(columns[0].cells), True))
        return columns

    def _column(self, heading: str, values: Sequence[Any]) -> _Column:
        cells = _formatted(values)
        if self.shape[0] > len(cells):
            cells.insert(_END_ROWS, _GAP)
        return _Column([heading, *cells], any(isinstance(each, str) for each in values))


def drawing_as_html(title: str, lines: Sequence[str]) -> str:
    """Lines of text in which the places of the letters matter."""
    drawing = "\n".join(map(_escaped, lines))
    style = "margin:0;font-family:monospace;line-height:1.15;white-space:pre"
    return _framed(title, f'<pre style="{style}">{drawing}</pre>')


def _framed(title: str, content: str, footer: str = "") -> str:
    below = f'<div style="font-size:smaller;margin-top:.4em">{_escaped(footer)}</div>'
    # The classes keep MathJax from taking a name with two dollar signs for a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f'<div style="font-weight:bold;margin:.4em 0">{_escaped(title)}</div>\n'
        f'<div style="overflow-x:auto">{content}</div>{below if footer else ""}</div>'
    )


def printable(text: str) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shortened(text: str, longest: int = _LONGEST_TEXT) -> str:
    """Printable, and without the middle of a long one."""
    half = longest // 2
    return printable(text if len(text) <= longest else text[: half - 1] + _GAP + text[-half:])


def _escaped(text: str) -> str:
    import html

    return html.escape(printable(text))


def _html_cells(column: _Column) -> list[str]:
    side = "left" if column.is_text else "right"
    style = f'style="text-align:{side};max-width:none;white-space:nowrap"'
    cells: list[str] = []
    for text in column.cells:
        tag, is_long = "td" if cells else "th", len(text) > _LONGEST_HTML
        tip = f' title="{_escaped(shortened(text, _LONGEST_TIP))}"' if is_long else ""
        cells.append(f"<{tag} {style}{tip}>{_escaped(shortened(text, _LONGEST_HTML))}</{tag}>")
    return cells


def width_of(text: str) -> int:
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def _padded(column: _Column) -> list[str]:
    cells = [shortened(each) for each in column.cells]
    widest = max(map(width_of, cells))
    pads = ((each, " " * (widest - width_of(each))) for each in cells)
    return [each + pad if column.is_text else pad + each for each, pad in pads]


def _formatted(values: Sequence[Any]) -> list[str]:
    """Numbers get as many decimals as the others of their column, so that they line up."""
    plain = [abs(x) for x in values if isinstance(x, float) and _is_plain(x) and x]
    decimals = 0
    if not all(x.is_integer() for x in plain):
        nines = [_decimals(1 - x, 2) for x in plain if 0.9 < x < 1]  # which must not look like 1
        decimals = max(_decimals(max(plain), 4), _decimals(min(plain), 2), *nines)
    return [_cell(each, decimals) for each in values]


def _is_plain(value: float) -> bool:
    return value == 0 or 1e-4 <= abs(value) < 1e15


def _decimals(value: float, digits: int) -> int:
    """How many decimals show that many digits of a positive number."""
    return max(0, digits - 1 - math.floor(math.log10(value)))


def _cell(value: object, decimals: int) -> str:
    if isinstance(value, float):
        return f"{value:,.{decimals}f}" if _is_plain(value) else f"{value:.2g}"
    if value is None:
        return "unknown"
    return f"{value:,}" if type(value) is int else str(value)
