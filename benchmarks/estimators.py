"""The mean squared error of Jaccard under each estimator: MGH with b = 90, sets of equal size."""

import numpy as np

import mghdist
from mghdist.core.hashing import sketch_hashes
from mghdist.core.params import Params

SIZE, TRIALS = 100_000, 2000


def main() -> None:
    rng = np.random.default_rng(0)
    print("| Jaccard | Window | Paper | Lower by |\n|---|---|---|---|")
    for jaccard in 0.1, 0.5, 0.9:
        union, errors = round(2 * SIZE / (1 + jaccard)), []
        for _ in range(TRIALS):
            hashes = rng.integers(0, 2**64, union, np.uint64)
            a, b = (sketch_hashes(part, Params()) for part in (hashes[:SIZE], hashes[-SIZE:]))
            both = (mghdist.compare(a, b, estimator=name) for name in ("window", "paper"))
            errors.append([each.jaccard.value - (2 * SIZE / union - 1) for each in both])
        window, paper = np.square(errors).mean(axis=0)
        print(f"| {jaccard} | {window:.2e} | {paper:.2e} | {1 - window / paper:.0%} |")


if __name__ == "__main__":
    main()
