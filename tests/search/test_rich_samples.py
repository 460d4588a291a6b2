"""References that are read again, and relatives found by few bits, give the same rows."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import from_hashes, random_hashes

import mghdist
from mghdist.analysis.reads import candidates, gather, screen
from mghdist.core import sketch_set
from mghdist.search import screening

COMMANDS = ["gather", "screen", "qc", "gather --min-count 2"]
SAMPLERS = [mghdist.MaxGeom(60), mghdist.FracMinHash(8)]


@pytest.fixture(autouse=True, params=SAMPLERS, ids=str)
def _community(request, monkeypatch):
    """Six species of twenty strains with stray hashes, and two samples, of which one is coarse."""
    monkeypatch.setattr(sketch_set, "BLOCK_HASHES", 20_000)
    rng, strays = np.random.default_rng(0), np.arange(1, 9, dtype=np.uint64)
    genomes = [
        np.r_[
            np.where(rng.random(6000) < rng.uniform(0, 0.4), random_hashes(6000, 9 + i), parent),
            strays[rng.random(8) < 0.4],
        ]
        for i, parent in enumerate(random_hashes(6000, i % 6) for i in range(120))
    ]
    references = [from_hashes(x, request.param, f"g{i}") for i, x in enumerate(genomes)]
    mghdist.save(
        [replace(x, counts=None) if x.name == "g8" else x for x in references[1:]], "db.mgh"
    )
    depths = {0: 9, 1: 20, 7: 4, 8: 0.3, 9: 2, 10: 60}
    reads = np.concatenate(
        [genomes[i].repeat(rng.poisson(depth, len(genomes[i]))) for i, depth in depths.items()]
    )
    for name, scaled in ("fine", 1), ("coarse", 12):
        sample = from_hashes(reads, mghdist.FracMinHash(scaled), name)
        mghdist.save(replace(sample, reads=True), f"{name}.mgh")


def results(cli, *words):
    return [cli(x, "fine.mgh coarse.mgh --against db.mgh", *each(x), *words).out for x in COMMANDS]


def each(command):
    return [] if command == "qc" else ["--each"]


def test_rows_do_not_depend_on_what_is_held_or_indexed(cli, monkeypatch, cluster):
    wanted = results(cli)
    assert all(len(text.splitlines()) > 2 for text in wanted)
    assert results(cli, f"--scheduler {cluster.scheduler.address}") == wanted
    monkeypatch.setattr(gather, "_KEPT", 0)
    monkeypatch.setattr(screen, "_BATCH", 7)
    for held in 0, 30_000:
        monkeypatch.setattr(screening, "HELD_HASHES", held)
        assert results(cli) == wanted
    cli("index db.mgh")
    assert results(cli, "-j 2") == wanted


def test_rows_are_those_of_trying_every_reference_as_a_relative(cli, monkeypatch):
    wanted = results(cli)
    monkeypatch.setattr(candidates.Relatives, "sharing", lambda self, *_: np.arange(self._count))
    assert results(cli) == wanted
