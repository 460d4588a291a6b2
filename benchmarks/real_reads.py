"""Real reads from Debian's packages, and where minimap2 puts each of them."""

import gzip
import subprocess
import tarfile
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyfastx
from harness import FOLDER

REAL = FOLDER / "real"


@cache
def _unpacked(package: str) -> Path:
    """Its files alone: nothing is installed or run."""
    folder = REAL / package
    if not folder.exists():
        REAL.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=REAL) as scratch:
            for command in f"apt-get -qq download {package}", "dpkg -x *.deb files":
                subprocess.run(command, shell=True, check=True, cwd=scratch, capture_output=True)
            for archive in Path(scratch).rglob("selfSampleData.tar.gz"):
                with tarfile.open(archive) as members:
                    members.extractall(archive.parent, filter="data")
            Path(scratch, "files").rename(folder)
    return folder


def packaged(package: str, pattern: str) -> list[Path]:
    return sorted(_unpacked(package).rglob(pattern))


def genome(package: str, pattern: str) -> str:
    (path,) = packaged(package, pattern)
    return "N".join(records(path).values())


def records(path: Path) -> dict[str, str]:
    text = (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()).decode()
    entries = (each.partition("\n") for each in text.split("\n>"))
    return {head.lstrip(">").split()[0]: "".join(body.split()) for head, _, body in entries}


class Read(NamedTuple):
    bases: str
    qualities: str
    homes: tuple[str, ...] = ()  # the references that it fits best; none for an unknown read
    aligned: int = 0  # its bases that align


@dataclass(frozen=True)
class Sample:
    name: str
    reads: list[Read]
    references: dict[str, str]

    def part(self, name: str, start: int, step: int) -> "Sample":
        return replace(self, name=f"{self.name}, {name}", reads=self.reads[start::step])

    def mixed(self, other: "Sample") -> "Sample":
        references = self.references | other.references
        return Sample(f"{self.name} + {other.name}", self.reads + other.reads, references)

    def without(self, reference: str) -> "Sample":
        """Its reads become unknown."""
        reads = [x._replace(homes=tuple(y for y in x.homes if y != reference)) for x in self.reads]
        references = {name: x for name, x in self.references.items() if name != reference}
        return Sample(f"{self.name}, without {reference}", reads, references)

    def write(self, folder: Path) -> tuple[Path, Path]:
        reads, references = folder / "reads.fq", folder / "references.fa"
        reads.write_text(
            "".join(f"@{i}\n{x.bases}\n+\n{x.qualities}\n" for i, x in enumerate(self.reads))
        )
        references.write_text("".join(f">{name}\n{x}\n" for name, x in self.references.items()))
        return reads, references

    @property
    def bases(self) -> int:
        return sum(len(each.bases) for each in self.reads)

    @property
    def unknown_share(self) -> float:
        """A read counts by its 31-mers, as it does in `gather`."""
        kmers = np.array([max(0, len(each.bases) - 30) for each in self.reads])
        return float(kmers @ [not each.homes for each in self.reads] / kmers.sum())

    def aligned_bases(self) -> dict[str, float]:
        """A read that fits several references alike is split by their depths."""
        totals = defaultdict[tuple[str, ...], int](int)
        for each in self.reads:
            totals[each.homes] += each.aligned
        totals.pop((), None)
        fits = np.array([[name in homes for name in self.references] for homes in totals], float)
        bases = lengths = np.array([len(each) for each in self.references.values()], float)
        for _ in range(1000):
            weights = fits * bases / lengths
            bases = np.array(list(totals.values())) @ (weights / weights.sum(axis=1)[:, None])
        return dict(zip(self.references, bases.tolist(), strict=True))

    def cell_shares(self) -> dict[str, float]:
        depths = {name: x / len(self.references[name]) for name, x in self.aligned_bases().items()}
        return {name: depth / sum(depths.values()) for name, depth in depths.items()}


def aligned(name: str, paths: Sequence[Path], references: dict[str, str], preset: str) -> Sample:
    """A read is a reference's if half of it aligns there. With no references, all are unknown."""
    reads = [Read(*each[1:3]) for path in paths for each in pyfastx.Fastx(str(path))]
    sample = Sample(name, reads, references)
    if not references:
        return sample
    with tempfile.TemporaryDirectory(dir=REAL) as folder:
        reads_file, references_file = sample.write(Path(folder))
        command = "minimap2", "-c", "-x", preset, "--secondary=yes", references_file, reads_file
        lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    scores, lengths = defaultdict[int, dict[str, int]](dict), defaultdict[int, int](int)
    for cells in map(str.split, lines.splitlines()):
        number, home, tags = int(cells[0]), cells[5], {x[:2]: x[5:] for x in cells[12:]}
        scores[number][home] = max(int(tags["AS"]), scores[number].get(home, 0))
        lengths[number] += (int(cells[3]) - int(cells[2])) * (tags["tp"] == "P")
    for number, score in scores.items():
        if 2 * lengths[number] >= len(reads[number].bases):
            homes = tuple(sorted(home for home in score if score[home] == max(score.values())))
            reads[number] = reads[number]._replace(homes=homes, aligned=lengths[number])
    return sample


def _bacteria() -> dict[str, str]:
    strains = {"E.coli": "MG1655-K12", "S.aureus": "USA300_FPR3757", "H.pylori": "G27"}
    return {name: genome("ragout-examples", f"{x}.fasta.gz") for name, x in strains.items()}


@cache
def lambda_phage() -> Sample:
    references = {"lambda": genome("racon", "sample_reference.fasta.gz")}
    paths = packaged("qcat-examples", "nobarcode_1k.fastq.gz")
    return aligned("Lambda, nanopore", paths, references, "map-ont")


@cache
def older_lambda() -> Sample:
    paths = packaged("racon", "sample_reads.fastq.gz")
    return aligned("Lambda, older nanopore", paths, lambda_phage().references, "map-ont")


@cache
def three_bacteria() -> Sample:
    """The third is Salmonella, for which Debian has no genome."""
    paths = packaged("qcat-examples", "barcode_1k.fastq.gz")
    return aligned("Three bacteria, nanopore", paths, _bacteria(), "map-ont")


@cache
def coli_nanopore() -> Sample:
    paths = packaged("python3-nanoget-examples", "reads.fastq.gz")
    return aligned("E. coli, nanopore", paths, _bacteria(), "map-ont")


@cache
def coli_pacbio() -> Sample:
    references = {"E.coli": genome("wtdbg2-examples", "reference.fasta")}
    paths = packaged("wtdbg2-examples", "pacbio_filtered.fastq")
    return aligned("E. coli, PacBio CLR", paths, references, "map-pb")


@cache
def coli_fragment() -> Sample:
    references = {"fragment": genome("spades", "reference_1K.fa.gz")}
    paths = packaged("spades", "ecoli_1K_?.fq.gz")
    return aligned("1 kb of E. coli, Illumina", paths, references, "sr")


@cache
def bee_viruses() -> Sample:
    names = "dwv", "vdv1", "vdv1dwv5", "vdv1dwv9"
    references = {name: genome("gasic-examples", f"{name}.fasta.gz") for name in names}
    paths = packaged("gasic-examples", "SRR059298_subset.fastq.gz")
    return aligned("Bee viruses, Illumina", paths, references, "sr")


@cache
def unknown_phage() -> Sample:
    return aligned("a phage", packaged("seqkit-examples", "Illimina1.8.fq.gz"), {}, "sr")


@cache
def transcripts() -> Sample:
    (genes,) = packaged("seqkit-examples", "SIRV_150601a.fasta.gz")
    paths = packaged("seqkit-examples", "pcs109_5k.fq.gz")
    return aligned("Seven genes, nanopore cDNA", paths, records(genes), "splice")


@cache
def amplicons() -> Sample:
    (genes,) = packaged("r-bioc-dada2", "ten_16s.100.fa.gz")
    sample = aligned("16S amplicons, PacBio", packaged("r-bioc-dada2", "samPB.fastq.gz"), {}, "")
    return replace(sample, references=records(genes))
