"""`--rarefy` and `--host`: against slow arithmetic on every count, and against Simka."""

import re
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas
import pytest
from helpers import EXACT, dna, fasta, from_hashes, needs, random_hashes, tool, write
from libraries import ART, Library
from scipy import stats

import mghdist
from mghdist.analysis.adjustment import Adjustment, Depth, Host
from mghdist.analysis.collection import Collection
from mghdist.analysis.thinning import rate_leaving_repeats, thinned, uniform_draws
from mghdist.core import sketch_set
from mghdist.core.sketch_set import SketchSet
from mghdist.search import plan

pytestmark = pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
HASHES = random_hashes(6000)
HOST = from_hashes(HASHES[:1500], name="host")
BRAY = {"metric": "bray_curtis"}


def library(name, community, depth, sampler=EXACT):
    """Poisson counts of the hashes, each of which has its own abundance in a community."""
    weights = np.random.default_rng(community).lognormal(0, 1, len(HASHES))
    counts = np.random.default_rng(list(name.encode())).poisson(depth * weights)
    made = from_hashes(HASHES.repeat(counts), sampler, name)
    return replace(made, reads=True, kmers=int(counts.sum()), bases=int(1.25 * counts.sum()))


def cohort(sampler=EXACT):
    return [library(f"s{i}", i % 3, 1 + i, sampler) for i in range(7)]


def said(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **keywords)
    return "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize("rate", [1e-6, 0.1, 0.5, 0.999])
def test_thinning_is_the_binomial_quantile_of_a_uniform_draw(rate):
    counts = np.random.default_rng(1).lognormal(1, 3, len(HASHES)).astype(np.uint64) + 1
    draws = uniform_draws(HASHES, counts)
    assert stats.kstest(draws, "uniform").pvalue > 1e-3
    wanted = stats.binom.ppf(draws, counts.astype(float), rate)
    np.testing.assert_equal(thinned(HASHES, counts, rate), wanted)


def test_samples_are_thinned_independently():
    counts = np.ones(len(HASHES), np.uint8)
    other = np.r_[2, counts[1:]].astype(np.uint8)
    together = np.corrcoef(uniform_draws(HASHES, counts), uniform_draws(HASHES, other))[0, 1]
    assert abs(together) < 4 / len(HASHES) ** 0.5


def test_the_rate_for_repeats_leaves_as_many_as_were_wanted():
    counts = np.arange(1, 40)
    rate = rate_leaving_repeats(counts, 100)
    left = sum(n * stats.binom.pmf(n, count, rate) for count in counts for n in range(2, count + 1))
    assert left == pytest.approx(100)


@pytest.mark.parametrize("host", [None, HOST])
@pytest.mark.parametrize("sampler", [EXACT, mghdist.MaxGeom(40), mghdist.BottomK(900)])
def test_distances_are_those_of_the_adjusted_counts_in_the_whole_sketches_windows(sampler, host):
    samples, hosts = cohort(sampler), set(host.hashes.tolist()) if host else set()
    windows = [sampler.window(each.hashes) for each in samples]
    left = [
        {h: c for h, c in zip(x.hashes.tolist(), x.counts.tolist(), strict=True) if h not in hosts}
        for x in samples
    ]
    totals = [each.kmers for each in samples]
    if host:
        repeated = [sum(c for c in each.values() if c > 1) for each in left]
        totals = [n / window.fraction() for n, window in zip(repeated, windows, strict=True)]
    kept = []
    for own, total, window in zip(left, totals, windows, strict=True):
        hashes, counts = (np.array([*each], np.uint64) for each in (own, own.values()))
        rate = min(totals) / total
        if host and rate < 1:
            rate = rate_leaving_repeats(counts, min(totals) * window.fraction())
        drawn = stats.binom.ppf(uniform_draws(hashes, counts), counts.astype(float), rate)
        kept.append((hashes, drawn * (drawn > bool(host))))

    def distance(i, j):
        holds = (windows[i] & windows[j]).holds
        x, y = (
            Counter(dict(zip(hashes[holds(hashes)].tolist(), counts[holds(hashes)], strict=True)))
            for hashes, counts in (kept[i], kept[j])
        )
        return 1 - 2 * (x & y).total() / (x + y).total()

    found = mghdist.matrix(samples, rarefy=True, host=host, **BRAY)
    np.testing.assert_allclose(found[[0, 4]], [[distance(i, j) for j in range(7)] for i in (0, 4)])


@pytest.mark.parametrize(
    "asked",
    [
        {"metrics": "bray_curtis,identity", "rarefy": True},
        {"metrics": "jaccard", "top": 2, "rarefy_bases": 9000, "host": HOST},
        {"metrics": "jaccard", "min": 0.2, "rarefy": True, "min_count": 2},
    ],
)
def test_any_tiling_and_cluster_give_the_same_rows(monkeypatch, cluster, tmp_path, asked):
    monkeypatch.setattr(sketch_set, "BLOCK_HASHES", 400)
    mghdist.save(cohort(mghdist.MaxGeom(40)), path := tmp_path / "all.mgh")
    wanted = mghdist.pairs(path, **asked).rows()
    assert wanted
    np.testing.assert_equal(mghdist.pairs(path, client=cluster, **asked).rows(), wanted)
    monkeypatch.setattr(plan, "TILE_HASHES", 700)
    monkeypatch.setattr(plan, "LEAST_SHARD_HASHES", 700)
    monkeypatch.setattr(plan, "_SHARD_IN_TILES", 1)
    np.testing.assert_equal(mghdist.pairs(path, threads=3, **asked).rows(), wanted)


def test_limits_order_and_sides_change_no_value():
    samples, asked = cohort(mghdist.MaxGeom(40)), {"rarefy": True, "host": HOST}
    every = mghdist.matrix(samples, **asked)
    np.testing.assert_equal(mghdist.matrix(samples[::-1], **asked), every[::-1, ::-1])
    np.testing.assert_equal(mghdist.matrix(samples[4:], samples[:4], **asked), every[4:, :4])
    above = every[np.triu_indices(7, 1)]
    least = np.median(above)
    found = mghdist.pairs(samples, metrics="jaccard", min=least, **asked)["jaccard"]
    np.testing.assert_equal(found, above[above >= least])


def test_a_work_directory_tells_adjustments_apart():
    for asked in {}, {"rarefy": True}, {"rarefy_bases": 5000}, {"host": HOST}:
        resumed = mghdist.matrix(cohort(), work_dir="work", **asked)
        np.testing.assert_equal(resumed, mghdist.matrix(cohort(), **asked))


def test_a_narrow_host_narrows_the_windows_or_is_refused():
    def host(scaled):
        return from_hashes(HASHES[:1500], mghdist.FracMinHash(scaled), "host")

    assert "as little as 25% of the sketch of 's0'" in said(mghdist.matrix, cohort(), host=host(4))
    narrow = mghdist.matrix(cohort(), host=host(4), metric="union")
    coarse = mghdist.matrix(cohort(mghdist.FracMinHash(4)), host=HOST, metric="union")
    np.testing.assert_equal(narrow, coarse)
    with pytest.raises(mghdist.MghdistError, match=r"0\.5% of the sketch"):
        mghdist.matrix(cohort(), host=host(200))
    with pytest.raises(mghdist.MghdistError, match=r"the host 'x' and the samples: k is 21 and 31"):
        mghdist.matrix(cohort(), host=from_hashes(HASHES, k=21))


def test_adjusted_sketches_keep_their_windows():
    whole = SketchSet.of(cohort(mghdist.MaxGeom(40)))
    adjustment = Adjustment(Host.of([SketchSet.of([HOST])]), Depth(2000))
    adjusted = Collection([whole], adjustment=adjustment)
    assert (adjusted.sizes < whole.rows.sizes / 2).all()
    np.testing.assert_equal(adjusted.windows, whole.windows())


def test_what_is_said_of_depth():
    samples = cohort()
    unlike = f"'s6' is {samples[6].kmers / samples[0].kmers:.1f} times as deep as 's0'; --rarefy"
    assert unlike in said(mghdist.matrix, samples, **BRAY)
    assert not said(mghdist.matrix, samples[5:], **BRAY)
    assert not said(mghdist.matrix, samples, rarefy=True, **BRAY)
    short = said(mghdist.matrix, samples, rarefy_bases=samples[2].bases)
    assert "bases to compare in 's0', 's1';" in short
    blank = library("blank", 0, 0.01)
    assert "of 'blank', far less than most" in said(mghdist.matrix, [*samples, blank], rarefy=True)
    genome = replace(HOST, reads=False)
    assert "leaves whole 'host'" in said(mghdist.matrix, [*samples, genome], rarefy=True)
    assert "--rarefy has no effect" in said(mghdist.matrix, [genome], rarefy=True)
    with pytest.raises(mghdist.MghdistError, match="'s0' has no counts, which --rarefy needs"):
        mghdist.matrix([replace(samples[0], counts=None)], rarefy=True)


def test_an_empty_sample_does_not_empty_the_others():
    found = mghdist.matrix([*cohort(), library("none", 0, 0)], rarefy=True, **BRAY)
    np.testing.assert_equal(found[:7, :7], mghdist.matrix(cohort(), rarefy=True, **BRAY))
    assert np.isnan(found[7]).all()


SPECIES = [dna(12_000, i).encode() for i in range(5)]
PEOPLE = {"a": [16, 8, 4, 2, 0], "b": [8, 16, 2, 0, 4], "c": [1, 3, 6, 10, 10]}


def sequenced(name, person, depth, *others):
    parts = [(x, depth * share) for x, share in zip(SPECIES, PEOPLE[person], strict=True) if share]
    return Library().reads(name, *parts, *others, seed=sum(name.encode()))


@needs(ART)
def test_a_replicate_at_a_tenth_of_the_depth_is_its_samples_nearest():
    files = {name: sequenced(name, name, 1) for name in PEOPLE}
    files["thin"] = sequenced("thin", "a", 0.1)
    samples = mghdist.sketch(files, sampler=mghdist.FracMinHash(5))
    raw, rarefied = (mghdist.matrix(samples, rarefy=x, **BRAY) for x in (False, True))
    assert raw[0, 3] > raw[0, 1]
    assert 0 < rarefied[0, 3] < min(*rarefied[0, 1:3], *rarefied[3, 1:3])
    # The model of depth needs all the reads, with their marks.
    whole, thin = (mghdist.matrix(samples, metric="identity", rarefy=x) for x in (False, True))
    np.testing.assert_equal(thin, whole)


@needs(ART, "simka")
def test_distances_agree_with_simkas(tmp_path):
    """Simka takes the first reads of each file, so they are shuffled."""
    depths, rng = {"a": 1, "b": 0.4, "c": 0.2}, np.random.default_rng(0)
    for name, depth in depths.items():
        lines = [x for mate in sequenced(name, name, depth) for x in mate.read_text().split()[1::4]]
        write(f"reads/{name}.fa", fasta(rng.permutation(lines), width=999))
    write("list.txt", "".join(f"{name}: {tmp_path}/reads/{name}.fa\n" for name in depths))
    options = f"-kmer-size 31 -abundance-min 1 -max-reads {len(lines)} -nb-cores 1 -max-memory 2000"
    tool("simka", "-in", "list.txt", "-out", "out", "-out-tmp", "tmp", *options.split())
    theirs = pandas.read_csv("out/mat_abundance_braycurtis.csv.gz", sep=";", index_col=0)
    ours = mghdist.matrix("reads", as_reads=True, sampler=EXACT, rarefy=True, **BRAY)
    # Simka's distance has a standard deviation of up to 0.014, from which reads it takes.
    np.testing.assert_allclose(ours, theirs, atol=0.035)


@needs(ART)
def test_at_nine_tenths_host_the_distances_are_those_of_the_microbes(cli):
    host = dna(1_000_000, "host").encode()
    write("host/1.fa", fasta([host[:500_000].decode()]))
    write("host/2.fa", fasta([host[500_000:].decode()]))
    people, clean, mixed = {"a": "a", "a2": "a", "b": "b", "c": "c"}, {}, {}
    for name, person in people.items():
        clean[name] = sequenced(name, person, 0.3)
        coverage = 9 * 0.3 * 30 * 12_000 / len(host) if name != "a2" else 0.02
        mixed[name] = clean[name] + Library().reads(f"{name}_h", (host, coverage), seed=len(mixed))
    for name, files in {"clean.mgh": clean, "mixed.mgh": mixed}.items():
        mghdist.sketch_to(files, name, sampler=mghdist.FracMinHash(5))
    run = cli("compare mixed.mgh --metrics bray_curtis --host host/1.fa host/2.fa")
    assert re.search(r"up to 8\d% of a sample's k-mers are the host's", run.err)
    assert "only k-mers seen twice" in run.err
    assert "so deep in 'a', 'b', 'c' that its own variants" in run.err  # if it had a person's
    wanted = mghdist.pairs("clean.mgh", metrics="bray_curtis", min_count=2)["bray_curtis"]
    np.testing.assert_allclose(run.table().bray_curtis, wanted, atol=0.005)
    assert mghdist.pairs("mixed.mgh", metrics="bray_curtis")["bray_curtis"].argmin() != 0
    assert run.table().bray_curtis.argmin() == wanted.argmin() == 0
    rarefied = [
        mghdist.matrix(each, host="host", rarefy=True, **BRAY)
        for each in ("mixed.mgh", "clean.mgh")
    ]
    np.testing.assert_allclose(*rarefied, atol=0.02)


@needs(ART)
def test_a_deep_host_is_warned_of_and_default_sketches_are_covered():
    write("host.fa", fasta([host := dna(20_000, "host")]))
    files = {name: sequenced(name, name, 0.2, (host.encode(), 35)) for name in "ab"}
    samples = mghdist.sketch(files)
    words = said(mghdist.matrix, samples, host="host.fa", **BRAY)
    assert "the host is so deep in 'a', 'b'" in words
    assert "window" not in words
