"""Pickles and `astuple` see where a class lives and how its fields are ordered."""

import dataclasses
import pickle

import pytest

import mghdist
from mghdist import _moved

OLD_NAMES = [(module, name) for module, names in _moved._HOMES.items() for name in names]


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
