"""What the first reads of a file say of themselves: their run, lane, barcode and mate."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mghdist.sequences.archives import members
from mghdist.sequences.archives.entries import File
from mghdist.sequences.compression.streams import as_text
from mghdist.sequences.readers.sniff import first_records
from mghdist.sequences.samples import Sample, each_of, grouped
from mghdist.storage.chunks import Head
from mghdist.storage.faults import Fault

_HEAD_SIZE = 1 << 13  # about 25 short reads
_BARCODE_ERRORS = 2  # in each index, between two reads that each have one

_MATE_IN_NAME = re.compile(r"/[12]$|(?<=\d)(\.\d+)\.[12]$")  # read/1, or SRR7.1.1
_MATE = re.compile(r"\S+(?:/([1-4])(?!\S)|\s([1-4]):[YN])")
_MAKERS = {
    "SRA": re.compile(r"(?P<run>[SED]RR\d+)\.\d"),
    "Illumina": re.compile(  # Element writes these too
        r"[^\s:]+:[^\s:]+:(?P<run>[^\s:]+):(?P<lane>\d+):\d+:\d+:\d+\S*"
        r"(\s[1-4]:[YN]:\d+:(?P<barcode>[ACGTN+]+|[1-9]\d*)(?!\S))?"
    ),
    "old Illumina": re.compile(r"(?P<run>[^\s:]+):(?P<lane>\d):\d+:\d+:\d+#(?P<barcode>[ACGTN]+)?"),
    "MGI": re.compile(r"(?P<run>[A-Z]+\d+[A-Z]?)L(?P<lane>\d)C\d{3}R\d{3}"),
    "PacBio": re.compile(r"(?P<run>m\d+\w+)/\d+/"),
    "nanopore": re.compile(
        r"(?=.*\s(runid=|RG:Z:)(?P<run>[0-9a-f-]+))"
        r"(.*(\sbarcode=|\sRG:Z:\S*_|\s(BC|SM):Z:\S*?)(?P<barcode>barcode\d+|unclassified))?"
    ),
}


@dataclass(frozen=True)
class FirstReads:
    """What the headers do not tell is empty."""

    name: str = ""  # of the first read, as its mate has it too
    mate: int | None = None
    maker: str = ""
    run: str = ""  # or flow cell
    lane: str = ""
    barcode: str = ""
    length: int = 0  # of the longest

    @property
    def library(self) -> tuple[str, ...] | None:
        """The same in all the files of one library in one lane, and as a rule in no others."""
        is_told = self.barcode or self.maker in ("SRA", "nanopore")
        return (self.run, self.lane, self.barcode) if is_told else None

    def starts_unlike(self, other: "FirstReads") -> bool:
        return bool(self.name and other.name) and self.name != other.name

    def is_other_library(self, other: "FirstReads") -> bool:
        if self.maker == other.maker == "SRA":
            return self.run != other.run
        ours, theirs = self.barcode, other.barcode
        if not (ours and theirs) or ours.isdigit() != theirs.isdigit():
            return False
        if not ours.isupper():  # a name or a number, which has no errors
            return ours != theirs
        indexes = zip(ours.split("+"), theirs.split("+"), strict=False)
        return any(_mismatches(*pair) > _BARCODE_ERRORS for pair in indexes)


def _mismatches(one: str, other: str) -> int:
    return sum(a != b and "N" not in (a, b) for a, b in zip(one, other, strict=False))


def first_reads(files: Sequence[File]) -> list[FirstReads]:
    """A pipe is not touched. What is wrong with a file is said when it is read."""
    samples = grouped([("", [file]) for file in files])
    # An archive's members go in turn, so that a compressed tar is passed through once.
    locations = [x.location for sample in samples for x in sample.sources if not x.member]
    return list(each_of(_peek, samples, locations))


def _peek(sample: Sample) -> FirstReads:
    if sample.problem or sample.sources[0].is_pipe:
        return FirstReads()
    try:
        head = Head(as_text(members.preview(sample.sources[0])))
        head.grow(_HEAD_SIZE)
        text = head.data if head.data.startswith((b"@", b">")) else first_records(head)
    except (Fault, OSError):
        return FirstReads()
    return parsed(text[:_HEAD_SIZE])


def parsed(text: bytes) -> FirstReads:
    """From the start of FASTQ or FASTA."""
    lines = [line.decode("latin-1") for line in text.splitlines()]
    if not (lines and lines[0].startswith(("@", ">")) and lines[0][1:].strip()):
        return FirstReads()
    first = _from_header(lines[0][1:].strip())
    if not lines[0].startswith("@"):
        return first
    # A run's first reads are its worst, so one barcode would often be misread.
    others = (_from_header(line[1:]).barcode for line in lines[4:-1:4] if line[1:].strip())
    barcodes = Counter(filter(None, [first.barcode, *others]))
    barcode = max(barcodes, key=barcodes.__getitem__, default="")
    return replace(first, barcode=barcode, length=max(map(len, lines[1::4]), default=0))


def _from_header(header: str) -> FirstReads:
    mate = _MATE.match(header)
    found = FirstReads(
        _MATE_IN_NAME.sub(r"\1", header.split()[0]), int(mate[1] or mate[2]) if mate else None
    )
    for maker, pattern in _MAKERS.items():
        if match := pattern.match(header):
            told = match.groupdict("")
            run, lane, barcode = (told.get(part, "") for part in ("run", "lane", "barcode"))
            return replace(found, maker=maker, run=run, lane=lane, barcode=barcode)
    return found
