"""File lists and sample sheets, as editors and spreadsheets save them."""

import csv
import glob
import io
import os
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from mghdist.errors import MghdistError, caveat, counted, note, some, warn
from mghdist.sequences import ena
from mghdist.sequences.compression.streams import as_text
from mghdist.sequences.frames import Frame, PlacedRow
from mghdist.sequences.names import SEQUENCE_SUFFIX, as_name
from mghdist.storage import addresses
from mghdist.storage.chunks import Head
from mghdist.storage.faults import Fault
from mghdist.storage.source import describe, label_of, read, require

_MAX_SIZE = 1 << 30
DELIMITERS = ",\t;|"
NAME_COLUMNS = ("sample", "sample_id", "sample_name", "name", "id", "sampleid", "samplename")
_FILE_COLUMN = re.compile(r"(fastq|fasta|path|file)(_?\d+)?|file_?(name|path)")
# These can head other things too, such as a count of reads, so their cells must be paths.
_OF_FILE = r"(_?(file_?name|(absolute_)?file_?path|file|path|fastq|fasta))?"
_READS_COLUMN = re.compile(
    r"((fastq|fq|file|path|(short_?)?reads?)_?)?(r?[12]|fwd|rev|forward|reverse)(_?reads?)?"
    rf"{_OF_FILE}|(fq|fastq|(short_?)?reads?|absolute_file_?path){_OF_FILE}"
)
_LONG_READS = r"long_?(reads?|fastq)|(nanopore|ont|pacbio|hifi)(_?reads?)?"
_WHOLE_COLUMN = {
    "dna": re.compile(rf"(genome|assembly|contigs|fasta|fa|fna|{_LONG_READS}){_OF_FILE}"),
    "protein": re.compile(rf"(proteins?|proteome|faa|fasta|fa){_OF_FILE}"),
}
# For a row with nothing else, the best first. A `genome` may be the reference of every row.
_SPARE_COLUMNS = [re.compile(f"({each}){_OF_FILE}") for each in (_LONG_READS, "assembly|contigs")]
_MATE_IN_COLUMN = re.compile(r"(?<!\d)[12](?!\d)|fwd|forward|rev")
_NO_FILE = ("", "NA", "N/A", "n/a", "#N/A", "None")
_GUARD = re.compile(r"^'(?=\s*[=+@-])")  # see `table.cell`
OUR_COLUMNS = ("sample", "path", "left_out")  # as `mghdist samples` writes them
LINES_ABOVE_HEADER = 50

Row = tuple[int, list[str]]  # a line number, and the cells


class StatedSize(NamedTuple):
    size: int
    place: str  # of its row


class Sheet(dict[str, list[str]]):
    """Each sample's paths. `mates` has, for each sample, those that the columns pair."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.mates: dict[str, list[tuple[str, str]]] = defaultdict(list)
        self.sizes: dict[str, StatedSize] = {}  # by URL, from an ENA report


def read_text(location: str) -> str:
    source = require(location)
    try:
        head = Head(as_text(read(source)))
        if head.grow(_MAX_SIZE):
            raise Fault("it is larger than the limit of 1 GiB")
        if head.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise Fault("it looks like a spreadsheet workbook; save it as CSV")
        if b"\0" in head.data:
            raise Fault("it is not text, or is UTF-16 with no byte-order mark; save it as UTF-8")
    except (Fault, OSError) as error:
        cause = describe(error) if isinstance(error, OSError) else error
        raise MghdistError(f"{source.label}: {cause}") from None
    # Paths are bytes to the system, so those that are not UTF-8 may still name a file.
    return head.data.decode(errors="surrogateescape").rstrip("\x1a")


def read_labels(location: str) -> str:
    """Text that holds names, not paths."""
    text = read_text(location)
    labels = as_name(text)
    if labels != text:
        warn(f"{label_of(location)}: it is not UTF-8, so it is read as Latin-1")
    return _from_windows(text)


def _from_windows(text: str) -> str:
    """What is not UTF-8 is taken for Windows's Latin-1, which also has dashes, quotes and Š."""
    if as_name(text) == text:
        return text
    try:
        return text.encode(errors="surrogateescape").decode("cp1252")
    except UnicodeError:
        return as_name(text)


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    return ((line, [x.strip() for x in cells]) for line, cells in _exact_rows(text, delimiter))


def _exact_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader if any(map(str.strip, cells)))


def _spellings(path: str) -> list[str]:
    """The path as it is, and then as another system may have meant it."""
    spellings = [path]
    if not path.isascii():
        import unicodedata

        decoded = _from_windows(path).strip()
        spellings += [decoded, *(unicodedata.normalize(form, decoded) for form in ("NFC", "NFD"))]
    spellings += [each.replace("\\", "/") for each in spellings]
    return list(dict.fromkeys([*spellings, *map(os.path.expanduser, spellings)]))


def _resolve(path: str, listing: str) -> str | None:
    """The file that `path` names: from the working folder, or else from the list's."""
    if addresses.is_url(path):
        return path
    folder = os.path.dirname(label_of(listing))
    spellings = _spellings(path)
    places = [*spellings, *(os.path.join(folder, each) for each in spellings)]
    found = next((each for each in places if os.path.exists(each)), None)
    return os.path.join(folder, path) if found is None and addresses.is_url(folder) else found


def _matching(cell: str, sheet: str) -> list[str]:
    """The file that a cell names, or else those that it matches as a glob."""
    found = _resolve(cell, sheet)
    if found:
        return [found]
    folders = "", glob.escape(os.path.dirname(label_of(sheet)))
    patterns = (os.path.join(folder, each) for folder in folders for each in _spellings(cell))
    return sorted(next(filter(None, map(glob.glob, patterns)), []))


def read_list(location: str) -> list[str]:
    """One input a line. Blank lines, # comments, and a title or header on top are passed over."""
    paths: list[str] = []
    text = read_text(location)
    if text.lstrip().startswith((">", "@")):
        raise MghdistError(f"{label_of(location)}: this is a sequence file, not a list of files")
    for line in re.split(r"[\r\n]+", text):
        line, bare = line.strip(), line.strip().strip(DELIMITERS + " ")
        if len(bare) > 1 and bare[0] == bare[-1] and bare[0] in "\"'":
            bare = bare[1:-1].replace('""', '"').strip()
        if not bare or line.startswith("#"):
            continue
        found = _resolve(line if bare == line else bare, location) or _resolve(line, location)
        if found or paths or not _is_title(bare):
            paths.append(found or bare)
        else:
            note(f"{label_of(location)}: {bare!r} names no file, so it is taken for a title")
    if not paths:
        raise MghdistError(f"{label_of(location)}: it lists no files that exist")
    return paths


def _is_title(line: str) -> bool:
    """Words that name no file. Anything that looks like a path must be reported as missing."""
    if _FILE_COLUMN.fullmatch(column_name(line).removesuffix("s")) or line.startswith("sep="):
        return True
    return (
        " " in line
        and "/" not in line
        and not SEQUENCE_SUFFIX.search(line)
        and not re.search(r"\.[A-Za-z]\w{0,5}$", line)
    )


def column_name(cell: str) -> str:
    return re.sub(r"[\s_-]+", "_", cell.strip("# ").lower())


def _may_hold_files(column: str) -> bool:
    patterns = _FILE_COLUMN, _READS_COLUMN, *_WHOLE_COLUMN.values()
    return any(pattern.fullmatch(column) for pattern in patterns)


def _is_file(cell: str, listing: str) -> bool:
    return not cell.replace(".", "", 1).isdigit() and bool(_matching(cell, listing))


def _is_path(cell: str, listing: str) -> bool:
    return bool(SEQUENCE_SUFFIX.search(label_of(cell))) or _is_file(cell, listing)


def _has_names(header: list[str]) -> bool:
    return any(column_name(cell) in NAME_COLUMNS for cell in header)


def _is_header(cells: list[str]) -> bool:
    return _has_names(cells) and any(_may_hold_files(column_name(cell)) for cell in cells)


def _is_report(cells: list[str]) -> bool:
    """Whether it heads ENA's file report. A sheet with its own files may share its columns."""
    return ena.is_report(list(map(column_name, cells))) and not _is_header(cells)


def _is_ours(header: list[str]) -> bool:
    return set(OUR_COLUMNS) <= set(header)


def _placed(rows: Iterable[Row]) -> list[PlacedRow]:
    return [(f"line {number}", cells) for number, cells in rows]


def _headed_table(text: str) -> tuple[list[str], list[PlacedRow]] | None:
    """The header and the rows below it. Our own sheets keep the spaces that names end with."""
    for delimiter in DELIMITERS:
        rows = rows_of(text, delimiter)
        for line, cells in islice(rows, LINES_ABOVE_HEADER):
            if _is_header(cells) or _is_report(cells):
                exact = (row for row in _exact_rows(text, delimiter) if row[0] > line)
                return cells, _placed(exact if _is_ours(cells) else rows)
    return None


def _bare_table(text: str, location: str) -> tuple[list[str], list[PlacedRow]]:
    """A name and then its files on each line, as PopPUNK has them. Else the header is empty."""
    for delimiter in DELIMITERS + " ":
        rows = (x for x in rows_of(text, delimiter) if not x[1][0].startswith("sep="))
        top = list(islice(rows, LINES_ABOVE_HEADER))
        name, *cells = next((cells for _, cells in top if not cells[0].startswith("#")), [""])
        paths = [cell for cell in cells if cell not in _NO_FILE]
        if paths and not SEQUENCE_SUFFIX.search(name) and all(_is_path(x, location) for x in paths):
            top += rows
            width = max(at for _, cells in top for at, cell in enumerate(cells) if cell)
            return ["sample", *(f"fastq_{at + 1}" for at in range(width))], _placed(top)
    return [], []


def read_sheet(sheet: str | Frame, alphabet: str = "dna") -> Sheet:
    """Rows with the same sample are one sample."""
    if isinstance(sheet, Frame):
        text, location, label = None, os.curdir, sheet.label
        header, rows = sheet.table(
            lambda cells: _has_names(cells) or _is_report(cells), strip=not _is_ours(sheet.header)
        )
    else:
        # Sheets that were joined have a byte-order mark each.
        text = ena.with_quotes_closed(read_text(sheet).replace("\n\N{BYTE ORDER MARK}", "\n"))
        location, label = sheet, label_of(sheet)
        try:
            header, rows = _headed_table(text) or _bare_table(text, location)
        except csv.Error as error:
            raise MghdistError(f"{label}: not valid CSV: {error}") from None
    if _is_report(header):
        return _from_report(header, rows, label)
    if not _is_header(header):
        raise MghdistError(
            f"{label}: no header row with a sample column (sample, name or id) and a file "
            "column (such as fastq_1, R2, fasta or path), or with ENA's "
            f"{ena.RUN} and {ena.FILES}"
        )
    if not rows:
        raise MghdistError(f"{label}: it lists no samples")
    return _Table(header, rows, location, label, text).samples(alphabet)


def _from_report(header: list[str], rows: list[PlacedRow], label: str) -> Sheet:
    """Each run is a sample, unless a column such as `sample` has been added to name them."""
    sheet, columns = Sheet(label), list(map(column_name, header))
    names = next(each for each in (*NAME_COLUMNS, ena.RUN) if each in columns)
    for column in names, ena.FILES, ena.SIZES:
        if columns.count(column) > 1:
            raise MghdistError(f"{label}: several columns are headed {column!r}; keep one")
    without_files, without_sizes = [], []
    for place, cells in rows:
        # Reports that were joined have a header each.
        if list(map(column_name, cells)) == columns:
            continue
        row = defaultdict(str, zip(columns, cells, strict=False))
        if cells[0].startswith("#"):
            if row[ena.FILES]:
                warn(f"{label}: {place} starts with '#', so its run is left out")
            continue
        name = _from_windows(row[names]).strip()
        run = _from_windows(row[ena.RUN]).strip() or name
        if problem := _misshapen(cells, len(columns), ()):
            raise MghdistError(f"{label}: {place}: {problem}")
        listed, sizes = ("" if row[x] in _NO_FILE else row[x] for x in (ena.FILES, ena.SIZES))
        try:
            files = ena.files_of(listed, sizes)
        except MghdistError as error:
            raise MghdistError(f"{label}: {place}: {error}") from None
        if not files:
            without_files.append(run or place)
            continue
        if not name:
            raise MghdistError(f"{label}: {place}: the row has files, but no {names}")
        urls = [each.url for each in files]
        sheet.setdefault(name, []).extend(urls)
        sheet.mates[name] += ena.mates_among(urls)
        sheet.sizes |= {url: StatedSize(size, place) for url, size in files if size is not None}
        if files[0].size is None:
            without_sizes.append(run)
    if not sheet:
        raise MghdistError(f"{label}: it lists no run with a file in {ena.FILES}")
    if without_files:
        runs, all_of_them = counted(len(without_files), "run"), ", ".join(without_files)
        warn(f"{label}: left out {runs} with no file in {ena.FILES}: {all_of_them}")
    if without_sizes and ena.SIZES in columns:
        warn(
            f"{label}: {ena.SIZES} is empty for {some(without_sizes)}, so no size is checked there"
        )
    return sheet


def _misshapen(cells: list[str], width: int, used: Container[int]) -> str:
    """What is wrong with the form of a row, whose files are in the cells `used`."""
    if any(map(str.strip, cells[width:])):
        return "the row has more cells than the header; quote names that hold the delimiter"
    if any(_holds_rows(cell) for at, cell in enumerate(cells) if at not in used):
        return "a cell holds several rows, so a quote above is not closed"
    return ""


class _Table:
    """The cells of a sample sheet. `text` is that of its file, and None for a DataFrame."""

    def __init__(
        self, header: list[str], rows: list[PlacedRow], location: str, label: str, text: str | None
    ) -> None:
        self._location, self._label, self._text = location, label, text
        self._is_ours = _is_ours(header)
        self._columns = columns = [column_name(cell) for cell in header]
        self._name_at = next(columns.index(name) for name in NAME_COLUMNS if name in columns)
        padded = ((place, cells + [""] * (len(columns) - len(cells))) for place, cells in rows)
        # Sheets that were joined have a header each.
        self._rows = [row for row in padded if list(map(column_name, row[1])) != columns]

    def samples(self, alphabet: str) -> Sheet:
        sheet = Sheet(self._label)
        usual = self._file_columns(alphabet)
        spares = [self._columns_of(each) for each in _SPARE_COLUMNS if alphabet == "dna"]
        unused: dict[int, str] = {}
        from_spares = []
        for place, cells in self._rows:
            filled = ([at for at in each if cells[at] not in _NO_FILE] for each in (usual, *spares))
            used = next(filter(None, filled), [])
            paths = [cells[at] for at in used]
            if self._is_comment(cells, paths) or self._is_left_out(place, cells):
                continue
            problem = self._problem(cells, used)
            if problem:
                raise MghdistError(f"{self._label}: {place}: {problem}")
            name = self._name(cells)
            files = [_matching(path, self._location) or [path] for path in paths]
            sheet.setdefault(name, []).extend(chain.from_iterable(files))
            if self._are_mates(used) and len(files[0]) == len(files[1]):
                sheet.mates[name] += zip(files[0], files[1], strict=True)
            if used[0] not in usual:
                from_spares.append(f"{name!r} from {self._columns[used[0]]}")
            for at, cell in enumerate(cells):
                if at not in used and SEQUENCE_SUFFIX.search(label_of(cell)):
                    unused.setdefault(at, cell)
        if not sheet:
            raise MghdistError(f"{self._label}: it lists no samples")
        if from_spares:
            caveat(f"{self._label}: with no other files, read {some(from_spares)}")
        self._warn_of_unused(unused)
        self._warn_of_spaces(sheet)
        return sheet

    def _warn_of_spaces(self, sheet: Sheet) -> None:
        """Our own sheets keep a name's spaces, and an editor does not show them."""
        padded = [repr(name) for name in sheet if name != name.strip() and name.strip() in sheet]
        if padded:
            warn(
                f"{self._label}: only spaces tell {some(padded)} from another sample; "
                "remove them if the two are one"
            )

    def _file_columns(self, alphabet: str) -> list[int]:
        """The columns to read. An assembly beside reads is not more of the same sample."""
        certain = [at for at, column in enumerate(self._columns) if _FILE_COLUMN.fullmatch(column)]
        used = sorted({*certain, *self._columns_of(_READS_COLUMN)})
        used = used or self._columns_of(_WHOLE_COLUMN[alphabet])
        if not used:
            raise MghdistError(f"{self._label}: no column holds {alphabet} files; head one `path`")
        return used

    def _columns_of(self, pattern: re.Pattern[str]) -> list[int]:
        """Those with such a heading that do hold files."""
        return [
            at
            for at, column in enumerate(self._columns)
            if pattern.fullmatch(column)
            and any(
                x[at] not in _NO_FILE and _is_path(x[at], self._location) for _, x in self._rows
            )
        ]

    def _are_mates(self, used: list[int]) -> bool:
        """file_1 and file_2 may as well be two lanes."""
        columns = [self._columns[at] for at in used]
        return len(columns) == 2 and all(
            _MATE_IN_COLUMN.search(each) and not re.fullmatch(r"(file|path|fasta)_?\d", each)
            for each in columns
        )

    def _name(self, cells: list[str]) -> str:
        cell = cells[self._name_at]
        name = _from_windows(cell)
        if self._is_ours:
            return name if self._text is None else _GUARD.sub("", name)
        return name.strip()

    def _is_comment(self, cells: list[str], paths: list[str]) -> bool:
        is_marked = cells[0].startswith("#") and not self._is_quoted(cells[0])
        return is_marked and not any(_matching(path, self._location) for path in paths)

    def _is_quoted(self, cell: str) -> bool:
        """That is how our own sheets tell a name that starts with # from a comment."""
        quoted = '"' + cell.replace('"', '""') + '"'
        return self._is_ours and (self._text is None or quoted in self._text)

    def _is_left_out(self, place: str, cells: list[str]) -> bool:
        why = cells[self._columns.index("left_out")].strip() if self._is_ours else ""
        name = cells[self._name_at].strip()
        if why and name:
            warn(
                f"{self._label}: {place}: the file is read, since it has a sample; "
                "empty either that cell or left_out"
            )
        return bool(why) and not name

    def _problem(self, cells: list[str], used: list[int]) -> str:
        name = self._name(cells)
        if problem := _misshapen(cells, len(self._columns), used):
            return problem
        if not name.strip():
            return "the sample has no name"
        if name.startswith("#") and not self._is_quoted(cells[self._name_at]):
            return f"is {name!r} a sample or a comment? Remove the row, or its '#'"
        return "" if used else f"sample {name!r} has no file"

    def _warn_of_unused(self, examples: dict[int, str]) -> None:
        for at, path in sorted(examples.items()):
            if self._columns[at] not in NAME_COLUMNS:
                warn(
                    f"{self._label}: column {self._columns[at]!r} is not used, though it holds "
                    f"sequence files such as {label_of(path)}; head it `path` to add them to the "
                    "samples"
                )


def _holds_rows(cell: str) -> bool:
    _, *later_lines = cell.splitlines() or [""]
    words = (word for line in later_lines for word in re.split(f"[{DELIMITERS}]", line)[1:])
    return any(SEQUENCE_SUFFIX.search(word.strip('" ')) for word in words)
