"""Reading `--taxonomy`, and the column `lineage` that it adds to the results of a search."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from mghdist.api.call import Run
from mghdist.api.options import PathsOrFrames, taxonomies_given
from mghdist.errors import counted, some, warn
from mghdist.formats.table import Table

if TYPE_CHECKING:
    from mghdist.formats.tables.taxonomy import Taxonomy


def read_taxonomy(run: Run, given: PathsOrFrames | None) -> Taxonomy | None:
    """It is read before the work, so that a bad file costs no time."""
    tables = taxonomies_given(given)
    if not tables:
        return None
    from mghdist.formats.tables.taxonomy import Taxonomy

    run.protect(tables)
    return Taxonomy(tables)


class LineageColumn:
    """Each reference's lineage as text. It is empty for one that the taxonomy lacks."""

    def __init__(self, taxonomy: Taxonomy) -> None:
        self._taxonomy = taxonomy
        self._texts: dict[str, str] = {}

    def of(self, reference: str) -> str:
        if reference not in self._texts:
            self._texts[reference] = self._taxonomy.text(reference)
        return self._texts[reference]

    def on_tables(self, tables: Iterable[Table]) -> Iterator[Table]:
        for table in tables:
            lineages = np.array([self.of(name) for name in table["reference"]], object)
            yield Table({name: table[name] for name in table.columns} | {"lineage": lineages})
        self.warn_of_missing()

    def warn_of_missing(self) -> None:
        lost = [name for name, text in self._texts.items() if not text]
        if lost:
            total = counted(len(self._texts), "reference")
            warn(f"the taxonomy has no lineage for {len(lost):,} of {total} found: {some(lost)}")
