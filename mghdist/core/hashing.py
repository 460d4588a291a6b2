"""From letters, items or ready hashes to a sketch."""

import threading
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from mghdist import _native
from mghdist.core.params import Params
from mghdist.core.samplers import FracMinHash
from mghdist.core.sketch import Sketch, empty, merge, sample
from mghdist.core.window import U64

Letters = bytes | bytearray | memoryview

_ITEMS_AT_ONCE = 1 << 16


class Watchlist:
    """Hashes to count wherever they turn up. Each process indexes them once."""

    def __init__(self, hashes: U64) -> None:
        self._hashes, self._lock = hashes, threading.Lock()
        self._index: _native.Index | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Watchlist, (self._hashes,)

    def index(self) -> _native.Index:
        with self._lock:
            if self._index is None:
                hashes = np.sort(self._hashes)
                hashes = np.concatenate([hashes[:1], hashes[1:][hashes[1:] != hashes[:-1]]])
                self._index = _native.Index(hashes.data, np.array([0, len(hashes)], np.int64).data)
            return self._index


class Sketcher:
    """The C kernel, set up for one `Params`. It serves one thread at a time."""

    def __init__(self, params: Params, watch: Watchlist | None = None) -> None:
        self._params = params, params.with_sampler(FracMinHash(1))
        self._native = _native.Sketcher(
            _native.backend(),
            params.k,
            params.seed,
            params.canonical,
            params.alphabet == "protein",
            params.sampler.rule.data,
            watch.index() if watch else None,
        )

    def add(self, letters: Letters) -> None:
        """Add every k-mer of `letters`, in which a zero byte separates records."""
        self._native.add(letters)

    def take(self, name: str = "", records: int = 0, bases: int = 0) -> tuple[Sketch, ...]:
        """The sketch of all that was added since the last call; then any of watched hashes."""
        kmers, kept = self._native.take()
        sketches = []
        for params, data in zip(self._params, kept, strict=False):
            both = np.frombuffer(data, np.uint64)
            size = len(both) // 2
            sketches.append(Sketch(name, params, both[:size], both[size:], records, bases, kmers))
        return tuple(sketches)


def sketch_hashes(hashes: U64, params: Params, name: str = "") -> Sketch:
    """The sketch of a list of hashes, in any order and with repeats."""
    values, counts = np.unique(hashes, return_counts=True)
    everything = Sketch(name, params, values, counts.astype(np.uint64), 0, 0, len(hashes))
    return sample(everything, params.sampler)


def sketch_items(items: Iterable[str | bytes], params: Params, name: str = "") -> Sketch:
    """The sketch of any strings or byte strings. A string is hashed as its UTF-8."""
    from mmh3 import mmh3_x64_128_utupledigest as digest

    hashes = (digest(x.encode() if isinstance(x, str) else x, params.seed)[0] for x in items)
    result = empty(params, name)
    while len(batch := np.fromiter(islice(hashes, _ITEMS_AT_ONCE), np.uint64)):
        result = merge([result, sketch_hashes(batch, params)], name)
    return result
