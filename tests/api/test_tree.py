"""`tree --metric` and `--support`, on genomes whose tree is known."""

import io
import random
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from Bio import Phylo
from community import reads
from helpers import dna, fasta, fastq, write

import mghdist
from mghdist.analysis.pairs.request import Request
from mghdist.analysis.pairs.support import Resample, support_of
from mghdist.analysis.pairs.trees import neighbour_joining
from mghdist.api.call import Run
from mghdist.api.databases import engine_for
from mghdist.api.inputs import Inputs
from mghdist.search.pairs import Pairs

pytestmark = pytest.mark.filterwarnings("ignore:the sketches cannot tell")
EVERY = mghdist.FracMinHash(1)


def changed(genome, count, seed):
    letters = list(genome)
    for place in random.Random(seed).sample(range(len(genome)), count):
        letters[place] = "CGTA"["ACGT".index(letters[place])]
    return "".join(letters)


def pairs_of_kin(inner, outer, size=30_000, seed=0):
    """Three pairs, a1 and a2 to c1 and c2. With `inner` at 0, they are a star."""
    root = dna(size, seed)
    stems = {stem: changed(root, inner, f"{stem}{seed}") for stem in "abc"}
    return {x + n: changed(stems[x], outer, f"{x}{n}{seed}") for x in stems for n in "12"}


def sketched(genomes, sampler=EVERY):
    files = [write(f"{name}.fa", fasta([genome])) for name, genome in genomes.items()]
    return mghdist.sketch(files, sampler=sampler)


def parsed(tree):
    return Phylo.read(io.StringIO(tree.newick()), "newick")


def supports(tree):
    """By the names on the smaller side of each branch."""
    found = {}
    for clade in parsed(tree).get_nonterminals():
        if clade.confidence is not None:
            side = {leaf.name for leaf in clade.get_terminals()}
            smaller = min(sorted(side), sorted(set(tree.names) - side), key=lambda x: (len(x), x))
            assert found.setdefault(" ".join(smaller), clade.confidence) == clade.confidence
    return found


@pytest.mark.parametrize(("metric", "unit"), [("substitutions", 1), ("identity", 1 / 30_000)])
def test_branches_are_in_the_units_of_the_metric(metric, unit):
    with warnings.catch_warnings(action="error"):  # none is beyond reach
        tree = parsed(mghdist.tree(sketched(pairs_of_kin(10, 5)), metric=metric))
    assert tree.distance("a1", "a2") == pytest.approx(10 * unit, rel=0.1)
    assert tree.distance("a1", "c2") == pytest.approx(30 * unit, rel=0.1)


@pytest.mark.parametrize("metric", ["mash_distance", "identity", "substitutions", "ani"])
def test_unrelated_genomes_leave_the_tips_alone_and_a_midpoint_gets_no_support(metric):
    root = dna(9000)
    star = {x: changed(root, count, x) for x, count in zip("abc", [20, 20, 200], strict=True)}
    sketches = sketched(star | {"x": dna(9000, 1), "y": dna(9000, 2)})
    with pytest.warns(mghdist.MghdistWarning, match="7 pairs are beyond the sketches' reach"):
        tree = mghdist.tree(sketches, metric=metric, support=10)
    alone = parsed(mghdist.tree(sketches[:3], metric=metric))
    assert parsed(tree).distance("a", "b") == pytest.approx(alone.distance("a", "b"))
    assert "a b" not in supports(tree)
    assert supports(tree)["x y"] == 100


@pytest.mark.parametrize(
    ("metric", "sampler", "inner"),
    [
        ("mash_distance", mghdist.MaxGeom(), 300),
        ("substitutions", mghdist.FracMinHash(20), 30),
        ("bray_curtis", mghdist.FracMinHash(20), 30),
    ],
)
def test_true_branches_are_supported_and_those_of_a_star_are_not(metric, sampler, inner):
    true, star = (sketched(pairs_of_kin(each, inner // 2), sampler) for each in (inner, 0))
    found = supports(mghdist.tree(true, metric=metric, support=40))
    assert set(found) == {"a1 a2", "b1 b2", "c1 c2"}
    assert min(found.values()) > 90
    assert max(supports(mghdist.tree(star, metric=metric, support=40)).values()) <= 90


def test_one_substitution_is_one_piece_of_evidence_however_many_hashes_show_it():
    found = supports(mghdist.tree(sketched(pairs_of_kin(1, 0, size=5000)), support=100))
    # A bootstrap of sites draws it with a chance of 1 − 1/e.
    assert list(found.values()) == pytest.approx([63] * 3, abs=15)


@pytest.mark.parametrize("method", ["nj", "upgma"])
def test_ties_have_no_support(method):
    tree = mghdist.tree(sketched(pairs_of_kin(0, 0, size=999)), method=method, support=5)
    assert set(supports(tree).values()) == {0}


def test_reads_are_resampled_too():
    for name, genome in pairs_of_kin(0, 40, size=8000).items():
        write(f"run/{name}.fq", fastq(reads(genome, 12)))
    tree = mghdist.tree("run", metric="identity", support=20, sampler=mghdist.FracMinHash(5))
    assert max(supports(tree).values()) <= 90


@pytest.mark.filterwarnings("ignore:.*no effect")
def test_a_resample_compares_the_hashes_that_it_keeps():
    sketches, resample = sketched(pairs_of_kin(9, 9, size=3000)), Resample(number=3, share=0.25)
    kept = [set(each.hashes[resample.keeps(each.hashes)].tolist()) for each in sketches]
    with Run({}) as run:
        pairs = Pairs(engine_for(run, Inputs(run, sketches)), Request(("jaccard",)))
        found = pairs.varied(adjustment=resample).matrix(quietly=True)
    assert found == pytest.approx(np.array([[len(a & b) / len(a | b) for a in kept] for b in kept]))
    assert len(kept[0]) == pytest.approx(750, rel=0.15)


def test_support_is_that_of_counting_sets_of_leaves():
    def sides(tree, node):
        below = tree.children[node]
        return frozenset().union(*(sides(tree, x) for x in below)) if below else frozenset([node])

    noise = np.random.default_rng(0).uniform(1, 2, (21, 7, 7))
    tree, *others = [neighbour_joining((x + x.T) * (1 - np.eye(7))) for x in noise]
    found = support_of(tree, others, -1)
    assert set(found) == {x for x in tree.order if 1 < len(sides(tree, x)) < 6}
    for node, value in found.items():
        split = {sides(tree, node), frozenset(range(7)) - sides(tree, node)}
        assert value == 5 * sum(any(sides(x, n) in split for n in x.order) for x in others)


def test_the_command_gives_the_same_tree_each_time_and_draws_it(cli):
    mghdist.save(sketched(pairs_of_kin(20, 5), mghdist.FracMinHash(20)), "db.mgh")
    result = cli("tree db.mgh --metric substitutions --support 9 --plot t.svg")
    tree = mghdist.tree("db.mgh", metric="substitutions", support=9, threads=1)
    assert result.out == tree.newick()
    assert "| substitutions " in repr(tree)
    assert {"substitutions", "100"} <= set(ElementTree.parse("t.svg").getroot().itertext())


@pytest.mark.parametrize("metric", ["containment", "union", "p_value", "absent"])
def test_a_metric_that_is_no_distance_is_refused(metric):
    with pytest.raises(mghdist.MghdistError, match=r"cannot be made of .*; use one of"):
        mghdist.tree("absent.mgh", metric=metric)
