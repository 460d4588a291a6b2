"""What is known of samples: a table with a row for each, as editors and spreadsheets save it."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mghdist.errors import MghdistError, caveat, some, warn
from mghdist.formats.damage import explained
from mghdist.formats.tables.lists import cell_at, tables_in
from mghdist.formats.tables.spellings import as_value, plain
from mghdist.sequences.ena import with_quotes_closed
from mghdist.sequences.frames import Frame, PlacedRow, table_label
from mghdist.sequences.names import SEQUENCE_SUFFIX
from mghdist.sequences.sheets import (
    DELIMITERS,
    LINES_ABOVE_HEADER,
    NAME_COLUMNS,
    column_name,
    read_labels,
)

# After those of sample sheets, the headings of the SRA, ENA and tables of genomes.
_NAME_COLUMNS = (*NAME_COLUMNS, "run", "run_accession", "accession", "genome", "isolate")
# Not "None", which may well be a treatment.
_UNKNOWN = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL")
# Ever looser ways for a row to name a sample.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    plain,
    lambda name: SEQUENCE_SUFFIX.sub("", re.split(r"[/\\]", plain(name))[-1]),
    lambda name: as_value(plain(name)),
)


class Groups(NamedTuple):
    """One column of metadata, for some samples."""

    column: str
    labels: list[str]  # for each sample; "" where it is unknown

    def take(self, picks: Sequence[int]) -> "Groups":
        return Groups(self.column, [self.labels[i] for i in picks])


class Metadata:
    """A sample may have several rows, as in a sample sheet, if they agree on the column in use."""

    def __init__(self, table: str | Frame) -> None:
        self.label = table_label(table)
        with explained(self.label):
            self._header, rows = _read(table)
            self._columns = list(map(_heading, self._header))
            self._name_at = _names_column(self._header)
            self._rows = [row for row in rows if self._is_sample(*row)]
            if not self._rows:
                raise MghdistError("it lists no samples")

    @property
    def columns(self) -> list[str]:
        return [each for at, each in enumerate(self._header) if each and at != self._name_at]

    def has(self, column: str) -> bool:
        return _heading(column) in self._columns

    def column(self, wanted: str) -> "Column":
        with explained(self.label):
            at = self._place_of(wanted)
            values: dict[str, str] = {}
            for place, cells in self._rows:
                name, value = cell_at(cells, self._name_at), plain(cell_at(cells, at))
                value, known = "" if value in _UNKNOWN else value, values.get(name)
                if known and value and known != value:
                    raise MghdistError(
                        f"{place}: the {self._header[at]} of {name!r} is {value!r}, "
                        f"but was {known!r} above"
                    )
                values[name] = known or value
        return Column(self.label, self._header[at], values)

    def _place_of(self, wanted: str) -> int:
        exact = [at for at, each in enumerate(self._header) if each == wanted]
        found = exact or [at for at, each in enumerate(self._columns) if each == _heading(wanted)]
        if not found:
            known = some([repr(each) for each in self.columns], 20) or "only names"
            raise MghdistError(f"it has no column {wanted!r}; it has {known}")
        if found[1:]:
            raise MghdistError(f"several columns are headed {wanted!r}; rename all but one")
        return found[0]

    def _is_sample(self, place: str, cells: list[str]) -> bool:
        is_header = list(map(_heading, cells)) == self._columns  # of a table that was joined on
        if is_header or not cell_at(cells, self._name_at):
            return False
        if any(cells[len(self._header) :]) and not cells[0].startswith("#"):
            raise MghdistError(
                f"{place}: the row has more cells than the header; "
                "quote names that hold the delimiter"
            )
        return True


class Column:
    """The values of one column, by the names in their rows."""

    def __init__(self, label: str, heading: str, values: dict[str, str]) -> None:
        self._label, self._heading, self._values = label, heading, values

    def of(self, names: Sequence[str]) -> Groups:
        """The samples' groups. Those that have none are named in a warning."""
        rows = self._rows_of(names)
        labels = [self._values[rows[name]] if name in rows else "" for name in names]
        lost = [repr(name) for name in names if name not in rows]
        if lost:
            hint = "" if rows else f"; its names are such as {next(iter(self._values))!r}"
            warn(f"{self._label}: it has no row for {some(lost)}{hint}")
        blank = [repr(name) for name, row in rows.items() if not self._values[row]]
        if blank:
            warn(f"{self._label}: {self._heading} is empty or NA for {some(blank)}")
        self._warn_of_slips(labels)
        return Groups(self._heading, labels)

    def values_of(self, names: Sequence[str]) -> list[str]:
        """As the labels of `of`, but with no warnings."""
        rows = self._rows_of(names)
        return [self._values[rows[name]] if name in rows else "" for name in names]

    def _rows_of(self, names: Sequence[str]) -> dict[str, str]:
        """A row that one sample has is not given to another whose name is only like it."""
        found: dict[str, str] = {}
        for spelling in _SPELLINGS:
            taken, free = set(found.values()), defaultdict(list)
            for row in self._values:
                if row not in taken:
                    free[spelling(row)].append(row)
            waiting = defaultdict(list)
            for name in dict.fromkeys(names):
                if name not in found:
                    waiting[spelling(name)].append(name)
            for key, (name, *rivals) in waiting.items():
                if not rivals and len({self._values[row] for row in free[key]}) == 1:
                    found[name] = free[key][0]
        return found

    def _warn_of_slips(self, labels: list[str]) -> None:
        alike = defaultdict(list)
        for label in dict.fromkeys(labels):
            alike[label.casefold()].append(repr(label))
        slips = [" and ".join(each) for each in alike.values() if each[1:]]
        if slips:
            warn(f"{self._label}: groups that differ only in case are kept apart: {some(slips)}")


def _heading(cell: str) -> str:
    return column_name(plain(cell))


def _has_names(header: list[str]) -> bool:
    return any(_heading(cell) in _NAME_COLUMNS for cell in header)


def _names_column(header: list[str]) -> int:
    columns = list(map(_heading, header))
    return next((columns.index(each) for each in _NAME_COLUMNS if each in columns), 0)


def _read(table: str | Frame) -> tuple[list[str], list[PlacedRow]]:
    if isinstance(table, Frame):
        header, placed = table.table(_has_names)
    else:
        # Tables that were joined have a byte-order mark each.
        text = with_quotes_closed(read_labels(table).replace("\n\N{BYTE ORDER MARK}", "\n"))
        tables = [rows for rows in tables_in(text, DELIMITERS) if rows]
        tops = [
            (rows, at)
            for rows in tables
            for at, (_, cells) in enumerate(rows[:LINES_ABOVE_HEADER])
            if any(cells[1:])
        ]
        if not tops:
            raise MghdistError("it needs a column of samples and another, with a header row")
        rows, at = next(
            ((rows, at) for rows, at in tops if _has_names(rows[at][1])),
            max(tops, key=lambda top: len(top[0][top[1]][1])),
        )
        header, placed = rows[at][1], [(f"line {n}", cells) for n, cells in rows[at + 1 :]]
    if header and header[0] and not _has_names(header):
        caveat(f"{table_label(table)}: no column is headed `sample`, so {header[0]!r} names them")
    return header, placed
