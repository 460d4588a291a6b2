"""Workers that freeze, hang or come late, as real processes."""

import os
import signal
import time
import warnings
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from distributed import Client, get_worker
from helpers import dna, fasta, needs, write
from servers import Web, scheduler, until, worker

import mghdist
from mghdist.execution import flow, roster
from mghdist.execution.choose import open_runner
from mghdist.execution.runner import Reduction
from mghdist.storage.source import require

SKETCH = "sketch --partition-size 5000 -o out.mgh --scheduler"


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """A client, and each worker's process by its address."""
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        patch.chdir(tmp_path_factory.mktemp("three"))
        # Dask would otherwise remove a frozen worker by itself, and so pass these tests for us.
        stack.enter_context(scheduler(env={"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "1h"}))
        started = {x.pid: x for x in (stack.enter_context(worker()) for _ in range(3))}
        client = stack.enter_context(Client(scheduler_file="scheduler.json", set_as_default=False))
        client.wait_for_workers(3, 90)
        client.run(lambda: __import__("mghdist.api.public") and None)  # that can silence a worker
        patch.undo()
        yield client, {address: started[pid] for address, pid in client.run(os.getpid).items()}


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch, request):
    if not request.node.get_closest_marker("soak"):
        monkeypatch.setattr(roster, "_SILENT_SECONDS", 2.5)
        monkeypatch.setattr(roster, "LOOK_SECONDS", 0.2)
        monkeypatch.setattr(flow, "_HUNG_SECONDS", 1.5)


@pytest.fixture
def freeze(three):
    """Stops the worker at an address until the test ends."""
    yield lambda address: three[1][address].send_signal(signal.SIGSTOP)
    thaw(*three)


def thaw(client, processes):
    """And let each worker finish what it had begun, so that the next test finds it idle."""
    for each in processes.values():
        each.send_signal(signal.SIGCONT)
    until(lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()))
    until(lambda: not client.run_on_scheduler(roster._take_census, [], 0)[1])


@contextmanager
def hearing():
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        said = []
        yield said
    said += (str(each.message) for each in heard if "worker" in str(each.message))


WAITS = ["short", pytest.param("real", marks=pytest.mark.soak)]


@pytest.mark.parametrize("waits", WAITS)
def test_a_worker_frozen_before_the_start(three, freeze, cli, waits):
    client, (address, *_) = three
    cli("sketch -o local.mgh", write("x.fa", fasta([dna(400_000)])))
    freeze(address)
    (line,) = said(cli(SKETCH, client.scheduler.address, "x.fa --work-dir work"))
    assert f"the worker at {address} has been silent" in line
    assert Path("out.mgh").read_bytes() == Path("local.mgh").read_bytes()


def said(result):
    return [line for line in result.err.splitlines() if "worker" in line]


@pytest.mark.parametrize("waits", WAITS)
def test_a_worker_frozen_in_mid_run(three, freeze, cli, waits):
    client, (address, *_) = three
    cli("sketch -o local.mgh", write("x.fa", fasta([dna(400_000)])))
    with Web(Path("x.fa").read_bytes()) as web:
        web.mishap = lambda: freeze(address) if len(web.served) > 60 else None
        (line,) = said(cli(SKETCH, client.scheduler.address, web.url))
        web.mishap = lambda: None
        thaw(*three)
    assert f"the worker at {address} has been silent" in line
    assert Path("out.mgh").read_bytes() == Path("local.mgh").read_bytes()


def test_a_shared_value_that_only_the_frozen_worker_has(three, freeze):
    client, processes = three

    def where(shared, _):
        return len(shared), get_worker().address

    with hearing() as heard, open_runner(1, client) as runner:
        large = bytes(100_000)
        ((_, holder),) = runner.map(where, large, [0])
        freeze(holder)
        sizes, places = zip(*runner.map(where, large, range(40)), strict=True)
    assert sizes == (100_000,) * 40
    assert set(places) <= processes.keys() - {holder}
    assert any(holder in line for line in heard)


def test_finished_results_on_the_frozen_worker(three, freeze, monkeypatch):
    """It freezes just as its results, merged ones too, are first asked for."""
    client, _ = three
    frozen, gather = [], flow.Flow._gather

    def freeze_and_gather(self, keys):
        if not frozen:
            frozen.append(None)
            wanted = next(iter(keys.values()))[:1]
            (holders,) = client.sync(client.scheduler.who_has, keys=wanted).values()
            frozen[0] = holders[0]
            freeze(holders[0])
        gather(self, keys)

    monkeypatch.setattr(flow.Flow, "_gather", freeze_and_gather)
    joined = Reduction(lambda _: 0, lambda _, parts: ["".join(parts)])
    with hearing() as heard, open_runner(1, client) as runner:
        parts = list(runner.run(lambda _, item, __: [f"{item},"], None, range(100), joined))
    assert "".join(parts) == "".join(f"{i}," for i in range(100))
    assert any(frozen[0] in line for line in heard)


def test_a_task_that_hangs_on_a_worker_that_answers(three, monkeypatch):
    client, _ = three
    monkeypatch.setattr(roster, "_SILENT_SECONDS", 20)
    first, done = Path("first").resolve(), Path("done").resolve()

    def task(_, item):
        if item == 0 and not first.exists():
            first.write_text(get_worker().address)
            while not done.exists():
                time.sleep(0.2)
        return get_worker().address

    try:
        with hearing() as heard, open_runner(1, client) as runner:
            places = [*runner.map(task, None, range(3)), *runner.map(task, None, range(9))]
    finally:
        done.touch()
    hung = first.read_text()
    assert hung not in [places[0], *places[3:]]
    assert heard == [f"a task makes no progress on the worker at {hung}; trying another too"]


def test_a_long_task_at_work_runs_once_with_no_warning(three, monkeypatch):
    client, _ = three
    monkeypatch.setattr(roster, "_SILENT_SECONDS", 20)
    log = Path("log").resolve()

    def task(_, seconds):
        with log.open("a") as file:
            file.write("x")
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            pass

    with hearing() as heard, open_runner(1, client) as runner:
        list(runner.map(task, None, [0, 3.5]))
    assert (heard, log.read_text()) == ([], "xx")


@needs(Path("/proc/self/cwd"))
def test_a_late_worker_that_cannot_see_the_data_is_named():
    """Whether its task fails, or goes on as under --skip-bad."""
    write("x.fa", fasta([dna(100)]))
    os.mkdir("elsewhere")
    path = "/proc/self/cwd/x.fa"
    with ExitStack() as stack:
        stack.enter_context(scheduler())
        early = stack.enter_context(worker())
        client = stack.enter_context(Client(scheduler_file="scheduler.json", set_as_default=False))
        runners = [stack.enter_context(open_runner(1, client)) for _ in range(2)]
        for runner in runners:
            runner.require_access([require(path)])
        early.kill()
        until(lambda: not client.nthreads())
        stack.enter_context(worker(cwd="elsewhere"))
        (late,) = until(client.nthreads)
        tasks = lambda _, x: os.stat(x), lambda _, x: os.path.exists(x)
        for runner, task in zip(runners, tasks, strict=True):
            with pytest.raises(mghdist.MghdistError, match=f"the worker at {late} cannot see it"):
                list(runner.map(task, None, [path]))
