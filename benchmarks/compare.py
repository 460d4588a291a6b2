"""`mghdist compare` beside `mash triangle`, at equal sketch size."""

from harness import MGHDIST, Cost, beside_earlier, main, row, timed
from sketches import families


def ours(*words: object) -> Cost:
    return timed([MGHDIST, "compare", "-j", 1, *words])


def related() -> None:
    path = families(2000, 2000)
    mash = timed(["mash", "triangle", families(2000, 2000, ".msh")])
    for form in "phylip", "tsv":
        work = f"All pairs of 2,000 related sketches, `--format {form}`"
        row(work, ours(path, "--format", form), "`mash triangle`", mash)


def sparse() -> None:
    cost = ours(families(5000, 20), "--min", 0.01)
    # Jaccard 0.01 is this distance. Without it Mash would also print 12 million rows.
    mash = timed(["mash", "triangle", "-E", "-d", 0.1265, families(5000, 20, ".msh")])
    row("5,000 sketches in families of 20, `--min 0.01`", cost, "`mash triangle -E`", mash)


def large() -> None:
    words = "compare", "-j", 1, families(100_000, 20), "--min", 0.01
    beside_earlier("100,000 sketches in families of 20, `--min 0.01`", *words)


def query() -> None:
    words = "compare", "-j", 1, families(1, 20), "--against", families(100_000, 20), "--top", 10
    beside_earlier("One query against 100,000, `--top 10`", *words)


if __name__ == "__main__":
    main(__doc__, [related, sparse, large, query])
