"""The figures of docs/qc.md: `qc` on isolates that ART sequenced, clean and mixed.

Needs art_illumina and Debian's ragout-examples. Only each library's sketch is kept. A mixture is
the merge of two of them, which is exactly the sketch of their reads together.
"""

import gzip
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from data import cached
from harness import FOLDER

import mghdist
from mghdist.api.qc import SAMPLER

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.libraries import Library, shotgun

GENOMES = {
    path.name.removesuffix(".fasta.gz"): path
    for path in sorted(Path("/usr/share/doc/ragout/examples").glob("*/references/*.fasta.gz"))
}
LIBRARIES = {
    "plain": None,  # ART alone, with inserts of 500
    "overlapping": Library(insert=200, duplicates=0.1),
    "duplicated": Library(insert=300, duplicates=0.4),
    "adapters": Library(insert=120),
    "uneven": Library(insert=300, duplicates=0.05, uneven=0.3),
    "noisy": Library(system="MSv1"),
    "very-uneven": Library(uneven=0.7),
}
UNUSUAL = [
    ("G27", 200, "plain"),
    ("G27", 20, "overlapping"),
    ("G27", 20, "duplicated"),
    ("G27", 20, "adapters"),
    ("G27", 30, "uneven"),
    ("G27", 30, "very-uneven"),
    ("G27", 30, "noisy"),
    ("G27", 10, "plain"),
    ("N315", 5, "plain"),
]
MIXTURES = [
    (("G27", 20), ("COL", 0.6)),
    (("G27", 20), ("O395", 0.4)),
    (("MG1655-K12", 20), ("G27", 3)),
    (("COL", 20), ("DH1", 0.64)),
    (("G27", 20, "overlapping"), ("COL", 0.6, "overlapping")),
    (("G27", 20, "duplicated"), ("COL", 0.6, "duplicated")),
    (("G27", 30, "uneven"), ("COL", 0.93, "uneven")),
    (("G27", 30, "noisy"), ("COL", 0.93, "noisy")),
    (("G27", 200), ("COL", 6)),
    (("G27", 20), ("SJM180", 5)),
    (("G27", 20, "overlapping"), ("SJM180", 5, "overlapping")),
    (("G27", 30, "uneven"), ("SJM180", 7.5, "uneven")),
    (("G27", 200), ("SJM180", 50)),
    (("COL", 20), ("RF122", 5)),
    (("COL", 20), ("N315", 5)),
    (("COL", 20), ("USA300_FPR3757", 5)),
    (("COL", 20), ("N315", 20)),
    (("G27", 20), ("COL", 20)),
]


def bases_of(name: str) -> bytes:
    lines = gzip.decompress(GENOMES[name].read_bytes()).splitlines()
    return b"".join(line for line in lines if not line.startswith(b">")).upper()


def sequenced(name: str, coverage: float, kind: str = "plain") -> mghdist.Sketch:
    def make(target: Path) -> None:
        library, genome = LIBRARIES[kind], bases_of(name)
        with tempfile.TemporaryDirectory() as folder:
            stem = Path(folder, "reads")
            if library:
                files = library.reads(stem, (genome, coverage), seed=round(coverage))
            else:
                files = shotgun(stem, genome, coverage, seed=round(coverage))
            mghdist.sketch_to(files, target, merge=name, sampler=SAMPLER, threads=1)

    return mghdist.load(cached(f"isolate-{name}-{coverage:g}x-{kind}.mgh", make))[0]


def checked(sketch: mghdist.Sketch, references: list[mghdist.Sketch] | None) -> dict:
    return mghdist.qc(sketch, references).rows()[0]


def header(*titles: str) -> None:
    print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")


def clean(database: dict[str, mghdist.Sketch]) -> None:
    header("Isolate", "Size", "Coverage", "Errors", "Duplicates", "Alone", "Against all", "Others")
    for name, coverage, kind in [*((name, 20, "plain") for name in GENOMES), *UNUSUAL]:
        sketch, length = sequenced(name, coverage, kind), len(bases_of(name))
        others = [each for each in database.values() if each.name != name]
        rows = [checked(sketch, each) for each in (None, list(database.values()), others)]
        alone = rows[0]
        size, depth = alone["genome_size"] / length, alone["coverage"] / (sketch.bases / length)
        cells = [f"{name}, {coverage}×, {kind}", f"{size - 1:+.1%}", f"{depth - 1:+.1%}"]
        cells += [f"{alone['error_rate']:.2%}", f"{alone['duplicate_share']:.0%}"]
        print("| " + " | ".join(cells + [row["concern"] for row in rows]) + " |", flush=True)


def mixed(database: dict[str, mghdist.Sketch]) -> None:
    header("Isolate", "With", "Its share", "Alone", "Against all", "Without its species")
    for first, second in MIXTURES:
        main, other = sequenced(*first), sequenced(*second)
        sketch = main | other
        species = GENOMES[other.name].parent
        rest = [
            x for x in database.values() if GENOMES[x.name].parent != species or x.name == main.name
        ]
        rows = [checked(sketch, each) for each in (None, list(database.values()), rest)]
        cells = [", ".join(map(str, first)), other.name, f"{other.bases / sketch.bases:.1%}"]
        cells += [f"{row['concern']} ({row['other_share']:.1%})" for row in rows]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    genomes = {name: replace(mghdist.sketch(path)[0], name=name) for name, path in GENOMES.items()}
    clean(genomes)
    mixed(genomes)
