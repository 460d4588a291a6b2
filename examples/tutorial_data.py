"""Make the small, invented data that the tutorials use.

    python tutorial_data.py [isolates] [metagenomes] [cohort] [bins]

Each word gives a folder, such as tutorial-isolates, and no word gives all four. The genomes are
random letters, and far shorter than a bacterium's. Only NumPy is needed.
"""

import gzip
import sys
import zlib
from pathlib import Path

import numpy as np

# Each species has a phylum, and a length in bases.
SPECIES = {
    "Madeupia prima": ("Fictota", 250_000),
    "Madeupia secunda": ("Fictota", 250_000),
    "Fakebacter longus": ("Fictota", 320_000),
    "Pretendococcus albus": ("Imaginota", 210_000),
    "Mockomonas viridis": ("Imaginota", 220_000),
    "Nonesuchia ignota": ("Imaginota", 220_000),
}
UNKNOWN = "Nonesuchia ignota"  # left out of the references
SISTERS = {"Madeupia secunda": "Madeupia prima"}

# The coverage of each strain in each sample. The references are strain A of each species.
ISOLATES = {
    "iso1": {"Madeupia prima B": 30},
    "iso2": {"Madeupia prima C": 22},
    "iso3": {"Madeupia secunda B": 25},
    "iso4": {"Madeupia prima B": 24, "Pretendococcus albus B": 5},
    "iso5": {"Madeupia prima B": 24, "Madeupia prima C": 6},
    "iso6": {"Madeupia prima C": 4},
    "iso7": {"Nonesuchia ignota B": 25},
    "blank": {"Mockomonas viridis B": 0.03},
}
METAGENOMES = {
    "gut1": {"Madeupia prima B": 12, "Fakebacter longus B": 6, "Pretendococcus albus B": 2},
    "gut2": {"Madeupia prima C": 4, "Madeupia secunda B": 10, "Fakebacter longus C": 6},
    "gut3": {
        "Madeupia prima B": 1,
        "Fakebacter longus B": 2,
        "Pretendococcus albus C": 16,
        "Mockomonas viridis B": 1,
    },
    "gut4": {"Madeupia prima C": 6, "Fakebacter longus C": 4, "Nonesuchia ignota B": 13},
    "blank": {"Mockomonas viridis B": 1},
}
# Each person has strains of their own, and gave a sample at two visits.
DIETS = {
    "fibre": {"Madeupia prima": 24, "Fakebacter longus": 12, "Mockomonas viridis": 12},
    "meat": {"Madeupia prima": 12, "Fakebacter longus": 12, "Pretendococcus albus": 24},
}
PEOPLE = {"p1": "fibre", "p2": "fibre", "p3": "meat", "p4": "meat"}
SWAPPED = {"p1b": "p2", "p2b": "p1"}  # whose sample is really in the tube
# The share of each strain's genome that is in each bin.
BINS = {
    "gut1.bin1": {"Madeupia prima B": 0.98},
    "gut1.bin2": {"Fakebacter longus B": 0.95},
    "gut1.bin3": {"Pretendococcus albus B": 0.7},
    "gut2.bin1": {"Madeupia prima C": 0.8},
    "gut2.bin2": {"Madeupia secunda B": 0.95},
    "gut2.bin3": {"Fakebacter longus C": 0.88},
    "gut3.bin1": {"Pretendococcus albus C": 0.98},
    "gut3.bin2": {"Fakebacter longus B": 0.4},
    "gut4.bin1": {"Madeupia prima C": 0.9, "Fakebacter longus C": 0.85},
    "gut4.bin2": {"Nonesuchia ignota B": 0.92},
}

READ_LENGTH, CONTIGS = 150, 100
ERROR_RATE, QUALITY = 0.002, b"<"  # Q27
LETTERS = np.frombuffer(b"ACGT", np.uint8)  # so 3 - x is the complement of x


def chance(name):
    """Random numbers that follow from a name. NumPy keeps RandomState's the same for good."""
    return np.random.RandomState(zlib.crc32(name.encode()))


def mutated(bases, rate, random):
    changed = bases.copy()
    places = random.randint(bases.size, size=round(rate * bases.size), dtype=np.int64)
    steps = random.randint(1, 4, len(places), dtype=np.uint8)
    changed.flat[places] = (changed.flat[places] + steps) % 4
    return changed


def ancestor(species):
    if species in SISTERS:
        return mutated(ancestor(SISTERS[species]), 0.1, chance(species))
    return chance(species).randint(4, size=SPECIES[species][1], dtype=np.uint8)


def genome(strain):
    """Two strains of a species are 99% alike."""
    species, _ = strain.rsplit(" ", 1)
    return mutated(ancestor(species), 0.005, chance(strain))


def read_pairs(bases, coverage, random):
    """Both ends of fragments of 350 to 550 bases, from either strand of a circular genome."""
    count = round(coverage * len(bases) / (2 * READ_LENGTH))
    starts = random.randint(len(bases), size=count, dtype=np.int64)
    ends = starts + random.randint(350, 551, count, dtype=np.int64)
    along = np.arange(READ_LENGTH)
    forward = bases.take(starts[:, None] + along, mode="wrap")
    reverse = 3 - bases.take(ends[:, None] - 1 - along, mode="wrap")
    pairs = np.stack([forward, reverse], axis=1)
    pairs[::2] = pairs[::2, ::-1]
    return mutated(pairs, ERROR_RATE, random)


def write_reads(folder, samples):
    """Two gzipped files a sample, named as an Illumina sequencer names them."""
    folder.mkdir(exist_ok=True)
    for number, (sample, coverages) in enumerate(samples.items(), 1):
        random = chance(sample)
        parts = [read_pairs(genome(strain), depth, random) for strain, depth in coverages.items()]
        pairs = LETTERS[random.permutation(np.concatenate(parts))]
        for mate in (1, 2):
            text = b"".join(
                b"@read%d/%d\n%s\n+\n%s\n" % (i, mate, read.tobytes(), QUALITY * READ_LENGTH)
                for i, read in enumerate(pairs[:, mate - 1], 1)
            )
            path = folder / f"{sample}_S{number}_L001_R{mate}_001.fastq.gz"
            path.write_bytes(gzip.compress(text, compresslevel=1, mtime=0))


def write_fasta(path, contigs):
    records = (b">contig%d\n%s\n" % (i, LETTERS[x].tobytes()) for i, x in enumerate(contigs, 1))
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(b"".join(records))


def write_references(folder):
    """A genome for each known species, and their lineages as GTDB writes them."""
    lines = []
    for species, (phylum, _) in SPECIES.items():
        if species != UNKNOWN:
            name, genus = species.replace(" ", "_"), species.split()[0]
            write_fasta(folder / "references" / f"{name}.fasta", [genome(f"{species} A")])
            lines.append(f"{name}\td__Bacteria;p__{phylum};g__{genus};s__{species}\n")
    (folder / "taxonomy.tsv").write_text("".join(lines))


def isolates(folder):
    write_references(folder)
    write_reads(folder / "reads", ISOLATES)


def metagenomes(folder):
    write_references(folder)
    write_reads(folder / "reads", METAGENOMES)


def cohort(folder):
    write_references(folder)
    samples, lines = {}, ["sample,person,diet\n"]
    for person, diet in PEOPLE.items():
        for name in f"{person}a", f"{person}b":
            giver = SWAPPED.get(name, person)
            samples[name] = {f"{species} {giver}": x for species, x in DIETS[diet].items()}
            lines.append(f"{name},{person},{diet}\n")
    write_reads(folder / "reads", samples)
    (folder / "people.csv").write_text("".join(lines))


def bins(folder):
    """Bins, and their true quality in the first three columns of CheckM2's report."""
    lines = ["Name\tCompleteness\tContamination\n"]
    for name, shares in BINS.items():
        random, contigs = chance(name), []
        for strain, share in shares.items():
            pieces = genome(strain).reshape(CONTIGS, -1)
            contigs += list(random.permutation(pieces)[: round(share * CONTIGS)])
        write_fasta(folder / "bins" / f"{name}.fa", contigs)
        main, *others = shares.values()
        lines.append(f"{name}\t{100 * main:.1f}\t{100 * sum(others):.1f}\n")
    (folder / "quality_report.tsv").write_text("".join(lines))


def main(words):
    jobs = {job.__name__: job for job in (isolates, metagenomes, cohort, bins)}
    if not set(words) <= set(jobs):
        sys.exit(__doc__)
    for word in words or jobs:
        folder = Path(f"tutorial-{word}")
        folder.mkdir(exist_ok=True)
        jobs[word](folder)


if __name__ == "__main__":
    main(sys.argv[1:])
