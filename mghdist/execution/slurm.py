"""Starting Dask workers as Slurm jobs, replacing those that end, and stopping them all."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask.config
from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import Client, Security, Status

from mghdist.errors import MghdistError
from mghdist.execution.choose import Slurm
from mghdist.execution.connect import client_of, quiet

_STARTS_PER_JOB = 50
_NO_DASHBOARD = "127.0.0.1:0"  # Dask always serves some HTTP, and not over TLS


@contextmanager
def workers(request: Slurm) -> Iterator[tuple[Client, Callable[[], None]]]:
    """A client, and a function to call every few seconds."""
    if not shutil.which("sbatch"):
        raise MghdistError("--slurm needs sbatch, which is not on the PATH")
    with ExitStack() as stack:
        stack.enter_context(quiet())
        stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "1s"}))
        try:
            private = tempfile.TemporaryDirectory("", ".mghdist-slurm-", ".", True)
            # dask-jobqueue quotes nothing in its scripts, so they get only this relative name.
            fleet = _Fleet(request, os.path.basename(stack.enter_context(private)))
        except (OSError, ValueError, RuntimeError) as error:
            raise MghdistError(f"--slurm: cannot start: {error.__cause__ or error}") from None
        stack.callback(fleet.cluster.close)
        client = stack.enter_context(client_of(fleet.cluster, "--slurm"))
        fleet.tend()
        yield client, fleet.tend


class _Fleet:
    def __init__(self, request: Slurm, folder: str) -> None:
        self._jobs, self._folder = request.jobs, folder
        self._starts, self._all_gone = 0, set[str]()
        self._refusal = ""
        fleet = self

        class Job(SLURMJob):  # type: ignore[misc]
            async def start(self) -> None:
                fleet._starts += 1
                try:
                    await super().start()
                except RuntimeError as error:  # dask-jobqueue would only log it
                    self.status = Status.failed
                    fleet._refusal = " ".join(str(error).rpartition("stderr:")[2].split())

        self.cluster = SLURMCluster(job_cls=Job, **_settings(request, folder))

    def tend(self) -> None:
        if self._refusal:
            raise MghdistError(f"Slurm refused the workers: {self._refusal}")
        if self._starts > _STARTS_PER_JOB * self._jobs:
            raise MghdistError("Slurm keeps ending the workers; raise --slurm-time or their memory")
        # Dask forgets a job once its worker has left. One that it remembers never had a worker.
        ours = {job.job_id for job in list(self.cluster.workers.values())}
        gone = bool(ours) and not self.cluster.scheduler.workers and not ours & _queued(ours)
        if gone and ours == self._all_gone:
            raise MghdistError(f"the Slurm jobs ended before they connected: {self._last_words()}")
        self._all_gone = ours if gone else set()
        self.cluster.scale(jobs=self._jobs)

    def _last_words(self) -> str:
        for log in sorted(Path(self._folder).glob("*.err")):
            if lines := log.read_text(errors="replace").strip().splitlines():
                return lines[-1]
        return "they left no log; run from a folder that the nodes share"


def _queued(ours: set[str]) -> set[str]:
    """When Slurm does not answer, the jobs count as alive."""
    words = ["squeue", "--noheader", "--format=%i", f"--user={os.getuid()}"]
    done = subprocess.run(words, capture_output=True, text=True)
    return ours if done.returncode else set(done.stdout.split())


def _settings(request: Slurm, folder: str) -> dict[str, Any]:
    configured = dask.config.get("jobqueue.slurm")
    cores = request.cores or configured.get("cores") or 8
    scheduler = {**(configured.get("scheduler-options") or {}), "dashboard": False}
    scheduler["dashboard_address"] = _NO_DASHBOARD
    if request.host:
        scheduler["host"] = request.host
    # With no keys in Dask's settings, True makes some for this run.
    security = Security() if dask.config.get("distributed.comm.tls.ca-file") else True
    return {
        "cores": cores,
        "processes": 1,  # the kernel releases the GIL
        "nanny": False,
        "memory": str(request.memory or configured.get("memory") or f"{1 + cores // 4}GiB"),
        "walltime": request.time,
        "queue": request.queue,
        "account": request.account,
        "interface": request.interface,
        "job_name": "mghdist",
        "job_extra_directives": [*configured["job-extra-directives"], *request.directives],
        "worker_extra_args": [
            *configured["worker-extra-args"],
            *("--no-dashboard", "--dashboard-address", _NO_DASHBOARD),
        ],
        "python": configured.get("python") or f"{shlex.quote(sys.executable)} -P",
        "security": security if request.tls else None,
        "log_directory": folder,
        "shared_temp_directory": folder,
        "scheduler_options": scheduler,
    }
