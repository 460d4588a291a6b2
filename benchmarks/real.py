"""Our answers on real reads, beside the truth and a peer's. It fails if they mislead.

The libraries are also halved, thinned and mixed. `quick` leaves out the one large download.
"""

import math
import re
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import real_reads as real
import sourmash.index
import sourmash.search
from harness import chosen
from real_reads import Sample

import mghdist
from mghdist import Estimate

NOTABLE = 0.01  # of the reads: an organism that must be named
OF_THEIR_REFERENCE = "lambda", "fragment"  # and so at an identity of 1


@dataclass
class Score:
    intervals: int = 0
    held: int = 0
    faults: list[str] = field(default_factory=list)

    def interval(self, where: str, what: str, truth: float, ours: Estimate, peer: float) -> None:
        value, low, high = ours
        miss = max(low - truth, truth - high, 0)
        if not math.isnan(low):
            self.intervals += 1
            self.held += miss == 0
        if miss > high - low:
            self.faults.append(f"{where}: {what} misses by more than its width")
        form = ".4f" if what.startswith("identity") else ".1%"
        answer = f"{value:{form}} ({low:{form}} to {high:{form}})" + " missed" * (miss > 0)
        theirs = "" if math.isnan(peer) else f"{'Mash' if form == '.4f' else 'sourmash'} "
        _print(where, what, f"{truth:{form}}", answer, theirs and f"{theirs}{peer:{form}}")

    def require(self, holds: bool, fault: str) -> None:
        if not holds:
            self.faults.append(fault)


SCORE = Score()


def _print(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)).replace("nan%", "nan"), "|", flush=True)


def _sourmash(sample: Sample) -> dict[str, float]:
    """Each reference's share of the reads' k-mers, picked greedily as `sourmash gather` does."""
    scaled = max(1, max(map(len, sample.references.values())) // 5000)

    def sketch(sequences: list[str]) -> sourmash.MinHash:
        hashes = sourmash.MinHash(0, 31, scaled=scaled, track_abundance=True)
        for each in sequences:
            hashes.add_sequence(each, force=True)
        return hashes

    query = sourmash.SourmashSignature(sketch([each.bases for each in sample.reads]))
    index = sourmash.index.LinearIndex(
        sourmash.SourmashSignature(sketch([bases]).flatten(), name=name)
        for name, bases in sample.references.items()
    )
    flat = sourmash.SourmashSignature(query.minhash.flatten()).to_frozen()
    found = sourmash.search.GatherDatabases(query.to_frozen(), [index.counter_gather(flat, 0)])
    return {each.match.name: each.f_unique_weighted for each in found}


def _mash(*words: object) -> str:
    done = subprocess.run(["mash", *map(str, words)], check=True, capture_output=True, text=True)
    return done.stdout + done.stderr


def _mash_identities(reads: Path, references: Path) -> dict[str, float]:
    _mash("sketch", "-i", references)
    lines = (line.split("\t") for line in _mash("screen", f"{references}.msh", reads).splitlines())
    return {cells[4]: float(cells[0]) for cells in lines if len(cells) > 4}


def gathered(sample: Sample, sources: tuple[str, ...] = OF_THEIR_REFERENCE) -> Estimate:
    """Print its rows, and give the share of the first. `sources` are the very strains."""
    with tempfile.TemporaryDirectory() as folder:
        reads, references = sample.write(Path(folder))
        rows = mghdist.gather(reads, references, per_record=True)
        identities = _mash_identities(reads, references)
    theirs, cells, name = _sourmash(sample), sample.cell_shares(), sample.name
    named = {each for row in rows for each in (row.reference, *row.alike, *row.joined)}
    for reference, bases in sample.aligned_bases().items():
        is_lost = reference not in named and bases > NOTABLE * sample.bases
        SCORE.require(not is_lost, f"{name}: {reference} is named nowhere")
    first = rows[0]
    unknown = Estimate(first.unknown_share, first.unknown_share_low, first.unknown_share_high)
    SCORE.interval(name, "unknown_share", sample.unknown_share, unknown, 1 - sum(theirs.values()))
    depths = {each: share / len(sample.references[each]) for each, share in theirs.items()}
    for row in rows:
        ours = Estimate(row.cell_share, row.cell_share_low, row.cell_share_high)
        if len(rows) > 1:
            truth = sum(cells[each] for each in (row.reference, *row.joined))
            peer = depths.get(row.reference, 0) / sum(depths.values())
            SCORE.interval(name, f"cell_share of {row.reference}", truth, ours, peer)
        if row.reference in sources:
            peer = identities.get(row.reference, math.nan)
            SCORE.interval(name, f"identity with {row.reference}", 1, row.identity, peer)
    return Estimate(first.cell_share, first.cell_share_low, first.cell_share_high)


def checked(sample: Sample, size: int, k: int = 31) -> float:
    """The size from `qc` with no references. If it names another k, that is tried too."""
    with tempfile.TemporaryDirectory() as folder:
        reads, _ = sample.write(Path(folder))
        (row,) = mghdist.qc(reads, k=k).rows()
        said = _mash("sketch", "-r", "-m", 2, "-k", k, reads)
    peer = float(re.findall(r"Estimated genome size: (\S+)", said)[0])
    ours, concern = row["genome_size"], row["concern"]
    answer = f"{ours:,.0f}; {concern or 'no concern'}"
    _print(sample.name, f"genome_size, k = {k}", f"{size:,}", answer, f"Mash {peer:,.0f}")
    SCORE.require(bool(concern) or abs(ours / size - 1) < 0.1, f"{sample.name}: a wrong size")
    is_deep = sample.bases > 20 * size
    SCORE.require(not (is_deep and "thin" in concern), f"{sample.name}: deep, and called thin")
    other = re.search(r"-k (\d+)", concern)
    return checked(sample, size, int(other[1])) if other else ours


def whole() -> None:
    gathered(real.lambda_phage())
    size = checked(real.lambda_phage(), 48_502)
    SCORE.require(abs(size / 48_502 - 1) < 0.1, "the k that `qc` names does not suit lambda")
    gathered(real.older_lambda())
    checked(real.older_lambda(), 48_502)
    gathered(real.coli_nanopore(), ("E.coli",))
    for sample in real.three_bacteria(), real.bee_viruses(), real.transcripts():
        gathered(sample)
    gathered(real.coli_fragment())
    checked(real.coli_fragment(), 1000)


def shared(sample: Sample) -> None:
    """The halves of a library have the same strains."""
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        (a, references), (b, _) = (
            sample.part("half", i, 2).write(Path(x)) for i, x in enumerate((first, second))
        )
        rows = mghdist.strains({"a": a, "b": b}, mghdist.open(references, per_record=True)).rows()
    for row in rows:
        ours = Estimate(row["identity"], row["identity_low"], row["identity_high"])
        what = f"identity of its halves' {row['reference']}: {row['shared_strain']}"
        SCORE.interval(sample.name, what, 1, ours, math.nan)
        SCORE.require(row["shared_strain"] != "no", f"{sample.name}: its halves share no strain")


def amplicons() -> None:
    sample = real.amplicons()
    with tempfile.TemporaryDirectory() as folder:
        reads, references = sample.write(Path(folder))
        rows = mghdist.gather(reads, references, per_record=True)
        (row,) = mghdist.qc(reads).rows()
    shares = sum(not math.isnan(each.cell_share) for each in rows)
    _print(sample.name, "rows with a share", "", f"{shares} of {len(rows)}", "")
    _print(sample.name, "error_rate", "", f"{row['error_rate']:.2%}; {row['concern']}", "")
    SCORE.require(bool(rows) and not shares, f"{sample.name}: it has shares")
    SCORE.require(row["error_rate"] > 0, f"{sample.name}: its quality values were not seen")


def halved() -> None:
    for sample in real.lambda_phage(), real.three_bacteria(), real.bee_viruses():
        a, b = (gathered(sample.part(f"half {i + 1}", i, 2)) for i in range(2))
        SCORE.require(a.low <= b.high and b.low <= a.high, f"{sample.name}: its halves disagree")
    whole = real.lambda_phage(), real.older_lambda(), real.coli_nanopore(), real.three_bacteria()
    for sample in *whole, real.bee_viruses(), real.transcripts(), real.coli_fragment():
        shared(sample)


def thinned() -> None:
    for sample in real.lambda_phage(), real.coli_fragment(), real.bee_viruses():
        some, few = (gathered(sample.part(f"1 read in {x}", 0, x)) for x in (4, 16))
        is_wider = few.high - few.low >= some.high - some.low
        SCORE.require(is_wider, f"{sample.name}: fewer reads give a narrower interval")


def mixed() -> None:
    phage, bacteria = real.lambda_phage(), real.three_bacteria()
    gathered(phage.part("1 read in 16", 0, 16).mixed(bacteria))
    gathered(phage.mixed(bacteria).without("E.coli"))
    for step in 1, 4, 16:
        gathered(real.bee_viruses().part(f"1 read in {step}", 0, step).mixed(real.unknown_phage()))
    gathered(real.coli_fragment().mixed(real.unknown_phage().part("1 read in 4", 0, 4)))


def quick() -> None:
    for case in whole, amplicons, halved, thinned, mixed:
        case()


def pacbio() -> None:
    gathered(real.coli_pacbio(), ("E.coli",))
    checked(real.coli_pacbio(), 4_639_675)
    shared(real.coli_pacbio())


if __name__ == "__main__":
    warnings.simplefilter("ignore", mghdist.MghdistWarning)
    cases = chosen(__doc__, [quick, pacbio])
    print("| Reads | Number | Truth | Ours | A peer |\n" + "|---" * 5 + "|")
    for case in cases:
        case()
    print(f"\n{SCORE.held} of {SCORE.intervals} intervals hold the truth.")
    SCORE.require(SCORE.held >= 0.9 * SCORE.intervals, "under 90% of the intervals hold")
    sys.exit("\n".join(SCORE.faults) or None)
