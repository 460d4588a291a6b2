"""Holding a file that is cut into partitions against one pass over it."""

import json
import warnings
from pathlib import Path

import pytest
from helpers import EXACT

import mghdist
from mghdist.core.params import Params
from mghdist.execution.threads import ThreadPool
from mghdist.pipeline.jobs import SketchSamples
from mghdist.pipeline.map import map_task
from mghdist.pipeline.plan import Cuts, plan
from mghdist.sequences.samples import one_per_file

ONE_PASS = 10**9


def outcome(path, size, **options):
    """The stored bytes and the warnings, or else the refusal."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            mghdist.sketch_to(path, "out.mgh", sampler=EXACT, partition_size=size, **options)
        except mghdist.MghdistError as error:
            return str(error)
    return Path("out.mgh").read_bytes(), [str(each.message) for each in said]


def assert_cuts_change_nothing(path, sizes, **options):
    """A second pass would show, by its warning. Gives the warnings."""
    whole = outcome(path, ONE_PASS, **options)
    assert not isinstance(whole, str), whole
    for size in sizes:
        assert len(tasks(path, size)) > 1
        assert outcome(path, size, **options) == whole, size
    return whole[1]


def assert_one_refusal(path, sizes, cause):
    (refusal,) = {outcome(path, size) for size in [ONE_PASS, *sizes]}
    assert cause in refusal
    assert "\n" not in refusal


def assert_a_second_pass_mends_it(path, size):
    stored, said = outcome(path, size)
    assert stored == outcome(path, ONE_PASS)[0]
    assert "did not meet" in said[-1]


def tasks(path, size):
    return list(plan(one_per_file([str(path)]), SketchSamples(Params()), Cuts(size)))


def bases_by_task(path, size):
    job = SketchSamples(Params())
    return [next(map_task(job, each, ThreadPool())).result[0].bases for each in tasks(path, size)]


def assert_every_way_to_run_agrees(cli, cluster, path, size):
    """With a work directory, in separate steps, and on real workers."""
    whole, count = cli("sketch -j 1 -o whole.mgh", path).err, len(tasks(path, size))
    cut = [path, "--partition-size", size]
    cli("sketch --work-dir work -o first.mgh", cut)
    assert f"{count} of {count} tasks" in cli("sketch --work-dir work -o resumed.mgh", cut).err

    cli("plan --work-dir steps", cut)
    assert json.loads(Path("steps/plan.jsonl").read_text().splitlines()[0])["version"] == 3
    mghdist.Plan("steps").map(range(1, count))
    with pytest.raises(mghdist.MghdistError, match="run map for 0"):
        mghdist.Plan("steps").reduce("steps.mgh")
    cli("map --work-dir steps")
    reduced = cli("reduce --work-dir steps -o steps.mgh").err
    assert _warnings(reduced) == _warnings(whole)

    def executed():
        return sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = executed()
    remote = cli("sketch -o cluster.mgh --scheduler", cluster.scheduler.address, cut).err
    assert executed() >= before + count
    assert _warnings(remote) == _warnings(whole)
    assert len({each.read_bytes() for each in Path().glob("*.mgh")}) == 1


def _warnings(said):
    return [line for line in said.splitlines() if "left out" in line]
