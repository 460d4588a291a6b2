"""SubseqSketch, which follows edit distance where the other sketches follow shared k-mers."""

import numpy as np
from lab import Lab, dna, sketch_of

import mghdist

_TOKEN = 6


def subseq_sketch(bases: np.ndarray, tests: np.ndarray, token: int) -> np.ndarray:
    """For each row of tokens, how many from its start occur in that order. Bases are 0 to 3."""
    codes = np.lib.stride_tricks.sliding_window_view(bases, token) @ 4 ** np.arange(token)
    n = len(codes)
    places = np.append(np.sort(codes * n + np.arange(n)), np.iinfo(np.int64).max)
    start, matched = np.zeros(len(tests), np.int64), np.zeros(len(tests), np.int64)
    for wanted in tests.T:
        place = places[places.searchsorted(wanted * n + start)] - wanted * n
        matched += place < n
        start = np.minimum(place, n - 1) + 1
    return matched


def edit_distance(a: np.ndarray, b: np.ndarray) -> int:
    row = steps = np.arange(len(b) + 1)
    for i, letter in enumerate(a, 1):
        row = np.append(i, np.minimum(row[1:] + 1, row[:-1] + (b != letter)))
        row = np.minimum.accumulate(row - steps) + steps  # then any run of insertions
    return int(row[-1])


def edited(bases: np.ndarray, edits: int, rng: np.random.Generator) -> np.ndarray:
    result = bases.tolist()
    for kind in rng.integers(0, 3, edits).tolist():  # substitute, insert or delete
        at = rng.integers(len(result))
        result[at : at + (kind != 1)] = [rng.integers(4)] * (kind != 2)
    return np.array(result)


def subsequences(lab: Lab) -> None:
    """SubseqSketch against edit distance"""
    rng, length, rows = np.random.default_rng(0), 1000, []
    tests = rng.integers(0, 4**_TOKEN, (1000, 15))
    for edits in rng.integers(0, length, lab.scale(1000, 60)):
        pair = (first := rng.integers(0, 4, length)), edited(first, edits, rng)
        a, b = (subseq_sketch(each, tests, _TOKEN) for each in pair)
        cosine = a @ b / np.sqrt((a @ a) * (b @ b))
        kmers = [sketch_of(dna(codes=each), mghdist.BottomK(62), k=11) for each in pair]
        similarity = 1 - edit_distance(*pair) / max(map(len, pair))
        rows.append((similarity, cosine, mghdist.compare(*kmers).jaccard.value))
    truth, *estimates = np.array(rows).T
    names = "SubseqSketch cosine, 1,000 tests", "Jaccard of 11-mers, bottom 62"
    scores = [np.corrcoef(truth, each)[0, 1] for each in estimates]
    with lab.figure("subsequences", 1, 2) as panels:
        for axes, name, values in zip(panels, names, estimates, strict=True):
            axes.plot(truth, values, ".", markersize=2)
            axes.set(xlabel="edit similarity", title=name)
    lab.table(["500 bytes of", "Correlation with edit similarity"], zip(names, scores, strict=True))
    lab.check("SubseqSketch follows edit distance", scores[0] > 0.85)
