"""zstd in partitions."""

import random
import struct
import sys
from itertools import accumulate

import pytest
from cutting import (
    ONE_PASS,
    assert_a_second_pass_mends_it,
    assert_cuts_change_nothing,
    assert_every_way_to_run_agrees,
    assert_one_refusal,
    bases_by_task,
    outcome,
    tasks,
)
from helpers import EXACT, dna, expected, fasta, fastq, write
from hypothesis import given, settings
from hypothesis import strategies as st
from servers import Web

import mghdist
from mghdist.sequences.compression.zstd import find_frame, has_several_frames, listed_frames
from mghdist.storage.source import locate

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

READS = fastq([dna(100, i) for i in range(80)], "I5#@")
GENOME = fasta([dna(6000), dna(20, 1), dna(3000, 2)])


def frame(text):
    return zstd.compress(text, options={zstd.CompressionParameter.checksum_flag: 1})


def frames(text, size=700):
    return [frame(text[at : at + size]) for at in range(0, len(text), size)]


def skippable(content, kind=0):
    return struct.pack("<II", 0x184D2A50 + kind, len(content)) + content


def as_pzstd(text):
    """Each frame follows a skippable one that has its size."""
    return b"".join(skippable(struct.pack("<I", len(each))) + each for each in frames(text))


def seek_table(entries, flags=0):
    checksum = bytes(4 if flags & 0x80 else 0)
    table = b"".join(struct.pack("<II", *each) + checksum for each in entries)
    return skippable(table + struct.pack("<IBI", len(entries), flags, 0x8F92EAB1), 14)


def entries_of(parts):
    return [(len(x), len(zstd.decompress(x))) for x in parts]


def as_seekable(text):
    """A table of the frames' sizes comes last."""
    parts = frames(text)
    return b"".join(parts) + seek_table(entries_of(parts))


def with_empty_frames_and_padding(text):
    return frame(b"").join(frames(text)) + bytes(300)


@settings(max_examples=12)
@given(
    st.lists(st.text("ACGTN", max_size=70), max_size=5),
    st.sampled_from([fasta, fastq]),
    st.integers(7, 60),
    st.sampled_from([13, 30, 70]),
)
def test_any_cut_gives_what_the_oracle_does(sequences, format, length, size):
    sequences = [*sequences, dna(80)]
    path = write("x.zst", b"".join(frames(format(sequences), length)))
    assert_cuts_change_nothing(path, [size], k=5)
    made = mghdist.sketch({"x": path}, k=5, sampler=EXACT, partition_size=size, as_reads=False)
    assert made == [expected(sequences, k=5, sampler=EXACT)]


@pytest.mark.parametrize("text", [READS, GENOME], ids=["reads", "genome"])
@pytest.mark.parametrize("packed", [as_pzstd, as_seekable, with_empty_frames_and_padding])
def test_each_kind_of_file_is_shared_out(packed, text):
    path = write("x.zst", packed(text))
    for options in {}, {"per_record": True}, {"as_reads": True}:
        assert_cuts_change_nothing(path, [170, 900], **options)
    bases = bases_by_task(path, 500)
    assert max(bases) < sum(bases) / 3


def test_a_frame_that_is_longer_than_many_partitions():
    for parts in (READS[:900], READS[900:]), (READS[:900], READS[900:-900], READS[-900:]):
        assert_cuts_change_nothing(write("x.zst", b"".join(map(frame, parts))), [200])


def test_a_single_frame_stays_one_task():
    for data in frame(READS), skippable(b"size") + frame(READS) + skippable(frame(READS)):
        assert len(tasks(write("x.zst", data), 500)) == 1


@pytest.mark.parametrize("length", [0, 200, 300, 70_000, 400_000])
def test_the_end_of_any_first_frame_is_found(length):
    stream = zstd.ZstdCompressor()  # which states no size
    for text in dna(length).encode(), b"N" * length, random.Random(0).randbytes(length):
        for first in frame(text), zstd.compress(text), stream.compress(text) + stream.flush():
            assert has_several_frames(iter([first, frame(b"A")]))
            assert not has_several_frames(iter([first]))


def test_the_magic_alone_is_no_frame():
    start = skippable(frame(b"")[:4] + b"\xff" * 20)
    source = locate(str(write("x.zst", start + frame(READS))))
    assert find_frame(source, 1, source.size) == len(start)


def test_a_frame_inside_a_skippable_one_costs_only_time():
    hidden = skippable(b"".join(frames(fasta([dna(9000, 9)]))))
    path = write("x.zst", b"".join([*frames(GENOME), hidden, *frames(GENOME)]))
    assert_a_second_pass_mends_it(path, 1000)


@pytest.fixture
def long_frames(monkeypatch):
    """Frames that end past where planning looks for a second one, as Logan's do."""
    monkeypatch.setattr("mghdist.sequences.compression.zstd._LONGEST_FIRST_FRAME", 100)
    return frames(GENOME, 2500)


@pytest.mark.parametrize("flags", [0, 0x80, 0x03])
@pytest.mark.parametrize("unlisted", [b"", skippable(b"an index", 15)], ids=["bare", "indexed"])
def test_long_frames_are_cut_where_the_seek_table_says(long_frames, flags, unlisted):
    data = b"".join(long_frames) + unlisted
    assert len(tasks(write("x.zst", data), 200)) == 1
    path = write("x.zst", data + seek_table(entries_of(long_frames), flags))
    starts = [part.start for task in tasks(path, 200) for part in task.partitions]
    assert starts == [0, *accumulate(map(len, long_frames[:-1]))]
    assert all(bases_by_task(path, 200))
    assert_cuts_change_nothing(path, [200, 1500])


def test_a_seek_table_spares_downloads():
    parts = frames(fasta([dna(4_000_000)]), 1_400_000)
    data = b"".join(parts) + seek_table(entries_of(parts))
    with Web(data) as web:
        assert len(tasks(web.url, 50_000)) == 3
        assert outcome(web.url, 50_000) == outcome(write("x.fa", data), ONE_PASS)
    # With no table it is 7 times the file. Planning and each seam look ahead in either case.
    assert sum(web.served) < 3 * len(data)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 900), st.integers(0, 2)), max_size=6), st.booleans())
def test_a_wrong_seek_table_changes_nothing(entries, one_frame):
    data = frame(GENOME) if one_frame else b"".join(frames(GENOME, 2500))
    wanted = outcome(write("x.zst", data), ONE_PASS)
    assert outcome(write("x.zst", data + seek_table(entries)), 300) == wanted


def test_a_table_that_points_into_a_skippable_frame_costs_only_time():
    first, hidden = frame(GENOME), frame(fasta([dna(900, 9)]))
    table = seek_table([(len(first) + 8, 1), (len(hidden), 1)])
    assert_a_second_pass_mends_it(write("x.zst", first + skippable(hidden) + first + table), 1000)


def test_an_implausible_table_is_not_used(long_frames):
    data, entries = b"".join(long_frames), entries_of(long_frames)
    table = seek_table(entries)
    counts = (table[:-9] + struct.pack("<I", n) + table[-5:] for n in (3, 5000, 2**32 - 1))
    for bad in (
        *counts,
        seek_table(entries, 0x40),
        seek_table([*entries, (1, 1)]),
        table[:-1] + b"x",
    ):
        path = write("x.zst", data + bad)
        assert listed_frames(locate(str(path))) == []
        assert outcome(path, 300) == outcome(write("x.zst", data), ONE_PASS)


_FRAMES = frames(READS)
_START, _REST = b"".join(_FRAMES[:9]), b"".join(_FRAMES[9:])
_BAD = {
    "cut short at byte": _START + _REST[:-9],
    "corrupt": _START[:-1] + bytes([_START[-1] ^ 1]) + _REST,
    "is corrupt": _START + b"junk" + _REST,
    "zeros interrupt": _START + bytes(700) + _REST,
    "line 324: a read of 4 bases": b"".join(frames(READS + b"@r\nACGT\n+\nIIIII\n" + READS)),
    "line 320: the last read": b"".join(frames(READS[:-9])),
}


@pytest.mark.parametrize("cause", _BAD)
def test_damage_gets_one_message_at_every_size(monkeypatch, cause):
    monkeypatch.setattr("mghdist.sequences.readers.sniff._SAMPLE_SIZE", 500)
    monkeypatch.setattr("mghdist.storage.chunks.CHUNK_SIZE", 2000)  # or planning sees the damage
    path = write("x.zst", _BAD[cause])
    assert len(tasks(path, 1500)) > 1
    assert_one_refusal(path, [150, 500, 1500], cause)


def test_every_way_to_run(cli, cluster):
    assert_every_way_to_run_agrees(cli, cluster, write("x.fq.zst", as_pzstd(READS)), 250)
