"""The rows of a taxonomy file: a table with a header, a list with none, or sourmash's SQLite."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

from mghdist.core.sketch import decode
from mghdist.errors import MghdistError, note, some, warn
from mghdist.formats.tables.taxonomy_ranks import (
    ALL_RANKS,
    PREFIX,
    RANKS,
    Ladder,
    is_blank,
    ladder_of,
    parse_lin,
    parse_lineage,
    taxid_of,
    with_taxpath,
)
from mghdist.sequences.compression.streams import as_text
from mghdist.sequences.frames import Frame
from mghdist.sequences.sheets import DELIMITERS, column_name
from mghdist.storage.chunks import Chunks, Head
from mghdist.storage.faults import Fault
from mghdist.storage.source import describe, read, require

# Of the columns that a table has, the first in each of these lists is used.
_NAME_COLUMNS = (
    *("ident", "identifiers", "accession", "name", "assembly_accession", "user_genome"),
    *("genome", "genome_id", "feature_id", "id", "file", "filename", "file_name", "path"),
)
_LINEAGE_COLUMNS = (
    *("gtdb_taxonomy", "classification", "lineage", "taxonomy", "taxon", "ncbi_taxonomy", "lin"),
)
_SYNONYMS = {"domain": "superkingdom", "order_": "order", "tax_id": "taxid"}
_LISTED = re.compile(r"""(?i)\s*("[^"]*"|[^\t;]+?) *([\t,;|])[\s"']*[a-z]{1,2}__""")
_LINEAGE_FIRST = re.compile(r'("?[drk]__[^\t,]*)[\t,]((?![a-z]__)[^\t,\r\n]+)\s*')
_HAS_LINEAGE = re.compile(r"(?i)\b[drkp]__")
_LINES_ABOVE_HEADER = 50
_LONGEST_LINE = 1 << 24
_SQLITE = b"SQLite format 3\0"


class Row(NamedTuple):
    place: str
    name: str
    ladder: Ladder
    taxid: str = ""  # of the organism, which need not be that of any taxon in its lineage


def read_rows(location: str) -> Iterator[Row]:
    """Read as a stream, since GTDB's metadata table is too large to hold."""
    source = require(location)
    try:
        head = Head(as_text(read(source)))
        head.grow(len(_SQLITE))
        if head.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise Fault("it looks like a zip file or a workbook, not a table; save it as CSV")
        if head.data.startswith(_SQLITE):
            yield from _database_rows(head.stream(), source.label)
        else:
            yield from _text_rows(_decoded(_lines(head.stream()), source.label), source.label)
    except OSError as error:
        raise MghdistError(f"{source.label}: {describe(error)}") from None
    except csv.Error as error:
        raise MghdistError(f"{source.label}: not valid CSV: {error}") from None
    except Fault as error:
        raise MghdistError(f"{source.label}: {error}") from None


def frame_rows(frame: Frame) -> Iterator[Row]:
    header, rows = frame.table(lambda header: _has_names(_columns(header), frame.has_labels))
    try:
        if _is_header(_columns(header)):
            layout = _Header(_columns(header), frame.label)
            key_at = layout.columns.index(layout.key)
            named = ((place, cells) for place, cells in rows if _is_named(cells[key_at], cells))
            yield from (layout.row(place, cells) for place, cells in named)
        else:
            # Of a file with no header, pandas takes the first row for one.
            lines = ((place, "\t".join(cells)) for place, cells in [("the header", header), *rows])
            yield from _listed_rows(lines, frame.label)
    except Fault as error:
        raise MghdistError(f"{frame.label}: {error}") from None


def _has_names(columns: list[str], index_has_labels: bool) -> bool:
    """A first column with no known heading is less likely to hold the names than such an index."""
    if {*columns}.isdisjoint([*ALL_RANKS, *_LINEAGE_COLUMNS]):
        return len(columns) > 1  # a list with no header
    key = _name_column(columns)
    return key in _NAME_COLUMNS if index_has_labels else key is not None


def _is_named(name: str, cells: list[str]) -> bool:
    return bool(name) and not (name.startswith("#") and not any(cells[1:]))


def _lines(chunks: Chunks) -> Iterator[bytes]:
    last = b""
    for chunk in filter(None, chunks):
        if b"\0" in chunk or len(last) > _LONGEST_LINE:
            raise Fault("it is not text, or is UTF-16 with no byte-order mark; save it as UTF-8")
        *whole, last = (last + chunk).splitlines(keepends=True)
        yield from whole
    yield last.rstrip(b"\x1a")


def _decoded(lines: Iterable[bytes], label: str) -> Iterator[str]:
    warned = False
    for line in lines:
        text = decode(line)
        if not warned and not line.isascii() and text.encode() != line:
            warned = True
            warn(f"{label}: it is not UTF-8, so it is read as Latin-1")
        yield text.removeprefix("\ufeff")  # files that were joined each bring a byte-order mark


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _columns(cells: Iterable[str]) -> list[str]:
    columns = [_SYNONYMS.get(column, column) for column in map(column_name, cells)]
    while columns and not columns[-1]:
        columns.pop()
    return columns


def _first_of(wanted: Iterable[str], columns: list[str]) -> str:
    return next((column for column in wanted if column in columns), "")


def _lineage_column(columns: list[str]) -> str:
    """Empty if the table has a column for each rank instead."""
    if "superkingdom" in columns:
        return ""
    return _first_of(_LINEAGE_COLUMNS, columns[1:2]) or _first_of(_LINEAGE_COLUMNS, columns)


def _name_column(columns: list[str]) -> str | None:
    """One with a known heading, or else the first, if the ranks start right after it."""
    if columns[1:2] == [_lineage_column(columns)] and columns[0] in _NAME_COLUMNS:
        return columns[0]
    known = _first_of(_NAME_COLUMNS, columns)
    if known:
        return known
    ranks_at = [at for at, column in enumerate(columns) if column in ALL_RANKS]
    return columns[0] if ranks_at[:2] == [1, 2] else None


def _is_header(columns: list[str]) -> bool:
    has_ranks = "superkingdom" in columns or len({*columns} & {*ALL_RANKS}) > 1
    return bool(has_ranks or _lineage_column(columns)) and _name_column(columns) is not None


class _Header:
    """What the columns of a table mean."""

    def __init__(self, columns: list[str], label: str) -> None:
        self.columns = columns
        self._label, self._told_of_taxids = label, False
        self.key = _name_column(columns) or ""
        self._lineage = _lineage_column(columns)
        self._ranks = [] if self._lineage else [rank for rank in ALL_RANKS if rank in columns]
        self._read_as = {rank: rank for rank in self._ranks}
        if "realm" in self._ranks:
            if self.key != "name" and "name" in columns and "strain" not in columns:
                self._read_as["name"] = "strain"  # sourmash's ICTV tables end in the virus's name
        elif "superkingdom" in self._ranks:
            self._read_as = {rank: rank for rank in self._ranks if rank in RANKS}
            unused = [rank for rank in self._ranks if rank not in RANKS]
            if unused:
                note(f"{label}: only the usual ranks are used, and not {', '.join(unused)}")
        used = [self.key, *filter(None, [self._lineage]), *self._read_as, "taxid", "taxpath"]
        for column in used:
            if column and columns.count(column) > 1:
                raise Fault(f"two columns are headed {column!r}")
        self._used = [(column, columns.index(column)) for column in used if column in columns]
        self._ladder = cache(self._parse)

    def _parse(self, lineage: str, names: tuple[tuple[str, str], ...], taxpath: str) -> Ladder:
        if self._lineage == "lin":
            return parse_lin(lineage)
        # `sourmash tax annotate` adds lineages to gather's table, with a place for each usual rank.
        by_place = "intersect_bp" in self.columns
        ladder = parse_lineage(lineage, by_place) if self._lineage else ladder_of(names)
        return with_taxpath(ladder, taxpath, self._ranks) if taxpath else ladder

    def row(self, place: str, cells: list[str], delimiter: str = "") -> Row:
        row = {column: cells[at].strip() for column, at in self._used if at < len(cells)}
        names = [(rank, row.get(column, "")) for column, rank in self._read_as.items()]
        extra = [cell.strip() for cell in cells[len(self.columns) :]]
        try:
            if any(extra):
                last = self.columns[-1]
                if last == self._lineage and (delimiter == ";" or last == "lin"):
                    row[last] = ";".join([row[last], *extra])
                elif last == "species" and _is_strain(extra, row.get(last, "")):
                    names.append(("strain", extra[0]))
                else:
                    raise Fault("more cells than the header")
            lineage = row.get(self._lineage, "").strip('"') if self._lineage else ""
            ladder = self._ladder(lineage, tuple(names), row.get("taxpath", ""))
        except Fault as error:
            raise Fault(f"{place}: {error}") from None
        return Row(place, row.get(self.key, ""), ladder, self._taxid(place, row.get("taxid", "")))

    def _taxid(self, place: str, cell: str) -> str:
        taxid = taxid_of(cell) if cell else ""
        if taxid is None and not self._told_of_taxids:
            self._told_of_taxids = True
            warn(f"{self._label}: {place}: taxids such as {cell!r} are not exact, so are left out")
        return taxid or ""


def _is_strain(extra: list[str], species: str) -> bool:
    """sourmash's GenBank tables have strains after the species, in a column with no heading."""
    return not any(extra[1:]) and not is_blank(species) and extra[0].startswith(species)


def _text_rows(lines: Iterator[str], label: str) -> Iterator[Row]:
    top = list(islice(lines, _LINES_ABOVE_HEADER))
    for number, line in enumerate(top, 1):
        if _LISTED.match(line) and not line.startswith("#"):
            break
        for delimiter in DELIMITERS:
            columns = _columns(_cells(line, delimiter))
            if _is_header(columns):
                # GTDB quotes no cell, and its free text can hold a stray quotation mark.
                is_bare = "gtdb_taxonomy" in columns and delimiter == "\t" and '"' not in line
                body = chain(top[number:], lines)
                return _table_rows(body, number, _Header(columns, label), delimiter, is_bare)
    placed = ((f"line {number}", line) for number, line in enumerate(chain(top, lines), 1))
    return _listed_rows(placed, label)


def _table_rows(
    lines: Iterable[str], header_line: int, layout: _Header, delimiter: str, is_bare: bool
) -> Iterator[Row]:
    reader = csv.reader(
        lines,
        delimiter=delimiter,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if is_bare else csv.QUOTE_MINIMAL,
    )
    key_at, end = layout.columns.index(layout.key), header_line
    for cells in reader:
        start, end = end + 1, header_line + reader.line_num
        if end > start and any(_holds_rows(x, delimiter, len(layout.columns)) for x in cells):
            raise Fault(f"line {start}: a quotation mark is not closed")
        name = cells[key_at].strip() if key_at < len(cells) else ""
        if not _is_named(name, cells):
            continue
        if column_name(name) in (*_NAME_COLUMNS, layout.columns[0]) and _is_header(_columns(cells)):
            if _columns(cells) != layout.columns:
                raise Fault(f"line {start}: a second header, with other columns than the first")
            continue
        yield layout.row(f"line {start}", cells, delimiter)


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    return any(line.count(delimiter) >= width - 1 for line in cell.splitlines()[1:])


def _listed_rows(lines: Iterable[tuple[str, str]], label: str) -> Iterator[Row]:
    """A name and then a lineage with prefixes, in one cell or in a cell for each rank."""
    parse, is_list = cache(parse_lineage), False
    left_out = []
    for place, line in lines:
        if line.lstrip('" ').startswith("#"):
            continue
        swapped = _LINEAGE_FIRST.fullmatch(line)
        if swapped:
            line = f"{swapped[2]}\t{swapped[1]}"
        listed = _LISTED.match(line)
        if not listed:
            if _HAS_LINEAGE.search(line):
                raise Fault(f"{place}: not an accession and then a lineage")
            if is_list and line.strip(DELIMITERS + '" \r\n'):
                left_out.append(place)
            continue
        is_list, delimiter = True, listed[2]
        name, *cells = _cells(line, delimiter)
        try:
            if _HAS_LINEAGE.match(name):
                raise Fault("not an accession and then a lineage")
            ladder = parse(_lineage_in(cells, delimiter))
        except Fault as error:
            raise Fault(f"{place}: {error}") from None
        yield Row(place, name, ladder)
    if not is_list:
        raise Fault(
            "neither a table with a column of names (such as ident) and a lineage or ranks "
            "(superkingdom to species), nor GTDB's accessions with lineages"
        )
    if left_out:
        warn(f"{label}: left out what holds no lineage with prefixes: {some(left_out)}")


def _lineage_in(cells: list[str], delimiter: str) -> str:
    cells = [cell for cell in cells if cell]
    if not cells or not PREFIX.match(cells[0]):
        raise Fault("not an accession and then a lineage")
    if ";" in cells[0]:
        return cells[0]
    return ";".join(cells if delimiter == ";" else filter(PREFIX.match, cells))


def _database_rows(chunks: Chunks, label: str) -> Iterator[Row]:
    """From a copy, so that it may be compressed, remote or a pipe."""
    import sqlite3
    from tempfile import NamedTemporaryFile

    # Not a view, which could run for ever. Older files call the table `taxonomy`.
    find_table = (
        "SELECT name FROM sqlite_master WHERE type = 'table' "
        "AND name IN ('sourmash_taxonomy', 'taxonomy') ORDER BY name"
    )
    with NamedTemporaryFile(prefix="mghdist-") as copy:
        copy.writelines(chunks)
        copy.flush()
        try:
            with closing(sqlite3.connect(copy.name)) as database:
                database.text_factory = decode
                table = database.execute(find_table).fetchone()
                # SQLite takes the lost end of a page for zeros, and says nothing.
                if copy.tell() % database.execute("PRAGMA page_size").fetchone()[0]:
                    raise Fault("this SQLite file is damaged: it is cut short")
                if not table:
                    raise Fault("this SQLite file holds no taxonomy of sourmash's")
                rows = database.execute(f"SELECT * FROM {table[0]}")
                columns = _columns(each[0] for each in rows.description)
                if not _is_header(columns):
                    raise Fault(f"its table {table[0]!r} lacks the column ident, or the ranks")
                layout = _Header(columns, label)
                for number, values in enumerate(rows, 1):
                    cells = ["" if value is None else str(value) for value in values]
                    yield layout.row(f"row {number}", cells)
        except sqlite3.Error as error:
            raise Fault(f"this SQLite file is damaged: {error}") from None
