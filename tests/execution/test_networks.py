"""Runs on networks and workers that fail."""

import gzip
import os
import random
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from community import LINEAGES, reads
from helpers import MGHDIST, dna, fasta, fastq, mutated, needs, tool, write
from servers import DASK, Web, process, scheduler, until, worker


def _can_make_namespaces():
    return subprocess.run("unshare --net true", shell=True, capture_output=True).returncode == 0


@contextmanager
def two_hosts():
    """Network namespaces, joined by one link and to nothing else."""
    names = [f"mghdist-{os.getpid()}-{i}" for i in (1, 2)]
    with ExitStack() as stack:
        for name in names:
            tool("ip", "netns", "add", name)
            stack.callback(tool, "ip", "netns", "delete", name)
        tool("ip", "-n", names[0], *f"link add wire type veth peer wire netns {names[1]}".split())
        for i, name in enumerate(names, 1):
            for words in (
                f"address add 192.0.2.{i}/24 dev wire",
                "link set wire up",
                "link set lo up",
            ):
                tool("ip", "-n", name, *words.split())
        yield [["ip", "netns", "exec", name] for name in names]


@needs("ip")
@pytest.mark.skipif(not _can_make_namespaces(), reason="needs the right to make namespaces")
@pytest.mark.parametrize("seconds", [4, pytest.param(25, marks=pytest.mark.soak)])
def test_a_link_that_is_cut_and_restored(cli, seconds):
    cli("sketch -o local.mgh", write("x.fa", fasta([dna(400_000)])))
    env, quiet = (
        {"DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "15s"},
        ["--no-dashboard", "--dashboard-address=127.0.0.1:0"],
    )
    with two_hosts() as (near, far), ExitStack() as stack:

        def start(host, *words):
            return stack.enter_context(process(*host, *words, env=env))

        def start_worker():
            words = "worker 192.0.2.1:8786 --host=192.0.2.2 --nthreads=1 --no-nanny"
            return start(far, *DASK, *words.split(), *quiet)

        start(near, *DASK, "scheduler", "--host=192.0.2.1", "--port=8786", *quiet)
        start_worker()
        words = "sketch x.fa -o out.mgh --partition-size 1000 --work-dir work"
        client = start(near, *MGHDIST, *words.split(), "--scheduler=192.0.2.1:8786")
        until(lambda: len(list(Path().glob("work/results/*.part"))) > 20)
        tool(*far, "ip", "link", "set", "wire", "down")
        time.sleep(seconds)
        assert client.poll() is None
        tool(*far, "ip", "link", "set", "wire", "up")
        if seconds > 15:  # a worker that has lost its scheduler ends, and is started again
            start_worker()
        assert client.wait(120) == 0
    assert Path("out.mgh").read_bytes() == Path("local.mgh").read_bytes()


@contextmanager
def hosts_on_a_switch(count):
    """Network namespaces at 192.0.2.1 and up. The bridge that joins them is in the first."""
    names = [f"mghdist-{os.getpid()}-switched-{i}" for i in range(1, count + 1)]
    with ExitStack() as stack:
        for i, name in enumerate(names, 1):
            tool("ip", "netns", "add", name)
            stack.callback(tool, "ip", "netns", "delete", name)
            wiring = [
                f"link add port{i} type veth peer wire netns {name}",
                f"link set port{i} master wire up",
            ]
            for words in wiring if i > 1 else ["link add wire type bridge"]:
                tool("ip", "-n", names[0], *words.split())
            for words in f"addr add 192.0.2.{i}/24 dev wire", "link set wire up", "link set lo up":
                tool("ip", "-n", name, *words.split())
        yield [["ip", "netns", "exec", name] for name in names]


CLIENT_THAT_CANNOT_WORK = """
import sys
import distributed, pyskani
from mghdist import _native
from mghdist.analysis.reads.screen import HitCounts
from mghdist.cli import run
from mghdist.pipeline import run as pipeline
del HitCounts.__init__, pipeline.map_task, _native.deal, pyskani.Database
scheduler = "192.0.2.1:8786"
with distributed.Client(scheduler) as client:
    client.wait_for_workers(2, 90)
sys.exit(max(run([*words.split(), "--scheduler", scheduler]) for words in sys.argv[1:]))
"""


@needs("ip")
@pytest.mark.skipif(not _can_make_namespaces(), reason="needs the right to make namespaces")
def test_four_hosts_that_share_only_the_data(cli, monkeypatch):
    pytest.importorskip("pyskani", reason="needs pyskani, for --refine")
    genomes = {name: dna(30_000, name) for name in "abc"}
    genomes["a1"] = mutated(genomes["a"], 0.01, 1)
    for name, genome in genomes.items():
        write(f"client/{name}.fa", fasta([genome]))
    write("client/ab.fq", fastq(reads(genomes["a"], 4) + reads(genomes["b"], 2)))
    write("client/taxa.csv", LINEAGES + "a1,Bacteria,P,C,O,F,G,G a\n")
    commands = [
        "sketch a.fa a1.fa b.fa c.fa -o db.mgh --partition-size 10K",
        "index db.mgh",
        "profile ab.fq --against db.mgh --taxonomy taxa.csv -o profile.tsv",
        "cluster db.mgh --min 0.95 --refine --genomes . -o clusters.tsv",
    ]
    inputs = set(Path("client").iterdir())
    with monkeypatch.context() as patch:
        patch.chdir("client")
        for words in commands:
            cli(words)
    wanted = {path: path.read_bytes() for path in set(Path("client").iterdir()) - inputs}
    assert len(wanted) == len(commands)
    for path in wanted:
        path.unlink()

    quiet = "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    with hosts_on_a_switch(4) as hosts, ExitStack() as stack:

        def start(number, name, *words):
            temporary = Path(f"{name}-tmp").resolve()
            for folder in Path(name), temporary:
                folder.mkdir(exist_ok=True)
            env = {"TMPDIR": str(temporary)}
            return stack.enter_context(process(*hosts[number - 1], *words, cwd=name, env=env))

        start(1, "scheduler", *DASK, "scheduler", "--host=192.0.2.1", "--port=8786", *quiet)
        for i in 2, 3:
            words = f"worker 192.0.2.1:8786 --host=192.0.2.{i} --nthreads=1 --no-nanny"
            start(i, f"worker{i}", *DASK, *words.split(), *quiet)
        client = start(4, "client", sys.executable, "-c", CLIENT_THAT_CANNOT_WORK, *commands)
        assert client.wait(120) == 0
    assert {path: path.read_bytes() for path in wanted} == wanted


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(20))
def test_a_flaky_server_and_killed_workers(cli, seed):
    rng, genome = random.Random(seed), dna(300_000, seed)
    sample = fastq(genome[at : at + 150] for at in rng.choices(range(299_000), k=8000))
    files = {"a.fa": fasta([genome]), "b.fq.gz": gzip.compress(sample, 1)}
    cli("sketch -o local.mgh", [write(name, data) for name, data in files.items()])
    with Web(lambda path: files[path[1:]]) as web, scheduler(), ExitStack() as stack:
        workers, lock = (
            [stack.enter_context(worker("--nthreads=2")) for _ in range(2)],
            threading.Lock(),
        )
        kills = {rng.randint(15, 40), rng.randint(41, 90)}

        def mishap():
            with lock:
                if due := {each for each in kills if each <= len(web.served)}:
                    kills.difference_update(due)
                    workers.pop(0).kill()
                    workers.append(stack.enter_context(worker("--nthreads=2")))
                return rng.choice([503, 500, "drop", "drop", *[None] * 36])

        web.mishap, web.longest = mishap, 30_000
        urls = [web.url.replace("x.fa", name) for name in files]
        flags = "-o out.mgh --partition-size 40K --cut-gzip always --scheduler scheduler.json"
        tool(*MGHDIST, "sketch", *urls, *flags.split(), timeout=120)
    assert not kills
    assert Path("out.mgh").read_bytes() == Path("local.mgh").read_bytes()
