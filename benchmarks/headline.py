"""The first table of docs/performance.md. Runs that are compared take turns, to share any noise."""

import platform
import re
import sys
from pathlib import Path
from statistics import median_low

import data
import database
import gut
import screen
from harness import EARLIER, MGHDIST, Command, Cost, chosen, run
from sketches import shuffled

VERSIONS = [MGHDIST, *([EARLIER] if EARLIER else [])]
_FAST = "--hash", "fast"
_SCALED = "--scaled", 200
_LONG = 10  # seconds


def in_turns(*commands: Command, rounds: int = 5) -> list[Cost]:
    """The median cost of each command. A long one runs first and last, and the faster counts."""
    costs = [[run(each)] for each in commands]
    for left in reversed(range(rounds - 1)):
        for command, so_far in zip(commands, costs, strict=True):
            if so_far[0].seconds < _LONG or not left:
                so_far.append(run(command))
    return [Cost(*map(median_low, zip(*each, strict=True))) for each in costs]


def ours(*calls: Command, rounds: int = 5) -> list[list[Cost]]:
    """For each call, its cost in each version."""
    return _by_call(in_turns(*_in_each_version(calls), rounds=rounds))


def beside(peer: Command, *calls: Command, rounds: int = 5) -> list[list[Cost]]:
    """As `ours`, with the peer's cost first."""
    theirs, *costs = in_turns(peer, *_in_each_version(calls), rounds=rounds)
    return [[theirs] * len(VERSIONS), *_by_call(costs)]


def _in_each_version(calls: tuple[Command, ...]) -> list[Command]:
    return [[version, *call] for call in calls for version in VERSIONS]


def _by_call(costs: list[Cost]) -> list[list[Cost]]:
    return [costs[at : at + len(VERSIONS)] for at in range(0, len(costs), len(VERSIONS))]


def row(work: str, costs: list[Cost], peer: str, theirs: list[Cost], faster: bool = True) -> None:
    """The ratio is how many times `faster` ours is, or else how many times as long it takes."""
    cells = []
    for cost, other in zip(costs, theirs, strict=True):
        ratio = other.seconds / cost.seconds if faster else cost.seconds / other.seconds
        shown = f"{ratio:.3g}× as {'fast' if faster else 'long'}"
        cells.append([f"{cost.seconds:.3g}", f"{cost.megabytes:.0f}", shown])
    (seconds, megabytes, shown), *earlier = cells
    line = [work, seconds, megabytes, peer, f"{theirs[0].seconds:.3g}", shown]
    print("|", " | ".join(line + [", ".join(each) for each in earlier]), "|", flush=True)


def _sketch(path: Path, *words: object, threads: int = 1) -> Command:
    return ["sketch", path, "-j", threads, "-o", "out.mgh", *words]


def _mash(path: Path, *words: object) -> Command:
    return ["mash", "sketch", "-k", 31, "-o", "out", *words, path]


def fasta() -> None:
    path = data.random_fasta(1000)
    variants = (), _FAST, (*_FAST, "-k", "21,31,51"), (*_FAST, *_SCALED)
    mash, default, fast, three, scaled = beside(_mash(path), *(_sketch(path, *x) for x in variants))
    row("1 Gbp of FASTA", default, "`mash sketch`", mash)
    row("The same, `--hash fast`", fast, "`mash sketch`", mash)
    row("That, `-k 21,31,51`", three, "One k", fast, faster=False)
    row("That, `--scaled 200`", scaled, "The default sampler", fast, faster=False)


def fastq() -> None:
    path = data.random_fastq(1000)
    variants = (), _FAST, _SCALED, (*_FAST, *_SCALED)
    mash, default, fast, scaled, both = beside(
        _mash(path, "-r"), *(_sketch(path, *x) for x in variants)
    )
    row("1 Gbp of FASTQ", default, "`mash sketch -r`", mash)
    row("The same, `--hash fast`", fast, "`mash sketch -r`", mash)
    row("Those reads, `--scaled 200`", scaled, "The default sampler", default, faster=False)
    row("The same, `--hash fast`", both, "The default sampler", fast, faster=False)


def gzipped() -> None:
    path = data.compressed(data.random_fastq(1000), ".gz", "gzip", "-4")
    calls = _sketch(path, threads=2), _sketch(path, *_FAST, threads=2)
    igzip, default, fast = beside(["igzip", "-t", path], *calls)
    peer = "`igzip -t`, which only inflates"
    row("Those reads as .gz, `-j 2`", default, peer, igzip, faster=False)
    row("The same, `--hash fast`", fast, "`igzip -t`", igzip, faster=False)


def threads() -> None:
    path = data.random_fasta(1000)
    one, two = ours(_sketch(path), _sketch(path, threads=2))
    row("1 Gbp of FASTA, `-j 2`", two, "`-j 1`", one)


def genome() -> None:
    path = data.random_fasta(5)
    mash, cost = beside(_mash(path), _sketch(path, threads=2), rounds=21)
    row("One genome of 5 Mbp, `-j 2`", cost, "`mash sketch`", mash)


def screening() -> None:
    reads = screen.reads(1000)
    against = "screen", "-j", 1, reads, "--against"
    sketching, screened = ours(_sketch(reads), [*against, screen.references(".mgh")], rounds=3)
    row("`screen` of 1 Gbp, 1,000 genomes", screened, "`sketch`", sketching, faster=False)
    genomes = "screen", "-j", 1, data.random_fastq(1000), "--against"
    genomes += (database.indexed(shuffled(100_000)),)
    alone, both = ours(genomes, [*genomes, database.plasmid_sketches()], rounds=3)
    work = "`screen` of 1 Gbp, 100,000 genomes and 5,000 plasmids"
    row(work, both, "The genomes alone", alone, faster=False)


def all_pairs() -> None:
    path = shuffled(100_000)
    calls = ["info", path], ["compare", "-j", 1, path, "--min", 0.01], ["cluster", "-j", 2, path]
    info, pairs, clusters = ours(*calls, rounds=3)
    row("All pairs of 100,000, `--min 0.01`", pairs, "`info`", info, faster=False)
    row("`cluster` of them, `-j 2`", clusters, "`info`", info, faster=False)


def profile() -> None:
    against = "--against", database.indexed(gut.references()), "--taxonomy", gut.taxonomy()
    calls = (["profile", "-j", 1, each, *against] for each in (gut.reads(), gut.stored()))
    storing = _sketch(gut.reads(), "--for", "metagenomes")
    stored, of_reads, of_sketch = ours(storing, *calls, rounds=3)
    peer = "`sketch --for metagenomes`"
    row("`profile` of 1 Gbp, 1,000 organisms among 143,000", of_reads, peer, stored, faster=False)
    row("The same, from its stored sketch", of_sketch, "From the reads", of_reads)


def _processor() -> str:
    path = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", path.read_text()) if path.exists() else []
    return names[0] if names else platform.machine()


if __name__ == "__main__":
    cases = chosen(__doc__, [fasta, fastq, gzipped, threads, genome, screening, all_pairs, profile])
    print(_processor(), file=sys.stderr)
    columns = ["Work", "Seconds", "Peak MB", "Beside", "Its seconds", "Ratio"]
    columns += ["Earlier: seconds, MB, ratio"] if EARLIER else []
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    for case in cases:
        case()
