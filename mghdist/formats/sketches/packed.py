"""Packed sketches: the blocks of a .mgh file of version 3. See docs/formats.md.

A sketch is a zstd frame for each range of its hashes, and then one for its counts and marks.
A directory has each frame's last hash, size and CRC, so any frame can be read and checked alone.
"""

import io
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from mghdist import _native
from mghdist.core.marks import QUALITIES, Marks, SetMarks
from mghdist.core.params import Params
from mghdist.core.sketch import narrow
from mghdist.core.sketch_set import I64, Counts, Rows, SketchSet
from mghdist.core.stored_set import StoredSet
from mghdist.core.window import U64, places_in
from mghdist.errors import MghdistError
from mghdist.formats.damage import explained
from mghdist.formats.sketches.archive import Archive
from mghdist.formats.sketches.limits import MAX_RATIO, too_large, unpacked_limit

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# Part of the format. It is about what a default sketch of a bacterium spans, at the top of each
# bucket, in a sample of a million hashes. Smaller ranges cost more in calls than they save.
RANGE_HASHES = 4096
_LEVEL = 1  # of zstd. Planes have no repeats to search for, and level 3 packs them no smaller
_SEVERAL_BITS = 64  # stands for a word of marks that is not a single bit
_LONGEST_READ = 4 << 20  # bytes, so that a large sketch is not held both packed and unpacked


def block_name(number: int) -> str:
    return f"blocks/{number:06d}.zst"


def pack(block: SketchSet) -> tuple[bytes, U64]:
    """The block's member, and its rows of the directory."""
    compressor, member, directory = zstd.ZstdCompressor(_LEVEL), io.BytesIO(), []
    for last, parts in _contents(block):
        compressor.set_pledged_input_size(sum(each.nbytes for each in parts))
        # Each part ends a block of zstd's, and so gets a Huffman table of its own.
        pieces = [compressor.compress(each.tobytes(), compressor.FLUSH_BLOCK) for each in parts]
        frame = b"".join([*pieces, compressor.flush()])
        directory.append((last, member.write(frame), crc32(frame)))
    return member.getvalue(), np.array(directory, np.uint64)


def _contents(block: SketchSet) -> Iterator[tuple[int, list[NDArray[Any]]]]:
    """For each frame, its last hash and what it holds."""
    for row, (start, stop) in enumerate(pairwise(block.offsets.tolist())):
        last = 0
        for at in range(start, stop, RANGE_HASHES):
            hashes = block.hashes[at : min(at + RANGE_HASHES, stop)]
            differences, last = np.diff(hashes, prepend=np.uint64(last)), int(hashes[-1])
            yield last, _planes(differences)
        counts = _planes(narrow(block.counts[start:stop])) if block.rows.has_counts[row] else []
        marks = []
        if block.marks and block.marks.present[row]:
            marks = [block.marks.qualities[row], *_shortened(block.marks.words[start:stop])]
        yield 0, [np.array([len(counts), bool(marks)], np.uint8), *counts, *marks]


def _planes(values: NDArray[Any]) -> list[NDArray[np.uint8]]:
    """The lowest byte of each value, then the next byte of each, and so on."""
    return list(np.ascontiguousarray(values).view(np.uint8).reshape(-1, values.itemsize).T)


def _shortened(words: U64) -> tuple[NDArray[np.uint8], U64]:
    """The number of each word's one bit, and the other words. Most k-mers occur only once."""
    is_one_bit = (words != 0) & (words & (words - np.uint64(1)) == 0)
    bits = np.frexp(words.astype(np.float32))[1] - 1  # a power of two is exact as a float
    return np.where(is_one_bit, bits, _SEVERAL_BITS).astype(np.uint8), words[~is_one_bit]


class PackedSet(StoredSet):
    """It inflates only the sketches that are asked for, and for a look-up only some ranges."""

    is_packed = True

    def __init__(
        self,
        archive: Archive,
        params: Params,
        rows: Rows,
        bounds: list[int],
        read_directory: Callable[[], U64],
    ) -> None:
        self.params, self.rows, self.bounds, self._last = params, rows, bounds, None
        self._archive, self._read_directory = archive, read_directory
        # The limit is on each sketch, but the ratio is on all: a cohort may be of any size.
        limit, sizes = unpacked_limit(archive.size), 8.0 * rows.sizes
        if sizes.max() > limit or sizes.sum() > max(limit, MAX_RATIO * archive.size):
            raise too_large("it", limit)

    @cached_property
    def _frames(self) -> "_Frames":
        return _Frames(self._archive, self._read_directory(), self.rows, self.bounds)

    def _read(self, number: int) -> SketchSet:
        return self.take(np.arange(*self.bounds[number : number + 2]))

    def _of_block(self, number: int, rows: I64) -> SketchSet:
        return self.take(rows)

    def take(self, picks: NDArray[Any]) -> SketchSet:
        rows = self.rows.take(picks)
        hashes = np.empty(rows.sizes.sum(), np.uint64)
        if not len(picks):
            return SketchSet(self.params, rows, hashes, np.empty(0, np.uint8))
        counts, marks, sizes = [], [], rows.sizes.tolist()
        with explained(self._archive.label):
            frames = self._frames
            fetched = frames.fetch(frames.of_sketches(picks))
            parts = np.split(hashes, rows.sizes.cumsum()[:-1])
            for part, has_counts in zip(parts, rows.has_counts.tolist(), strict=True):
                frames.inflate_ranges(islice(fetched, _ranges_in(len(part))), part)
                own_counts, own_marks = frames.inflate_rest(*next(fetched), len(part), has_counts)
                counts.append(own_counts)
                marks.append(SetMarks.of(own_marks) if own_marks else None)
            all_counts = counts[0] if len(counts) == 1 else np.concatenate(counts)
            all_marks = SetMarks.joined(marks, [(1, size) for size in sizes])
            return SketchSet(self.params, rows, hashes, all_counts, all_marks).checked()

    def shared_with(self, hashes: U64) -> NDArray[Any]:
        shared = np.zeros(len(self), np.int64)
        for row, found in self._look_up(np.sort(hashes)):
            shared[row] = len(found)
        return shared

    def held_of(self, hashes: U64) -> U64:
        held = np.zeros(len(hashes), bool)
        for _, found in self._look_up(hashes):
            held[places_in(hashes, found)] = True
        return hashes[held]

    def _look_up(self, wanted: U64) -> Iterator[tuple[int, U64]]:
        """Each sketch that may have some of these ascending hashes, and those that it has."""
        with explained(self._archive.label):
            frames = self._frames
            numbers = frames.around(wanted)
            rows, ranges = np.unique(frames.owners[numbers], return_counts=True)
            fetched, room = frames.fetch(numbers), RANGE_HASHES * ranges.max(initial=0)
            buffer = np.empty(room, np.uint64)
            for row, count in zip(rows.tolist(), ranges.tolist(), strict=True):
                own = frames.inflate_ranges(islice(fetched, count), buffer)
                few, many = sorted((own, wanted), key=len)
                yield row, few[places_in(many, few) < len(many)]


def _ranges_in(hashes: Any) -> Any:
    return -(-hashes // RANGE_HASHES)


class _Frames:
    """A file's frames, numbered as in its directory. Each array has an element for every one."""

    def __init__(self, archive: Archive, directory: U64, rows: Rows, bounds: list[int]) -> None:
        self._archive, self._names = archive, rows.names
        per_sketch = _ranges_in(rows.sizes) + 1
        self._firsts = np.concatenate([[0], per_sketch.cumsum()])  # of each sketch
        if len(directory) != 3 * self._firsts[-1]:
            raise MghdistError("the sizes in its manifest disagree with its directory of frames")
        self._lasts, sizes, self._crcs = directory.reshape(-1, 3).T
        self.owners = np.arange(len(rows.sizes)).repeat(per_sketch)
        ranks = np.arange(len(sizes)) - self._firsts[self.owners]
        self._hash_counts = (rows.sizes[self.owners] - RANGE_HASHES * ranks).clip(0, RANGE_HASHES)
        self._bases = np.roll(self._lasts, 1)  # from which the differences start
        is_in_order = np.where(self._hash_counts, self._bases <= self._lasts, self._lasts == 0)
        if not is_in_order.all() or sizes.max() > archive.size:
            raise MghdistError("its directory of frames is damaged")

        block_firsts, self._sizes = self._firsts[bounds], sizes.astype(np.int64)
        self._blocks = np.arange(len(bounds) - 1).repeat(np.diff(block_firsts))
        starts = self._sizes.cumsum() - self._sizes
        self._starts = starts - starts[block_firsts[self._blocks]]  # in its block
        totals = np.add.reduceat(self._sizes, block_firsts[:-1]).tolist()
        for number, total in enumerate(totals):
            if total != archive.size_of(block_name(number)):
                raise MghdistError(f"its directory of frames disagrees with block {number}")

    def of_sketches(self, rows: NDArray[Any]) -> I64:
        firsts, ends = self._firsts[:-1][rows], self._firsts[1:][rows]
        counts = ends - firsts
        numbers: I64 = np.arange(counts.sum()) + (ends - counts.cumsum()).repeat(counts)
        return numbers

    def around(self, wanted: U64) -> I64:
        """The ranges that any of these ascending hashes falls in."""
        is_hit = wanted.searchsorted(self._bases) < wanted.searchsorted(self._lasts, "right")
        return np.flatnonzero(is_hit & (self._hash_counts > 0))

    def fetch(self, numbers: I64) -> Iterator[tuple[int, memoryview]]:
        """Each of these frames, checked, with its number. Neighbours are read together."""
        blocks, starts = self._blocks[numbers], self._starts[numbers]
        ends = starts + self._sizes[numbers]
        gaps = starts[1:] - ends[:-1]
        is_apart = (gaps < 0) | (gaps > self._archive.cheap_gap) | (np.diff(blocks) != 0)
        cuts = np.flatnonzero(is_apart | (np.diff(starts // _LONGEST_READ) != 0)) + 1
        table = np.column_stack([numbers, blocks, starts, ends]).tolist()
        crcs = iter(self._crcs[numbers].tolist())
        for low, high in pairwise([0, *cuts.tolist(), len(table)] if table else []):
            (_, block, first, _), (*_, last) = table[low], table[high - 1]
            data = memoryview(self._archive.part(block_name(block), first, last - first))
            for number, _, start, end in table[low:high]:
                frame = data[start - first : end - first]
                if crc32(frame) != next(crcs):
                    self._archive.require_unchanged()  # which is the likelier cause
                    raise self._damaged(number, "has a bad CRC")
                yield number, frame

    def inflate_ranges(self, frames: Iterable[tuple[int, memoryview]], room: U64) -> U64:
        """Their hashes, end to end, which are written to the start of `room`."""
        filled = 0
        for number, frame in frames:
            hashes = room[filled : filled + self._hash_counts.item(number)]
            planes = self._inflate(number, frame, hashes.nbytes)
            if len(planes) != hashes.nbytes:
                raise self._damaged(number, "is not of its declared size")
            last = _native.add_up(planes, self._bases.item(number), hashes.data)
            if last != self._lasts.item(number):
                raise self._damaged(number, "does not end at its declared hash")
            filled += len(hashes)
        return room[:filled]

    def inflate_rest(
        self, number: int, frame: memoryview, size: int, has_counts: bool
    ) -> tuple[Counts, Marks | None]:
        """The counts and marks of a sketch of so many hashes."""
        most = 2 + 8 * size + 8 * QUALITIES + size + 8 * size
        rest = np.frombuffer(self._inflate(number, frame, most), np.uint8)

        def take(count: int) -> NDArray[np.uint8]:
            nonlocal rest
            if len(rest) < count:
                raise self._damaged(number, "is not of its declared size")
            taken, rest = rest[:count], rest[count:]
            return taken

        width, has_marks = take(2).tolist()
        if width not in ((1, 2, 4, 8) if has_counts else (0,)) or has_marks > 1:
            raise self._damaged(number, "disagrees with the manifest")
        counts, marks = np.zeros(size, f"<u{width or 1}"), None
        for plane in range(width):
            counts.view(np.uint8)[plane::width] = take(size)
        if has_marks:
            qualities, bits = take(8 * QUALITIES).copy().view(np.uint64), take(size)
            places = np.flatnonzero(bits == _SEVERAL_BITS)
            words = np.left_shift(np.uint64(1), bits, dtype=np.uint64)
            words[places] = take(8 * len(places)).view(np.uint64)
            if np.count_nonzero(words) != size * has_counts:  # a bit beyond 64 leaves 0 too
                raise self._damaged(number, "has impossible marks")
            marks = Marks(words, qualities)
        if len(rest):
            raise self._damaged(number, "is not of its declared size")
        return counts, marks

    def _inflate(self, number: int, frame: memoryview, most: int) -> bytes:
        """Never more than `most` bytes, whatever the frame claims."""
        decompressor = zstd.ZstdDecompressor()
        try:
            content = decompressor.decompress(frame, most + 1)
        except zstd.ZstdError:
            raise self._damaged(number, "is not valid zstd") from None
        if len(content) > most or not decompressor.eof or decompressor.unused_data:
            raise self._damaged(number, "is not of its declared size")
        return content

    def _damaged(self, number: int, problem: str) -> MghdistError:
        name = self._names[self.owners[number]]
        return MghdistError(f"sketch {name!r} is damaged: frame {number} {problem}")
