"""Building the index of a .mgh file in bounded memory, as two rounds of independent tasks.

A posting is a hash and the number of a sketch that has it. In round one, a task takes a group of
blocks, deals their postings into ranges of hashes, and writes them to a scratch file of its own.
In round two, a task collects one range from all those files and sorts it, for the client to write.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.analysis.reads.untested import Sizes
from mghdist.core.params import Params
from mghdist.core.sketch_set import I64, Rows, SketchSet
from mghdist.core.watchlist import HASHES_PER_WORD
from mghdist.errors import MghdistError
from mghdist.execution.runner import Runner
from mghdist.execution.workdir import Cache, WorkDir
from mghdist.formats.damage import explained
from mghdist.formats.sketches import index, mgh
from mghdist.formats.sketches.archive import Archive
from mghdist.formats.sketches.index import POSTING, RECORD, Summary
from mghdist.search import scratch
from mghdist.storage.output import replacing
from mghdist.storage.source import Source

BLOCKS_PER_GROUP = 4
POSTINGS_PER_RANGE = 1 << 21
_POSTINGS_PER_SLOT = 16


@dataclass(frozen=True)
class _Build:
    """What all tasks share."""

    source: Source
    content: str
    params: Params
    range_bits: int  # there are 2 ** range_bits ranges
    slot_bits: int  # and 2 ** slot_bits slots in the index's directory
    files: list[str]  # a scratch file for each group: its postings, records and ranges' bounds

    @cached_property
    def archive(self) -> Archive:
        """Local threads share it, since its list of members grows with the file."""
        return _reopen(self.source, self.content)

    @cached_property
    def _packed(self) -> SketchSet:
        return mgh.read(self.archive)

    def block(self, number: int, first: int, rows: Rows) -> tuple[SketchSet, int, int]:
        """And where its hashes and its counts start in the file, or 0 if they are packed."""
        if mgh.is_packed(self.archive):
            return self._packed.between(first, first + len(rows.sizes)), 0, 0
        block = mgh.read_block(self.archive, number, self.params, rows)
        return block, *mgh.places_of(self.archive, number)


def _reopen(source: Source, content: str) -> Archive:
    with explained(source.label):
        archive = Archive(open(source.location, "rb"), source.label)  # noqa: SIM115
        if archive.content != content:
            raise MghdistError("it changed while being indexed; run `mghdist index` again")
        return archive


class _Group(NamedTuple):
    number: int
    blocks: list[tuple[int, int, Rows]]  # each one's number, first row and rows
    names_at: int  # bytes of names in the groups before it

    def names(self) -> bytes:
        return "".join(name for *_, rows in self.blocks for name in rows.names).encode()


class _Range(NamedTuple):
    number: int
    pieces: I64  # its start and end in each scratch file, in postings
    first: int  # its first posting, among all
    words: int = 0  # of the filter, for each range


def build_index(source: Source, runner: Runner, work: WorkDir | None = None) -> None:
    """With a local work directory, round one resumes from the files of an earlier run."""
    content, sketches = _open(source)
    groups, params, postings = list(_groups(sketches)), sketches.params, sketches.hash_count
    range_bits = (postings // POSTINGS_PER_RANGE).bit_length()
    slot_bits = max(range_bits, (postings // _POSTINGS_PER_SLOT).bit_length())
    summary = Summary(content, params.to_json(), sketches.bounds, postings, slot_bits)
    lengths = Sizes(sketches).lengths
    summary = summary._replace(shortest=min(lengths[lengths > 0].tolist(), default=0))
    runner.require_access([source])
    with replacing(source.location + index.SUFFIX) as file, scratch.folder(work, source) as folder:
        cache = Cache(folder, runner)
        key = content, range_bits, BLOCKS_PER_GROUP
        names = [cache.name([*key, each.number], ".postings") for each in groups]
        cache.report()
        files = [folder.result_path(name) for name in names]
        build = _Build(source, content, params, range_bits, slot_bits, files)
        runner.progress.start(2 * POSTING.itemsize * postings)
        bounds = []
        for own_bounds in runner.map(_deal, build, groups):
            bounds.append(np.frombuffer(own_bounds, np.int64))
            runner.progress.advance(POSTING.itemsize * int(bounds[-1][-1]))
        summary = _write_ranges(build, np.array(bounds), summary, file, runner)
        file.seek(summary.places[2])
        for group, path, own in zip(groups, files, bounds, strict=True):
            size = RECORD.itemsize * sum(len(rows.sizes) for *_, rows in group.blocks)
            file.write(scratch.read(path, POSTING.itemsize * int(own[-1]), size))
        file.writelines(group.names() for group in groups)
        file.write(summary.to_bytes())
        _reopen(source, content).close()
    index.warn_if_stale(source.location)  # by a change that came just before the index appeared


def _open(source: Source) -> tuple[str, SketchSet]:
    """The digest of the file's content, and its sketches."""
    with explained(source.label):
        archive = Archive(open(source.location, "rb"), source.label)  # noqa: SIM115
        if mgh.MANIFEST not in archive.names or not archive.is_plain:
            raise MghdistError(
                "only a .mgh file as mghdist writes it can be indexed; use `convert`"
            )
        if mgh.has_several_k(archive):
            raise MghdistError("an index is for one k; `convert -k` makes a file of one")
        return archive.content, mgh.read(archive)


def _groups(sketches: SketchSet) -> Iterator[_Group]:
    spans = enumerate(pairwise(sketches.bounds))
    blocks = [(i, start, sketches.rows.take(slice(start, end))) for i, (start, end) in spans]
    names_at = 0
    for number, start in enumerate(range(0, len(blocks), BLOCKS_PER_GROUP)):
        group = _Group(number, blocks[start : start + BLOCKS_PER_GROUP], names_at)
        names_at += len(group.names())
        yield group


def _deal(build: _Build, group: _Group) -> bytes:
    """A task of round one. It gives the bounds of the ranges in its scratch file."""
    path = build.files[group.number]
    if not scratch.is_whole(path):
        with explained(build.source.label):
            postings, records = _read_group(build, group)
        dealt, bounds = _native.deal(postings.data, 0, build.range_bits)
        scratch.write(path, [dealt, records, bounds])
    return scratch.read_last(path, 8 * (2**build.range_bits + 1))


def _read_group(build: _Build, group: _Group) -> tuple[NDArray[Any], bytes]:
    """Its postings, and its sketches' records."""
    postings = np.empty(sum(rows.sizes.sum() for *_, rows in group.blocks), POSTING)
    start, names_at, records = 0, group.names_at, []
    for number, first, rows in group.blocks:
        block, hashes_at, counts_at = build.block(number, first, rows)
        own = postings[start : start + len(block.hashes)]
        own["hash"] = block.hashes
        own["owner"] = np.arange(first, first + len(block), dtype=np.uint32).repeat(rows.sizes)
        records.append(index.records_of(block, first, hashes_at, counts_at, names_at))
        start += len(own)
        names_at += int(records[-1]["name_size"].sum())
    return postings, np.concatenate(records).tobytes()


def _write_ranges(
    build: _Build, bounds: I64, summary: Summary, file: IO[bytes], runner: Runner
) -> Summary:
    """Round two. `bounds` has a row for each group. It completes the summary."""
    firsts = bounds.sum(axis=0).tolist()
    ranges = [_Range(i, bounds[:, i : i + 2], firsts[i]) for i in range(len(firsts) - 1)]
    # Ranges are alike, so the first tells how many distinct hashes the filter must hold.
    (words,) = runner.map(_filter_words, build, ranges[:1])
    ranges = [each._replace(words=words) for each in ranges]
    summary = summary._replace(words=words * len(ranges))
    places = [0, *summary.places[:2]]  # where the postings, the directory and the filter go on
    crc = reach = 0
    for postings, directory, own_filter, own_reach in runner.map(_sort, build, ranges):
        for i, part in enumerate([postings, directory, own_filter]):
            file.seek(places[i])
            places[i] += file.write(part)
        crc, reach = zlib.crc32(own_filter, crc), max(reach, own_reach)
        runner.progress.advance(len(postings))
    file.seek(places[1])  # a last word in the directory ends the last slot
    file.write(_native.seal(b"", bytes(16), 0, summary.postings))
    return summary._replace(filter_crc=crc, reach=reach)


def _collected(build: _Build, part: _Range) -> NDArray[Any]:
    spans = zip(build.files, (POSTING.itemsize * part.pieces).tolist(), strict=True)
    pieces = [scratch.read(path, start, end - start) for path, (start, end) in spans]
    return np.frombuffer(b"".join(pieces), POSTING)


def _filter_words(build: _Build, part: _Range) -> int:
    hashes = np.sort(_collected(build, part)["hash"])
    return int(np.count_nonzero(np.diff(hashes))) // HASHES_PER_WORD + 1


def _sort(build: _Build, part: _Range) -> tuple[bytearray, bytearray, bytearray, int]:
    """A task of round two: the range's postings, directory and filter, and its reach."""
    bits = build.slot_bits - build.range_bits
    postings, bounds = _native.deal(_collected(build, part).data, build.range_bits, bits)
    directory = _native.seal(postings, bounds, part.number << bits, part.first)
    hashes = np.frombuffer(postings, POSTING)["hash"].copy()
    own_filter = bytearray(8 * part.words)
    all_words = part.words << build.range_bits
    reach = _native.fill_filter(own_filter, part.number * part.words, all_words, hashes.data)
    return postings, directory, own_filter, reach
