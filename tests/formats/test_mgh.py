import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SAMPLERS, dna, expected, from_hashes, random_hashes, write

import mghdist
from mghdist import MghdistError


def version_1_sketches():
    a, b = (expected([dna(300, i) * 2], f"α\t{i}", sampler=SAMPLERS[1]) for i in range(2))
    return [a, replace(b, counts=None, records=None, bases=None, kmers=None)]


def test_version_1_still_opens_and_is_still_what_is_written():
    stored = ROOT / "tests/data/version1.mgh"
    assert mghdist.load(stored) == version_1_sketches()
    mghdist.save(version_1_sketches(), "x.mgh")
    assert Path("x.mgh").read_bytes() == stored.read_bytes()


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_round_trip_over_several_blocks(monkeypatch, sampler):
    monkeypatch.setattr("mghdist.core.sketch_set.BLOCK_HASHES", 60)
    sizes = (0, 300, 1, 90, 400, 0)
    sketches = [from_hashes(np.tile(random_hashes(n, n), n + 1), sampler) for n in sizes]
    mghdist.save(sketches, "x.mgh")
    assert mghdist.load("x.mgh") == sketches


def read_twice(monkeypatch):
    """A file of two blocks, and the sketches in it. Some are empty, and some have no counts."""
    monkeypatch.setattr("mghdist.core.sketch_set.BLOCK_SKETCHES", 12)
    sketches = [from_hashes(np.tile(random_hashes(n % 5 * 200, n), n + 1)) for n in range(24)]
    sketches[1::3] = [replace(each, counts=None) for each in sketches[1::3]]
    mghdist.save(sketches, "x.mgh")
    stored = mghdist.open("x.mgh")
    assert list(stored) == list(stored) == sketches
    return stored, sketches


@pytest.mark.parametrize("rows", [[0], [2, 4, 11], [3, 15, 20, 23], [10, 12, 13]])
def test_a_few_sketches_are_read_again_without_their_blocks(monkeypatch, rows):
    stored, sketches = read_twice(monkeypatch)
    monkeypatch.setattr(stored, "block", lambda _: pytest.fail("a whole block was read"))
    found = [each for _, read in stored.readers(np.array(rows)) for each in read()]
    assert found == [sketches[i] for i in rows]


@pytest.mark.parametrize("rows", [[2], range(12)])
def test_damage_after_the_first_readings_is_still_found(monkeypatch, rows):
    stored, sketches = read_twice(monkeypatch)
    data = Path("x.mgh").read_bytes()
    at = data.index(sketches[2].hashes.tobytes())
    with open("x.mgh", "r+b") as file:
        file.seek(at)
        file.write(bytes([data[at] ^ 1]))
    ((_, read),) = stored.readers(np.array(rows))
    with pytest.raises(MghdistError, match=r"x\.mgh.*CRC"):
        read()


def test_numpy_reads_it_and_it_is_small():
    sketch = from_hashes(random_hashes(10**6), mghdist.MaxGeom())
    mghdist.save(sketch, "x.mgh")
    with np.load("x.mgh") as archive:
        assert archive["blocks/000000.hashes"].tolist() == sketch.hashes.tolist()
        assert archive["blocks/000000.counts"].tolist() == sketch.counts.tolist()
        assert json.loads(archive["manifest.json"])["sketches"][0]["kmers"] == 10**6
    assert Path("x.mgh").stat().st_size < 10.5 * len(sketch.hashes)


def test_stored_capacities_win_over_this_machines():
    sampler = mghdist.AlphaMaxGeom(0.4, capacities=(3,) * 64)
    mghdist.save(from_hashes(random_hashes(500), sampler), "x.mgh")
    assert mghdist.load("x.mgh")[0].sampler.capacities == (3,) * 64


def test_no_cut_or_flipped_byte_goes_unnoticed():
    sketches = [from_hashes([1, 2, 3], SAMPLERS[3])]
    mghdist.save(sketches, "x.mgh")
    data = Path("x.mgh").read_bytes()
    for at in range(len(data)):
        with pytest.raises(MghdistError, match=r"^cut\.mgh: "):
            mghdist.load(write("cut.mgh", data[:at]))
        flipped = write("flip.mgh", data[:at] + bytes([data[at] ^ 0x41]) + data[at + 1 :])
        try:
            loaded = mghdist.load(flipped)
        except MghdistError:
            continue
        assert loaded == sketches  # a date or such, which nothing reads


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version": 1', b'"version": 4', "upgrade mghdist"),
        (b'"hashes": 3', b'"hashes": 2', "disagree"),
        (b'"size": 40', b'"size": 2', "does not keep"),
        (b'"k": 31', b'"k": 999', "k must be"),
        (b'"name": "x"', b'"name": 5', "not text"),
        (b"'<u8'", b"'|O8'", "not a list of unsigned"),
        (b"(3,), }         ", b"(3000000000,), }", "declared size"),
        (b"\2\0\0\0\0\0\0\0", b"\7\0\0\0\0\0\0\0", "out of order"),
        (b"\1\1\1", b"\1\0\1", "positive count"),
    ],
)
def test_bad_content_with_good_checksums(old, new, message):
    mghdist.save(from_hashes([1, 2, 3], SAMPLERS[3]), "x.mgh")
    with zipfile.ZipFile("x.mgh") as good, zipfile.ZipFile("bad.mgh", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(old, new))
    with pytest.raises(MghdistError, match=message):
        mghdist.load("bad.mgh")


def test_a_zip_bomb_is_refused_unopened():
    with zipfile.ZipFile("x.mgh", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", bytes(70 << 20))
    with pytest.raises(MghdistError, match="limit of 64 MiB"):
        mghdist.load("x.mgh")


def test_a_failed_save_leaves_the_old_file():
    write("x.mgh", "old")
    with pytest.raises(MghdistError, match="seed is 42 and 5"):
        mghdist.save([from_hashes([1]), from_hashes([1], seed=5)], "x.mgh")
    assert [(p.name, p.read_text()) for p in Path().iterdir()] == [("x.mgh", "old")]
