"""The rows that `screen` and `gather` give: their columns, their list and their table."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeVar, overload

from mghdist.analysis.reads.gather import Component
from mghdist.analysis.reads.screen import Match
from mghdist.api.lineages import LineageColumn
from mghdist.core.display import View, rows_to_show
from mghdist.core.estimate import Estimate
from mghdist.errors import counted
from mghdist.formats.table import Table
from mghdist.present import figure_from
from mghdist.present.results import draw_organisms
from mghdist.search.screening import Solved

if TYPE_CHECKING:
    import pandas

    from mghdist.formats.table import TableFile
    from mghdist.formats.tables.taxonomy import Taxonomy

Row = TypeVar("Row", bound=Match)
# The columns, in order. A new one goes last, and `lineage` is left out if there is no taxonomy,
# and `host_share` if there is no host.
_OF_BOTH: dict[str, type] = {
    "query": str,
    "reference": str,
    "containment": Estimate,
    "containment_ani": Estimate,
    "shared": int,
    "sampled": int,
    "median_count": float,
    "p_value": float,
}
_SCREEN_COLUMNS: dict[str, type] = {
    **_OF_BOTH,
    "identity": Estimate,
    "depth": float,
    "lineage": str,
}
_GATHER_COLUMNS: dict[str, type] = {
    **_OF_BOTH,
    "rank": int,
    "new_kmers": int,
    "abundance": float,
    "unexplained": float,
    "alike": tuple,
    "identity": Estimate,
    "depth": float,
    "cell_share": float,
    "read_share": float,
    "unknown_share": float,
    "excess_abundance": float,
    "unknown_share_low": float,
    "unknown_share_high": float,
    "lineage": str,
    "cell_share_low": float,
    "cell_share_high": float,
    "joined": tuple,
    "host_share": float,
}


@dataclass(frozen=True)
class MatchWithLineage(Match):
    lineage: str = field(kw_only=True)


@dataclass(frozen=True)
class ComponentWithLineage(Component):
    lineage: str = field(kw_only=True)


class RowList(list[Row]):
    """The list that `screen` and `gather` give, which shows itself as a table.

    Even an empty one knows its columns. Its `repr` stays that of a list, which rounds nothing and
    leaves nothing out.

    Examples
    --------
    >>> found = mghdist.gather("examples/bees/hive1.fastq.gz", "examples/data")
    >>> isinstance(found, list), len(found)
    (True, 2)
    """

    with_host = False  # for the lists that earlier releases pickled

    def __init__(
        self,
        rows: Iterable[Row] = (),
        kind: type[Match] = Match,
        with_lineage: bool = False,
        with_host: bool = False,
    ) -> None:
        super().__init__(rows)
        self.kind, self.with_lineage, self.with_host = kind, with_lineage, with_host

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows as a DataFrame. This needs pandas, which mghdist does not install.

        Returns
        -------
        pandas.DataFrame
            It has the columns that the command writes, even if there are no rows.

        Examples
        --------
        >>> found = mghdist.screen("examples/data/dwv.fasta", "examples/data", top=1)
        >>> found.to_pandas()[["reference", "containment"]]
          reference  containment
        0       dwv          1.0
        """
        return as_table(self).to_pandas()

    @overload
    def __getitem__(self, key: SupportsIndex) -> Row: ...
    @overload
    def __getitem__(self, key: slice) -> "RowList[Row]": ...
    def __getitem__(self, key: SupportsIndex | slice) -> "Row | RowList[Row]":
        if isinstance(key, slice):
            return RowList(super().__getitem__(key), self.kind, self.with_lineage, self.with_host)
        return super().__getitem__(key)

    def copy(self) -> "RowList[Row]":
        return self[:]

    def __str__(self) -> str:
        view = self._view()
        return view.text() if view else repr(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str | None:
        view = self._view()
        return view.html() if view else None

    def _view(self) -> View | None:
        """None if the user has put other things in the list."""
        shown = [self[row] for row in rows_to_show(len(self))]
        if not all(isinstance(row, self.kind) for row in shown):
            return None
        table = as_table(RowList(shown, self.kind, self.with_lineage, self.with_host))
        columns = {name: table[name].tolist() for name in table.columns}
        title = f"List of {counted(len(self), f'{self.kind.__name__} row')}"
        return View(title, columns, (len(self), len(columns)))


def as_table(rows: Sequence[Match]) -> Table:
    """Turn the rows of `screen` or `gather` into a table, to write or to plot.

    Parameters
    ----------
    rows : list of Match or list of Component
        What `screen` or `gather` returned, or some of its rows.

    Returns
    -------
    Table
        The columns that the command prints. A table of `gather` has a `plot()`.

    Examples
    --------
    >>> found = mghdist.gather("examples/bees/hive1.fastq.gz", "examples/data")
    >>> common = mghdist.as_table([row for row in found if row.cell_share > 0.5])
    >>> print(common["reference"])
    ['dwv']
    """
    if not rows:
        empty = rows if isinstance(rows, RowList) else RowList()
        return _table(empty.kind, rows, empty.with_lineage, empty.with_host)
    with_lineage = all(hasattr(row, "lineage") for row in rows)
    parts = [row for row in rows if isinstance(row, Component)]
    if len(parts) < len(rows):  # rows of both kinds get the columns that both have
        return _table(Match, rows, with_lineage)
    samples = [(name, list(found)) for name, found in groupby(parts, lambda each: each.query)]
    plot = partial(figure_from, partial(draw_organisms, samples))
    with_host = any(not math.isnan(each.host_share) for each in parts)
    with_host |= isinstance(rows, RowList) and rows.with_host
    return Table.joined([_table(Component, rows, with_lineage, with_host)], plot)


def _table(
    kind: type[Match], rows: Sequence[Match], with_lineage: bool, with_host: bool = False
) -> Table:
    columns = dict(_GATHER_COLUMNS if kind is Component else _SCREEN_COLUMNS)
    if not with_lineage:
        del columns["lineage"]
    if not with_host:
        columns.pop("host_share", None)
    return Table.of_records(rows, columns)


def write_rows(
    samples: Iterable[Solved],
    kind: type[Match],
    file: "TableFile | None",
    taxonomy: "Taxonomy | None",
    with_host: bool = False,
) -> list[tuple[str, list[Any]]]:
    """Each sample's name and rows, which go to the file as soon as the sample is solved."""
    lineages = LineageColumn(taxonomy) if taxonomy else None
    named = ComponentWithLineage if kind is Component else MatchWithLineage
    solved, nothing = [], _table(kind, [], bool(lineages), with_host)
    if file:
        file.picked(nothing)
    for sample in samples:
        rows = list(sample.rows)
        if lineages:
            rows = [named(**vars(row), lineage=lineages.of(row.reference)) for row in rows]
        solved.append((sample.name, rows))
        if file and rows:
            file.write(_table(kind, rows, bool(lineages), with_host))
    if file:
        file.write(nothing)  # so that there is a header
    if lineages:
        lineages.warn_of_missing()
    return solved
