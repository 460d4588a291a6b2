"""The frames of zstd, each of which can be decompressed by itself. See RFC 8878."""

import re
import struct
from contextlib import suppress

from mghdist.sequences.compression.streams import members_of
from mghdist.storage.chunks import Chunks, Cursor, joined, places_of
from mghdist.storage.faults import Fault
from mghdist.storage.source import Source, peek, read

_MAGIC = 0xFD2FB528
_SKIPPABLE = range(0x184D2A50, 0x184D2A60)
_FRAME_START = re.compile(re.escape(_MAGIC.to_bytes(4, "little")))
_LONGEST_FIRST_FRAME = 16 << 20  # planning reads no further
_REPEATED_BYTE = 1  # a kind of block

# The seekable format ends with a skippable frame: a header, an entry for each frame, and a footer.
_TABLE_HEADER = struct.Struct("<II")  # magic, and the size of the rest
_TABLE_FOOTER = struct.Struct("<IBI")  # frames, flags and magic
_TABLE_MAGIC, _FOOTER_MAGIC = 0x184D2A5E, 0x8F92EAB1
_HAS_CHECKSUMS, _RESERVED_FLAGS = 0x80, 0x7C
# 1.5 MiB of table. More frames are as a rule so short that looking for the next one costs little.
_MOST_LISTED_FRAMES = 1 << 17


def text_of(frames: Chunks, to_the_end: bool = True) -> Chunks:
    """Only the end of a file may be padded."""
    return joined(members_of(frames, "zstd", None, padded=to_the_end))


def listed_frames(source: Source) -> list[int]:
    """Where a seek table says that the frames of text start. Empty with no plausible table.

    These are only hints of where to cut. Readers find the frames themselves, as after any cut.
    """
    footer_at = source.load - _TABLE_FOOTER.size
    if footer_at < 0:
        return []
    count, flags, magic = _TABLE_FOOTER.unpack(b"".join(read(source, footer_at)))
    entry = struct.Struct("<II4x" if flags & _HAS_CHECKSUMS else "<II")
    table_at = footer_at - count * entry.size - _TABLE_HEADER.size
    is_known = magic == _FOOTER_MAGIC and not flags & _RESERVED_FLAGS
    if not is_known or count > _MOST_LISTED_FRAMES or table_at < 0:
        return []
    table = b"".join(read(source, table_at, footer_at))
    if not table.startswith(
        _TABLE_HEADER.pack(_TABLE_MAGIC, count * entry.size + _TABLE_FOOTER.size)
    ):
        return []
    starts, at = [], 0
    for packed_size, text_size in entry.iter_unpack(table[_TABLE_HEADER.size :]):
        if packed_size and text_size:
            starts.append(at)
        at += packed_size
    # Not ==, since a writer may leave a skippable frame of its own out of the table.
    return starts if at <= table_at else []


def has_several_frames(data: Chunks) -> bool:
    """Whether a second frame of text starts soon. Nothing is decompressed."""
    cursor, frames = Cursor(data), 0
    while cursor.position < _LONGEST_FIRST_FRAME:
        magic = cursor.number(4)
        if magic in _SKIPPABLE:
            cursor.skip(cursor.number(4))
        elif magic != _MAGIC:
            break
        elif frames:
            return True
        else:
            frames += 1
            _skip_frame(cursor)
    return False


def _skip_frame(cursor: Cursor) -> None:
    flags = cursor.number(1)
    has_window, has_checksum = not flags & 0x20, bool(flags & 4)
    dictionary, content_size = (0, 1, 2, 4)[flags & 3], (not has_window, 2, 4, 8)[flags >> 6]
    cursor.skip(has_window + dictionary + content_size)
    while cursor.position < _LONGEST_FIRST_FRAME:
        header = cursor.number(3)
        is_last, kind, size = header & 1, header >> 1 & 3, header >> 3
        cursor.skip(1 if kind == _REPEATED_BYTE else size)
        if is_last or not header:  # zeros are not worth walking through
            break
    cursor.skip(4 * has_checksum)


def find_frame(source: Source, start: int, end: int) -> int:
    """Where the first frame starts in this range, or `end`.

    A false one is noticed, since the frames before it do not end there.
    """
    for place in places_of(_FRAME_START, peek(source, start), end - start):
        with suppress(Fault):  # four bytes turn up by chance in every 4 GB
            next(filter(None, members_of(peek(source, start + place), "zstd", None)), None)
            return start + place
    return end
