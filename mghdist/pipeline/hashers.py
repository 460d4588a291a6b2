"""Scanning and hashing a partition's text, on any idle threads and otherwise on this one."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from mghdist.core.hashing import Letters, Sketcher
from mghdist.core.params import Params
from mghdist.core.sketch import Sketch, merge
from mghdist.core.sketch_set import SketchSet
from mghdist.core.watchlist import Watchlist
from mghdist.execution.threads import ThreadPool
from mghdist.sequences.reader import Reader


class Hashers:
    """For one partition. Each thread that takes part has a sketcher."""

    def __init__(self, params: Params, watch: Watchlist | None, reader: Reader) -> None:
        self._create, self._reader = partial(Sketcher, params, watch), reader
        self._idle = deque([self._create()])
        # K-mers span the joints between blocks, so each block borrows the end of the one before.
        self._overlap, self._tail = params.k - 1, b""
        self._header = b""  # as much of one as has come

    @contextmanager
    def _sketcher(self) -> Iterator[Sketcher]:
        try:
            sketcher = self._idle.pop()
        except IndexError:
            sketcher = self._create()
        yield sketcher
        self._idle.append(sketcher)

    def sketch(self, pool: ThreadPool) -> tuple[Sketch, ...]:
        """As `Sketcher.take`, of the whole partition."""
        deque(pool.share_out(self._reader.texts(headers=False), self._blocks, self._add), maxlen=0)
        self._add([self._tail + self._reader.close(self._overlap if self._tail else 0)])
        first = self._idle.pop().take("", *self._reader.totals)
        columns = zip(first, *(each.take() for each in self._idle), strict=True)
        merged = (merge(column, "") for column in columns) if self._idle else first
        return tuple(replace(each, reads=self._reader.format.reads) for each in merged)

    def _blocks(self, text: bytes) -> list[Letters]:
        letters, overlap, tail = self._reader.scan(text), self._overlap, self._tail
        self._tail = (tail + letters[-overlap:])[-overlap:] if overlap else b""
        return [letters, tail + letters[:overlap]]

    def _add(self, blocks: list[Letters]) -> None:
        with self._sketcher() as sketcher:
            for letters in blocks:
                sketcher.add(letters)

    def records(self, pool: ThreadPool) -> Iterator[SketchSet]:
        """As `Sketcher.records`, block by block. There is at least one."""
        yield from pool.share_out(
            self._reader.texts(headers=True), self._with_headers, self._records
        )
        borrowed = self._tail + self._reader.close(0 if self._header else self._overlap)
        yield self._records((borrowed + self._header, len(borrowed)))

    def _with_headers(self, text: bytes) -> tuple[bytes, int]:
        """A block whose headers are whole, and how many letters it has borrowed."""
        block, borrowed = (
            b"".join([self._tail, self._header, self._reader.scan(text)]),
            len(self._tail),
        )
        end = start if (start := block.rfind(0)) > block.rfind(b"\n") else len(block)
        block, self._header = block[:end], block[end:]
        self._tail = block[max(block.rfind(b"\n") + 1, len(block) - self._overlap) :]
        return block, borrowed

    def _records(self, block: tuple[bytes, int]) -> SketchSet:
        with self._sketcher() as sketcher:
            return sketcher.records(*block)
