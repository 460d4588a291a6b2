"""A short run of each fuzz target, so that the harness keeps working."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from targets import TARGETS, seeds

SEEDS = {name: seeds(target) for name, target in TARGETS.items()}


@pytest.mark.parametrize("name", TARGETS)
@given(data=st.data())
def test_seeds_and_their_mutants(name, data):
    seed = data.draw(st.sampled_from(SEEDS[name]))
    at, change = data.draw(st.integers(0, len(seed))), data.draw(st.binary(max_size=2))
    TARGETS[name](seed)
    TARGETS[name](seed[:at] + change + seed[at + 1 :])
