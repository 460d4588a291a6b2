"""An earlier table of `cluster`, read back as it was written or as a spreadsheet has saved it."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

from mghdist.errors import MghdistError
from mghdist.formats.damage import explained
from mghdist.formats.tables.lists import cell_at, tables_in
from mghdist.formats.tables.spellings import as_value, plain
from mghdist.sequences.frames import Frame, PlacedRow, table_label
from mghdist.sequences.sheets import DELIMITERS, column_name, read_labels
from mghdist.storage.source import preview, require

_NEEDED = ("name", "cluster", "representative")
_COLUMNS = (*_NEEDED, "identity", "path")
_NO_HEADER = "no header with name, cluster and representative"
_TITLE_ROWS = 10
_WHOLE = re.compile(r"([0-9]{1,15})([.,]0*)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,'\u2019\s][0-9]{3}){1,4}")


class Listed(NamedTuple):
    """A genome of the table. Several may have one name."""

    name: str
    cluster: int
    path: str = ""
    identity: float | None = None  # with its representative. None if the table does not say


class Catalogue:
    """`genomes` has the table's rows, and `leaders` the place there of each cluster's best."""

    def __init__(self, table: str | Frame) -> None:
        self.label = table_label(table)
        self.location = None if isinstance(table, Frame) else table
        with explained(self.label):
            self.genomes, representatives = _read(_cells(table))
            self.leaders = _leaders(self.genomes, representatives)


def _read(rows: list[PlacedRow]) -> tuple[list[Listed], dict[int, tuple[str, str]]]:
    """The genomes, and each cluster's representative with the place that first names it."""
    if not rows:
        raise MghdistError("it lists no genomes")
    # 1.000 is a thousand only beside numbers that have no decimals.
    groups_digits = any(cells[1].isdigit() for _, cells in rows)
    genomes: dict[tuple[str, int, str], Listed] = {}  # joined tables repeat rows
    representatives: dict[int, tuple[str, str]] = {}
    cluster_of: dict[tuple[str, str], int] = {}
    for place, (name, cluster, leader, identity, path) in rows:
        if not (name and leader):
            raise MghdistError(f"{place}: the name or the representative is empty")
        is_grouped = groups_digits and _GROUPED.fullmatch(cluster)
        whole = _WHOLE.fullmatch(re.sub(r"\D", "", cluster) if is_grouped else cluster)
        if not whole:
            raise MghdistError(f"{place}: {cluster!r} is not a cluster's number")
        number = int(whole[1])
        if representatives.setdefault(number, (leader, place))[0] != leader:
            raise MghdistError(f"{place}: cluster {number} has had another representative")
        if path and cluster_of.setdefault((name, path), number) != number:
            raise MghdistError(f"{place}: {name!r} has had another cluster")
        genomes.setdefault((name, number, path), Listed(name, number, path, _identity(identity)))
    return list(genomes.values()), representatives


def _identity(cell: str) -> float | None:
    """It only serves as a check, so a cell that a spreadsheet has garbled is passed over."""
    try:
        value = float(cell.removesuffix("%").replace(",", ".")) / (100 if "%" in cell else 1)
    except ValueError:
        return None
    return math.nan if math.isnan(value) else value if 0 <= value <= 1 else None


def _leaders(genomes: list[Listed], representatives: dict[int, tuple[str, str]]) -> dict[int, int]:
    """A representative that has no row of its own is added to `genomes`."""
    members, clusters_of = defaultdict[int, list[int]](list), defaultdict[str, set[int]](set)
    for row, genome in enumerate(genomes):
        members[genome.cluster].append(row)
        clusters_of[genome.name].add(genome.cluster)
    leaders = {}
    for cluster, (name, place) in representatives.items():
        rows = [row for row in members[cluster] if genomes[row].name == name] or [
            row for row in members[cluster] if as_value(genomes[row].name) == as_value(name)
        ]
        if not rows:
            if clusters_of[name]:
                raise MghdistError(f"{place}: {name!r} has had another cluster")
            clusters_of[name].add(cluster)
            rows.append(len(genomes))
            genomes.append(Listed(name, cluster))
        leaders[cluster] = next((row for row in rows if genomes[row].identity == 1), rows[0])
    return leaders


def _cells(table: str | Frame) -> list[PlacedRow]:
    """Each row's cells in the columns that matter. Tables that were joined repeat their header."""
    header, rows = table.table(_has_names) if isinstance(table, Frame) else _file_table(table)
    if not _is_header(header):
        raise MghdistError(_NO_HEADER)
    columns = [column_name(cell) for cell in header]
    places = [columns.index(each) if each in columns else None for each in _COLUMNS]
    picked = (
        (place, ["" if at is None else plain(cell_at(cells, at)) for at in places])
        for place, cells in rows
        if cells != header
    )
    return [(place, cells) for place, cells in picked if any(cells)]


def _file_table(location: str) -> tuple[list[str], list[PlacedRow]]:
    source = require(location)
    if not source.is_pipe and bytes(next(iter(preview(source)), b""))[:4] == b"PAR1":
        raise MghdistError("--keep reads TSV or CSV, and this is Parquet")
    for rows in tables_in(read_labels(location), DELIMITERS):
        for at, (_, header) in enumerate(rows[:_TITLE_ROWS]):
            if _is_header(header):
                return header, [(f"line {line}", cells) for line, cells in rows[at + 1 :]]
    return [], []


def _has_names(header: list[str]) -> bool:
    return "name" in map(column_name, header)


def _is_header(cells: list[str]) -> bool:
    return set(_NEEDED) <= set(map(column_name, cells))
