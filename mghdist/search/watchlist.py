"""The filter of a database's hashes, which each process that reads a sample makes for itself.

The kernel's reach widens to cover the references, and the hashes that pass this Bloom filter are
counted in a second sketch, which merges like any other. Once that is large, the database is asked
which of them are false hits, and those are dropped.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import Filter
from mghdist.core.watchlist import Watchlist, filter_of
from mghdist.execution.runner import Runner
from mghdist.search.database import Database

FEW_HITS = 1 << 16  # which take little memory, true or false
_STREAMED_PER_HIT = 32  # hashes with no index that it pays to read, to check one hit


class DatabaseWatchlist(Watchlist):
    """It is pickled as its database. Only a work directory needs its digest."""

    def __init__(self, database: Database, digest: str = "") -> None:
        self._database = database
        if digest:
            self.digest = digest

    def __reduce__(self) -> tuple[Any, ...]:
        return DatabaseWatchlist, (self._database, vars(self).get("digest", ""))

    @cached_property
    def filters(self) -> Sequence[Filter]:  # type: ignore[override]
        """That of each index, and one for all the sketches that have none."""
        stored, others = [], []
        for each in self._database.sets:
            own = each.own_filter()
            if own:
                stored.append(own)
            else:
                others.append(each)
        return [*stored, filter_of(others)] if others else stored

    def pruned(self, seen: Sketch) -> Sketch:
        """Small references have wide windows, so that false hits could outgrow all else."""
        if len(seen.hashes) <= FEW_HITS:
            return seen
        sets = self._database.sets
        streamed = sum(each.hash_count for each in sets if not each.is_indexed)
        if len(seen.hashes) <= streamed // _STREAMED_PER_HIT:
            return seen
        held = np.zeros(len(seen.hashes), bool)
        for each in sets:
            found = np.sort(each.held_of(seen.hashes))  # searches in order stay in the cache
            held[seen.hashes.searchsorted(found)] = True
        counts = None if seen.counts is None else seen.counts[held]
        marks = seen.marks and seen.marks._replace(words=seen.marks.words[held])
        return replace(seen, hashes=seen.hashes[held], counts=counts, marks=marks)

    def learn_digest(self, runner: Runner) -> None:
        (self.digest,) = runner.map(_digest, self, [None])


def _digest(watchlist: Watchlist, _: None) -> str:
    return watchlist.digest
