"""A database may be a folder of more files than can be open at once."""

import os
import resource
from contextlib import contextmanager

import pytest
from helpers import dna, fasta, from_hashes, random_hashes, write

import mghdist
from mghdist.core import sketch_set

SPARE = 16  # descriptors


@contextmanager
def few_descriptors():
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    taken = max(SPARE, *map(int, os.listdir("/dev/fd")))  # so at most half are spare
    resource.setrlimit(resource.RLIMIT_NOFILE, (taken + SPARE, before[1]))
    gaps = []  # that earlier tests left would be room to spare
    try:
        while not gaps or gaps[-1] < taken:
            gaps.append(os.open(os.devnull, os.O_RDONLY))
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
        for each in gaps:
            os.close(each)


@pytest.fixture(autouse=True)
def _folder(monkeypatch):
    monkeypatch.setattr(sketch_set, "BLOCK_HASHES", 100)  # a file of one block is read at once
    os.mkdir("db")
    files = [write(f"g{i}.fa", fasta([dna(1500, i)])) for i in range(2 * SPARE + 10)]
    sketches = mghdist.sketch(files, sampler=mghdist.FracMinHash(10))
    for i in range(0, len(sketches), 2):
        mghdist.save(sketches[i : i + 2], f"db/{i:02}.mgh")
    write("mix.fa", fasta([dna(1500, 3), dna(1500, 2 * SPARE + 9)]))


COMMANDS = [
    "compare g41.fa --against db --top 1",
    "compare db --min 0",
    "gather mix.fa --against db",
    "screen mix.fa --against db",
    "cluster db",
    "info db",
    "convert db -o all.mgh",
]


@pytest.mark.parametrize("indexed", [False, True])
def test_every_command_gives_the_same(cli, indexed):
    wanted = [cli(each, "--threads 2") for each in COMMANDS]
    assert "g41" in wanted[2].out
    with few_descriptors():
        if indexed:
            cli("index db --threads 2")
        assert [cli(each, "--threads 2") for each in COMMANDS] == wanted


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.filterwarnings("ignore:.*out of date")
def test_a_file_that_could_not_stay_open_is_refused_once_it_changes(indexed):
    if indexed:
        mghdist.index("db/40.mgh")
    with few_descriptors():
        opened = [mghdist.open(f"db/{name}") for name in sorted(os.listdir("db"))[:21]]
    mghdist.save([from_hashes(random_hashes(150, i), name=f"n{i}") for i in (0, 1)], "db/40.mgh")
    with pytest.raises(mghdist.MghdistError, match=r"40\.mgh: it changed while being read"):
        opened[-1][0]
