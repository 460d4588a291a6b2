"""From letters, items or ready hashes to a sketch."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from mghdist import _native
from mghdist.core.params import Params
from mghdist.core.sketch import Sketch, empty, merge, sample
from mghdist.core.window import U64

Letters = bytes | bytearray | memoryview

_ITEMS_AT_ONCE = 1 << 16


class Sketcher:
    """The C kernel, set up for one `Params`. It serves one thread at a time."""

    def __init__(self, params: Params) -> None:
        self._params = params
        self._native = _native.Sketcher(
            _native.backend(),
            params.k,
            params.seed,
            params.canonical,
            params.alphabet == "protein",
            params.sampler.rule.data,
        )

    def add(self, letters: Letters) -> None:
        """Add every k-mer of `letters`, in which a zero byte separates records."""
        self._native.add(letters)

    def take(self, name: str = "", records: int = 0, bases: int = 0) -> Sketch:
        """The sketch of all that was added since the last call."""
        data, kmers = self._native.take()
        both = np.frombuffer(data, np.uint64)
        size = len(both) // 2
        return Sketch(name, self._params, both[:size], both[size:], records, bases, kmers)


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
