"""Lists of sketches' names and of new names, as editors and spreadsheets save them."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from mghdist.errors import MghdistError, warn
from mghdist.formats.damage import explained
from mghdist.sequences.sheets import DELIMITERS, Row, column_name, read_labels, rows_of
from mghdist.storage.source import label_of

_TITLE_ROWS = 10
_SEPARATOR_LINE = re.compile(r'(?i)\A"?sep=([^\r\n])"?[\t,; ]*(?=[\r\n]|\Z)')
_NOUN = r"(name|id|ident|identifier|accession|sample|genome|sketch|file|filename|bin|label)s?"
_NOUNS = rf"(_?{_NOUN})*"
_NAME_HEADING = re.compile(rf"{_NOUN}{_NOUNS}")
_OLD_HEADING = re.compile(rf"{_NOUNS}_?(old|from|current|original|before){_NOUNS}")
_NEW_HEADING = re.compile(rf"{_NOUNS}_?(new|to|rename|renamed|rename_to|after){_NOUNS}")


@dataclass
class Listing:
    """What a list says.

    A title, a heading or a comment cannot be told from a name until the sketches are known. Such
    entries are `doubtful`: they count if a sketch has the name, and are no error if none has.
    """

    label: str = ""
    names: list[str] = field(default_factory=list)
    doubtful: list[str] = field(default_factory=list)
    new_names: dict[str, str] = field(default_factory=dict)


def tables_in(text: str, delimiters: Iterable[str]) -> list[list[Row]]:
    """The rows as each delimiter splits them. Excel's `sep=` line leaves only one way."""
    declared = _SEPARATOR_LINE.match(text)
    if declared:
        text, delimiters = text[declared.end() :], [declared[1]]
    try:
        return [list(rows_of(text, each)) for each in delimiters if each in text] or [
            list(rows_of(text, "\t"))
        ]
    except csv.Error as error:
        raise MghdistError(f"not valid CSV: {error}") from None


def cell_at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def read_names(location: str) -> Listing:
    """One name a line, or a table's column of names."""
    listing = Listing(label_of(location))
    with explained(listing.label):
        rows, header_line, column = _names_layout(read_labels(location))
        header = next((cells for number, cells in rows if number == header_line), None)
        for number, cells in rows:
            name = cell_at(cells, column)
            is_remark = name.startswith("#") or name.lower() == "total"
            if number <= header_line or cells == header or is_remark:
                listing.doubtful.append(name or next(filter(None, cells)))
            elif name:
                listing.names.append(name)
        if not listing.names and not listing.doubtful:
            raise MghdistError("it lists no names")
    return listing


def _names_layout(text: str) -> tuple[list[Row], int, int]:
    """The rows, the header's line or 0, and the names' column.

    A name may hold any character, so only a tab ends one, unless a header shows otherwise.
    """
    (by_tabs,) = tables_in(text, "\t")
    for rows in by_tabs, *tables_in(text, ",;"):
        for number, cells in rows[:_TITLE_ROWS]:
            columns = [column_name(cell) for cell in cells]
            if "name" in columns:
                return rows, number, columns.index("name")
            if _is_heading(columns[0]):
                return rows, number, 0
    return by_tabs, 0, 0


def _is_heading(column: str) -> bool:
    return any(each.fullmatch(column) for each in (_NAME_HEADING, _OLD_HEADING, _NEW_HEADING))


@dataclass
class _RenameColumns:
    """Where a file of renames has what. Without a header, the first two columns are used."""

    rows: list[Row]
    header_line: int = 0
    header: list[str] = field(default_factory=list)
    old: int = 0
    new: int = 1


def read_renames(location: str) -> Listing:
    """An old name and a new one in each row."""
    listing = Listing(label_of(location))
    with explained(listing.label):
        layout = _renames_layout(read_labels(location))
        unused: list[str] = []
        for number, cells in layout.rows:
            old, new = cell_at(cells, layout.old), cell_at(cells, layout.new)
            is_header = cells == layout.header
            if is_header and _NEW_HEADING.fullmatch(column_name(new)):
                continue
            is_title = number < layout.header_line or (not listing.names and " " in old and not new)
            if is_header or is_title or cells[0].startswith("#"):
                listing.doubtful.append(old or next(filter(None, cells)))
            else:
                _check_row(number, cells, layout)
                listing.names.append(old)
                unused += [] if layout.header else filter(None, cells[2:])
            if old and new and listing.new_names.setdefault(old, new) != new:
                raise MghdistError(f"line {number}: {old!r} has had another new name")
        if not listing.new_names:
            raise MghdistError("it lists no old name with a new one")
    if unused:
        warn(f"{listing.label}: cells after the second are not used, such as {unused[0]!r}")
    return listing


def _check_row(number: int, cells: list[str], layout: _RenameColumns) -> None:
    if not cell_at(cells, layout.old) or not cell_at(cells, layout.new):
        raise MghdistError(
            f"line {number}: it needs an old name and a new one, with a tab or a comma between"
        )
    if layout.header and any(cells[len(layout.header) :]):
        raise MghdistError(
            f"line {number}: the row has more cells than the header; "
            "quote names that hold the delimiter"
        )


def _renames_layout(text: str) -> _RenameColumns:
    tables = tables_in(text, "\t" + DELIMITERS.replace("\t", ""))
    for rows in tables:
        for number, cells in rows[:_TITLE_ROWS]:
            columns = _rename_columns(cells)
            if columns:
                return _RenameColumns(rows, number, cells, *columns)
    return _RenameColumns(max(tables, key=_count_pairs))


def _count_pairs(rows: list[Row]) -> int:
    return sum(bool(cells[0] and cell_at(cells, 1)) for _, cells in rows)


def _rename_columns(cells: list[str]) -> tuple[int, int] | None:
    """The columns of the old and the new names, if this row is a header."""
    columns = [column_name(cell) for cell in cells]
    olds, news, neutral = (
        [i for i, column in enumerate(columns) if heading.fullmatch(column)]
        for heading in (_OLD_HEADING, _NEW_HEADING, _NAME_HEADING)
    )
    if not olds:
        olds, neutral = neutral[:1], neutral[1:]
    if not news and neutral and neutral[0] < 2:  # further right, it may be a remark
        news = neutral
    return (olds[0], news[0]) if olds and news else None
