"""Dereplicating bins with --refine, beside pyskani on all pairs and minimap2 on some.

The bins are made from the H. pylori and S. aureus genomes of Debian's ragout-examples. Each is 50
to 100% complete, in pieces of 2 to 50 kb, and up to 10% of it is from the other species.
"""

import argparse
import csv
import gzip
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from pathlib import Path

import numpy as np
from data import cached, mutated, random_bases, written
from harness import FOLDER, MGHDIST, run

EXAMPLES = Path("/usr/share/doc/ragout/examples")
SPECIES = ("H.Pylori", "S.Aureus")
LEAST_IDENTITY, LEAST_ALIGNED = 0.95, 0.5
THREADS = len(os.sched_getaffinity(0))

Row = dict[str, str]


def contigs_of(path: Path) -> list[bytes]:
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return [record.partition(b"\n")[2].replace(b"\n", b"") for record in text.split(b">")[1:]]


def genome_files(species: str) -> list[Path]:
    return sorted((EXAMPLES / species / "references").glob("*.fasta.gz"))


def some_pieces(genome: list[bytes], bases: float, rng: np.random.Generator) -> list[bytes]:
    pieces = []
    for contig in genome:
        start = 0
        while start < len(contig):
            end = start + int(rng.integers(2_000, 50_001))
            pieces.append(contig[start:end])
            start = end
    shuffled = [pieces[place] for place in rng.permutation(len(pieces))]
    return shuffled[: np.cumsum([len(piece) for piece in shuffled]).searchsorted(bases, "right")]


def bins(count: int) -> Path:
    """A folder with the bins in `fasta`, and the truth about them in `quality.csv`."""

    def make(folder: Path) -> None:
        (folder / "fasta").mkdir(parents=True, exist_ok=True)
        genomes = [[contigs_of(path) for path in genome_files(each)] for each in SPECIES]
        lines = ["genome,completeness,contamination"]
        for number in range(count):
            rng = np.random.default_rng(number)
            own, other = (genomes[(number + step) % 2][rng.integers(5)] for step in (0, 1))
            size = sum(map(len, own))
            kept = some_pieces(own, size * rng.uniform(0.5, 1), rng)
            foreign = some_pieces(other, sum(map(len, kept)) * rng.uniform(0, 0.1), rng)
            records = (b">c%d\n%s\n" % each for each in enumerate(kept + foreign))
            (folder / f"fasta/bin{number:05d}.fa").write_bytes(b"".join(records))
            shares = (100 * sum(map(len, pieces)) / size for pieces in (kept, foreign))
            lines.append("bin{:05d},{:.4f},{:.4f}".format(number, *shares))
        (folder / "quality.csv").write_text("\n".join(lines) + "\n")

    return cached(f"bins{count}", make)


def rows_of(path: Path, delimiter: str = "\t") -> list[Row]:
    with path.open() as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def best_first(folder: Path) -> list[Row]:
    def score(row: Row) -> float:
        return float(row["completeness"]) - 5 * float(row["contamination"])

    return sorted(rows_of(folder / "quality.csv", ","), key=score, reverse=True)


def all_pairs(folder: Path) -> None:
    """The peer. It measures each pair once, and shares the bins out over the threads."""
    import pyskani

    names = [row["genome"] for row in best_first(folder)]

    def hits_on(references: list[str]) -> list[str]:
        database, lines = pyskani.Database(), []
        for name in names:
            contigs = contigs_of(folder / f"fasta/{name}.fa")
            for hit in database.query(name, *contigs, robust=True, learned_ani=True):
                values = min(hit.identity, 1), hit.reference_fraction, hit.query_fraction
                lines.append("\t".join([hit.reference_name, name, *map(repr, values)]) + "\n")
            if name in references:
                database.sketch(name, *contigs)
        return lines

    with ThreadPoolExecutor(THREADS) as pool, (folder / "pyskani.tsv").open("w") as file:
        file.write("better\tworse\tidentity\tbetter_aligned\tworse_aligned\n")
        for lines in pool.map(hits_on, [names[start::THREADS] for start in range(THREADS)]):
            file.writelines(lines)


def clusters_of_all_pairs(folder: Path) -> dict[str, str]:
    """Each bin's representative, by the plain rule: best first, and then to the nearest."""
    ranked = best_first(folder)
    complete = {row["genome"]: float(row["completeness"]) / 100 for row in ranked}
    links = {}
    for row in rows_of(folder / "pyskani.tsv"):
        a, b = row["better"], row["worse"]
        share, larger = max((float(row["better_aligned"]), b), (float(row["worse_aligned"]), a))
        if float(row["identity"]) >= LEAST_IDENTITY and share / complete[larger] >= LEAST_ALIGNED:
            links[a, b] = links[b, a] = float(row["identity"])
    chosen: list[str] = []
    for name in complete:
        if not any((each, name) in links for each in chosen):
            chosen.append(name)
    links |= {(name, name): 2 for name in chosen}
    return {name: max(chosen, key=lambda each: links.get((each, name), 0)) for name in complete}


def speed(count: int) -> None:
    folder = bins(count)
    inputs = [folder / "fasta", "--quality", folder / "quality.csv"]
    ours = run([MGHDIST, "cluster", *inputs, "--refine", "-o", folder / "clusters.tsv"])
    theirs = run([sys.executable, Path(__file__).resolve(), "all_pairs", "--bins", count])
    for name, cost in ("cluster --refine", ours), ("pyskani on all pairs", theirs):
        print(f"{name}: {cost.seconds:.1f} s, {cost.processor_seconds:.1f} s of processor time")
    expected = clusters_of_all_pairs(folder)
    found = {row["name"]: row["representative"] for row in rows_of(folder / "clusters.tsv")}
    same = sum(found[name] == expected[name] for name in expected)
    print(f"{len(set(found.values()))} clusters; {same} of {count} have the same representative")
    lost_pairs(folder)


def lost_pairs(folder: Path) -> None:
    """The pairs that pyskani puts at 95% or more, and the sketches would not offer."""
    import mghdist
    from mghdist.dereplicate.alignment import least_sketch_identity

    sketches = mghdist.sketch(sorted((folder / "fasta").iterdir()))
    least = least_sketch_identity(LEAST_IDENTITY, sketches[0].k)
    table = mghdist.pairs(sketches, metrics="identity")
    identity = {frozenset([r["query"], r["reference"]]): r["identity"] for r in table.rows()}
    close = [
        identity[frozenset([row["better"], row["worse"]])]
        for row in rows_of(folder / "pyskani.tsv")
        if float(row["identity"]) >= LEAST_IDENTITY
    ]
    lost = sum(not each >= least for each in close)
    print(
        f"{lost} of {len(close)} close pairs are under {least:.3f}; the least is {min(close):.3f}"
    )


def minimap2_identity(first: Path, second: Path) -> float:
    """Of the primary alignments, by length. A gap of any length counts as one difference."""
    command = ["minimap2", "-cx", "asm20", "--secondary=no", "-t1", first, second]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    lengths = [int(line.split("\t")[3]) - int(line.split("\t")[2]) for line in lines]
    divergences = [float(line.partition("de:f:")[2].split("\t")[0]) for line in lines]
    return 1 - float(np.average(divergences, weights=lengths))


def accuracy() -> None:
    """Within each species: all pairs of three whole genomes, and of four bins."""
    import mghdist

    made = sorted((bins(16) / "fasta").iterdir())[8:]
    errors = []
    for number, species in enumerate(SPECIES):
        for files in genome_files(species)[2:], made[number::2]:
            rows = mghdist.pairs(files, metrics="identity", refine=True).rows()
            for row, pair in zip(rows, combinations(files, 2), strict=True):
                truth = minimap2_identity(*pair)
                errors.append([row["aligned_identity"] - truth, row["identity"] - truth])
    points = 100 * np.array(errors)
    for name, column in zip(("aligned_identity", "identity"), points.T, strict=True):
        rms, worst = np.sqrt(np.mean(column**2)), abs(column).max()
        print(f"{name}, {len(column)} pairs: off by {rms:.2f} points (RMS), at most {worst:.2f}")


def correction() -> None:
    """skani's learned correction, on and off."""
    import pyskani

    def skani(first: Path, second: Path, learned: bool) -> float:
        database = pyskani.Database()
        database.sketch("first", *contigs_of(first))
        (hit,) = database.query("second", *contigs_of(second), robust=True, learned_ani=learned)
        return hit.identity

    def evenly_mutated(rate: float) -> Path:
        bases = mutated(random_bases(1_500_000, 1), rate, np.random.default_rng(1))
        return written(f"even-{rate}.fa", [b">even\n", bases.tobytes()])

    made = sorted((bins(16) / "fasta").iterdir())[8:]
    kinds = {
        "real genomes": [x for each in SPECIES for x in combinations(genome_files(each), 2)],
        "bins of them": [x for start in range(2) for x in combinations(made[start::2], 2)],
        "evenly mutated": [(evenly_mutated(0), evenly_mutated(x / 100)) for x in range(1, 9)],
    }
    for kind, pairs in kinds.items():
        truth = np.array([minimap2_identity(*pair) for pair in pairs])
        for learned in True, False:
            points = 100 * (np.array([skani(*pair, learned) for pair in pairs]) - truth)
            errors = f"RMS {np.sqrt(np.mean(points**2)):.2f}, mean {points.mean():+.2f}"
            print(f"{len(pairs)} pairs of {kind}, learned_ani={learned}: {errors} points")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", choices=["speed", "accuracy", "correction", "all_pairs"])
    parser.add_argument("--bins", type=int, default=2_000, help="how many (default: 2,000)")
    given = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    if given.case == "all_pairs":
        all_pairs(bins(given.bins))
    if given.case in ("accuracy", None):
        accuracy()
    if given.case in ("correction", None):
        correction()
    if given.case in ("speed", None):
        speed(given.bins)
