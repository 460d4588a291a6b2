"""Pickles and `astuple` see where a class lives and how its fields are ordered."""

import dataclasses
import pickle
from pathlib import Path

import pytest

import mghdist
from mghdist import _moved
from mghdist.execution.workdir import WorkDir

OLD_NAMES = [(module, name) for module, names in _moved._HOMES.items() for name in names]
STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize(("module", "name"), OLD_NAMES)
def test_a_class_is_found_by_its_old_name(module, name):
    found = pickle.loads(f"cmghdist.{module}\n{name}\n.".encode())
    assert isinstance(found, type)


def test_the_fields_of_a_component_keep_their_places():
    names = [each.name for each in dataclasses.fields(mghdist.Component)]
    assert names[7:16] == [
        *("p_value", "rank", "new_kmers", "abundance", "unexplained", "alike"),
        *("identity", "depth", "cell_share"),
    ]


@pytest.mark.parametrize("release", [".", "32bd0e2"])
def test_an_early_comparison_still_gives_every_metric(release):
    stored = pickle.loads((STORED / release / "comparison.pickle").read_bytes())
    fresh = mghdist.compare(STORED / "genome.fa", STORED / "reads.fq.gz")
    for metric in "jaccard", "ani", "mash_distance", "bray_curtis":
        assert stored[metric].value == pytest.approx(fresh[metric].value)
    assert 0.9 < stored.identity.value <= 1


def test_an_early_plan_is_read_again_from_its_folder():
    plan = mghdist.plan(STORED / "genome.fa", work_dir="work")
    plan._stored.__dict__ = {"_work": WorkDir.at("work")}
    assert pickle.loads(pickle.dumps(plan)).missing() == [0]
