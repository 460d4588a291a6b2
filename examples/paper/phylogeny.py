"""The paper's tree, with the time, memory and size for each sampler."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from lab import FOUR, Lab, dna, label

import mghdist
from mghdist.analysis.pairs.trees import Tree, upgma
from mghdist.present import tree as drawing
from mghdist.present.canvas import canvas

Clades = set[frozenset[str]]

# A node is its age, in substitutions a base, and its two children.
_TRUTH = (
    0.03,
    (0.016, (0.009, (0.003, "a", "b"), "c"), (0.006, "d", "e")),
    (0.022, (0.013, (0.002, "f", "g"), (0.008, "h", "i")), "j"),
)
# A child starts with its parent's peak memory, so a small parent does the measuring.
_MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def _evolve(
    node: tuple | str, codes: np.ndarray, age: float, folder: Path, rng: np.random.Generator
) -> Clades:
    own_age = 0 if isinstance(node, str) else node[0]
    changes = (rng.random(len(codes)) < age - own_age) * rng.integers(1, 4, len(codes), np.uint8)
    codes = (codes + changes) % 4
    if isinstance(node, str):
        (folder / f"{node}.fa").write_bytes(b">x\n" + dna(codes=codes).tobytes() + b"\n")
        return {frozenset([node])}
    below = set().union(*(_evolve(each, codes, own_age, folder, rng) for each in node[1:]))
    return below | {frozenset().union(*below)}


def _clades(tree: Tree, names: list[str]) -> Clades:
    below: dict[int, frozenset[str]] = {}
    for node in reversed(tree.order):
        parts = [below[each] for each in tree.children[node]] or [[names[node]]]
        below[node] = frozenset().union(*parts)
    return set(below.values())


def _run(*words: object) -> tuple[float, int]:
    start, command = time.perf_counter(), [sys.executable, "-m", "mghdist", *map(str, words)]
    peak = subprocess.check_output([sys.executable, "-S", "-c", _MEASURE, *command])
    megabytes = int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return round(time.perf_counter() - start, 2), round(megabytes)


def _tree(sketches: list[mghdist.Sketch]) -> tuple[Tree, list[str]]:
    return upgma(mghdist.matrix(sketches, metric="mash_distance")), [s.name for s in sketches]


def _compare_samplers(lab: Lab, name: str, genomes: Path, truth: Clades, scratch: Path) -> int:
    rows = []
    for sampler in FOUR:
        option, value = label(sampler).split("=")
        flag, file = "-b" if option == "b" else f"--{option}", scratch / "sketches.mgh"
        costs = *_run("sketch", genomes, flag, value, "-o", file), *_run("compare", file)
        tree, names = _tree(mghdist.load(file))
        wrong = len(_clades(tree, names) - truth)
        rows.append((label(sampler), *costs, round(file.stat().st_size / 1e3), wrong))
        with canvas(str(lab.folder / f"tree-{name}-{option}.png")) as save:
            save(lambda figure, tree=tree, names=names: drawing.draw(figure, tree, names))
    lab.table([name, "Sketch, s", "MB", "Compare, s", "MB", "File, kB", "Wrong clades"], rows)
    return sum(row[-1] for row in rows)


def trees(lab: Lab) -> None:
    """UPGMA trees"""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        scratch, ancestor = Path(name), rng.integers(0, 4, lab.scale(20, 1) * 10**6, np.uint8)
        truth = _evolve(_TRUTH, ancestor, _TRUTH[0], scratch, rng)
        wrong = _compare_samplers(lab, "evolved", scratch, truth, scratch)
        lab.check("each sampler recovers the evolved genomes' tree exactly", not wrong)
        if lab.genomes:
            lab.say("For the given genomes, the truth is taken from sketches with scaled = 20.")
            truth = _clades(*_tree(mghdist.sketch(lab.genomes, sampler=mghdist.FracMinHash(20))))
            _compare_samplers(lab, "given", lab.genomes, truth, scratch)
