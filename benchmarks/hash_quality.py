"""Whether the fast hash samples as well as MurmurHash3 does. It needs Debian's ragout-examples."""

import gzip
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mghdist
from mghdist.core.hashing import Sketcher
from mghdist.core.params import Params

KS, SEEDS, SIZE = (11, 16, 21, 31, 32, 33, 51, 255), range(10), 60_000
EXACT = mghdist.FracMinHash(1)
LETTERS = np.frombuffer(b"ACGT", np.uint8)
_FOURS = LETTERS[np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3].copy().view(np.uint32).ravel()
rng = np.random.default_rng(0)


def bases(n: int) -> bytes:
    return _FOURS.take(np.frombuffer(rng.bytes(n // 4), np.uint8)).tobytes()


def mutated(text: bytes, rate: float) -> bytes:
    letters = np.frombuffer(text, np.uint8)
    changed = (rng.random(len(letters)) < rate) & (letters > 0)
    return np.where(changed, rng.choice(LETTERS, len(letters)), letters).tobytes()


def inputs() -> Iterator[tuple[str, bytes]]:
    path = min(Path("/usr/share/doc/ragout/examples/E.Coli/references").glob("*.gz"))
    yield "*E. coli*", b"".join(gzip.decompress(path.read_bytes()).split(b"\n")[1:])[:SIZE]
    for name, unit in ("Satellite", bases(172)[:171]), ("Poly-A", b"A"), ("AT repeats", b"AT"):
        yield f"{name}, 3% mutated", mutated(unit * (SIZE // len(unit)), 0.04)
    one = bases(280)
    variants = (one[:i] + bytes([x]) + one[i + 1 :] for i in range(0, 280, 4) for x in b"ACGT")
    yield "One letter apart", b"\0".join(variants)


def sketch(text: bytes, params: Params) -> mghdist.Sketch:
    sketcher = Sketcher(params)
    sketcher.add(text)
    return sketcher.take()[0]


def unevenness(hashes: np.ndarray) -> float:
    """χ² a degree of freedom, over the highest and the lowest six bits of each half."""
    tables = (
        np.bincount((hashes >> np.uint64(x) & 63).astype(int), None, 64) for x in (58, 32, 26, 0)
    )
    return float(np.mean([each.var(ddof=1) / each.mean() for each in tables]))


def trials(text: bytes, hash: str, ks: tuple[int, ...]) -> Iterator[tuple[float, ...]]:
    other = text[: len(text) // 2]
    for k in ks:
        size, half = (len(sketch(x, Params(k, sampler=EXACT)).hashes) for x in (text, other))
        for seed in SEEDS:
            every = sketch(text, Params(k, seed, sampler=EXACT, hash=hash)).hashes
            a, b = (sketch(x, Params(k, seed, hash=hash)) for x in (text, other))
            n, j, true = a.distinct(), mghdist.compare(a, b)["jaccard"], half / size
            errors = (n.value / size - 1) ** 2, (j.value - true) ** 2
            held = n.low <= size <= n.high, j.low <= true <= j.high
            yield size - len(every), unevenness(every), *errors, *held


def estimates() -> None:
    print("| Input | Hash | Collisions | χ² | Error of size | Of Jaccard | Intervals hold |")
    cases = [*((*each, KS) for each in inputs()), ("All 8-mers", bases(1 << 20), (8,))]
    for name, text, ks in cases:
        for hash in "murmur3", "fast":
            lost, chi, size, jaccard, *held = np.mean(list(trials(text, hash, ks)), axis=0)
            errors = f"{size**0.5:.1%} | {jaccard**0.5:.4f} | {held[0]:.0%}, {held[1]:.0%}"
            print(f"| {name} | {hash} | {lost:g} | {chi:.2f} | {errors} |", flush=True)


def independence() -> None:
    """Of the k-mers that one seed samples, another should sample its share and no more."""
    from mghdist.core.oracle import fast_hash

    text = bases(20_000).decode()
    for k in 11, 31, 51:
        kmers = {text[i : i + k] for i in range(len(text) - k)}
        low = np.array([[fast_hash(x, seed, True) < 2**61 for x in kmers] for seed in range(4)])
        worst = abs(np.corrcoef(low) - np.eye(4)).max() * len(kmers) ** 0.5
        print(f"k = {k}: the most that two seeds correlate is {worst:.1f} standard errors")


def collisions() -> None:
    params = Params(32, sampler=EXACT, hash="fast")
    hashes = np.concatenate([sketch(bases(100_032), params).hashes for _ in range(1000)])
    hashes.sort()
    print(f"{1000 * 100_001:,} k-mers have {1 + np.count_nonzero(np.diff(hashes)):,} hashes")


def ten_billion() -> None:
    """One stream is sketched whole, and so is its first half."""
    sketcher, halves = Sketcher(Params(hash="fast")), []
    for _ in range(2):
        for _ in range(5000):
            sketcher.add(bases(1_000_032))
        halves.append(sketcher.take()[0])
    (whole,) = mghdist.merge(halves)
    print(f"{whole.kmers:,} k-mers keep {len(whole.hashes):,} hashes: {whole.distinct()}")
    print("Jaccard with one half:", mghdist.compare(whole, halves[0])["jaccard"])


if __name__ == "__main__":
    for check in estimates, independence, collisions, ten_billion:
        check()
