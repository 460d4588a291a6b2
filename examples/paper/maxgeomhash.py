"""The simulations of Hera, Koslicki and Martínez, doi:10.1101/2025.11.11.687920."""

import math
from functools import partial

import numpy as np
from baselines import Affirmative, AlphaAffirmative
from lab import FOUR, GRID, K, Lab, dna, label, pairs, repeat, sketch_of

import mghdist
from mghdist.analysis.pairs.advice import expected_size
from mghdist.analysis.pairs.metrics import METRICS
from mghdist.core.hashing import sketch_hashes
from mghdist.core.params import Params

EXACT = mghdist.FracMinHash(1)
# The authors' mean sizes, and their mean squared errors at Jaccard 0.5, by n.
THEIR_SIZES = {
    "b=90": {10**4: 696.0, 10**5: 996.0, 800_000: 1266.5, 10**6: 1291.5, 51_200_000: 1806.1},
    "alpha=0.45": {10**4: 201.7, 10**5: 578.0, 800_000: 1455.7, 51_200_000: 9611.0},
}
THEIR_ERRORS = {
    "b=90": {10**5: 2.42e-4, 800_000: 1.74e-4, 51_200_000: 1.30e-4},
    "alpha=0.45": {10**5: 3.49e-4, 800_000: 1.41e-4, 51_200_000: 2.42e-5},
}
THEIR_TRIALS = 500


def sizes(lab: Lab) -> None:
    """Sample size against n"""
    counts, trials = [10**4, 30_000, 10**5, 300_000, 800_000, 10**6], lab.scale(200, 30)
    letters, rows, scores = dna(lab.scale(51_200_000, 10**6) + K), [], []

    def size(n: int, sampler: mghdist.MaxGeom, seed: int) -> int:
        return len(sketch_of(letters[: n + K - 1], sampler, seed).hashes)

    with lab.figure("sizes", 1, 2) as panels:
        for sampler in GRID:
            theirs = THEIR_SIZES.get(label(sampler), {})
            ns = sorted(n for n in {*lab.scale(counts, counts[:3:2]), *theirs} if n < len(letters))
            found = np.array([repeat(partial(size, n, sampler), trials) for n in ns])
            means, exact = found.mean(axis=1), [expected_size(sampler, n) for n in ns]
            scores += list(z := (means - exact) / found.std(axis=1, ddof=1) * math.sqrt(trials))
            rows += [
                (label(sampler), n, means[i], exact[i], f"{z[i]:+.1f}", theirs[n])
                for i, n in enumerate(ns)
                if n in theirs
            ]
            axes = panels[int(isinstance(sampler, mghdist.AlphaMaxGeom))]
            axes.errorbar(ns, means, found.std(axis=1), fmt="o", ms=4, label=label(sampler))
            axes.plot(ns, exact, "k--", linewidth=0.7)
            axes.set(xscale="log", xlabel="distinct k-mers", ylabel="hashes (dashed: exact mean)")
            axes.legend()
        panels[1].set(yscale="log")
    lab.table(["Sampler", "n", "Mean size", "Exact", "Standard errors off", "The paper's"], rows)
    worst = max(map(abs, scores))
    lab.check(f"all {len(scores)} means are within 3 standard errors ({worst:.1f})", worst < 3)
    lab.check("they are within 2% of the paper's", all(abs(r[2] / r[5] - 1) < 0.02 for r in rows))


def stability(lab: Lab) -> None:
    """Stability under input order, beside Affirmative Sampling"""
    n, trials = lab.scale((100_000, 100), (10_000, 10))
    kmers = np.lib.stride_tricks.sliding_window_view(dna(n * 4 // 3 + K), K + 1).copy()
    kmers[:, K] = 0  # each is a record, so they can come in any order
    methods = {
        "MGH": mghdist.MaxGeom(70),
        "AS": Affirmative(70),
        "α-MGH": mghdist.AlphaMaxGeom(0.4),
        "α-AS": AlphaAffirmative(0.4),
    }

    def trial(vary_order: bool, number: int) -> list[tuple[int, float]]:
        order, seed = (number, 0) if vary_order else (0, number)
        rng, results = np.random.default_rng(order), []
        streams = [each[rng.permutation(n)] for each in (kmers[:n], kmers[-n:])]
        rng = np.random.default_rng([order, seed])  # a new hash function ranks the stream anew
        hashes = [rng.permutation(sketch_of(each, EXACT, seed).hashes) for each in streams]
        for method in methods.values():
            if isinstance(method, Affirmative):
                a, b = map(method.sketch, hashes)
                results.append((len(a), method.jaccard(a, b)))
            else:
                a, b = (sketch_of(each, method, seed) for each in streams)
                jaccard = mghdist.compare(a, b, estimator="paper").jaccard.value
                results.append((len(a.hashes), jaccard))
        return results

    orders, seeds = (repeat(partial(trial, each), trials) for each in (True, False))
    columns = {
        "Size, over orders": orders[..., 0],
        "Jaccard, over orders": orders[..., 1],
        "Size, over seeds": seeds[..., 0],
        "Jaccard, over seeds": seeds[..., 1],
    }
    with lab.figure("stability", 1, 4, (2.8, 3)) as panels:
        for axes, (title, values) in zip(panels, columns.items(), strict=True):
            axes.boxplot(values, tick_labels=list(methods))
            axes.set(title=title)
    cells = [[f"{x.mean():.3g} ± {x.std().round(9):.2g}" for x in v.T] for v in columns.values()]
    lab.table(["", *columns], zip(methods, *cells, strict=True))
    varies = np.ptp(orders, axis=0).any(axis=1).tolist()
    lab.check("order changes Affirmative Sampling, and not MGH", varies == [False, True] * 2)


def _r_squared(truth: np.ndarray, estimate: np.ndarray) -> float:
    """About the line y = x, so that a bias counts against it."""
    known = np.isfinite(truth + estimate)
    return float(1 - np.mean((estimate - truth)[known] ** 2) / truth[known].var())


def estimates(lab: Lab) -> None:
    """Estimated against true Jaccard"""
    n, trials = 100_000, lab.scale(5000, 150)
    letters, truth = dna(2 * n + K), np.linspace(0, 1, trials)

    def trial(seed: int) -> list[list[float]]:
        sketches = pairs(letters, n, round(2 * n * truth[seed] / (1 + truth[seed])), seed, GRID)
        return [
            [mghdist.compare(*pair, estimator=name).jaccard.value for pair in sketches]
            for name in ("paper", "window")
        ]

    found = repeat(trial, trials)
    scores = [[_r_squared(truth, each) for each in found[:, row].T] for row in (0, 1)]
    with lab.figure("estimates", 1, 2) as panels:
        for sampler, values in zip(GRID, found[:, 0].T, strict=True):
            axes = panels[int(isinstance(sampler, mghdist.AlphaMaxGeom))]
            axes.plot(truth[::5], values[::5], ".", markersize=2, label=label(sampler))
            axes.set(xlabel="true Jaccard", ylabel="estimate")
            axes.legend(markerscale=4)
    lab.table(["R²", *map(label, GRID)], [["`paper`", *scores[0]], ["`window`", *scores[1]]])
    lab.check("R² is at least 0.99", np.min(scores) >= 0.99)


def metrics(lab: Lab) -> None:
    """Estimated against true, for each metric, with sets of unequal size and with repeats"""
    names = [name for name in METRICS if name != "p_value"]

    def trial(seed: int) -> list[list[float]]:
        rng = np.random.default_rng(seed)
        a, b = rng.integers(lab.scale(30_000, 6000), lab.scale(100_000, 20_000), 2)
        hashes = rng.integers(0, 2**64, a + b - rng.integers(min(a, b)), np.uint64)
        sets = [each.repeat(rng.geometric(0.5, len(each))) for each in (hashes[:a], hashes[-b:])]
        both = (
            mghdist.compare(*(sketch_hashes(each, Params(sampler=sampler)) for each in sets))
            for sampler in (EXACT, FOUR[0])
        )
        return [[comparison[name].value for name in names] for comparison in both]

    found = repeat(trial, lab.scale(500, 60)).T
    sharing = found[names.index("jaccard"), 1] > 0
    lab.say(f"Left out of R²: {(~sharing).sum()} pairs that share no hash. Their distance is 1.")
    scores = [_r_squared(*each[:, sharing]) for each in found]
    with lab.figure("metrics", 4, 5, (2.2, 2)) as panels:
        for axes, name, values, score in zip(panels, names, found, scores, strict=False):
            axes.plot(*values, ".", markersize=2)
            axes.set_title(f"{name}\nR² = {score:.3f}", fontsize=9)
            axes.tick_params(labelsize=7)
        panels[-1].set_axis_off()
    least = names[int(np.argmin(scores))]
    lab.check(
        f"R² is above 0.9 for each; the least is {min(scores):.3f}, {least}", min(scores) > 0.9
    )


def errors(lab: Lab) -> None:
    """Error against n, beside MinHash and FracMinHash"""
    ns = [100_000 * 2**i for i in lab.scale((0, 1, 2, 3, 5, 7, 9), (0, 3))]
    letters, trials, rows, scores = dna(ns[-1] * 4 // 3 + 2 * K), lab.scale(500, 100), [], []

    def trial(n: int, seed: int) -> list[list[float]]:
        results = []
        for a, b in pairs(letters, n, round(n * 2 / 3), seed, FOUR):
            both = (mghdist.compare(a, b, estimator=name) for name in ("paper", "window"))
            results.append([len(a.hashes), *((each.jaccard.value - 0.5) ** 2 for each in both)])
        return results

    means = np.array([repeat(partial(trial, n), trials).mean(axis=0) for n in ns])
    with lab.figure("errors", 1, 2) as (left, right):
        for sampler, (size, paper, window) in zip(FOUR, means.transpose(1, 2, 0), strict=True):
            (line,) = left.loglog(ns, size, "o-", markersize=3, label=label(sampler))
            right.loglog(ns, window, "o-", ns, paper, ":", markersize=3, color=line.get_color())
            for i, n in enumerate(ns):
                if theirs := THEIR_ERRORS.get(label(sampler), {}).get(n):
                    z = math.log(paper[i] / theirs) / math.sqrt(2 / trials + 2 / THEIR_TRIALS)
                    cells = (f"{x:.2e}" for x in (window[i], paper[i], theirs))
                    rows.append((label(sampler), n, *cells, f"{z:+.1f}"))
                    scores.append(abs(z))
        left.set(xlabel="distinct k-mers", ylabel="hashes")
        right.set(xlabel="distinct k-mers", ylabel="squared error (dotted: paper)")
        left.legend()
    lab.table(["Sampler", "n", "`window`", "`paper`", "The paper's", "Standard errors off"], rows)
    lab.check("errors agree with the paper's within 3 standard errors", max(scores) < 3)
