"""What a file holds, judged from its first bytes."""

import re
from string import ascii_letters

from mghdist._native import Scanner
from mghdist.sequences.readers.bam import BAM
from mghdist.sequences.readers.fasta import FASTA
from mghdist.sequences.readers.fastq import FASTQ
from mghdist.sequences.readers.flatfile import EMBL, GENBANK
from mghdist.sequences.readers.format import Format, ReadAs
from mghdist.sequences.readers.gfa import GFA
from mghdist.sequences.readers.gff import GFF
from mghdist.sequences.readers.sam import CRAM, SAM
from mghdist.sequences.seams import EMPTY
from mghdist.storage.chunks import Head
from mghdist.storage.faults import Fault

FORMATS = (FASTA, SAM, FASTQ, BAM, CRAM, GENBANK, EMBL, GFF, GFA)  # the first that matches

_SAMPLE_SIZE = 1 << 16
_MAX_PREAMBLE = 16 << 20
_PREAMBLE = re.compile(rb"(?:[ \t\r\n]++|[;#][^\r\n\0]*+)*+")

_ARCHIVE = "give it as a local file, or by a URL that serves ranges and has no sequence suffix"
_SKETCH = "give it to `compare`, `merge` or `convert` instead"
_DOWNLOAD = "the download probably failed, so fetch it again"
_LOOKALIKES = [
    (rb"(?s).{257}ustar", "a tar archive", _ARCHIVE),
    (rb"(?i)\s*<(!doctype|html|head|body|\?xml)", "an HTML or XML page", _DOWNLOAD),
    (rb"version https://git-lfs", "a Git LFS pointer", "run `git lfs pull`"),
    (rb"NCBI\.sra", "an SRA archive", "run `fasterq-dump` on it"),
    (
        rb"##gff-version",
        "a GFF annotation with no sequence",
        "give the FASTA file that it describes",
    ),
    (rb"##fileformat=VCF", "a VCF file", "give FASTA or FASTQ"),
    (rb"(?s)PK\x03\x04.{26}(blocks/|manifest|signatures/|SOURMASH)", "a sketch file", _SKETCH),
    (rb'# sketch_version=|# SOURMASH|SQLite format|\s*\[?\s*\{\s*"', "a sketch file", _SKETCH),
    (rb"(?s)[\0-\x1f]\0\0\0...\0(....){0,32}\0\0\0\0\x03\0\x04\0", "a Mash sketch file", _SKETCH),
    (rb"PK\x03\x04", "a zip archive", _ARCHIVE),
    (rb"\{\\rtf|%PDF", "a formatted document", "save it as plain text"),
    (rb"[>@;#]\0|\0[>@;#]", "UTF-16 with no byte-order mark", "save it as UTF-8"),
    (rb"(?i)\s*[ACGTUN]{20}", "sequence with no header", "put a `>name` line before it"),
]


def sniff(head: Head) -> tuple[Format, bytes]:
    """The format and the first records. Says what else the file is."""
    sample = first_records(head)
    found = next((each for each in FORMATS if each.start.match(sample)), None)
    if found in (None, FASTQ) or head.data[257:262] == b"ustar" or sample[1:2] == b"\0":
        _refuse_lookalikes(head.data[:1024])
    if not sample:
        raise Fault("it holds no sequence records" if head.data else EMPTY)
    if found is None:
        text = ascii(sample[:20].decode("latin-1"))
        raise Fault(f"not FASTA or FASTQ: it starts with {text}, not with '>' or '@'")
    return found, sample


def first_records(head: Head) -> bytes:
    start = _first_record(head)
    return head.data[start : start + _SAMPLE_SIZE]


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


def molecule_of(sample: bytes) -> str | None:
    """What these FASTA or FASTQ records clearly are."""
    letters = bytes(Scanner(sample.startswith(b"@")).feed(sample))
    total = _count(letters, ascii_letters)
    # A third of a typical protein is letters that no nucleotide code uses.
    if _count(letters, "EFILPQ") > total / 10:
        return "protein"
    return "dna" if total >= 20 and _count(letters, "ACGTUN") > 0.9 * total else None


def require_molecule(sample: bytes, read_as: ReadAs) -> None:
    found = molecule_of(sample)
    if found in (None, read_as.molecule):
        return
    if found == "dna":
        raise Fault(
            "its first records look like DNA, not protein; use --alphabet dna or --translate"
        )
    advice = "leave out --translate" if read_as.translate else "use --alphabet protein"
    raise Fault(f"its first records look like protein, not DNA; {advice}")
