"""Running mghdist with --kubernetes, in a process that cannot do the work itself."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from helpers import dna, fasta, write

UID = 20002  # not the image's user
WORKERS = "dask.org/component=worker"
TOLERATION = {"key": "spot", "operator": "Exists", "effect": "NoSchedule"}

# It has no threads for tasks, and its environment names a kernel that does not exist.
_CLIENT = """
from mghdist.cli import main
from mghdist.execution.runner import LocalRunner

def refuse(*_, **__):
    raise SystemExit("the work ran on the client")

LocalRunner.run = LocalRunner.run_wide = LocalRunner.run_eagerly = refuse
main()
"""
# The user may read all, since Python may be installed in root's home.
_AS_USER = [
    *["setpriv", f"--reuid={UID}", f"--regid={UID}", "--clear-groups"],
    *["--securebits=+no_setuid_fixup", "--inh-caps=+dac_read_search"],
    "--ambient-caps=+dac_read_search",
]


def flags(*more, image="mghdist:local", workers=1, cores=1):
    sizes = f"--kubernetes-workers={workers}", f"--kubernetes-cores={cores}"
    return ["--kubernetes", f"--kubernetes-image={image}", *sizes, *more]


def on_volume(kube):
    """Go to the volume, which only the client's user can then write to. Gives its flag."""
    os.chown(kube.volume, UID, UID)
    os.chdir(kube.volume)
    return f"--kubernetes-volume=data:{kube.volume}"


@contextmanager
def node_with(kube, taint):
    """Meanwhile the node takes only pods that tolerate this."""
    kube.admin("taint", "nodes", "--all", f"{taint}:NoSchedule")
    try:
        yield
    finally:
        kube.admin("taint", "nodes", "--all", f"{taint}:NoSchedule-")


class Client:
    def __init__(self, command, flags, env=(), patience=60, as_root=False):
        settings = {"MGHDIST_BACKEND": "none", "MGHDIST_KUBERNETES_PATIENCE": str(patience)}
        self.process = subprocess.Popen(
            [
                *([] if as_root else _AS_USER),
                sys.executable,
                "-c",
                _CLIENT,
                *command.split(),
                *flags,
            ],
            env={**os.environ, "HOME": os.getcwd(), **settings, **dict(env)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def ends(self, status=0):
        """Its stdout. `said` then has its lines on stderr."""
        try:
            out, err = self.process.communicate(timeout=120)
        finally:
            self.process.kill()
        self.said = err.splitlines()
        assert self.process.returncode == status, err
        assert all(line.startswith("mghdist: ") for line in self.said), err
        return out

    def fails(self):
        """Its one line of error."""
        assert self.ends(1) == ""
        (error,) = (line for line in self.said if line.startswith("mghdist: error: "))
        assert error == self.said[-1]
        return error.removeprefix("mghdist: error: ")

    @contextmanager
    def halfway(self):
        """Hold a run of `long_sketch` still, with some of its tasks done and most not yet sent."""
        deadline = time.monotonic() + 90
        while not _results():
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.01)
        self.process.send_signal(signal.SIGSTOP)
        try:
            assert _results() < _TASKS / 2
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)


_TASKS = 200


def long_sketch():
    write("long.fa", fasta([dna(1000 * _TASKS)]))
    return "sketch long.fa -o out.mgh --partition-size 1000 --work-dir work"


def _results():
    with suppress(FileNotFoundError):
        return sum(name.endswith(".part") for name in os.listdir("work/results"))
    return 0


def is_as_local(cli):
    """Whether `long_sketch` has given the bytes of a local run."""
    cli("sketch long.fa -o local.mgh")
    return Path("out.mgh").read_bytes() == Path("local.mgh").read_bytes()


def require_nothing_left(kube):
    """No pod outlives the client. What the operator was just then making goes a moment later."""
    assert kube.get("pods") == []
    kube.wait(lambda: not kube.leftovers(), seconds=15)
