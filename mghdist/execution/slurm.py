"""Starting Dask workers as Slurm jobs, replacing those that end, and stopping them all.

dask-jobqueue gives the scheduler and the job script. The jobs are looked after here, since it
cannot outlive a failed `sbatch`, and never hears of a job that ends before it connects.
"""

import ipaddress
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask.config
from dask_jobqueue.slurm import SLURMCluster
from distributed import Client, Scheduler, SchedulerPlugin, Security

from mghdist.errors import MghdistError, warn
from mghdist.execution.connect import client_of, quiet
from mghdist.execution.dask_runner import Tend
from mghdist.execution.slurm_request import Slurm
from mghdist.storage import temporary

_NO_DASHBOARD = "127.0.0.1:0"  # Dask always serves some HTTP, and not over TLS
_FIRST_TRIES = 3  # of sbatch, and of jobs that never connect, before the run is given up
_PATIENCE_SECONDS = 600  # with sbatch, once it has worked
_BARREN_PER_JOB = 10  # jobs in a row that may end with no task finished
_QUEUE_SECONDS = 30  # the longest time between two calls of squeue


@contextmanager
def workers(request: Slurm) -> Iterator[tuple[Client, Tend]]:
    """A client, and a function to call every few seconds."""
    if not shutil.which("sbatch"):
        raise MghdistError("--slurm needs sbatch, which is not on the PATH")
    with ExitStack() as stack:
        stack.enter_context(quiet())
        try:
            private = temporary.private_folder(os.getcwd())
            # dask-jobqueue quotes nothing in its scripts, so they get only this relative name.
            folder = os.path.basename(stack.enter_context(private))
            cluster = stack.enter_context(SLURMCluster(**_settings(request, folder)))
            jobs = _Jobs(cluster, request.jobs, folder)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise MghdistError(f"--slurm: cannot start: {error.__cause__ or error}") from None
        stack.callback(jobs.cancel)
        client = stack.enter_context(client_of(cluster, "--slurm"))
        jobs.tend(0)
        yield client, jobs.tend


def _slurm(*words: str) -> subprocess.CompletedProcess[str]:
    """Without the variables with which a user's shell would filter our jobs out."""
    env = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    return subprocess.run(words, capture_output=True, text=True, env=env, stdin=subprocess.DEVNULL)


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


class _Jobs(SchedulerPlugin):
    """Each worker is named by its job's number."""

    def __init__(self, cluster: Any, wanted: int, folder: str) -> None:
        self._scheduler, self._wanted, self._folder = cluster.scheduler, wanted, folder
        self._script = Path(folder, "worker.sh")
        self._script.write_text(
            re.sub(r"--name \S+", '--name "$SLURM_JOB_ID"', cluster.job_script())
        )
        self._ours, self._connected = set[str](), set[str]()  # the latter, at any time
        self._clusters: dict[str, str] = {}  # of each job that we have had; "" is the default one
        self._stillborn = self._barren = self._finished = self._refusals = 0
        self._accepted: float | None = None  # when Slurm last had a job of ours
        self._next_look = self._next_try = self._started = time.monotonic()
        self._scheduler.add_plugin(self)

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self._connected.add(str(scheduler.workers[worker].name))

    def tend(self, finished: int) -> None:
        if finished > self._finished:
            self._finished, self._barren = finished, 0
        connected = self._ours & self._connected
        working = {str(each.name) for each in list(self._scheduler.workers.values())}
        left, stillborn = connected - working, self._ended(self._ours - connected)
        self._cancel(left)  # a worker can hang as it ends
        self._ours -= left | stillborn
        self._barren += len(left)
        self._stillborn = 0 if working else self._stillborn + len(stillborn)
        if self._stillborn >= max(_FIRST_TRIES, self._wanted):
            raise MghdistError(f"the Slurm jobs ended before they connected: {self._last_words()}")
        if self._barren > _BARREN_PER_JOB * self._wanted:
            raise MghdistError("Slurm keeps ending the workers; raise --slurm-time or their memory")
        while len(self._ours) < self._wanted and time.monotonic() >= self._next_try:
            self._submit()
        if self._ours:
            self._accepted = time.monotonic()

    def _ended(self, waiting: set[str]) -> set[str]:
        """When Slurm does not answer, the jobs count as alive."""
        now = time.monotonic()
        if not waiting or now < self._next_look:
            return set()
        self._next_look = now + min(_QUEUE_SECONDS, (now - self._started) / 10)
        ended = set[str]()
        for cluster, jobs in self._by_cluster(waiting).items():
            words = "--all", "--noheader", "--format=%i", f"--user={os.getuid()}"
            done = _slurm("squeue", *_on(cluster), *words)
            if not done.returncode:
                ended |= jobs - set(done.stdout.split())
        return ended - self._connected

    def _by_cluster(self, jobs: set[str]) -> dict[str, set[str]]:
        found: dict[str, set[str]] = {}
        for job in jobs:
            found.setdefault(self._clusters[job], set()).add(job)
        return found

    def _submit(self) -> None:
        done = _slurm("sbatch", "--parsable", str(self._script))
        job = re.search(r"(?m)^(\d+)(?:;(\S+))?", done.stdout)
        if job and not done.returncode:
            number, cluster = job[1], job[2] or ""
            if self._clusters.setdefault(number, cluster) == cluster:
                self._ours.add(number)
            else:  # each cluster counts for itself, and two workers cannot share a name
                _slurm("scancel", *_on(cluster), number)
            self._refusals = 0
            return
        self._refusals, now = self._refusals + 1, time.monotonic()
        self._next_try = now + min(60, 2 ** (self._refusals - 1))
        cause = " ".join(done.stderr.split()) or f"sbatch ended with status {done.returncode}"
        hopeless = self._refusals >= _FIRST_TRIES
        if self._accepted is not None:
            hopeless = now > self._accepted + _PATIENCE_SECONDS
        if hopeless and not self._ours:
            raise MghdistError(f"Slurm refused the workers: {cause}")
        if self._refusals == 1:
            warn(f"Slurm refused a worker, which will be tried again: {cause}")

    def cancel(self) -> None:
        self._cancel(self._ours)

    def _cancel(self, jobs: set[str]) -> None:
        for cluster, own in self._by_cluster(jobs).items():
            _slurm("scancel", *_on(cluster), *own)

    def _last_words(self) -> str:
        for log in sorted(Path(self._folder).glob("*.err")):
            lines = log.read_text(errors="replace").strip().splitlines()
            if lines:
                return lines[-1]
        return "they left no log; run from a folder that the nodes share"


def _configured(name: str) -> Any:
    return dask.config.get(f"jobqueue.slurm.{name}", None)


def _configured_words(name: str) -> list[str]:
    """From the environment, a list comes as one string."""
    value = _configured(name) or []
    return [value] if isinstance(value, str) else list(map(str, value))


def seconds_in(limit: str) -> int | None:
    """Slurm's M, M:S, H:M:S, D-H, D-H:M or D-H:M:S, which it rounds up to minutes."""
    found = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", limit)
    if not found:
        return None
    fields = list(map(int, found[2].split(":")))
    units = (3600, 60, 1) if found[1] or len(fields) == 3 else (60, 1)
    seconds = 86400 * int(found[1] or 0) + sum(map(int.__mul__, fields, units))
    return -(-seconds // 60) * 60 or None


def _is_loopback(host: str) -> bool:
    with suppress(OSError):
        return ipaddress.ip_address(socket.getaddrinfo(host, None)[0][4][0]).is_loopback
    return False


def _settings(request: Slurm, folder: str) -> dict[str, Any]:
    cores = request.cores or _configured("cores") or 8
    scheduler = {**(_configured("scheduler-options") or {}), "dashboard": False}
    scheduler["dashboard_address"] = _NO_DASHBOARD
    worker = ["--no-dashboard", "--dashboard-address", _NO_DASHBOARD]
    # Slurm limits the job's memory. At Dask's limit a worker could pause for ever.
    worker += ["--memory-limit=0"]
    if request.host:
        scheduler["host"] = request.host
        worker += ["--host", request.host] if _is_loopback(request.host) else []
    # A worker that retires hands its tasks back; one that is killed gets them blamed.
    limit = seconds_in(str(request.time or _configured("walltime")))
    if limit:
        worker += ["--lifetime", f"{limit - min(limit // 4, 120)}s"]
    # With no keys in Dask's settings, True makes some for this run.
    security = Security() if dask.config.get("distributed.comm.tls.ca-file") else True
    return {
        "cores": cores,
        "processes": 1,  # the kernel releases the GIL
        "nanny": False,
        "memory": str(request.memory or _configured("memory") or f"{1 + cores // 4}GiB"),
        "walltime": request.time,
        "queue": request.queue,
        "account": request.account,
        "interface": request.interface,
        "job_name": "mghdist",
        "job_extra_directives": [*_configured_words("job-extra-directives"), *request.directives],
        "job_script_prologue": _configured_words("job-script-prologue"),
        "worker_extra_args": [*worker, *_configured_words("worker-extra-args")],
        "python": _configured("python") or f"{shlex.quote(sys.executable)} -P",
        "security": security if request.tls else None,
        "log_directory": folder,
        "shared_temp_directory": folder,
        "scheduler_options": scheduler,
    }
