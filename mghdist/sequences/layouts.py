"""Whether a file can be cut, and how, judged from its first and last bytes."""

import codecs
import os
from bisect import bisect_left

from mghdist.sequences.compression import bgzf, gzip, zstd
from mghdist.sequences.compression.deflate import START, Inflater
from mghdist.sequences.compression.streams import compression_of, encoding_of
from mghdist.sequences.partition import Alignments, Layout, has_end_marker, tail
from mghdist.sequences.readers import bam, cram
from mghdist.sequences.readers.fastq import FASTQ
from mghdist.sequences.readers.format import ReadAs
from mghdist.sequences.readers.sniff import require_molecule, sniff
from mghdist.storage.chunks import Head
from mghdist.storage.faults import Fault
from mghdist.storage.source import Source, peek, unreadable


def layout_of(source: Source, read_as: ReadAs) -> Layout | None:
    """How to cut `source`, or None if it must be streamed. That includes any that looks bad."""
    try:
        return None if source.member else _layout(source, read_as)
    except Fault:
        return None
    except OSError as error:
        raise unreadable(source, error) from None


def cuts_of(source: Source, layout: Layout, size: int) -> list[int]:
    """The bounds of ranges of about `size` bytes, from 0 to the end of the file."""
    count = -(-source.load // size)
    even = [source.load * i // count for i in range(count + 1)]
    try:
        frames = zstd.listed_frames(source) if layout.zstd else []
    except Fault:  # for a reader to report
        return even
    except OSError as error:
        raise unreadable(source, error) from None
    later = frames[1:]
    if not later:
        return even
    # A cut inside a frame would have two tasks fetch the rest of it, only to find its end.
    nearest = (_nearest(later, cut) for cut in even[1:-1])
    return sorted({0, *nearest, source.load})


def _nearest(places: list[int], wanted: int) -> int:
    at = bisect_left(places, wanted)
    return min(places[max(0, at - 1) : at + 1], key=lambda place: abs(place - wanted))


def _layout(source: Source, read_as: ReadAs) -> Layout | None:
    raw = Head(peek(source, 0))
    raw.grow(bgzf.HEADER_SIZE)
    if raw.data.startswith(cram.START):
        return _of_cram(source, raw, read_as)
    if raw.data.startswith(gzip.MAGIC):
        return _of_gzip(source, raw, read_as)
    if compression_of(raw.data) == "zstd":
        text = _of_text(Head(zstd.text_of(raw.stream())), read_as)
        is_cut = text and (
            len(zstd.listed_frames(source)) > 1 or zstd.has_several_frames(peek(source, 0))
        )
        return text._replace(zstd=True) if text and is_cut else None
    return _of_text(raw, read_as)


def _of_text(text: Head, read_as: ReadAs) -> Layout | None:
    text.grow(bgzf.HEADER_SIZE)
    if compression_of(text.data) or encoding_of(text.data):
        return None
    mark = len(codecs.BOM_UTF8) if text.data.startswith(codecs.BOM_UTF8) else 0
    found, sample = sniff(Head(text.stream(mark)))
    require_molecule(sample, read_as)
    return Layout(found is FASTQ, False, mark) if found.can_cut(sample) else None


def _of_gzip(source: Source, raw: Head, read_as: ReadAs) -> Layout | None:
    if raw.data[12:16] == b"RAZF":  # only one pass can vouch for its index
        return None
    starts_with_block, marked = bool(bgzf.block_size(raw.data)), has_end_marker(source)
    text = Head(iter(Inflater(raw.stream(), START, None, b"")))
    text.grow(bgzf.HEADER_SIZE)
    if bam.BAM.start.match(text.data):
        return _of_bam(source, text, read_as) if starts_with_block and marked else None
    layout = _of_text(text, read_as)
    unmarked = not marked and bgzf.ends_with_block(tail(source, bgzf.MAX_BLOCK))
    # Whether FASTA with no end marker is whole depends on its first block and its last.
    if not layout or (unmarked and not layout.fastq):
        return None
    blocks = starts_with_block and (marked or unmarked)
    return layout._replace(bgzf=blocks, gzip=not blocks)


def _of_bam(source: Source, text: Head, read_as: ReadAs) -> Layout | None:
    if read_as.molecule != "dna":  # for one pass to refuse
        return None
    length, references, has_dx = bam.survey(text.stream())
    header_end = bgzf.size_of_blocks(peek(source, 0), length)
    return Layout(False, True, 0, alignments=Alignments("BAM", header_end, has_dx, references))


def _of_cram(source: Source, raw: Head, read_as: ReadAs) -> Layout | None:
    reference = read_as.cram_reference
    if reference and not os.path.exists(reference + ".fai"):  # each task would have to index it
        return None
    if read_as.molecule != "dna" or tail(source, len(cram.END_MARKER)) != cram.END_MARKER:
        return None
    return Layout(False, False, 0, alignments=Alignments("CRAM", *cram.survey(raw.stream())))
