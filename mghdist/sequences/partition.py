"""Reading the sequence of one partition: a whole input, or a byte range of one."""

import codecs
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from mghdist._native import Scanner
from mghdist.core.params import Params
from mghdist.sequences import bgzf, fasta, fastq, format
from mghdist.sequences.compression import as_text, compression_of, encoding_of
from mghdist.sequences.gzip import Ending
from mghdist.sequences.seams import Seam, Span
from mghdist.sequences.sniff import sniff
from mghdist.storage.chunks import Chunks, Head, reported, skipped
from mghdist.storage.faults import Fault
from mghdist.storage.source import Source, peek, read, require_unchanged

_LOOK_AHEAD = 1024


class Layout(NamedTuple):
    """What a partition must be told about a file whose start it does not see."""

    fastq: bool
    bgzf: bool
    mark: int  # bytes of byte-order mark


@dataclass(frozen=True, slots=True)
class Partition:
    sample: int
    file: int  # within the sample
    source: Source
    layout: Layout | None = None  # None for the whole input, in one pass
    start: int = 0
    end: int = 0

    @property
    def size(self) -> int:
        return self.end - self.start if self.layout else self.source.size or 0


def layout_of(source: Source, alphabet: str) -> Layout | None:
    """How to cut `source`, or None if it must be streamed. That includes any that looks bad."""
    assert source.size is not None
    try:
        raw = Head(peek(source, 0))
        raw.grow(bgzf.HEADER_SIZE)
        blocks = bgzf.block_size(raw.data) is not None
        text = Head(bgzf.inflate(raw.stream())) if blocks else raw
        text.grow(bgzf.HEADER_SIZE)
        if compression_of(text.data) or encoding_of(text.data):
            return None
        mark = len(codecs.BOM_UTF8) if text.data.startswith(codecs.BOM_UTF8) else 0
        found, sample = sniff(Head(text.stream(mark)), alphabet)
        is_fastq = found is fastq.FASTQ
        # Whether FASTA with no end marker is whole depends on its first block and its last.
        unmarked = blocks and not _has_end_marker(source)
        if unmarked and not (is_fastq and bgzf.ends_with_block(_tail(source, bgzf.MAX_BLOCK))):
            return None
    except (Fault, OSError):
        return None
    return Layout(is_fastq, blocks, mark) if found.can_cut(sample) else None


def _tail(source: Source, size: int) -> bytes:
    return b"".join(read(source, max(0, (source.size or 0) - size)))


def _has_end_marker(source: Source) -> bool:
    return _tail(source, len(bgzf.END_MARKER)) == bgzf.END_MARKER


class Reader:
    """Reads one partition, once. Afterwards `span` says how that went; a fault is not raised."""

    def __init__(self, part: Partition, params: Params, advance: Callable[[int], None]) -> None:
        self._part, self._params, self._advance = part, params, advance
        self._scanner: format.Scanner = Scanner(False)
        self._first: Seam | None = None
        self._last: Seam | None = None
        self._fault = ""
        self._ending = Ending()
        self._after: Chunks = iter(())  # the text past a last seam that is inside a record

    @property
    def totals(self) -> tuple[int, int]:
        """Records and bases."""
        return self._scanner.totals[1:]

    @property
    def span(self) -> Span:
        part, fault = self._part, self._scanner.fault
        place = part.file, part.start, part.end, self._first, self._last, self._scanner.totals[0]
        return Span(*place, fault or self._fault, bool(fault), tuple(self._ending.notes))

    def blocks(self) -> Iterator[bytes | bytearray]:
        """Letters, in blocks that between them hold once each k-mer that starts here."""
        overlap, tail = self._params.k - 1, b""
        for letters in self._letters(headers=False):
            yield letters
            if overlap:
                yield tail + letters[:overlap]
                tail = (tail + letters[-overlap:])[-overlap:]
        if tail and self._last:
            yield tail + self._look_ahead(self._last, overlap)

    def record_blocks(self) -> Iterator[tuple[bytes, int]]:
        """As `blocks`, with whole headers. Each comes with how many of its letters are borrowed.

        A block starts with the rest of the record before it, and at least one block is given.
        """
        overlap, tail, waiting = self._params.k - 1, b"", b""
        for letters in self._letters(headers=True):
            block, waiting = b"".join([tail, waiting, letters]), b""
            if (start := block.rfind(0)) > block.rfind(b"\n"):
                block, waiting = block[:start], block[start:]
            yield block, len(tail)
            tail = block[max(block.rfind(b"\n") + 1, len(block) - overlap) :]
        ahead = b""
        if tail and self._last and not waiting:
            ahead = self._look_ahead(self._last, overlap).partition(b"\0")[0]
        yield tail + ahead + waiting, len(tail + ahead)

    def _letters(self, *, headers: bool) -> Iterator[bytearray]:
        """The scanner's output, piece by piece."""
        part = self._part
        try:
            yield from self._range(part.layout, headers) if part.layout else self._whole(headers)
        except Fault as fault:
            # In a range this may come of a wrong guess. One pass over the file will tell.
            self._last, self._fault = None, "" if part.layout else str(fault)
        try:
            require_unchanged(part.source)  # only now, so that a change during the read counts
        except Fault as fault:
            self._scanner, self._first, self._fault = Scanner(False), Seam(0, 0, False), str(fault)

    def _scan(self, text: Chunks) -> Iterator[bytearray]:
        for chunk in text:
            letters = self._scanner.feed(chunk)
            if self._scanner.fault:
                return
            yield letters

    def _whole(self, headers: bool) -> Iterator[bytearray]:
        head = Head(as_text(reported(read(self._part.source), self._advance), self._ending))
        found, _ = sniff(head, self._params.alphabet)
        self._scanner = found.scanner(headers)
        yield from self._scan(head.stream())
        if self._ending.doubt and not found.shows_its_end:
            raise Fault(self._ending.doubt)
        self._scanner.end()
        self._first = self._last = Seam(0, 0, False)

    def _range(self, layout: Layout, headers: bool) -> Iterator[bytearray]:
        part = self._part
        first = self._seam(part.start, layout)[0] if part.start else Seam(0, layout.mark, False)
        self._first = first
        if layout.bgzf and part.end == part.source.size and not _has_end_marker(part.source):
            self._ending.notes.append(bgzf.NO_END_MARKER)
        last, after = self._seam(part.end, layout)
        body = reported(read(part.source, first.offset, last.offset), self._advance)
        text = chain(bgzf.inflate(body) if layout.bgzf else body, [after.data[: last.skip]])
        self._scanner = scanner = Scanner(layout.fastq, headers, bool(first.mid_line))
        yield from self._scan(skipped(text, first.skip))
        if last.at_end:
            self._scanner.end()
            self._last = last
        else:
            self._last = last._replace(mid_line=scanner.mid_line)
            if not layout.fastq:
                self._after = after.stream(last.skip)

    def _seam(self, cut: int, layout: Layout) -> tuple[Seam, Head]:
        source = self._part.source
        if layout.bgzf:
            cut += bgzf.find_block(peek(source, cut))
        head = Head(bgzf.inflate(peek(source, cut)) if layout.bgzf else peek(source, cut))
        return (fastq if layout.fastq else fasta).find_seam(head, cut), head

    def _look_ahead(self, seam: Seam, wanted: int) -> bytes:
        """The letters past the seam that finish the k-mers which start before it."""
        scanner, letters = Scanner(False, mid_line=bool(seam.mid_line)), b""
        try:
            for chunk in self._after:
                for at in range(0, len(chunk), _LOOK_AHEAD):
                    letters += scanner.feed(chunk[at : at + _LOOK_AHEAD])
                    # A fault here is the next partition's to report.
                    if len(letters) >= wanted or 0 in letters or scanner.fault:
                        return letters[:wanted]
        except Fault:
            self._last = None
        return letters
