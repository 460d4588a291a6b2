"""Where one partition stops and the next starts, and the check that they really meet.

A cut falls at any byte. Both neighbours move it forward by the same rule, to a place where the
scanner's state can be guessed. The left one arrives there knowing the true state.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from mghdist.reading.faults import Fault
from mghdist.reading.source import Head

# A FASTA line that goes on for this long is taken for sequence, not for a header.
LONG_LINE = 1 << 16
_MAX_FASTQ_BYTES = 32 << 20
_MAX_FASTQ_LINES = 64

_LINE_END = re.compile(rb"\n|\r(?=[^\n])")
_LINE = re.compile(rb"([^\r\n]*+)(?:\n|\r\n|\r(?=[^\n]))")


class Seam(NamedTuple):
    offset: int  # in the file; in BGZF, the start of a block
    skip: int  # bytes of text from there
    mid_line: bool | None  # the scanner's state: see Scanner.mid_line
    at_end: bool = False


def find_seam(head: Head, offset: int, *, fastq: bool) -> Seam:
    """The seam for a cut at `offset`, where `head` is the text that follows it."""
    return _fastq_seam(head, offset) if fastq else _fasta_seam(head, offset)


def _fasta_seam(head: Head, offset: int) -> Seam:
    while not (end := _LINE_END.search(head.data, 0, LONG_LINE + 1)):
        if len(head.data) > LONG_LINE:
            return Seam(offset, LONG_LINE, True)
        if not head.grow(len(head.data) + 1):
            return Seam(offset, len(head.data), False, at_end=True)
    return Seam(offset, end.end(), False)


def _fastq_seam(head: Head, offset: int) -> Seam:
    """A quality line can start with '@' too, but the second line after it is never a '+' line."""
    lines: list[tuple[int, bytes]] = []  # the start and first byte of the last three
    at = seen = 0
    while seen < _MAX_FASTQ_LINES and len(head.data) < _MAX_FASTQ_BYTES:
        if not (line := _LINE.match(head.data, at)):
            had = len(head.data)
            head.grow(2 * had + 1)
            if len(head.data) == had:
                return Seam(offset, had, False, at_end=True)
            continue
        if at:  # the first line may be the tail of one
            lines = [*lines[-2:], (at, head.data[at : at + 1])]
        if len(lines) == 3 and (lines[0][1], lines[2][1]) == (b"@", b"+"):
            return Seam(offset, lines[0][0], False)
        seen += line.end(1) > at
        at = line.end()
    raise Fault("no four-line FASTQ record starts here")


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

    @property
    def broken(self) -> bool:
        return not self.fault and (self.first is None or self.last is None)

    def followed_by(self, other: "Span") -> "Span":
        if self.fault or self.broken:
            return replace(self, end=other.end)
        if self.last != other.first:
            # Then `other` guessed wrong, and even a fault that it found means nothing.
            return replace(self, end=other.end, last=None)
        lines, notes = self.lines + other.lines, self.notes + other.notes
        return replace(other, start=self.start, first=self.first, lines=lines, notes=notes)


def join(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The spans in order, with neighbours made one. The result is the same in any grouping."""
    joined: list[Span] = []
    for span in sorted(spans, key=lambda span: (span.file, span.start)):
        if joined and (joined[-1].file, joined[-1].end) == (span.file, span.start):
            span = joined.pop().followed_by(span)
        joined.append(span)
    return tuple(joined)
