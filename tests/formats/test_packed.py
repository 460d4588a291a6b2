"""Version 3 of .mgh holds what the others do, and can be read in parts."""

import io
import json
import tracemalloc
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    EXACT,
    ROOT,
    SAMPLERS,
    dna,
    fastq,
    from_hashes,
    random_hashes,
    write,
    zipped,
)
from servers import Web

import mghdist
from mghdist import MghdistError
from mghdist.core.marks import QUALITIES, Marks
from mghdist.formats.sketches import files, packed
from mghdist.formats.sketches.archive import Archive
from mghdist.formats.sketches.packed import RANGE_HASHES, zstd

PINNED = ROOT / "tests/formats/version3.mgh"


def marked(sketch, seed=0):
    """Reads whose words have one bit, at any place, or several."""
    any_bits = random_hashes(len(sketch.hashes), seed) | np.uint64(1)
    words = np.where(any_bits % 3, np.uint64(1) << (any_bits >> np.uint64(58)), any_bits)
    return replace(sketch, reads=True, marks=Marks(words, random_hashes(QUALITIES, seed)))


def cohort(sampler=EXACT, k=31):
    """Sizes around the ends of ranges, counts of every width or none, and marks or none."""
    sizes = 0, 1, RANGE_HASHES - 1, RANGE_HASHES, RANGE_HASHES + 1, 3 * RANGE_HASHES, 50, 0
    made = [from_hashes(random_hashes(n, n), sampler, f"α{i}", k=k) for i, n in enumerate(sizes)]
    made.append(from_hashes([0, 1, 2**63, 2**64 - 1], sampler, "ends", k=k))
    for i, most in {2: 2**8, 3: 2**16, 4: 2**32, 6: 2**63}.items():
        counts = random_hashes(len(made[i].hashes), i) % np.uint64(most - 1) + np.uint64(1)
        made[i] = replace(made[i], counts=counts)
    made[1] = replace(made[1], counts=None, records=None, bases=None, kmers=None)
    return [marked(each, i) if i in (0, 4, 5) else each for i, each in enumerate(made)]


def pack(sketches, path="packed.mgh"):
    mghdist.convert(sketches, path, pack=True)
    return path


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture(params=[5000, 1 << 19], ids=["several blocks", "one block"])
def any_blocks(request, monkeypatch):
    monkeypatch.setattr("mghdist.core.sketch_set.BLOCK_HASHES", request.param)


def pinned_sketches():
    """From arithmetic alone, so that no library's random numbers are pinned with them."""
    spread = np.arange(1, RANGE_HASHES + 9, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    reads = from_hashes(np.concatenate([spread, spread[:1].repeat(300)]), name="α reads", k=21)
    words = np.where(reads.hashes % 9, np.uint64(1) << reads.hashes % np.uint64(64), reads.hashes)
    reads = replace(reads, reads=True, marks=Marks(words, np.arange(QUALITIES, dtype=np.uint64)))
    bare = replace(from_hashes([0, 2**64 - 1], name="bare", k=21), counts=None, bases=None)
    return [reads, bare, from_hashes([], name="α reads"), from_hashes([7, 7, 9], name="bare")]


def test_the_pinned_file_still_opens():
    assert mghdist.load(PINNED) == pinned_sketches()
    assert json.loads(members(PINNED)["manifest.json"])["version"] == 3


def test_what_is_written_inflates_as_the_pinned_file_does():
    """The packed bytes may change with zstd's version, but not what they stand for."""
    new, old = members(pack(pinned_sketches())), members(PINNED)
    assert list(new) == list(old)
    for name in old:
        if name.endswith(".zst"):
            assert zstd.decompress(new[name]) == zstd.decompress(old[name])
        elif name.endswith(".json"):
            assert new[name] == old[name]


def test_the_manual_is_enough_to_read_it():
    sketch, stored = pinned_sketches()[0], members(PINNED)
    data, frames = io.BytesIO(stored["blocks/000000.zst"]), []
    directory = np.load(io.BytesIO(stored["frames.npy"])).reshape(-1, 3).tolist()
    for _, size, crc in directory:
        frame = data.read(size)
        assert zlib.crc32(frame) == crc
        frames.append(zstd.decompress(frame))

    def numbers(planes, count):
        return [int.from_bytes(planes[i::count], "little") for i in range(count)]

    differences = numbers(frames[0], RANGE_HASHES) + numbers(frames[1], 8)
    assert np.cumsum(np.array(differences, np.uint64)).tolist() == sketch.hashes.tolist()
    assert [row[0] for row in directory[:3]] == [*sketch.hashes[[RANGE_HASHES - 1, -1]], 0]
    rest, size = io.BytesIO(frames[2]), len(sketch.hashes)
    assert rest.read(2) == bytes([2, 1])
    assert numbers(rest.read(2 * size), size) == sketch.counts.tolist()
    assert rest.read(8 * QUALITIES) == sketch.marks.qualities.tobytes()
    bits = rest.read(size)
    words = [int.from_bytes(rest.read(8), "little") if x == 64 else 1 << x for x in bits]
    assert words == sketch.marks.words.tolist()
    assert not rest.read()


@pytest.mark.usefixtures("any_blocks")
@pytest.mark.parametrize("lengths", [[31], [21, 31]])
@pytest.mark.parametrize("sampler", [EXACT, *SAMPLERS])
def test_packing_loses_nothing(sampler, lengths):
    mghdist.save([each for k in lengths for each in cohort(sampler, k)], "plain.mgh")
    assert mghdist.load(pack("plain.mgh")) == mghdist.load("plain.mgh")
    mghdist.convert("packed.mgh", "again.mgh", pack=False)
    assert Path("again.mgh").read_bytes() == Path("plain.mgh").read_bytes()
    one_by_one = pack(mghdist.load("plain.mgh"), "other.mgh")
    assert Path(one_by_one).read_bytes() == Path("packed.mgh").read_bytes()


@pytest.mark.usefixtures("any_blocks")
@pytest.mark.parametrize("picks", [[], [5], [8, 0, 5, 5, 4], [7, 0], list(range(9))])
def test_any_sketches_can_be_taken(picks):
    sketches = cohort()
    assert mghdist.open(pack(sketches))[picks] == [sketches[i] for i in picks]


@pytest.mark.usefixtures("any_blocks")
@pytest.mark.parametrize("is_indexed", [False, True])
def test_a_look_up_finds_what_sets_do(is_indexed):
    sketches = cohort()
    pack(sketches)
    if is_indexed:
        mghdist.index("packed.mgh")
    stored = mghdist.open("packed.mgh")
    assert (stored.is_searchable, stored.is_packed, stored.is_indexed) == (True, True, is_indexed)
    everything, large = np.concatenate([each.hashes for each in sketches]), sketches[5].hashes
    ends = [large[at : at + 1] for at in (0, RANGE_HASHES - 1, RANGE_HASHES, len(large) - 1)]
    strangers = [random_hashes(30, 99), np.concatenate(ends) + np.uint64(1), large[:0]]
    extremes = [np.array([each], np.uint64) for each in (0, 2**64 - 1)]
    for hashes in map(np.unique, [everything, everything[::997], *ends, *strangers, *extremes]):
        found = [set(hashes.tolist()) & set(each.hashes.tolist()) for each in sketches]
        assert stored.shared_with(hashes).tolist() == list(map(len, found))
        assert sorted(stored.held_of(hashes).tolist()) == sorted(set().union(*found))
    assert stored[[5, 2]] == [sketches[5], sketches[2]]
    assert stored == sketches


def test_a_plain_file_is_searchable_only_with_an_index():
    mghdist.save(cohort(), "x.mgh")
    assert not mghdist.open("x.mgh").is_searchable
    mghdist.index("x.mgh")
    assert mghdist.open("x.mgh").is_searchable


def samples():
    return [from_hashes(random_hashes(20 * RANGE_HASHES, i), name=f"s{i}") for i in range(4)]


def test_only_what_is_wanted_is_read(monkeypatch):
    sketches, sizes, part = samples(), [], Archive.part
    stored, total = mghdist.open(pack(sketches)), Path("packed.mgh").stat().st_size
    monkeypatch.setattr(Archive, "part", lambda *given: sizes.append(given[-1]) or part(*given))
    assert stored.shared_with(sketches[1].hashes[[5, -5]]).tolist() == [0, 2, 0, 0]
    assert 0 < sum(sizes) < total * 2.1 / 20
    sizes.clear()
    assert stored[2] == sketches[2]
    assert 0 < sum(sizes) < total * 1.01 / 4


def test_at_a_url_it_is_read_by_ranges(monkeypatch):
    sketches = samples()
    monkeypatch.setattr(files, "FETCHED_WHOLE", 0)
    with Web(Path(pack(sketches)).read_bytes()) as web:
        stored = mghdist.open(web.url.replace("x.fa", "x.mgh"))
        assert stored[0] == sketches[0]
        web.served.clear()
        assert stored.shared_with(sketches[1].hashes[[5, 9000]]).tolist() == [0, 2, 0, 0]
        assert 0 < sum(web.served) < len(web.data)
        web.data, web.tag = web.data[::-1], '"2"'
        with pytest.raises(MghdistError, match="changed"):
            stored[1]


def test_it_is_read_after_another_tool_has_zipped_it_again():
    assert mghdist.load(write("x.mgh", zipped(members(PINNED)))) == pinned_sketches()


def test_workers_search_it_as_they_do_a_plain_file(cluster):
    hashes = random_hashes(4 * RANGE_HASHES)
    sketches = [from_hashes(hashes[::step], name=f"s{step}") for step in (1, 2, 3)]
    rows = mghdist.pairs(Path(pack(sketches)).resolve(), client=cluster).rows()
    assert len(rows) == 3
    assert repr(rows) == repr(mghdist.pairs(sketches).rows())  # in which nan equals itself


@pytest.mark.parametrize("step", [150, 30, 5], ids=["1x", "5x", "30x"])
def test_reads_take_at_most_8_bytes_a_hash(step):
    """With an error in one base of a hundred, as about a quarter of Illumina's k-mers have one."""
    rng, genome = np.random.default_rng(0), np.frombuffer(dna(40_000 * step // 5).encode(), "u1")
    starts = rng.integers(0, len(genome) - 150, len(genome) // step)
    reads = genome[starts[:, None] + np.arange(150)]
    wrong = rng.random(reads.shape) < 0.01
    reads[wrong] = rng.choice(np.frombuffer(b"ACGT", "u1"), wrong.sum())
    write("x.fq", fastq([each.tobytes().decode() for each in reads]))
    [whole] = mghdist.sketch("x.fq", sampler=EXACT)
    assert whole.marks
    # As `--for metagenomes` would keep them of 200 times as much: a sample of 240 Mbp.
    params = replace(whole.params, sampler=mghdist.FracMinHash(200))
    sketch = replace(whole, params=params, hashes=whole.hashes // np.uint64(200))
    assert Path(pack(sketch)).stat().st_size < 8 * len(sketch.hashes)


def test_no_cut_or_flipped_byte_goes_unnoticed():
    sketches = [marked(from_hashes([1, 2, 2**60]))]
    sketches[0].marks.qualities[:] = 0
    data, wanted = Path(pack(sketches)).read_bytes(), np.array([2, 3], np.uint64)
    readings = [
        (mghdist.load, sketches),
        (lambda path: mghdist.open(path).shared_with(wanted).tolist(), [1]),
    ]
    for at in range(len(data)):
        with pytest.raises(MghdistError, match=r"^cut\.mgh: "):
            mghdist.load(write("cut.mgh", data[:at]))
        flipped = write("flip.mgh", data[:at] + bytes([data[at] ^ 0x41]) + data[at + 1 :])
        for read, right in readings:
            try:
                found = read(flipped)
            except MghdistError:
                continue
            assert found == right  # a date or such, which nothing reads


def forged(frames, lasts=(3, 0), hashes=3):
    """A file of one sketch with these frames, and with good checksums."""
    stored = members(pack(from_hashes([1, 2, 3])))
    directory = [(x, len(each), zlib.crc32(each)) for x, each in zip(lasts, frames, strict=True)]
    np.save(array := io.BytesIO(), np.array(directory, np.uint64).ravel())
    manifest = stored["manifest.json"].replace(b'"hashes": 3', b'"hashes": %d' % hashes)
    changed = {"blocks/000000.zst": b"".join(frames), "frames.npy": array.getvalue()}
    return write("bad.mgh", zipped(changed | {"manifest.json": manifest}, zipfile.ZIP_STORED))


HASHES, COUNTS = b"\1\1\1" + bytes(21), b"\1\0\1\1\1"
MARKED = b"\1\1\1\1\1" + bytes(8 * QUALITIES)


def test_forging_changes_only_what_it_is_told_to():
    path = forged([zstd.compress(HASHES), zstd.compress(COUNTS)])
    assert mghdist.load(path) == [from_hashes([1, 2, 3])]


@pytest.mark.parametrize(
    ("hashes", "rest", "more", "message"),
    [
        (HASHES[:-1], COUNTS, {}, "frame 0 is not of its declared size"),
        (HASHES + b"\0", COUNTS, {}, "frame 0 is not of its declared size"),
        (HASHES, COUNTS, {"lasts": (4, 0)}, "frame 0 does not end at its declared hash"),
        (HASHES, COUNTS, {"lasts": (3, 1)}, "its directory of frames is damaged"),
        (b"\1\0\2" + bytes(21), COUNTS, {}, "repeated or out of order"),
        (HASHES, COUNTS[:-1], {}, "frame 1 is not of its declared size"),
        (HASHES, COUNTS + b"\1", {}, "frame 1 is not of its declared size"),
        (HASHES, b"\1\0\1\0\1", {}, "positive count"),
        (HASHES, b"\0\0", {}, "frame 1 disagrees with the manifest"),
        (HASHES, b"\3\0" + b"\1" * 9, {}, "frame 1 disagrees with the manifest"),
        (HASHES, MARKED + b"\0\0\x41", {}, "impossible marks"),
        (HASHES, MARKED + b"\0\0\x40" + bytes(8), {}, "impossible marks"),
        (HASHES, MARKED + b"\0\0\x40", {}, "frame 1 is not of its declared size"),
        (HASHES, COUNTS, {"hashes": 5000}, "disagree with its directory"),
        (HASHES, COUNTS, {"hashes": 2**39}, "more than the limit"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_content_with_good_checksums(hashes, rest, more, message):
    with pytest.raises(MghdistError, match=rf"^bad\.mgh: .*{message}"):
        mghdist.load(forged([zstd.compress(hashes), zstd.compress(rest)], **more))


def test_a_frame_that_is_not_zstd_is_named():
    with pytest.raises(MghdistError, match="sketch 'x' is damaged: frame 1 is not valid zstd"):
        mghdist.load(forged([zstd.compress(HASHES), b"not a frame"]))


def test_a_bomb_is_not_inflated():
    path = forged([zstd.compress(HASHES), zstd.compress(bytes(50 << 20), packed._LEVEL)])
    tracemalloc.start()
    try:
        with pytest.raises(MghdistError, match="declared size"):
            mghdist.load(path)
        assert tracemalloc.get_traced_memory()[1] < 5 << 20
    finally:
        tracemalloc.stop()
