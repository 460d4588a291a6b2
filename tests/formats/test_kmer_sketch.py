from pathlib import Path

import pytest
from helpers import SAMPLERS, from_hashes, random_hashes, write

import mghdist

TEXT = """\
# sketch_version=1
# algo=MaxGeom
# kmer_size=31
# hash_seed=42
# hash_function=MurmurHash3_x64_128_low64
# params.b=2
# params.w=64
# fields: bucket_index,h,hprime,freq
64,0,0,1
62,5,1,2
1,9223372036854775809,1,1
"""


def test_the_text():
    mghdist.save(from_hashes([5, 2**63 + 1, 0, 5], mghdist.MaxGeom(2)), "x.sketch")
    assert Path("x.sketch").read_text() == TEXT


@pytest.mark.parametrize("sampler", [SAMPLERS[0], mghdist.AlphaMaxGeom(0.45), *SAMPLERS[2:]])
def test_round_trip(cli, sampler):
    sketch = from_hashes(random_hashes(2000), sampler, canonical=False)
    mghdist.save(sketch, "x.mgh")
    cli("convert x.mgh -o x.sketch")
    cli("convert x.sketch --no-canonical -o back.mgh")
    (back,) = mghdist.load("back.mgh")
    assert (back.params, back.hashes.tolist()) == (sketch.params, sketch.hashes.tolist())
    assert back.kmers is None


def test_the_strand_rule_is_never_guessed(cli):
    assert "--no-canonical" in cli("info", write("x.sketch", TEXT), status=1).err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("62,5", "61,5"), "line 10"),
        (TEXT[:-1], "cut short"),
        (TEXT + "62,5,1,2\n", "repeated"),
    ],
)
def test_damage(cli, text, message):
    assert message in cli("info --canonical", write("x.sketch", text), status=1).err
