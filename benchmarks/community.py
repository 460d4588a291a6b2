"""A seeded mock community of five of Debian's ragout-examples genomes, and who finds what in it."""

import csv
import gzip
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import data
import numpy as np
import sourmash
from harness import FOLDER

import mghdist

REFERENCES = sorted(Path("/usr/share/doc/ragout/examples").glob("*/references/*.fasta.gz"))
COVERAGES = {"COL": 30, "MG1655-K12": 8, "N315": 4, "G27": 2, "O395": 0.5}


def reads(coverages: dict[str, float], seed: int = 0) -> Iterator[tuple[str, data.Bases]]:
    """150-base reads with 1% of substitutions, for each strain."""
    rng = np.random.default_rng(seed)
    for name, coverage in coverages.items():
        (path,) = (each for each in REFERENCES if each.name == f"{name}.fasta.gz")
        text = re.sub(rb">.*|[^ACGT]", b"", gzip.decompress(path.read_bytes()))
        genome = np.frombuffer(text, np.uint8)
        yield name, data.reads_of(genome, round(len(genome) * coverage / 150), 0.01, rng)


def _sourmash(path: Path) -> dict[str, float]:
    def run(*words: object) -> None:
        command = [sys.executable, "-m", "sourmash", *map(str, words)]
        subprocess.run(command, check=True, capture_output=True, cwd=FOLDER)

    for name in "references.sig.zip", "reads.sig":
        (FOLDER / name).unlink(missing_ok=True)
    run("sketch", "dna", *REFERENCES, "-o", "references.sig.zip")
    run("sketch", "dna", "-p", "abund", path, "-o", "reads.sig")
    run("gather", "reads.sig", "references.sig.zip", "-o", "gather.csv")
    names = {
        each.md5sum(): Path(each.filename).name.removesuffix(".fasta.gz")
        for each in sourmash.load_file_as_signatures(str(FOLDER / "references.sig.zip"))
    }
    with (FOLDER / "gather.csv").open() as file:
        return {names[row["md5"]]: float(row["f_unique_weighted"]) for row in csv.DictReader(file)}


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    parts = dict(reads(COVERAGES))
    path = data.written("community.fq", data.fastq(parts.values()))
    # Only k-mers with no error can be explained.
    truth = {
        name: len(each) / sum(map(len, parts.values())) * 0.99**31 for name, each in parts.items()
    }
    found = mghdist.gather(path, mghdist.sketch(REFERENCES))
    columns = truth, {each.reference: each.abundance for each in found}, _sourmash(path)
    print(
        "| Strain | Coverage | True share | `mghdist gather` | `sourmash gather` |\n"
        + "|---" * 5
        + "|"
    )
    for name in dict.fromkeys(name for column in columns for name in column):
        shares = " | ".join(f"{each[name]:.2%}" if name in each else "" for each in columns)
        print(f"| {name} | {COVERAGES.get(name, 0)}× | {shares} |")
    print(*(f"{each.reference} is like {each.alike}" for each in found if each.alike), sep="\n")


if __name__ == "__main__":
    main()
