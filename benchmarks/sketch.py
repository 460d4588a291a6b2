"""`mghdist sketch` beside `mash sketch`."""

import data
from harness import MGHDIST, Cost, best, main, row


def ours(*words: object, threads: int = 1) -> Cost:
    return best([MGHDIST, "sketch", "-j", threads, "-o", "out.mgh", *words])


def mash(*words: object, k: int = 31) -> Cost:
    return best(["mash", "sketch", "-k", k, "-o", "out", *words])


def fasta() -> None:
    path = data.random_fasta(1000)
    row("1 Gbp plain FASTA, `-j 1`", ours(path), "`mash sketch`", mash(path))
    row("100 Mbp plain FASTA, `-j 1`", ours(data.random_fasta(100)))


if __name__ == "__main__":
    main(__doc__, [fasta])
