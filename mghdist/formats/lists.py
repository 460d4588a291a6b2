"""Lists about sketches, as spreadsheets save them: names, new names, and genome quality."""

import re
from collections.abc import Iterator
from itertools import islice

from mghdist.errors import MghdistError
from mghdist.formats.damage import explained
from mghdist.sequences.names import stem
from mghdist.sequences.sheets import DELIMITERS, column_name, read_labels, rows_of
from mghdist.storage.source import label_of

_GENOME_COLUMNS = ("bin_id", "name", "genome", "user_genome")
_HEADERS = {"name", "names", "old", "old_name", "from", "new", "new_name", "to"}


def read_names(location: str) -> list[str]:
    """One a line. A name may hold any character, so only a tab ends one."""
    with explained(label_of(location)):
        names = [cells[0] for _, cells in rows_of(read_labels(location), "\t") if cells[0]]
    return names[column_name(names[0]) in _HEADERS :] if names else names


def read_renames(location: str) -> dict[str, str]:
    """Two columns: the old name, and the new."""
    renames: dict[str, str] = {}
    with explained(label_of(location)):
        text = read_labels(location)
        delimiter = next((each for each in "\t,;" if each in text), ",")
        for number, cells in rows_of(text, delimiter):
            if len(cells) < 2 or not all(cells[:2]) or any(cells[2:]):
                raise MghdistError(f"line {number}: it needs just an old name and a new one")
            if not renames and {*map(column_name, cells[:2])} <= _HEADERS:
                continue
            if renames.setdefault(cells[0], cells[1]) != cells[1]:
                raise MghdistError(f"line {number}: {cells[0]!r} has had another new name")
    return renames


def read_quality(location: str) -> dict[str, float]:
    """Completeness − 5 × contamination by genome, from CheckM, CheckM2 or dRep."""
    with explained(label_of(location)):
        text = read_labels(location)
        for delimiter in DELIMITERS:
            rows = rows_of(text, delimiter)
            for _, cells in islice(rows, 50):
                columns = list(map(column_name, cells))
                key = next((each for each in _GENOME_COLUMNS if each in columns), None)
                if key and {"completeness", "contamination"} <= {*columns}:
                    return dict(_scores(rows, columns, key))
        raise MghdistError("no header with Completeness, Contamination, and Bin Id, Name or genome")


def _scores(
    rows: Iterator[tuple[int, list[str]]], columns: list[str], key: str
) -> Iterator[tuple[str, float]]:
    scores: dict[str, float] = {}
    for number, cells in rows:
        if list(map(column_name, cells)) == columns or cells[0].startswith("#"):
            continue
        if any(cells[len(columns) :]):
            raise MghdistError(f"line {number}: the row has more cells than the header")
        row = dict(zip(columns, [*cells, *[""] * len(columns)], strict=False))
        whole, foreign = (_percent(row[x], number) for x in ("completeness", "contamination"))
        if scores.setdefault(name := stem(row[key]), score := whole - 5 * foreign) != score:
            raise MghdistError(f"line {number}: {name!r} has had another quality")
        yield from [(name, score), (row[key], score)]


def _percent(cell: str, line: int) -> float:
    if not (found := re.fullmatch(r"(\d{1,3}(?:[.,]\d*)?|[.,]\d+) ?%?", cell)):
        raise MghdistError(f"line {line}: {cell!r} is not a percentage")
    return float(found[1].replace(",", "."))
