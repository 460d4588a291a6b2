"""Which of the inputs are the genomes of an earlier table: `cluster --keep`.

Binners call a genome `bin.1` in every run. So a row is matched by its file, then by that file's
content, and by its name only where the file is not to be had.
"""

import os
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from mghdist.dereplicate.clusters import identities
from mghdist.dereplicate.genomes import GenomeFiles, Sources, path_cell
from mghdist.errors import MghdistError, counted, note, some, warn
from mghdist.formats.tables.catalogues import Catalogue, Listed
from mghdist.formats.tables.spellings import as_value, file_stem, plain
from mghdist.search.engine import Engine
from mghdist.sequences.names import stem
from mghdist.storage import addresses
from mghdist.storage.source import file_key, require

_IDENTITY_ERROR = 0.02  # by which sketches with other settings may differ


class Kept(NamedTuple):
    """By the inputs' numbers."""

    leaders: dict[int, int]  # each genome's representative
    numbers: dict[int, int]  # each representative's cluster


def kept_among(catalogue: Catalogue, engine: Engine, files: GenomeFiles, least: float) -> Kept:
    """`least` is the identity that joins two genomes."""
    match = _Match(catalogue, files)
    match.by_file()
    match.warn_of_rewritten()
    match.by_content()
    match.by_name()
    match.require_representatives()
    match.check_identities(engine, least)
    match.report()
    return match.kept()


class _Match:
    """A row is a place in the catalogue's genomes, and a number is a place among the inputs."""

    def __init__(self, catalogue: Catalogue, files: GenomeFiles) -> None:
        self._label, self._rows = catalogue.label, catalogue.genomes
        self._leaders, self._files = catalogue.leaders, files
        self._names = files.sketches.names
        self._inputs = files.of(files.sketches.everything)
        self._table = catalogue.location or ""
        folder = os.path.dirname(self._table)
        self._old_files = [_files_of(each.path, folder) for each in self._rows]
        self._by_key = defaultdict[Hashable, list[int]](list)
        for number, name in enumerate(self._names):
            for key in _name_keys(name):
                self._by_key[key].append(number)
        self._number_of: dict[int, int] = {}
        self._taken: set[int] = set()
        self._by_name_alone: set[int] = set()

    def _take(self, row: int, number: int) -> None:
        if row not in self._number_of and number not in self._taken:
            self._number_of[row] = number
            self._taken.add(number)

    def _open_rows(self) -> list[int]:
        return [row for row in range(len(self._rows)) if row not in self._number_of]

    def _named_like(self, row: int) -> Iterator[list[int]]:
        """The inputs that no row has yet, from the closest names to the loosest."""
        for key in _row_keys(self._rows[row]):
            numbers = [each for each in self._by_key.get(key, ()) if each not in self._taken]
            if numbers:
                yield numbers

    def _take_pairs(self, pairs: list[tuple[int, int]]) -> None:
        """Where a genome is there twice, a row gets the one that has its name."""
        pairs.sort(key=lambda pair: self._rows[pair[0]].name != plain(self._names[pair[1]]))
        for row, number in pairs:
            self._take(row, number)

    def by_file(self) -> None:
        """Links count. A URL or an archive's member is known by how it is written."""
        inputs = defaultdict[Hashable, list[int]](list)
        for number, sources in enumerate(self._inputs):
            if sources:
                inputs[_file_keys(sources)].append(number)
                inputs[plain(path_cell(sources))].append(number)
        keys = (
            _file_keys(old) or genome.path
            for old, genome in zip(self._old_files, self._rows, strict=True)
        )
        self._take_pairs([(row, x) for row, key in enumerate(keys) for x in inputs.get(key, ())])

    def warn_of_rewritten(self) -> None:
        """A binner may have written over a genome whose old sketch is among the inputs."""
        if not (os.path.isfile(self._table) and self._files.can_check):
            return
        written = os.path.getmtime(self._table)
        for row in self._leaders.values():
            old, name = self._old_files[row], self._rows[row].name
            if row in self._number_of and any(os.path.getmtime(x.location) > written for x in old):
                named = self._by_key.get(("name", name), [])
                stored = [(x, old) for x in named if not self._inputs[x]]
                if stored and not self._files.confirmed(stored):
                    warn(
                        f"{self._label}: {self._rows[row].path} is taken for its {name!r}, but is "
                        "newer than the table, and differs from the stored sketch of that name"
                    )

    def by_content(self) -> None:
        """The input may be a copy of the row's file, or its stored sketch."""
        if not self._files.can_check:
            return
        pairs = [
            (row, number)
            for row in self._open_rows()
            if self._old_files[row]
            for numbers in self._named_like(row)
            for number in numbers
        ]
        same = set(self._files.confirmed([(x, self._old_files[row]) for row, x in pairs]))
        self._take_pairs([(row, x) for row, x in pairs if (x, self._old_files[row]) in same])

    def by_name(self) -> None:
        """Only for rows whose files could not be read. Those that differ are other genomes."""
        rows = [x for x in self._open_rows() if not (self._old_files[x] and self._files.can_check)]
        # A closer name goes first, so that `1.1` does not take the `1.10` of another row.
        for closeness in range(len(_row_keys(self._rows[0]))):
            claims = defaultdict[int, list[int]](list)
            for row in rows:
                if row not in self._number_of:
                    for number in self._claimed_by(row, closeness):
                        claims[number].append(row)
            for number, (row, *rivals) in claims.items():
                if rivals or row in self._number_of:
                    raise MghdistError(
                        f"{self._label}: several inputs or rows are named like "
                        f"{self._rows[row].name!r}, and no file in `path` tells them apart"
                    )
                self._take(row, number)
                self._by_name_alone.add(row)

    def _claimed_by(self, row: int, closeness: int) -> list[int]:
        genome = self._rows[row]
        named = self._by_key.get(_row_keys(genome)[closeness], [])
        numbers = [each for each in named if each not in self._taken]
        ending = "/" + genome.path.removeprefix("./")
        moved = [each for each in numbers if path_cell(self._inputs[each]).endswith(ending)]
        stored = [each for each in numbers if not self._inputs[each]]
        return moved or (stored if stored and not genome.path else numbers)

    def require_representatives(self) -> None:
        lost = [row for row in self._leaders.values() if row not in self._number_of]
        if lost:
            has_namesakes = any(plain(x) == self._rows[lost[0]].name for x in self._names)
            raise MghdistError(
                f"{self._label}: its representatives must be among the inputs, which lack "
                + some([_described(self._rows[row]) for row in lost])
                + "; the input of that name is another genome" * has_namesakes
            )

    def check_identities(self, engine: Engine, least: float) -> None:
        """A member that is no longer like its representative has only the name of the old one."""
        best = np.arange(len(self._names))
        leaders = self.kept().leaders
        best[list(leaders)] = list(leaders.values())
        identity = identities(engine, best)
        strangers = [
            row
            for row, number in sorted(self._number_of.items())
            if best[number] != number and _has_fallen(self._rows[row], identity[number], least)
        ]
        for row in set(strangers) - self._by_name_alone:
            leader = self._leaders[self._rows[row].cluster]
            if leader in self._by_name_alone:
                raise MghdistError(
                    f"{self._label}: the input named like {_described(self._rows[leader])} is "
                    f"unlike its member {self._rows[row].name!r}, so it is another genome"
                )
        new = [row for row in strangers if row in self._by_name_alone]
        if new:
            warn(
                f"{self._label}: taken for new genomes, as they have a member's name but are "
                f"unlike its representative: {self._some(new)}"
            )
        if changed := [row for row in strangers if row not in self._by_name_alone]:
            warn(
                f"{self._label}: these stay in their clusters, but are unlike their "
                f"representatives, so a file or a row has changed: {self._some(changed)}"
            )
        for row in new:
            self._taken.remove(self._number_of.pop(row))
            self._by_name_alone.remove(row)

    def report(self) -> None:
        unchecked = sorted(self._by_name_alone)
        doubtful = [row for row in unchecked if self._rows[row].path or self._has_rival(row)]
        if doubtful:
            warn(
                f"{self._label}: matched by name alone, which other genomes may share, as no "
                f"file in `path` confirms it: {self._some(doubtful)}"
            )
        elif unchecked:
            note(f"{self._label}: matched by name, having no path: {self._some(unchecked)}")
        absent = self._open_rows()
        if absent:
            count, names = counted(len(absent), "member"), self._some(absent)
            note(f"{self._label}: no row is written for {count} not in the inputs: {names}")

    def _has_rival(self, row: int) -> bool:
        """Whether the row could mean another input, or is not spelled like the one that it got."""
        is_respelled = self._rows[row].name != plain(self._names[self._number_of[row]])
        return is_respelled or any(self._named_like(row))

    def _some(self, rows: list[int]) -> str:
        return some([repr(self._rows[row].name) for row in rows])

    def kept(self) -> Kept:
        best = {cluster: self._number_of[row] for cluster, row in self._leaders.items()}
        leaders = {number: best[self._rows[row].cluster] for row, number in self._number_of.items()}
        return Kept(leaders, {number: cluster for cluster, number in best.items()})


def _files_of(cell: str, folder: str) -> Sources:
    """The local files that a cell of `path` names, from the table's folder or the working one."""
    if not cell or addresses.is_url(cell):
        return ()
    for start in folder, "":
        for paths in [cell], cell.split(","):
            places = [os.path.join(start, each) for each in paths]
            if all(os.path.isfile(each) and os.access(each, os.R_OK) for each in places):
                return tuple(map(require, places))
    return ()


def _file_keys(sources: Sources) -> frozenset[Hashable]:
    return frozenset((file_key(source.location), source.member) for source in sources)


def _name_keys(name: str) -> list[tuple[str, str]]:
    name = plain(name)
    return [("name", name), ("value", as_value(name)), ("stem", stem(name))]


def _row_keys(genome: Listed) -> list[tuple[str, str]]:
    """The closest first. Inputs of one name gain their folders, and links lose the slashes."""
    name = genome.name
    links = file_stem(name), name.replace("/", "_")  # earlier releases changed nothing else
    return [
        ("name", name),
        *(("stem", each) for each in links),
        ("value", as_value(name)),
        ("stem", stem(name)),
        ("stem", stem(genome.path or name)),
    ]


def _has_fallen(genome: Listed, identity: float, least: float) -> bool:
    """`identity` is nan if nothing is shared, as it may have been at the end of a chain."""
    if genome.identity is None:
        return bool(np.isnan(identity))
    return bool(np.nan_to_num(identity) < np.minimum(genome.identity, least) - _IDENTITY_ERROR)


def _described(genome: Listed) -> str:
    return f"{genome.name!r} ({genome.path})" if genome.path else repr(genome.name)
