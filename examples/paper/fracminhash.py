"""Two results on FracMinHash, by Hera, Koslicki and colleagues."""

import math

import numpy as np
from lab import K, Lab, dna, repeat, sketch_of

import mghdist


def _compare(
    letters: np.ndarray, n: int, shared: int, scaled: int, seed: int
) -> mghdist.Comparison:
    runs = letters[: n + K - 1], letters[n - shared : 2 * n - shared + K - 1]
    return mghdist.compare(*(sketch_of(each, mghdist.FracMinHash(scaled), seed) for each in runs))


def small_sets(lab: Lab) -> None:
    """The bias on small sets: mean estimates of Jaccard 0.5, with scaled = 100"""
    letters, trials, rows, scores = dna(1000), lab.scale(10_000, 600), [], []
    for union in 40, 100, 200, 600:
        found = [_compare(letters, union * 3 // 4, union // 2, 100, i) for i in range(trials)]
        naive = np.array([each.shared / max(1, each.sampled) for each in found])
        factor = 1 - 0.99**union
        ours = np.array([each.jaccard.value for each in found])
        undefined = f"{np.isnan(ours).mean():.0%}"
        rows.append(
            (union, naive.mean(), factor / 2, naive.mean() / factor, np.nanmean(ours), undefined)
        )
        scores.append(abs(naive.mean() - factor / 2) / naive.std() * math.sqrt(trials))
        scores.append(
            abs(np.nanmean(ours) - 0.5) / np.nanstd(ours) * np.isfinite(ours).sum() ** 0.5
        )
    lab.table(["Union", "0 if empty", "Predicted", "Corrected", "Ours, if defined", "`nan`"], rows)
    lab.check(
        "the correction and `nan` each remove the bias, to 3 standard errors", max(scores) < 3
    )


def cosine_scale(lab: Lab) -> None:
    """The least safe scale for cosine: the share of estimates within 10%, where 95% is wanted"""
    n, error, trials, rows = 200_000, 0.1, lab.scale(500, 40), []
    letters, needed = dna(2 * n + K), 3 * (2 + error) ** 2 * math.log(6 / 0.05) / error**2

    def within(cosine: float, scaled: int) -> float:
        found = repeat(
            lambda i: _compare(letters, n, round(cosine * n), scaled, i).cosine[0], trials
        )
        return float(np.mean(abs(found / cosine - 1) <= error))

    for cosine in 0.04, 0.2, 0.9:
        scales = int(cosine * n / needed), int(n / needed), 1000
        rows.append([cosine, *(x for scaled in scales for x in (scaled, within(cosine, scaled)))])
    header = "Proven scaled", "Within", "Practical scaled", "Within", "Default scaled", "Within"
    lab.table(["Cosine", *header], rows)
    lab.check("the proven scale is safe", all(row[2] >= 0.95 for row in rows))
