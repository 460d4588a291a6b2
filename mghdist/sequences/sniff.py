"""What a file holds, judged from its first bytes."""

import re
from string import ascii_letters

from mghdist.sequences.fasta import FASTA
from mghdist.sequences.fastq import FASTQ
from mghdist.sequences.format import Format
from mghdist.storage.chunks import Head
from mghdist.storage.faults import Fault

FORMATS = (FASTA, FASTQ)

_SAMPLE_SIZE = 1 << 16
_MAX_PREAMBLE = 16 << 20
_PREAMBLE = re.compile(rb"(?:[ \t\r\n]++|[;#][^\r\n\0]*+)*+")

_TO_FASTA = "convert it to FASTA, for example with `seqret` or `any2fasta`"
_SAMTOOLS = "pipe `samtools fastq FILE` into `mghdist sketch -`"
_SKETCH = "give it to `compare`, `merge` or `convert` instead"
_DOWNLOAD = "the download probably failed, so fetch it again"
_LOOKALIKES = [
    (rb"(?s).{257}ustar", "a tar archive", "unpack it, and give the folder"),
    (rb"(?i)\s*<(!doctype|html|head|body|\?xml)", "an HTML or XML page", _DOWNLOAD),
    (rb"version https://git-lfs", "a Git LFS pointer", "run `git lfs pull`"),
    (rb"BAM\x01", "a BAM file", _SAMTOOLS),
    (rb"CRAM", "a CRAM file", _SAMTOOLS),
    (rb"@(HD|SQ|RG|PG)\t[A-Z]{2}:", "a SAM file", _SAMTOOLS),
    (rb"NCBI\.sra", "an SRA archive", "run `fasterq-dump` on it"),
    (rb"\s*LOCUS ", "a GenBank file", _TO_FASTA),
    (rb"ID   ", "an EMBL file", _TO_FASTA),
    (rb"##gff-version", "a GFF annotation", "give the FASTA file that it describes"),
    (rb"##fileformat=VCF", "a VCF file", "give FASTA or FASTQ"),
    (rb"(?s)PK\x03\x04.{26}(blocks/|manifest|signatures/|SOURMASH)", "a sketch file", _SKETCH),
    (rb'# sketch_version=|\s*\[\s*\{\s*"', "a sketch file", _SKETCH),
    (rb"(?s)[\0-\x1f]\0\0\0...\0(....){0,32}\0\0\0\0\x03\0\x04\0", "a Mash sketch file", _SKETCH),
    (rb"PK\x03\x04", "a zip archive", "unpack it, and give the folder"),
    (rb"\{\\rtf|%PDF", "a formatted document", "save it as plain text"),
    (rb"[>@;#]\0|\0[>@;#]", "UTF-16 with no byte-order mark", "save it as UTF-8"),
    (rb"(?i)\s*[ACGTUN]{20}", "sequence with no header", "put a `>name` line before it"),
]


def sniff(head: Head, alphabet: str) -> tuple[Format, bytes]:
    """The format and the first records, if they are of this alphabet. Says what else it is."""
    start = _first_record(head)
    sample = head.data[start : start + _SAMPLE_SIZE]
    found = next((each for each in FORMATS if each.start.match(sample)), None)
    if found in (None, FASTQ) or head.data[257:262] == b"ustar" or sample[1:2] == b"\0":
        _refuse_lookalikes(head.data[:1024])
    if not sample:
        raise Fault("it holds no sequence records" if head.data else "the file is empty")
    if found is None:
        text = ascii(sample[:20].decode("latin-1"))
        raise Fault(f"not FASTA or FASTQ: it starts with {text}, not with '>' or '@'")
    _check_alphabet(bytes(found.scanner(False).feed(sample)), alphabet)
    return found, sample


def _first_record(head: Head) -> int:
    size = _SAMPLE_SIZE
    while True:
        more = head.grow(2 * size)
        match = _PREAMBLE.match(head.data)
        assert match
        if match.end() + _SAMPLE_SIZE <= len(head.data) or not more:
            return match.end()
        if match.end() > _MAX_PREAMBLE:
            raise Fault(f"no record starts in its first {_MAX_PREAMBLE >> 20} MiB")
        size = len(head.data)


def _refuse_lookalikes(first_bytes: bytes) -> None:
    for pattern, kind, advice in _LOOKALIKES:
        if re.match(pattern, first_bytes):
            raise Fault(f"not FASTA or FASTQ: it looks like {kind}; {advice}")


def _count(letters: bytes, these: str) -> int:
    return len(letters) - len(letters.translate(None, (these + these.lower()).encode()))


def _check_alphabet(letters: bytes, alphabet: str) -> None:
    total = _count(letters, ascii_letters)
    # A third of a typical protein is letters that no nucleotide code uses.
    if alphabet == "dna" and _count(letters, "EFILPQ") > total / 10:
        raise Fault("its first records look like protein, not DNA; use --alphabet protein")
    if alphabet == "protein" and total >= 20 and _count(letters, "ACGTUN") > 0.9 * total:
        raise Fault("its first records look like DNA, not protein; use --alphabet dna")
