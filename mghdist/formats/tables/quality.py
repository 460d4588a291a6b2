"""Genomes' completeness and contamination, from the tables of CheckM, CheckM2, dRep or GTDB."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from unicodedata import normalize

from mghdist.errors import MghdistError, note, some, warn
from mghdist.formats.damage import explained
from mghdist.formats.tables.lists import tables_in
from mghdist.formats.tables.spellings import accessions, as_accession, plain
from mghdist.sequences.frames import Frame, PlacedRow, table_label
from mghdist.sequences.names import stem
from mghdist.sequences.sheets import DELIMITERS, Row, column_name, read_labels

_ROWS_ABOVE_HEADER = 200  # CheckM prints its log above the table
_GENOME = ("bin_id", "name", "genome", "user_genome", "accession", "bin", "sample")
_GENERAL, _SPECIFIC = "completeness_general", "completeness_specific"
_MODEL = "completeness_model_used"
_COMPLETENESS = ("completeness", "checkm2_completeness", "checkm_completeness", _GENERAL, _SPECIFIC)
_CONTAMINATION = ("contamination", "checkm2_contamination", "checkm_contamination")
_NO_HEADER = "no header with Completeness, Contamination, and Bin Id, Name or genome"
_NO_VALUE = re.compile(r"(?i)|#?n/?a|<na>|nan|null|none|[-–—.?]")
_RULE_OR_LOG = re.compile(r"-{5,}$|\[\d{4}-\d\d-\d\d [\d:]+\] ")
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?")
_THOUSANDS = re.compile(r"[1-9]\d?(?P<mark>[.,'\u2019\s])\d{3}(?P<decimals>(?!(?P=mark))[.,]\d+)?")


class Quality(NamedTuple):
    """Both are in percent. A bin of many genomes has a contamination of far over 100."""

    completeness: float
    contamination: float

    @property
    def score(self) -> float:
        return self.completeness - 5 * self.contamination


class QualityTable:
    """A table of quality. `of` finds the rows of sketches."""

    def __init__(self, table: str | Frame) -> None:
        self.label = table_label(table)
        self._rows: dict[str, Quality | None] = {}
        with explained(self.label):
            for place, name, quality in _read(table, self.label):
                known = self._rows.get(name)
                if known and quality and known != quality:
                    raise MghdistError(f"{place}: {name!r} has had another quality")
                self._rows[name] = known or quality
            if not self._rows:
                raise MghdistError("it lists no genomes")
        self._warn_of_doubts()
        self._by_key = defaultdict[tuple[str, str], list[str]](list)
        for name in self._rows:
            for key in _row_keys(name):
                self._by_key[key].append(name)

    def of(self, names: Sequence[str]) -> list[Quality | None]:
        """Each sketch's quality, or None if the table lacks its row or one of the numbers."""
        rows = [self._row_of(name) for name in names]
        if names and not any(rows):
            raise MghdistError(
                f"{self.label}: it has none of the sketches' names, such as {names[0]!r}"
            )
        # A moved file keeps its row, unless that is another folder's genome of the same name.
        pairs = list(zip(rows, names, strict=True))
        owned = {row for row, name in pairs if row and not _is_elsewhere(row, name)}
        rows = [None if row in owned and _is_elsewhere(row, name) else row for row, name in pairs]
        users, moved = defaultdict[str | None, list[str]](list), []
        for row, name in zip(rows, names, strict=True):
            users[row].append(repr(name))
            if row and _is_elsewhere(row, name):
                moved.append(f"{row!r} for {name!r}")
        if moved:
            warn(f"{self.label}: rows are used though their folders differ: {some(moved)}")
        shared = [" and ".join(sorted(x)) for row, x in users.items() if row and len(x) > 1]
        if shared:
            warn(f"{self.label}: one row gives the quality of several sketches: {some(shared)}")
        return [self._rows[row] if row else None for row in rows]

    def _row_of(self, name: str) -> str | None:
        if name in self._rows:
            return name
        for key in _sketch_keys(name):
            rows = self._by_key.get(key)
            if not rows:
                continue
            if len({self._rows[row] for row in rows}) > 1:
                choice = some([repr(row) for row in rows])
                raise MghdistError(f"{self.label}: {name!r} could be any of {choice}, which differ")
            return min(rows, key=lambda row: _is_elsewhere(row, name))
        return None

    def _warn_of_doubts(self) -> None:
        gaps = [repr(name) for name, quality in self._rows.items() if not quality]
        if gaps:
            warn(f"{self.label}: completeness or contamination is empty or NA for {some(gaps)}")
        highest = max((each.completeness for each in self._rows.values() if each), default=0)
        if 0 < highest <= 1:
            warn(f"{self.label}: no completeness is over 1, but it is read as a percentage")


def _path_keys(name: str) -> list[tuple[str, str]]:
    """The name, then its stem with its folders, and then with fewer and fewer of them."""
    name = plain(name)
    folders = name.split("/")[:-1]
    tails = ["/".join([*folders[i:], stem(name)]) for i in range(len(folders) + 1)]
    return [("name", name), *(("path", tail) for tail in tails)]


def _is_elsewhere(row: str, name: str) -> bool:
    """Whether both have folders, and those differ. An accession is one genome wherever it lies."""
    folders = (
        [x for x in each.split("/")[:-1] if x not in ("", ".", "..")] for each in (row, name)
    )
    differ = any(a != b for a, b in zip(*map(reversed, folders), strict=False))
    return differ and not accessions(name)


def _row_keys(name: str) -> list[tuple[str, str]]:
    keys = _path_keys(name) + [("starts with", each) for each in accessions(name)]
    accession = as_accession(stem(name))
    return [*keys, ("is", accession)] if accession else keys


def _sketch_keys(name: str) -> list[tuple[str, str]]:
    """The surest first. One side must be a bare accession: the bins of a run all start alike."""
    keys = _path_keys(name) + [("is", each) for each in accessions(name)]
    starts = accessions(name)
    if starts and (as_accession(stem(name)) or starts[0].startswith(("GCA_", "GCF_"))):
        keys.append(("starts with", starts[0]))
    return keys


def _read(table: str | Frame, label: str) -> Iterator[tuple[str, str, Quality | None]]:
    if isinstance(table, Frame):
        records = list(_records(_frame_rows(table), aligned=False))
    else:
        rows, aligned = _table(read_labels(table))
        records = list(_records([(f"line {number}", row) for number, row in rows], aligned))
    cells = [row[x] for _, row in records for x in _COMPLETENESS + _CONTAMINATION if x in row]
    marks = _decimal_marks(cells)
    guessed = False
    for place, row in records:
        column = _completeness_column(row)
        guessed |= column == _GENERAL and _SPECIFIC in row and not row.get(_MODEL)
        name = row[_first(_GENOME, row)]
        if _is_about_the_table(name, row[column]):
            note(f"{label}: {place} is taken for units or a total, not a genome")
            continue
        try:
            if not name:
                raise MghdistError("the genome has no name")
            completeness = _percent(row[column], marks)
            contamination = _percent(row[_first(_CONTAMINATION, row)], marks)
            if completeness and round(completeness) > 100:
                raise MghdistError(f"a completeness of {row[column]} is over 100%")
        except MghdistError as error:
            raise MghdistError(f"{place}: {error}") from None
        if completeness is None or contamination is None:
            yield place, name, None
        else:
            yield place, name, Quality(completeness, contamination)
    if guessed:
        note(f"{label}: it does not say which model CheckM2 chose, so Completeness_General is used")


def _is_about_the_table(name: str, completeness: str) -> bool:
    """A row of units has no name and no number. A sum is no percentage."""
    number = re.match(r"\d+", completeness)
    if number:
        return name.lower() in ("total", "sum") and int(number[0]) > 100
    return not name


def _first(wanted: Sequence[str], row: dict[str, str]) -> str:
    return next(column for column in wanted if column in row)


def _completeness_column(row: dict[str, str]) -> str:
    """Of CheckM2's two models, the one that it chose for this genome."""
    column = _first(_COMPLETENESS, row)
    chose_specific = re.search(r"(?i)specific|neural", row.get(_MODEL, ""))
    return _SPECIFIC if column == _GENERAL and chose_specific and _SPECIFIC in row else column


def _records(rows: list[PlacedRow], aligned: bool) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row by its columns' names. Tables that were joined may each have their own header."""
    header: list[str] = []
    for place, cells in rows:
        if _is_header(cells):
            header = [_column(cell) for cell in cells]
        elif header and not _is_remark(cells):
            if any(cells[len(header) :]):
                raise MghdistError(f"{place}: the row has more cells than the header")
            if aligned and len(cells) < len(header):  # which one is missing cannot be known
                raise MghdistError(f"{place}: the row has fewer cells than the header")
            yield place, dict(zip(header, cells + [""] * len(header), strict=False))


def _table(text: str) -> tuple[list[Row], bool]:
    """The rows, and whether spaces align them."""
    for delimiter in DELIMITERS:
        (rows,) = tables_in(text, delimiter)
        if _has_header(rows):
            return rows, False
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1)]
    for gap in r"\s{2,}", r"\s+":  # CheckM's cells hold single spaces
        rows = [(number, re.split(gap, line)) for number, line in lines if line]
        if _has_header(rows):
            return rows, True
    raise MghdistError(_NO_HEADER)


def _frame_rows(frame: Frame) -> list[PlacedRow]:
    header, rows = frame.table(lambda header: any(_column(cell) in _GENOME for cell in header))
    if not _is_header(header):
        raise MghdistError(_NO_HEADER)
    return [("the header", header), *rows]


def _has_header(rows: list[Row]) -> bool:
    return any(_is_header(cells) for _, cells in rows[:_ROWS_ABOVE_HEADER])


def _is_header(cells: list[str]) -> bool:
    if "contamination" not in "".join(cells).lower():
        return False
    columns = {_column(cell) for cell in cells}
    return all(columns.intersection(each) for each in (_GENOME, _COMPLETENESS, _CONTAMINATION))


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith("#") or bool(_RULE_OR_LOG.match(cells[0]))


def _column(cell: str) -> str:
    return column_name(re.sub(r"[(\[]?%[)\]]?", "", cell).replace(".", " "))


def _decimal_marks(cells: list[str]) -> set[str]:
    """The marks that the table uses in numbers that can be read in only one way."""
    clear = [cell for cell in cells if not _THOUSANDS.fullmatch(cell.rstrip("% "))]
    return {mark for cell in clear for mark in re.findall(r"([.,])\d+\W*$", cell)}


def _percent(cell: str, decimal_marks: set[str]) -> float | None:
    if _NO_VALUE.fullmatch(cell):
        return None
    text = normalize("NFKC", cell).removesuffix("%").strip()
    grouped = _THOUSANDS.fullmatch(text)
    if grouped and _groups_thousands(grouped, decimal_marks):
        text = text.replace(grouped["mark"], "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise MghdistError(f"{cell!r} is not a percentage")
    return float(text)


def _groups_thousands(number: re.Match[str], decimal_marks: set[str]) -> bool:
    """Whether 1,043 is over a thousand. It is not, unless the table's decimals have a point."""
    mark = number["mark"]
    if number["decimals"] or mark not in ".,":
        return True
    return bool(decimal_marks) and mark not in decimal_marks
