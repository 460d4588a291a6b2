"""`mghdist sketch` beside `mash sketch` and `sourmash sketch`."""

import os
import sys
import time
from functools import cache
from itertools import islice
from pathlib import Path

import data
import numpy as np
from harness import BACKENDS, EARLIER, MGHDIST, Cost, beside_earlier, main, row, run, timed

_FAST = "--hash", "fast"


@cache
def ours(*words: object, threads: int = 1) -> dict[str, Cost]:
    command = MGHDIST, "sketch", "-j", threads, "-o", "out.mgh", *words
    return {name: timed(["env", f"MGHDIST_BACKEND={name}", *command]) for name in BACKENDS}


def rows(
    work: str, costs: dict[str, Cost], peer: str = "", theirs: Cost | dict[str, Cost] | None = None
) -> None:
    for name, cost in costs.items():
        row(f"{work}, {name}", cost, peer, theirs[name] if isinstance(theirs, dict) else theirs)


@cache
def mash(*words: object, k: int = 31) -> Cost:
    return timed(["mash", "sketch", "-k", k, "-o", "out", *words])


def fasta() -> None:
    path = data.random_fasta(1000)
    rows("1 Gbp plain FASTA, `-j 1`", ours(path), "`mash sketch`", mash(path))
    if EARLIER:
        beside_earlier("The same", "sketch", "-j", 1, "-o", "out.mgh", path)
    rows("100 Mbp plain FASTA, `-j 1`", ours(data.random_fasta(100)))


def sourmash() -> None:
    path = data.random_fasta(1000)
    theirs = run([sys.executable, "-m", "sourmash", "sketch", "dna", "-f", "-o", "out.sig", path])
    rows("1 Gbp plain FASTA, `--scaled 1000`", ours(path, "--scaled", 1000), "`sourmash`", theirs)


def branchwater() -> None:
    """MGHDIST_BRANCHWATER is a `sourmash` command that has the plugin."""
    command = os.environ.get("MGHDIST_BRANCHWATER", "sourmash"), "scripts", "manysketch"
    words = "-p", "dna,k=31,scaled=1000,abund", "-c", 1, "-o", "out.sig.zip"
    for kind, path in ("FASTA", data.random_fasta(1000)), ("FASTQ", data.random_fastq(1000)):
        table = f"name,genome_filename,protein_filename\nx,{path.name},\n"
        theirs = timed([*command, data.written(f"{path.name}.csv", [table.encode()]), *words])
        work = f"1 Gbp plain {kind}, `--scaled 1000`"
        rows(work, ours(path, "--scaled", 1000), "`sourmash scripts manysketch`", theirs)


def parameters() -> None:
    path = data.random_fasta(1000)
    rows("The FASTA, `-k 21`", ours(path, "-k", 21), "`mash sketch -k 21`", mash(path, k=21))
    # Mash stops at k = 32.
    for words in ("-k", 51), ("--alpha", 0.45), ("--scaled", 1000), ("--bottom", 1000):
        work = "The FASTA, `{} {}`".format(*words)
        rows(work, ours(path, *words), "`mash sketch -k 31`", mash(path))


def fastq() -> None:
    path = data.random_fastq(1000)
    rows("1 Gbp plain FASTQ, `-j 1`", ours(path), "`mash sketch -r`", mash("-r", path))
    path = data.compressed(path, ".gz", "gzip", "-4")
    rows("The same as .gz, `-j 2`", ours(path, threads=2), "`mash sketch -r`", mash("-r", path))


def genomes() -> None:
    paths = data.genomes()
    work = "200 gzipped genomes of 5 Mbp, `-j 2`"
    rows(work, ours(*paths, threads=2), "`mash sketch -p 2`", mash("-p", 2, *paths))


def _sylph(path: Path) -> Cost:
    """Just its sketching, of sequences that are already in memory."""
    import pysylph

    with path.open("rb") as file:
        is_fastq = path.suffix == ".fq"
        reads = [x.rstrip() for x in islice(file, 1, None, 4)] if is_fastq else []
        parts = [] if is_fastq else file.read().split(b">")[1:]
    contigs = [each.partition(b"\n")[2].replace(b"\n", b"") for each in parts]
    sketcher, start = pysylph.Sketcher(), time.perf_counter()
    if is_fastq:
        sketcher.sketch_single("x", reads)
    else:
        sketcher.sketch_genome("x", contigs, profiling=False)
    return Cost(seconds := time.perf_counter() - start, 0, seconds)


def fast() -> None:
    for path, flags in (data.random_fasta(1000), ()), (data.random_fastq(1000), ("-r",)):
        work, costs = f"{path.name}, `--hash fast -j 1`", ours(path, *_FAST)
        rows(work, costs, "`mash sketch`", mash(*flags, path))
        rows(work, costs, "pysylph", _sylph(path))
    path = data.random_fasta(1000)
    for words in ("--scaled", 200), ("-k", "21,31,51"):
        work = "The FASTA, `--hash fast {} {}`".format(*words)
        rows(work, ours(path, *_FAST, *words), "without the last", ours(path, *_FAST))


def fast_gzip() -> None:
    path = data.compressed(data.random_fastq(1000), ".gz", "gzip", "-4")
    costs, inflating = ours(path, *_FAST, threads=2), timed(["igzip", "-t", path])
    rows("1 Gbp of gzipped reads, `--hash fast -j 2`", costs, "`igzip -t`", inflating)
    paths = data.genomes()
    costs, work = ours(*paths, *_FAST, threads=2), "200 gzipped genomes, `--hash fast -j 2`"
    rows(work, costs, "`mash sketch -p 2`", mash("-p", 2, *paths))


def threads() -> None:
    plain = data.random_fasta(2000)
    blocks = data.compressed(plain, ".bgz", "bgzip", "-l", "2", "-@", "2")
    for kind, path in ("plain", plain), ("BGZF", blocks):
        rows(f"2 Gbp {kind} FASTA, `-j 2`", ours(path, threads=2), "`-j 1`", ours(path))


def records() -> None:
    path = data.written(
        "records.fa", data.fasta(data.random_bases(200_000_000, 0).reshape(-1, 2000))
    )
    for count in 1, 2:
        work, peer = f"100,000 records of 2 kb, `--per-record -j {count}`", f"-i -p {count}"
        costs = ours(path, "--per-record", threads=count)
        rows(work, costs, f"`mash sketch {peer}`", mash(*peer.split(), path))


def repeats() -> None:
    def amplicons(bases: int, seed: int) -> data.Bases:
        target = data.random_bases(200_000, 0)  # 200 Mbp of reads cover it 1,000 times
        return data.reads_of(target, bases // 150, 0.001, np.random.default_rng(seed))

    def gapped(bases: int, seed: int) -> data.Bases:
        return np.where(np.arange(bases) % 1_000_000 < 900_000, 78, data.random_bases(bases, seed))

    def tandem(unit: data.Bases) -> data.Maker:
        return lambda bases, _: np.resize(unit, bases)

    for name, make in {
        "poly-A": tandem(np.frombuffer(b"A", np.uint8)),
        "AT-repeats": tandem(np.frombuffer(b"AT", np.uint8)),
        "171-base-repeats": tandem(data.random_bases(171, 0)),
        "N-runs": gapped,
    }.items():
        path = data.written(f"{name}.fa", data.fasta(data.pieces(200 * 10**6, make)))
        rows(f"200 Mbp of {name}", ours(path), "random", ours(data.random_fasta(200)))
    path = data.written("amplicons.fq", data.fastq(data.pieces(200 * 10**6, amplicons)))
    rows("200 Mbp of 1000× amplicon reads", ours(path), "random", ours(data.random_fastq(200)))


def start() -> None:
    rows("One genome of 5 Mbp", ours(data.random_fasta(5), threads=2))
    row("`mghdist --help`", timed([MGHDIST, "--help"]))
    row("`python -c pass`", timed([sys.executable, "-c", "pass"]))


def memory() -> None:
    for megabases in 1000, 10_000:
        rows(
            f"{megabases // 1000} Gbp plain FASTA, `-j 2`",
            ours(data.random_fasta(megabases), threads=2),
        )


if __name__ == "__main__":
    cases = fasta, sourmash, parameters, fastq, genomes, threads, records, repeats, start, memory
    main(__doc__, [*cases, fast, fast_gzip, branchwater])
