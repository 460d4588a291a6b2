"""Where one partition stops and the next starts, and the check that they really meet.

A cut falls at any byte. Both neighbours move it forward by the same rule, to a seam, where the
scanner's state can be guessed:

    FASTA  The next line's start; or 64 KiB on, if the line is that long and so taken for sequence.
           If it holds reads, the next record.
    FASTQ  The next line that starts with `@` and has a `+` line two below it.
    BGZF   The same, in the text of the first block that starts after the cut.
    gzip   The same, in the text of the first dynamic block or member that starts within 1 MiB.
    zstd   The same, in the text of the next frame, known by its magic and a block that decodes.
    BAM    In the next block, the first place from which records seem to follow for 64 KiB.
    CRAM   The next container, known by its header's CRC.

A partition owns the k-mers that start between its seams, and so reads k − 1 letters past the
second, or 3k − 1 if it translates. It arrives there knowing the true state, and the reducer checks
that the next partition guessed that state. If not, the sample is read again in one pass. That takes
a header of over 64 KiB at a cut, FASTQ that starts to wrap after its first 64 KiB, a BAM record of
over 128 MiB, or a tag or skippable frame that holds a piece of such a file.

A fault counts only once every seam before it has held. Line counts add up along the seams, so its
message is the same at every partition size. A fault in zstd, BAM or CRAM is named by one pass.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from mghdist.sequences.tally import ONLY_A_HEADER, Tally

# It is stored as the fault that it is to earlier releases. The reducer may forgive it.
EMPTY = "the file is empty"


class Seam(NamedTuple):
    offset: int  # in the file: the start of a block, frame or container; in gzip, in bits
    skip: int  # bytes of text from there
    mid_line: bool | None  # the scanner's state: see Scanner.mid_line
    at_end: bool = False
    history: int = 0  # in gzip, the CRC of the text before `offset`


WHOLE = Seam(0, 0, False, at_end=True)
NOWHERE = Seam(-1, 0, False)  # both seams of a range in which no frame or container starts


class Checksum(NamedTuple):
    """Of as much of a gzip member's text as some partitions hold."""

    crc: int
    length: int
    from_start: bool
    trailer: tuple[int, int] | None  # what the member says of itself, if it ends here

    @property
    def is_whole(self) -> bool:
        return self.from_start and self.trailer is not None

    @property
    def holds(self) -> bool:
        return (self.crc, self.length % 2**32) == self.trailer

    def followed_by(self, other: "Checksum") -> "Checksum":
        from isal.isal_zlib import crc32_combine

        crc = crc32_combine(self.crc, other.crc, other.length)
        return Checksum(crc, self.length + other.length, self.from_start, other.trailer)


@dataclass(frozen=True)
class Span:
    """What reading a byte range of a sample's file found. A seam of None could not be placed."""

    file: int
    start: int
    end: int
    first: Seam | None
    last: Seam | None
    lines: int = 0
    fault: str = ""
    fault_in_line: bool = False  # the fault is in the line that follows `lines` whole ones
    notes: tuple[str, ...] = ()  # for the user, if the file turns out to be good
    checksums: tuple[Checksum, ...] = ()  # of the members that reach outside
    tally: Tally | None = None  # of BAM and CRAM

    @property
    def broken(self) -> bool:
        return not self.fault and (self.first is None or self.last is None)

    @property
    def is_bad(self) -> bool:
        """Whether it has a fault that no other file of its sample could make up for."""
        return self.fault not in ("", EMPTY, ONLY_A_HEADER)

    @property
    def emptiness(self) -> str:
        """For the span of a whole file: how it comes to have no record, if it has none."""
        if self.fault:
            return "" if self.is_bad else self.fault
        return ONLY_A_HEADER if self.tally and self.tally.is_blank else ""

    def followed_by(self, other: "Span") -> "Span":
        if self.fault or self.broken:
            return replace(self, end=other.end)
        if self.last == NOWHERE:
            return replace(other, start=self.start)
        if other.first == NOWHERE and self.last and self.last.offset >= other.end:
            return replace(self, end=other.end)
        if self.last != other.first:
            # Then `other` guessed wrong, and even a fault that it found means nothing.
            return replace(self, end=other.end, last=None)
        left, right = self.checksums, other.checksums
        if left and right and not left[-1].trailer:
            member, left, right = left[-1].followed_by(right[0]), left[:-1], right[1:]
            if member.is_whole and not member.holds:
                return replace(self, end=other.end, last=None)
            left += () if member.is_whole else (member,)
        lines, notes = self.lines + other.lines, self.notes + other.notes
        joined = replace(other, start=self.start, first=self.first, lines=lines, notes=notes)
        tally = self.tally and other.tally and self.tally.followed_by(other.tally)
        return replace(joined, checksums=left + right, tally=tally)


def join(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The spans in order, with neighbours made one. The result is the same in any grouping."""
    joined: list[Span] = []
    for span in sorted(spans, key=lambda span: (span.file, span.start)):
        if joined and (joined[-1].file, joined[-1].end) == (span.file, span.start):
            span = joined.pop().followed_by(span)
        joined.append(span)
    return tuple(joined)
