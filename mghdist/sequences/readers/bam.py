"""BAM, whose records `bam.c` reads. It is tested against pysam.

Through pysam, short reads took up to 1.4 times as long as a pipe from samtools.
"""

import re
import struct
from collections.abc import Generator, Iterator

from mghdist._native import bam_as_fasta, find_bam_record
from mghdist.sequences.compression import bgzf
from mghdist.sequences.readers.format import Context, Format, no_qualities
from mghdist.sequences.seams import Seam
from mghdist.sequences.tally import Tally
from mghdist.storage.chunks import Chunks, Cursor, Head
from mghdist.storage.faults import Fault

NO_END = "it is cut short: it has no end marker"

_LONGEST_SEARCH = 256 << 20  # bytes
_SIZES = struct.Struct("<I8xB3xH2xI12x")  # of a record, its name, its CIGAR and its sequence
_DX_TAG = re.compile(rb"dx(?:[cC]|[sS](?=.[\0\xff])|[iI](?=.\0{3}|\xff{4}))([\0\1\xff])")


def _with_dx(tally: Tally, records: bytearray, size: int, wanted: bool) -> Tally:
    """`tally`, with the `dx` tags of the records that follow it.

    That is slow, so unless they are `wanted` the first record must have one.
    """
    for number, place in enumerate(_tag_ranges(records, size), tally.records):
        if (number and not (wanted or tally.starts_with_dx)) or (tally.duplex and tally.parents):
            break
        tag = _DX_TAG.search(records, *place)
        if tag:
            tally = tally._replace(
                starts_with_dx=tally.starts_with_dx or not number,
                duplex=tally.duplex or tag[1] == b"\1",
                parents=tally.parents or tag[1] == b"\xff",
            )
    return tally


def _tag_ranges(records: bytearray, size: int) -> Iterator[tuple[int, int]]:
    """Where each record has its tags. The first `size` bytes are whole, sound records."""
    start = 0
    while start < size:
        rest, name, cigar, bases = _SIZES.unpack_from(records, start)
        end = start + 4 + rest
        yield start + _SIZES.size + name + 4 * cigar + (bases + 1) // 2 + bases, end
        start = end


def _skip_header(cursor: Cursor) -> int:
    """Gives the number of references."""

    def number() -> int:
        value = cursor.number(4)
        if cursor.has_ended:
            raise Fault("its BAM header is damaged or cut short")
        return value

    number()  # the magic
    cursor.skip(number())
    references = number()
    for _ in range(references):
        cursor.skip(number())  # its name
        number()
    return references


def after_header(data: Chunks) -> Chunks:
    cursor = Cursor(data)
    _skip_header(cursor)
    return cursor.take(2**63)


def survey(data: Chunks) -> tuple[int, int, bool]:
    """The header's length, its references, and whether the first record has a `dx` tag."""
    cursor = Cursor(data)
    references, length = _skip_header(cursor), cursor.position
    size = cursor.number(4)
    first = size.to_bytes(4, "little") + b"".join(cursor.take(min(size, _LONGEST_SEARCH)))
    _, whole, _ = bam_as_fasta(first, False, no_qualities())
    if not whole:
        raise Fault("its first record is missing, damaged or too long")
    return length, references, _with_dx(Tally(), bytearray(first), whole, False).starts_with_dx


def find_seam(head: Head, offset: int, references: int) -> Seam:
    """The first place where records seem to start. The left neighbour proves it: see `bam.h`."""
    skip = 0
    while len(head.data) < _LONGEST_SEARCH:
        is_all = not head.grow(2 * len(head.data) + 1)
        skip, is_settled = find_bam_record(head.data, skip, references, is_all)
        if is_settled:
            return Seam(offset, skip, False, at_end=skip == len(head.data))
    raise Fault("no BAM record starts here")


def as_fasta(
    records: Chunks, context: Context, has_dx: bool = False
) -> Generator[bytes, None, Tally]:
    """Stops at a fault, which is in the tally."""
    tally, rest, qualities = Tally(), bytearray(), context.qualities or no_qualities()
    for chunk in records:
        rest += chunk
        text, size, counts = bam_as_fasta(rest, context.headers, qualities)
        tally = _with_dx(tally, rest, size, has_dx)
        tally = tally.followed_by(Tally(*counts, tally.starts_with_dx))
        del rest[:size]
        yield bytes(text)
        if tally.fault:
            return tally
    return tally._replace(fault="the file ends inside it; it is cut short") if rest else tally


def _whole_file(data: Chunks, context: Context) -> Chunks:
    tally = yield from as_fasta(after_header(data), context)
    if bgzf.NO_END_MARKER in context.ending.notes and not tally.fault:
        raise Fault(NO_END)  # its blocks end between records
    context.ending.notes += tally.verdict()


BAM = Format("BAM", re.compile(rb"BAM\x01"), _whole_file, reads=True)
