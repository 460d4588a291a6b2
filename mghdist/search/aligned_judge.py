"""Joining genomes on the identity of their aligned sequence: `cluster --refine`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist.core.estimate import F64
from mghdist.core.params import Params
from mghdist.core.sketch_set import I64
from mghdist.errors import warn
from mghdist.search.aligning import COLUMNS, Aligned, Aligner, least_sketch_identity
from mghdist.search.judges import Judge, Links, SketchJudge


class AlignedJudge(Judge):
    """`sizes` has distinct k-mers. `completeness` is from 0 to 1, and 1 where it is not known."""

    is_costly = True

    def __init__(
        self,
        aligner: Aligner,
        params: Params,
        least: float,
        min_aligned: float,
        sizes: F64,
        completeness: F64,
    ) -> None:
        super().__init__(least_sketch_identity(least, params.k))
        self._aligner, self._sizes, self._completeness = aligner, sizes, completeness
        self._least_identity, self._least_share = least, min_aligned
        self._known: dict[tuple[int, int], tuple[float, ...]] = {}
        self._k, self._sketches = params.k, SketchJudge(least, sizes, completeness, params)
        self._left_to_sketches: set[tuple[int, int]] = set()

    def accepted(self, candidates: Links) -> Links:
        first, second = candidates.first, candidates.second
        aligned = self._measured(first, second)
        # A part of the smaller genome can align only if the larger one's assembly has it.
        of_first, of_second = self._completeness[first], self._completeness[second]
        possible = np.where(aligned.first_share > aligned.second_share, of_second, of_first)
        is_tied = aligned.first_share == aligned.second_share
        possible[is_tied] = np.minimum(of_first, of_second)[is_tied]
        is_close = aligned.identity >= self._least_identity
        needed = self._least_share * possible
        joins = is_close & (aligned.smaller_share >= needed)

        # Where short contigs may hold what is lacking, skani's silence says nothing.
        is_unaligned = np.isnan(aligned.identity)
        could_overlap = np.nan_to_num(aligned.smaller_share) + aligned.unseen >= needed
        is_open = ~joins & could_overlap & (is_close | (is_unaligned & aligned.is_much_unseen))
        ends = np.minimum(first, second)[is_open], np.maximum(first, second)[is_open]
        self._left_to_sketches.update(zip(*(each.tolist() for each in ends), strict=True))
        closeness = np.where(is_unaligned, self._sketches.closeness(candidates), aligned.identity)
        # The k-mers that are lacking beyond what the aligned identity explains are unshared.
        overlaps = is_unaligned | ((candidates.identity / aligned.identity) ** self._k >= needed)
        joins |= is_open & overlaps & (closeness >= self._least_identity)
        return candidates._replace(closeness=closeness).take(joins)

    def columns(self, representative: I64) -> dict[str, NDArray[Any]]:
        """Each genome is the query, and its representative is the reference."""
        members = np.flatnonzero(representative != np.arange(len(representative)))
        values = np.ones((len(COLUMNS), len(representative)))
        values[:, self._sizes == 0] = np.nan
        values[:, members] = self._measured(members, representative[members]).columns
        if self._left_to_sketches:
            count, names = self._aligner.described(list(self._left_to_sketches))
            warn(f"the sketches decided {count} whose contigs are too short to align: {names}")
        self._aligner.report_resumed()
        return dict(zip(COLUMNS, values, strict=True))

    def _measured(self, first: I64, second: I64) -> Aligned:
        """No pair is aligned twice."""
        pairs = list(zip(first.tolist(), second.tolist(), strict=True))
        is_new = np.array([pair not in self._known for pair in pairs], bool)
        new = first[is_new], second[is_new]
        columns = (column.tolist() for column in (*new, *self._aligner.measure(*new)))
        for a, b, identity, of_a, of_b, unseen in zip(*columns, strict=True):
            self._known[a, b] = identity, of_a, of_b, unseen
            self._known[b, a] = identity, of_b, of_a, unseen
        values = np.array([self._known[pair] for pair in pairs])
        return Aligned(*values.reshape(-1, len(Aligned._fields)).T)
