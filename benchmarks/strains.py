"""`strains` on ART's reads of real S. aureus genomes inside a community, beside the truth.

The truth is the identity on the reference's single-copy k-mers, from the genomes themselves.
"""

import sys
import warnings
from dataclasses import replace
from functools import cache
from itertools import product

import data
import numpy as np
from community import PATHS, USUAL, Library, genome, reads
from harness import chosen

import mghdist

SCALED = mghdist.FracMinHash(200)
REFERENCE, LIMIT = "N315", 0.9995
OTHERS = "COL", "USA300_FPR3757", "JKD6008", "RF122"
NEIGHBOURS = {"G27": 4, "MG1655-K12": 0.5}
LONG, UNEVEN = Library(), Library(uneven=0.7)
ROWS: list[tuple[bool | None, bool]] = []  # whether the interval held, and the verdict was wrong


@cache
def _held(name: str) -> np.ndarray:
    """Which of the reference's single-copy k-mers a genome has."""
    files = (data.written(f"joined-{x}.fa", [b">x\n", genome(x)]) for x in (REFERENCE, name))
    reference, own = (mghdist.sketch(x, sampler=mghdist.FracMinHash(1))[0] for x in files)
    return np.isin(reference.hashes[reference.counts == 1], own.hashes, assume_unique=True)


def truth(first: str, second: str) -> float:
    a, b = _held(first), _held(second)
    return float((a[b].mean() * b[a].mean()) ** (1 / 31))


@cache
def references(fine: bool = True) -> mghdist.SketchSet:
    paths = [PATHS[name] for name in (REFERENCE, *NEIGHBOURS)]
    return mghdist.open(paths, sampler=SCALED if fine else None)


def sample(name: str, strains: dict[str, float], library: Library, draw: int) -> mghdist.Sketch:
    files = reads(strains, library, draw) + reads(NEIGHBOURS, library)
    return mghdist.sketch({name: files}, sampler=SCALED)[0]


def row(case: str, samples: list[mghdist.Sketch], true: float, against: mghdist.SketchSet) -> None:
    """A true identity of nan is for a mixture, of which no strain is the other sample's."""
    rows = mghdist.strains(samples, against).rows()
    (found,) = (each for each in rows if each["reference"] not in NEIGHBOURS)
    low, value, high = (found[f"identity{x}"] for x in ("_low", "", "_high"))
    verdict = found["shared_strain"]
    is_wrong = verdict == ("no" if true >= LIMIT else "yes")
    ROWS.append((None if np.isnan(true) else low <= true <= high, is_wrong))
    answer = f"{value:.3%} ({low:.3%} to {high:.3%})" + " missed" * (ROWS[-1][0] is False)
    print(f"| {case} | {true:.3%} | {answer} | {verdict}{', WRONG' * is_wrong} |", flush=True)


def _against_col(library: Library, label: str, fine: tuple[bool, ...] = (True,)) -> None:
    for depth, other in product((1, 3, 10), OTHERS):
        pair = [sample("a", {"COL": depth}, library, 1), sample("b", {other: depth}, library, 2)]
        for each in fine:
            case = f"{other}, {depth}×, {label}" + ", default references" * (not each)
            row(case, pair, truth("COL", other), references(each))


def pairs() -> None:
    _against_col(LONG, "inserts of 500", (True, False))


def overlapping() -> None:
    _against_col(USUAL, "inserts of 200 with duplicates")


def uneven() -> None:
    _against_col(UNEVEN, "uneven")


def mixtures() -> None:
    col = sample("b", {"COL": 10}, LONG, 1)
    for other, (own, more) in product(OTHERS[1:], [(10, 10), (3, 10), (1, 10), (10, 3)]):
        mixed = sample("a", {"COL": own, other: more}, LONG, 2)
        row(f"COL at {own}× beside {other} at {more}×", [mixed, col], 1, references())
    first = sample("a", {"COL": 10, "RF122": 10}, LONG, 2)
    second = sample("b", {"USA300_FPR3757": 10, "JKD6008": 10}, LONG, 2)
    row("Two strains, and two others", [first, second], np.nan, references())


def relatives() -> None:
    """Every strain is a reference, so that the samples are nearest to different ones."""
    against = mghdist.open([PATHS[name] for name in (*OTHERS, *NEIGHBOURS)], sampler=SCALED)
    for other in OTHERS:
        pair = [sample("a", {"COL": 10}, LONG, 1), sample("b", {other: 10}, LONG, 2)]
        row(f"{other}, 10×, among its relatives", pair, 1 if other == "COL" else np.nan, against)


def unmarked() -> None:
    for depth, other in product((3, 10), OTHERS[:3]):
        pair = [sample("a", {"COL": depth}, USUAL, 1), sample("b", {other: depth}, USUAL, 2)]
        plain = [replace(each, marks=None) for each in pair]
        row(f"{other}, {depth}×, duplicates and no marks", plain, truth("COL", other), references())


if __name__ == "__main__":
    warnings.simplefilter("ignore", mghdist.MghdistWarning)
    cases = chosen(__doc__, [pairs, overlapping, uneven, mixtures, relatives, unmarked])
    print("| COL and | Truth | Identity | Shared |\n" + "|---" * 4 + "|")
    for case in cases:
        case()
    held = [each for each, _ in ROWS if each is not None]
    wrong = sum(each for _, each in ROWS)
    print(f"\n{sum(held)} of {len(held)} intervals hold, and {wrong} verdicts are wrong.")
    sys.exit(sum(held) < 0.9 * len(held))
