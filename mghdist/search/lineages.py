"""The `lineage` column, which --taxonomy adds to the results of a search."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mghdist.analysis.gather import Component
from mghdist.analysis.screen import Match
from mghdist.errors import counted, some, warn
from mghdist.formats.table import Table
from mghdist.pipeline.call import Run
from mghdist.pipeline.options import PathsOrFrames, taxonomies_given
from mghdist.sequences.frames import Frame


@dataclass(frozen=True)
class MatchWithLineage(Match):
    lineage: str = field(kw_only=True)


@dataclass(frozen=True)
class ComponentWithLineage(Component):
    lineage: str = field(kw_only=True)


class Lineages:
    """Each reference's lineage as text. It is empty for one that the taxonomy lacks."""

    def __init__(self, tables: list[str | Frame]) -> None:
        from mghdist.formats.tables.taxonomy import Taxonomy

        self._taxonomy = Taxonomy(tables)
        self._texts: dict[str, str] = {}

    def of(self, reference: str) -> str:
        if reference not in self._texts:
            self._texts[reference] = ";".join(taxon.name for taxon in self._taxonomy(reference))
        return self._texts[reference]

    def on_row(self, row: Match) -> Match:
        kind = ComponentWithLineage if isinstance(row, Component) else MatchWithLineage
        return kind(**vars(row), lineage=self.of(row.reference))

    def on_tables(self, tables: Iterable[Table]) -> Iterator[Table]:
        for table in tables:
            lineages = np.array([self.of(name) for name in table["reference"]], object)
            yield Table({name: table[name] for name in table.columns} | {"lineage": lineages})
        self.warn_of_missing()

    def warn_of_namesakes(self, references: Iterable[str]) -> None:
        self._taxonomy.warn_of_namesakes(references)

    def warn_of_missing(self) -> None:
        lost = [name for name, text in self._texts.items() if not text]
        if lost:
            total = counted(len(self._texts), "reference")
            warn(f"the taxonomy has no lineage for {len(lost):,} of {total} found: {some(lost)}")


def read_lineages(run: Run, taxonomy: PathsOrFrames | None) -> Lineages | None:
    """They are read before the work, so that a bad file costs no time."""
    tables = taxonomies_given(taxonomy)
    run.protect(tables)
    return Lineages(tables) if tables else None
