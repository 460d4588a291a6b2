"""A pandas DataFrame as cells of text, so that it meets the same checks as a file of them."""

import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from mghdist.errors import warn
from mghdist.sequences.names import as_name
from mghdist.storage.source import label_of

if TYPE_CHECKING:
    from pandas import DataFrame

PlacedRow = tuple[str, list[str]]  # such as "line 3" or "row 'a'", and the cells

_EXACT = 2**53  # in a double


def is_dataframe(value: object) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
    return pandas is not None and isinstance(value, pandas.DataFrame)


class Frame:
    """The DataFrame that was given for `keyword`."""

    def __init__(self, data: "DataFrame", keyword: str) -> None:
        self._data, self.label = data, f"the {keyword} DataFrame"

    def table(
        self, has_names: Callable[[list[str]], bool], strip: bool = True
    ) -> tuple[list[str], list[PlacedRow]]:
        """The header, and the rows that are not blank. A row's place is its label in the index.

        An index with a name counts as a column. If `has_names` still finds no column of names in
        the header, the index holds them, and is headed `name`.
        """
        data, index = self._data, self._data.index
        columns = [
            (str(name), index.get_level_values(level))
            for level, name in enumerate(index.names)
            if name is not None and name not in data.columns
        ]
        columns += [(str(name), values) for name, values in data.items()]
        if not has_names([name for name, _ in columns]) and self._index_can_be_names():
            columns.insert(0, ("name", index))
        for name, values in columns:
            if has_names([name]):
                self._warn_of_decimals(values)
        rows = zip(index.tolist(), *(_cells(values, strip) for _, values in columns), strict=True)
        placed = [(f"row {label!r}", cells) for label, *cells in rows if any(cells)]
        return [name for name, _ in columns], placed

    def _warn_of_decimals(self, names: Any) -> None:
        decimals = (x for x in names.tolist() if isinstance(x, float) and x % 1 > 0)
        example = next(decimals, None)
        if example is not None:
            warn(
                f"{self.label}: its names are numbers, so {example} and {example}0 have become "
                "one name; read the table with dtype=str, or give its path"
            )

    @property
    def header(self) -> list[str]:
        return list(map(str, self._data.columns))

    @property
    def has_labels(self) -> bool:
        """Whether the index is plainly more than the numbers that pandas gives to rows."""
        index = self._data.index
        return index.name is not None or index.dtype.kind not in "iu"

    def _index_can_be_names(self) -> bool:
        """Numbers other than 0, 1, 2 and so on may be names, or what a filter has left."""
        index = self._data.index
        if index.nlevels > 1:
            return False
        if self.has_labels:
            return True
        if index.tolist() == list(range(len(index))):
            return False
        warn(f"{self.label}: no column holds names, so the numbers in its index are taken for them")
        return True


def table_label(table: str | Frame) -> str:
    return table.label if isinstance(table, Frame) else label_of(table)


def _cells(values: Any, strip: bool) -> Iterator[str]:
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    cells = ("" if is_missing else _text(value) for value, is_missing in pairs)
    return map(str.strip, cells) if strip else cells


def _text(value: object) -> str:
    # One gap in a column of whole numbers makes floats of them all.
    if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT:
        return str(int(value))
    if isinstance(value, bytes):
        value = as_name(value.decode(errors="surrogateescape"))
    return str(value)
