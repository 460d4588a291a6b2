"""The table that results are, and its files. Whatever a name holds, it stays one cell of text."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.core.display import View, columns_to_show, rows_to_show
from mghdist.core.estimate import Estimate
from mghdist.errors import MghdistError, UsageError, counted, warn
from mghdist.storage.output import replacing, streaming
from mghdist.storage.source import label_of

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

SEPARATORS = {"tsv": "\t", "csv": ","}
FORMATS = (*SEPARATORS, "parquet")
_COMPRESSED = ("gz", "bgz", "bz2", "xz", "zst", "zip")
_NEEDS_QUOTES = {"\t": re.compile(r'["\t\r\n]|^[ #]'), ",": re.compile(r'[",\t\r\n]|^[ #]')}
_EXACT = 2**53  # in a double


def cell(text: str, separator: str = "\t") -> str:
    """Quoted as in CSV. A spreadsheet would run a cell that starts like a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES[separator].search(text) else text


def packed(cells: Iterable[str]) -> tuple[bytes, memoryview]:
    """Ready cells as `_native.format_rows` takes them."""
    encoded = [each.encode() for each in cells]
    return b"".join(encoded), np.cumsum([0, *map(len, encoded)], dtype=np.int64).data


class Names:
    """Text that many rows repeat. It is made into cells once."""

    def __init__(self, names: Sequence[str] | NDArray[np.object_]) -> None:
        self.values = np.asarray(names, object)
        self._cells: dict[str, tuple[bytes, memoryview]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Names, (self.values,)

    def cells(self, separator: str) -> tuple[bytes, memoryview]:
        if separator not in self._cells:
            self._cells[separator] = packed(cell(name, separator) for name in self.values)
        return self._cells[separator]


class Picked(NamedTuple):
    """A column of text: for each row, the number of its name."""

    names: Names
    picks: NDArray[Any]


class Table:
    """A result with named columns, as `pairs`, `qc`, `profile` or `cluster` gives it.

    `table["ani"]` is a column, as a NumPy array, and `len(table)` is the number of rows. At a
    prompt or in a notebook, a table shows its first and last rows, with the numbers rounded.

    Parameters
    ----------
    columns : mapping of str to numpy.ndarray
        Each column's name and values. All have the same length.
    plot : callable, optional
        The function that makes the figure for `plot`.

    Examples
    --------
    >>> table = mghdist.pairs("examples/data", metrics=["ani"], k=21, min=0.95)
    >>> table
    Table of 4 rows and 7 columns
    query     reference     ani  ani_low  ani_high  shared  sampled
    dwv       vdv1dwv5   0.9519   0.9476    0.9560     223    1,033
    vdv1      vdv1dwv5   0.9577   0.9539    0.9612     267    1,057
    vdv1      vdv1dwv9   0.9623   0.9589    0.9655     298    1,037
    vdv1dwv5  vdv1dwv9   0.9774   0.9751    0.9795     421      941
    >>> table["ani"].round(2)
    array([0.95, 0.96, 0.96, 0.98])
    """

    def __init__(
        self,
        columns: Mapping[str, NDArray[Any] | Picked],
        plot: "Callable[[], Figure] | None" = None,
    ) -> None:
        self._columns, self._plot = dict(columns), plot

    @classmethod
    def of_rows(cls, kinds: Mapping[str, type], rows: Iterable[Sequence[Any]]) -> "Table":
        """`kinds` has each column's name, and int, float or object."""
        values = [*zip(*rows, strict=True)] or [()] * len(kinds)
        pairs = zip(kinds.items(), values, strict=True)
        return cls({name: np.array(column, kind) for (name, kind), column in pairs})

    @classmethod
    def of_records(cls, records: Iterable[object], columns: Mapping[str, type]) -> "Table":
        """`columns` has the attributes to show, in order, and the type of each.

        An `Estimate` fills three columns, and a tuple of names is joined by semicolons.
        """
        records, made = list(records), dict[str, NDArray[Any]]()
        for name, kind in columns.items():
            values = [getattr(record, name) for record in records]
            if kind is Estimate:
                ends = np.array(values, float).reshape(-1, 3).T
                made |= dict(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))
            elif kind is tuple:
                made[name] = np.array([";".join(each) for each in values], object)
            else:
                made[name] = np.array(values, object if kind is str else kind)
        return cls(made)

    @classmethod
    def joined(
        cls, tables: Sequence["Table"], plot: "Callable[[], Figure] | None" = None
    ) -> "Table":
        """The rows of at least one table, in order."""
        names = tables[0].columns
        return cls({name: np.concatenate([each[name] for each in tables]) for name in names}, plot)

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return list(self._columns)

    @property
    def nbytes(self) -> int:
        return 8 * len(self) * len(self._columns)

    def __len__(self) -> int:
        first = next(iter(self._columns.values()))
        return len(first.picks if isinstance(first, Picked) else first)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if not isinstance(name, str):
            raise TypeError("a Table takes the name of a column; for rows, use rows()")
        column = self._columns.get(name)
        if column is None:
            raise KeyError(f"no column {name!r}; the columns are {', '.join(self._columns)}")
        return column.names.values[column.picks] if isinstance(column, Picked) else column

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __repr__(self) -> str:
        return self._view().text()

    def _repr_html_(self) -> str:
        return self._view().html()

    def _view(self) -> View:
        rows, names, shown = rows_to_show(len(self)), self.columns, {}
        for name in (names[at] for at in columns_to_show(len(names))):
            shown[name] = _at(self._columns[name], rows).tolist()
        title = f"Table of {counted(len(self), 'row')} and {counted(len(names), 'column')}"
        return View(title, shown, (len(self), len(names)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, ({name: self[name] for name in self._columns},)

    def rows(self) -> list[dict[str, Any]]:
        """The table as plain Python values, for a loop over its rows.

        Returns
        -------
        list of dict
            For each row, the value in each column, by the column's name.

        Examples
        --------
        >>> for row in mghdist.info("examples/data/dwv.fasta").rows():
        ...     print(row["name"], row["bases"])
        dwv 10140
        """
        values = zip(*(self[name].tolist() for name in self._columns), strict=True)
        return [dict(zip(self._columns, row, strict=True)) for row in values]

    def to_pandas(self) -> "pandas.DataFrame":
        """The table as a DataFrame. This needs pandas, which mghdist does not install.

        Returns
        -------
        pandas.DataFrame
            A copy, with the same columns.

        Examples
        --------
        >>> frame = mghdist.info("examples/data").to_pandas()
        >>> frame.set_index("name")["bases"].to_dict()
        {'dwv': 10140, 'vdv1': 10112, 'vdv1dwv5': 10149, 'vdv1dwv9': 10154}
        """
        try:
            import pandas
        except ImportError:
            raise MghdistError("to_pandas needs pandas: install it") from None
        return pandas.DataFrame({name: self[name] for name in self._columns})

    def plot(self) -> "Figure":
        """Draw the table: a heat map for `pairs`, and bars for `qc`, `profile` and `gather`.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it if it is the last line of a cell. Its `savefig` writes a file.

        Raises
        ------
        MghdistError
            If the table is of another kind, and so has no plot.

        Examples
        --------
        >>> table = mghdist.pairs("examples/data", metrics=["ani"], k=21)
        >>> table.plot().savefig("ani.png")
        """
        if not self._plot:
            raise MghdistError("this kind of table has no plot")
        return self._plot()

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the table to a file, as the command line would.

        Parameters
        ----------
        path : str or path
            The file to write.
        format : {"tsv", "csv", "parquet"}, optional
            By default the suffix of `path` decides, and any other suffix gives TSV.

        Examples
        --------
        >>> from pathlib import Path
        >>> mghdist.info("examples/data").write("info.csv")
        >>> Path("info.csv").read_text().split(",")[:3]
        ['name', 'k', 'seed']
        """
        with table_file(os.fspath(path), format) as file:
            file.write(self)

    def lines(self, separator: str) -> bytearray:
        """The rows as text, with no header."""
        columns = [_for_native(column, separator) for column in self._columns.values()]
        return _native.format_rows(len(self), columns, separator.encode())


def _at(column: NDArray[Any] | Picked, rows: list[int]) -> NDArray[Any]:
    return column.names.values[column.picks[rows]] if isinstance(column, Picked) else column[rows]


def _for_native(column: NDArray[Any] | Picked, separator: str) -> tuple[Any, ...]:
    if isinstance(column, Picked):
        return *column.names.cells(separator), np.ascontiguousarray(column.picks, np.int64).data
    if column.dtype == bool:
        return _for_native(Picked(Names(["false", "true"]), column), separator)
    if column.dtype == object or (column.dtype != float and column.max(initial=0) > _EXACT):
        texts = Names(list(map(str, column.tolist())))
        return _for_native(Picked(texts, np.arange(len(column))), separator)
    return (np.ascontiguousarray(column, np.float64).data,)


class TableFile:
    """The header waits for the first part, so that a run which fails early prints nothing."""

    def __init__(self, out: IO[bytes], separator: str | None, columns: Sequence[str] = ()) -> None:
        self._out, self.separator, self.columns = out, separator, list(columns)
        self._started = False
        self._parquet: Any = None

    def picked(self, table: Table) -> Table:
        """With the columns that were asked for. Given no rows, it finds a slip before the work."""
        unknown = [name for name in self.columns if name not in table]
        if unknown:
            known = ", ".join(table.columns)
            raise UsageError(f"--columns: there is no {unknown[0]!r}; the columns are {known}")
        return (
            Table({name: table._columns[name] for name in self.columns}) if self.columns else table
        )

    def finish(self) -> None:
        """After the last part, if all went well."""

    def write(self, table: Table) -> None:
        table = self.picked(table)
        if self.separator:
            self.write_lines(table.columns, table.lines(self.separator))
            return
        import pyarrow
        from pyarrow.parquet import ParquetWriter

        columns = {name: table[name] for name in table.columns}
        for name, values in columns.items():
            columns[name] = pyarrow.array(values, "string" if values.dtype == object else None)
        part = pyarrow.table(columns)
        self._parquet = self._parquet or ParquetWriter(self._out, part.schema)
        if len(table):
            self._parquet.write_table(part)

    def write_lines(self, columns: list[str], lines: bytes | bytearray) -> None:
        """A part that was made into text elsewhere, with this file's separator."""
        assert self.separator
        if not self._started:
            self._out.write(header(columns, self.separator))
        self._started = True
        self._out.write(lines)

    def close(self) -> None:
        if self._parquet:
            self._parquet.close()


def header(columns: list[str], separator: str = "\t") -> bytes:
    return (separator.join(cell(name, separator) for name in columns) + "\n").encode()


def warn_of_suffix(location: str, format: str) -> None:
    suffix = label_of(location).rpartition(".")[2].lower()
    if suffix in FORMATS and suffix != format:
        content = "tab-separated text" if format == "tsv" else format
        warn(f"{label_of(location)}: it gets {content}, whatever its name; use --format {suffix}")


@contextmanager
def table_file(
    location: str, format: str | None = None, columns: Sequence[str] = ()
) -> Iterator[TableFile]:
    """With no format, the suffix picks one."""
    suffix = label_of(location).rpartition(".")[2].lower()
    format = format or (suffix if suffix in FORMATS else "tsv")
    if format not in FORMATS:
        raise UsageError(f"a table's format must be tsv, csv or parquet, not {format!r}")
    if suffix in _COMPRESSED:
        warn(f"{label_of(location)}: it is not compressed, whatever its name")
    if format == "parquet":
        try:
            import pyarrow  # noqa: F401
        except ImportError:
            raise MghdistError("parquet needs pyarrow: install mghdist[parquet]") from None
    with (replacing if format == "parquet" else streaming)(location) as out:
        file = TableFile(out, SEPARATORS.get(format), columns)
        try:
            yield file
        finally:
            file.close()
