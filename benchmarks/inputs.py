"""BAM, archives and translation, each beside the way that users would otherwise take."""

import gzip
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import data
from harness import MGHDIST, main, row, run, timed

_SKETCH = MGHDIST, "sketch", "-j", 2, "-o", "out.mgh"


def _bam(reads: Path) -> Path:
    def make(path: Path) -> None:
        subprocess.run(["samtools", "import", "-@", "2", "-0", reads, "-o", path], check=True)

    return data.cached(f"{reads.stem}.bam", make)


def bam() -> None:
    def long_reads(bases: data.Bases) -> bytes:
        reads = bases[: len(bases) // 16_000 * 16_000].reshape(-1, 16_000)
        return data.columns(b"@m\n", reads, b"\n+\n", reads[::-1], b"\n")

    def numbered(text: bytes) -> bytes:  # samtools drops a read that is named as the one before
        return b"".join(b"@%d\n%s" % each for each in enumerate(text.split(b"@m\n")[1:]))

    long = data.written("long.fq", map(numbered, map(long_reads, data.pieces(10**9))))
    for work, reads in {
        "100 Mbp of 150-base reads": data.random_fastq(100),
        "1 Gbp of 150-base reads": data.random_fastq(1000),
        "1 Gbp of 16 kb reads": long,
    }.items():
        path = _bam(reads)
        piped = timed(["sh", "-c", 'samtools fasta "$0" | "$@" -', path, *_SKETCH])
        row(f"{work} in BAM, `-j 2`", timed([*_SKETCH, path]), "`samtools fasta` piped in", piped)


def archives() -> None:
    paths = data.genomes()

    def as_zip(target: Path, count: int = 200) -> None:
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
            for path in paths[:count]:
                archive.writestr(path.stem, gzip.decompress(path.read_bytes()))

    def as_tar(target: Path) -> None:
        with tarfile.open(target, "w:gz", compresslevel=1) as archive:
            archive.add(paths[0].parent, "genomes")

    peer = "a folder of them, gzipped", timed([*_SKETCH, paths[0].parent])
    row("A zip of 200 genomes, `-j 2`", timed([*_SKETCH, data.cached("200.zip", as_zip)]), *peer)
    row("A zip of 20", timed([*_SKETCH, data.cached("20.zip", lambda path: as_zip(path, 20))]))
    row("The folder as .tar.gz", timed([*_SKETCH, data.cached("200.tar.gz", as_tar)]), *peer)


def translate() -> None:
    path = data.random_fasta(100)
    words = "sketch", "translate", "-p", "k=10,scaled=200", "-f", "-o", "out.sig", path
    ours = timed([*_SKETCH, "-j", 1, "--translate", "-k", 10, "--scaled", 200, path])
    theirs = run([sys.executable, "-m", "sourmash", *words])
    row("Six frames of 100 Mbp, `-j 1`", ours, "`sourmash sketch translate`", theirs)


if __name__ == "__main__":
    main(__doc__, [bam, archives, translate])
