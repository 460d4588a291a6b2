"""Files that release 7ad21bf wrote. Later releases add files here, and change none."""

import os
import pickle
import shutil
from pathlib import Path

import pytest
from helpers import dna, expected, needs

import mghdist

STORED = Path(__file__).parent / "stored"
SAMPLERS = {
    "maxgeom": mghdist.MaxGeom(5),
    "alpha": mghdist.AlphaMaxGeom(0.4, 2),
    "scaled": mghdist.FracMinHash(7),
    "bottom": mghdist.BottomK(40),
}
GENOME = [dna(700), dna(500, 1)]
READS = [GENOME[0][at : at + 90] for at in range(0, 600, 25)]
# A plan names its inputs by absolute paths, and these lead to any test's own folder.
INPUTS = ["/proc/self/cwd/genome.fa", "/proc/self/cwd/reads.fq.gz"]


def content(sketch):
    totals = sketch.records, sketch.bases, sketch.kmers
    values = sketch.hashes.tolist(), sketch.counts.tolist()
    return sketch.name, sketch.k, sketch.sampler, totals, values


def assert_holds(path, wanted):
    assert list(map(content, mghdist.load(path))) == list(map(content, wanted))


def whole(sampler):
    return [expected(GENOME, "genome", sampler=sampler), expected(READS, "reads", sampler=sampler)]


def per_record(sampler):
    records = [*enumerate(GENOME), *enumerate(READS)]
    return [expected([sequence], f"s{i}", sampler=sampler) for i, sequence in records]


@pytest.mark.parametrize("name", SAMPLERS)
def test_sketch_files_open_and_are_saved_unchanged(name):
    stored = STORED / f"{name}.mgh"
    assert_holds(stored, whole(SAMPLERS[name]))
    mghdist.save(mghdist.load(stored), "x.mgh")
    assert Path("x.mgh").read_bytes() == stored.read_bytes()


def test_pickled_sketches_load():
    loaded = pickle.loads((STORED / "sketches.pickle").read_bytes())
    assert loaded == [mghdist.load(STORED / f"{name}.mgh")[1] for name in SAMPLERS]
    assert [mghdist.compare(each, each).jaccard.value for each in loaded] == [1] * 4
    assert pickle.loads(pickle.dumps(loaded)) == loaded


@needs(Path("/proc/self/cwd"))
@pytest.mark.parametrize("way", ["steps", "sketch"])
@pytest.mark.parametrize(
    ("folder", "flags", "missing", "wanted"),
    [
        ("work", "-b 5", "1,3-4", whole(mghdist.MaxGeom(5))),
        ("records", "-b 2 --per-record", "1", per_record(mghdist.MaxGeom(2))),
    ],
    ids=["samples", "records"],
)
def test_a_half_finished_work_directory_resumes(cli, way, folder, flags, missing, wanted):
    shutil.copytree(STORED / folder, "work")
    for name in "genome.fa", "reads.fq.gz":
        os.utime(shutil.copy(STORED / name, name), (1e9, 1e9))
    done = {path: path.stat().st_ino for path in Path("work/results").iterdir()}
    if way == "steps":
        assert cli("reduce --work-dir work --missing").out == missing + "\n"
        cli("map --work-dir work")
        cli("reduce --work-dir work -o out.mgh")
    else:
        said = cli("sketch --work-dir work --partition-size 300 -o out.mgh", flags, INPUTS).err
        assert f" {len(done)} of " in said
    assert_holds("out.mgh", wanted)
    assert all(path.stat().st_ino == inode for path, inode in done.items())
