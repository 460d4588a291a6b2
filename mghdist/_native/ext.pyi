"""Every call releases the GIL while it works. An object serves one thread at a time."""

from typing_extensions import Buffer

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
    def fault(self) -> str:
        """Empty, or what is wrong with the current line."""

    @property
    def mid_line(self) -> bool | None:
        """True inside a sequence line, False where a record may start, None anywhere else."""

class Sketcher:
    """Hashes k-mers, and counts the hashes that a sampler's rule keeps."""

    def __init__(
        self,
        backend: str,
        k: int,
        seed: int,
        canonical: bool,
        protein: bool,
        rule: Buffer,
        watch: Index | None = None,
    ) -> None: ...
    def add(self, letters: Buffer, /) -> None: ...
    def take(self) -> tuple[int, tuple[bytes, ...]]:
        """The k-mers so far, what the rule kept, and what was seen of `watch`. Starts afresh.

        Each of the last two is ascending hashes followed by their counts.
        """

class Index:
    """The sketches that hold each hash. It never changes, so threads may share it."""

    def __init__(self, hashes: Buffer, offsets: Buffer, /) -> None: ...
    def find(self, hashes: Buffer, /) -> bytearray:
        """For each hash, 1 if any sketch holds it."""

    def count(
        self, hashes: Buffer, offsets: Buffer, first: int, last: int, triangle: bool, zeros: bool, /
    ) -> bytearray:
        """uint32 triples of query, reference and shared hashes: see index.h."""

def survey(hashes: Buffer, rule: Buffer, /) -> tuple[int, bytes]:
    """An mgh_verdict and, if that is 0, an mgh_outline: see survey.h."""

def overlaps(
    queries: tuple[Buffer, ...], references: tuple[Buffer, ...], walk: bool, rule: Buffer, /
) -> bytearray:
    """For each pair the doubles of mgh_overlap, or without `walk` its first three."""

def format_rows(
    rows: int, text: bytes, spans: Buffer, values: Buffer, separator: bytes, /
) -> bytearray:
    """Lines of labels, each an int64 start and end in `text`, and then of doubles."""
