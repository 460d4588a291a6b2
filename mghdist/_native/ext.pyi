"""Every call releases the GIL while it works. An object serves one thread at a time."""

from typing_extensions import Buffer

SOURCES: int  # a CRC of the C code that it was compiled from

def backends() -> list[str]:
    """The back ends that this processor can run, fastest first."""

class Scanner:
    """Checks FASTA or FASTQ text and strips it down to its sequence."""

    def __init__(self, fastq: bool, headers: bool = False, mid_line: bool = False) -> None: ...
    def feed(self, text: Buffer, /) -> bytearray:
        """The letters of `text`, with a zero byte where a record starts.

        With `headers`, the header and a newline follow each zero byte.
        """

    def end(self) -> None:
        """Set `fault` if the input cannot end here."""

    @property
    def totals(self) -> tuple[int, int, int]:
        """Whole lines, records and bases so far."""

    @property
    def qualities(self) -> bytes:
        """A uint64 for each Phred score: how often the reads of qualities.h have it."""

    @property
    def fault(self) -> str:
        """Empty, or what is wrong with the current line."""

    @property
    def mid_line(self) -> bool | None:
        """True inside a sequence line, False where a record may start, None anywhere else."""

def next_block(data: Buffer, bit: int, /) -> int:
    """As in deflate.h, or -1. It keeps the GIL."""

def bam_as_fasta(
    data: Buffer, named: bool, qualities: bytearray, /
) -> tuple[bytearray, int, tuple[int, int, int, str]]:
    """The text, the bytes that were read, and the other fields of mgh_bam_result: see bam.h."""

def find_bam_record(data: Buffer, start: int, references: int, is_all: bool, /) -> tuple[int, bool]:
    """A place from `start` on, and whether that is settled: see bam.h."""

class Sketcher:
    """Hashes k-mers, and counts the hashes that a sampler's rule keeps."""

    def __init__(
        self,
        backend: str,
        k: int,
        seed: int,
        canonical: bool,
        fast: bool,
        residues: Buffer,  # as in sketcher.h, or empty for DNA
        codons: Buffer,  # likewise, or empty if nothing is translated
        rule: Buffer,
        filters: tuple[tuple[Buffer, int], ...],  # each with its reach
        marked: bool,
    ) -> None: ...
    def add(self, letters: Buffer, offset: int, larger: tuple[Sketcher, ...], /) -> None:
        """The `larger` sketchers get the letters too. Their k ascends."""

    def take(self) -> tuple[int, tuple[bytes, ...]]:
        """The k-mers so far, what the rule kept, and what passed any `filters`. Starts afresh.

        Each of the last two is ascending hashes followed by their counts, and then any marks.
        """

    def records(self, letters: Buffer, /) -> tuple[bytes, bytes, bytes, bytes]:
        """The columns of records.h. A sketcher serves either this, or `add` and `take`."""

class Index:
    """The sketches that hold each hash. It borrows `hashes`, and threads may share it."""

    def __init__(self, hashes: Buffer, offsets: Buffer, /) -> None: ...
    def find(self, hashes: Buffer, /) -> bytearray:
        """For each hash, 1 if any sketch holds it."""

    def count(
        self,
        hashes: Buffer,
        offsets: Buffer,
        first: int,
        last: int,
        triangle: bool,
        zeros: bool,
        jaccard: float = 0,
        least: Buffer = b"",
        top: int = 0,
        largest: int = 0,
        /,
    ) -> bytearray:
        """uint32 triples of query, reference and shared hashes: see index.h."""

class Holders:
    """The sketches that may hold each hash: see holders.h."""

    def __init__(self, size: int, sketches: int, /) -> None: ...
    def tally(self, hashes: Buffer, /) -> None: ...
    def add(self, hashes: Buffer, offsets: Buffer, first: int, /) -> None:
        """The sketches from number `first` on."""

    def count(self, hashes: Buffer, shared: Buffer, /) -> None: ...

def deal(postings: Buffer, skip: int, bits: int, /) -> tuple[bytearray, bytearray]:
    """The postings and the bounds of mgh_deal: see postings.h."""

def seal(postings: Buffer, bounds: Buffer, slot: int, first: int, /) -> bytearray:
    """The directory's words, from this slot and this posting on."""

def look_up(
    index: tuple[int, int, int, int, int], hashes: Buffer, shared: Buffer, held: Buffer, /
) -> bool:
    """As mgh_look_up, with the fields of mgh_stored. False if the index is damaged."""

def fill_filter(part: Buffer, first: int, size: int, hashes: Buffer, /) -> int:
    """Adds hashes to the words from `first` on, of a filter of `size`. It gives their reach."""

def absorb(*columns: tuple[Buffer, Buffer]) -> int:
    """As mgh_absorb, with the whole's and the part's hashes, then counts, and then any marks."""

def check(hashes: Buffer, offsets: Buffer, rule: Buffer, /) -> tuple[int, int]:
    """The mgh_verdict on the first sketch that is not sound, and its number."""

def edges(hashes: Buffer, offsets: Buffer, /) -> bytearray:
    """For each sketch, the 65 edges of its buckets."""

def windows(hashes: Buffer, offsets: Buffer, rule: Buffer, /) -> bytearray:
    """For each sketch, the mgh_window of what the rule keeps of it."""

def inside(hashes: Buffer, offsets: Buffer, windows: Buffer, /) -> bytearray:
    """For each hash, 1 if the window given for its sketch holds it."""

def places(ascending: Buffer, hashes: Buffer, /) -> bytearray:
    """For each hash a uint32: where `ascending` has it, or else the length of that."""

def fractions(windows: Buffer, /) -> bytearray:
    """Each window's share of hash space, as a double."""

def overlaps(
    queries: tuple[Buffer, ...], references: tuple[Buffer, ...], walk: bool, rule: Buffer, /
) -> bytearray:
    """For each pair the doubles of mgh_overlap, or without `walk` its first three."""

def seen(genomes: tuple[Buffer, ...], reads: tuple[Buffer, ...], copies: Buffer, /) -> bytearray:
    """For each pair the doubles of mgh_seen."""

def add_up(planes: Buffer, base: int, hashes: Buffer, /) -> int:
    """Fill `hashes` from the eight byte planes of their differences, and give the last."""

def format_rows(rows: int, columns: list[tuple[Buffer, ...]], separator: bytes, /) -> bytearray:
    """Lines of text. A column is doubles, or else text, its cells' ends, and a cell a row."""
