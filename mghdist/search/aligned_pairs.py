"""Pairs that sketches find and alignment then measures: `compare --refine`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mghdist.analysis.request import Found, Limit, Request
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64, Mask
from mghdist.errors import UsageError, note, warn
from mghdist.formats.table import Table
from mghdist.search.aligning import COLUMNS, Aligned, Aligner, least_sketch_identity
from mghdist.search.engine import Engine
from mghdist.search.genomes import GenomeFiles
from mghdist.search.opening import Bound
from mghdist.search.pairs import Pairs


@dataclass(frozen=True)
class Refinement:
    """What a pair must reach once it is aligned. None lets any pair through, even unmeasured."""

    least_identity: float | None
    least_share: float | None

    def __post_init__(self) -> None:
        if self.least_identity is not None and not 0 <= self.least_identity <= 1:
            raise UsageError("aligned_identity runs from 0 to 1, and so must --min")
        if self.least_share is not None and not 0 <= self.least_share <= 1:
            raise UsageError("--min-aligned is a share of a genome, from 0 to 1")

    def sketch_limits(self, k: int) -> tuple[Limit, ...]:
        if self.least_identity is None and self.least_share is None:
            return ()
        return (Limit("identity", least_sketch_identity(self.least_identity or 0, k)),)


def split_bound(least: Bound) -> tuple[Bound, float | None]:
    """What `--min` asks of the sketches, and what it asks of aligned identity."""
    if least is None:
        return None, None
    bounds: dict[str | None, float] = dict(least) if isinstance(least, Mapping) else {None: least}
    bare = bounds.pop(None, None)
    named = bounds.pop("aligned_identity", None)
    if bare is not None:
        note(f"--min {bare:g} applies to aligned_identity; --min METRIC={bare:g} picks another")
    return bounds, max((each for each in (bare, named) if each is not None), default=None)


class AlignedPairs(Pairs):
    """The rows of a comparison, with three more columns."""

    def __init__(
        self,
        engine: Engine,
        request: Request,
        *,
        refinement: Refinement,
        files: Callable[[Engine], Sequence[GenomeFiles]],
    ) -> None:
        self._aligner, self._refinement = Aligner(engine, files(engine)), refinement
        limits = request.limits + refinement.sketch_limits(engine.queries.params.k)
        super().__init__(engine, replace(request, limits=limits))

    def tables(self, separator: str | None = None) -> Iterator[Table]:
        # The search ends first, since tasks of two kinds cannot share the workers.
        parts = list(self._rows())
        for found in parts:  # a wrong file must stop us before any row is written
            self._aligner.find_files(self._ends(found)[:, self._is_candidate(found)].ravel())
        unseen: list[tuple[int, int]] = []
        for found in parts:
            ends, is_candidate = self._ends(found), self._is_candidate(found)
            values = np.full((len(Aligned._fields), len(found.query)), np.nan)
            values[:, is_candidate] = self._aligner.measure(*ends[:, is_candidate])
            aligned = Aligned(*values)
            unseen += ends.T[aligned.is_much_unseen].tolist()
            kept = self._passing(aligned)
            if len(kept):
                yield _with_columns(self._table(found.take(kept)), aligned.columns[:, kept])
        if unseen:
            count, names = self._aligner.described(unseen)
            warn(
                f"in {count}, many contigs are too short to align, so the aligned columns may be "
                f"too low or nan, and fail a limit, however alike the genomes are: {names}"
            )
        self._aligner.report_resumed()

    def _ends(self, found: Found) -> I64:
        """The two genomes of each pair, as the aligner numbers them."""
        first_reference = 0 if self.engine.is_all_pairs else len(self.queries)
        return np.array([found.query, found.reference + first_reference])

    def _is_candidate(self, found: Found) -> Mask:
        return np.asarray(found.values[self.request.columns.index("shared")] > 0)

    def _passing(self, aligned: Aligned) -> I64:
        passes = np.ones(len(aligned.identity), bool)
        if self._refinement.least_identity is not None:
            passes &= aligned.identity >= self._refinement.least_identity
        if self._refinement.least_share is not None:
            passes &= aligned.smaller_share >= self._refinement.least_share
        return np.flatnonzero(passes)

    @cached_property
    def nothing(self) -> Table:
        return _with_columns(self._table(self.request.nothing), np.empty((len(COLUMNS), 0)))


def _with_columns(table: Table, values: F64) -> Table:
    columns = {name: table[name] for name in table.columns}
    return Table(columns | dict(zip(COLUMNS, values, strict=True)))
