"""BAM. Through pysam it is slower than a pipe from samtools, so `bam.c` reads its records."""

import re
from typing import NamedTuple

from mghdist._native import bam_as_fasta
from mghdist.errors import counted
from mghdist.sequences import bgzf
from mghdist.sequences.format import Context, Format
from mghdist.storage.chunks import Chunks, Cursor
from mghdist.storage.faults import Fault

NO_END = "it is cut short: it has no end marker"


class Tally(NamedTuple):
    """Of the records of a SAM, BAM or CRAM file."""

    records: int = 0  # that were read without a fault
    secondary: int = 0
    empty: int = 0
    fault: str = ""

    def plus(self, records: int, secondary: int, empty: int, fault: str) -> "Tally":
        return Tally(self.records + records, self.secondary + secondary, self.empty + empty, fault)

    def judge(self, context: Context) -> None:
        if self.fault:
            raise Fault(f"record {self.records + 1:,}: {self.fault}")
        if self.records == self.secondary + self.empty:
            raise Fault("it holds no primary record with a sequence")
        left_out = {"secondary or supplementary": self.secondary, "sequence-less": self.empty}
        for which, count in left_out.items():
            if count:
                context.ending.notes.append(f"left out {counted(count, f'{which} record')}")


def _skip_header(cursor: Cursor) -> None:
    def number() -> int:
        if len(data := b"".join(cursor.take(4))) < 4:
            raise Fault("its BAM header is damaged or cut short")
        return int.from_bytes(data, "little")

    number()  # the magic
    cursor.skip(number())
    for _ in range(number()):
        cursor.skip(number())  # a reference's name
        number()


def _as_fasta(data: Chunks, context: Context) -> Chunks:
    _skip_header(cursor := Cursor(data))
    tally, rest = Tally(), bytearray()
    for chunk in cursor.take(2**63):
        rest += chunk
        text, size, counts = bam_as_fasta(rest, context.headers)
        del rest[:size]
        yield bytes(text)
        if (tally := tally.plus(*counts)).fault:
            break
    if rest and not tally.fault:
        tally = tally._replace(fault="the file ends inside it; it is cut short")
    tally.judge(context)
    if bgzf.NO_END_MARKER in context.ending.notes:  # its blocks end between records
        raise Fault(NO_END)


BAM = Format("BAM", re.compile(rb"BAM\x01"), _as_fasta, reads=True)
