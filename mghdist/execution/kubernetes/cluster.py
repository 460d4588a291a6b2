"""Starting Dask workers as pods for one run, watching them, and removing all that was made.

The operator of dask-kubernetes makes the pods and Kubernetes replaces those that end. The
DaskCluster is made and watched here, since KubeCluster waits for ever on a pod that cannot start,
and leaves its cluster behind when it is interrupted meanwhile.
"""

import os
import re
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from distributed import Client

from mghdist.errors import MghdistError, UsageError, counted, note, warn
from mghdist.execution import preflight
from mghdist.execution.connect import client_of, quiet
from mghdist.execution.dask_runner import Tend
from mghdist.execution.kubernetes import credentials, manifests, template
from mghdist.execution.kubernetes import troubles as status
from mghdist.execution.kubernetes.api import Api, ApiError
from mghdist.execution.kubernetes.request import Kubernetes

# The same as deploy/kubernetes/namespace/role.yaml.
PERMISSIONS = {
    "daskclusters": ["create", "get", "delete"],
    "daskworkergroups": ["delete"],
    "jobs": ["create", "patch", "delete"],
    "pods": ["list"],
    "deployments": ["list"],
    "pods/portforward": ["get", "create"],
}

_POLL_SECONDS = 0.5
_BRIEF_SECONDS = 30  # for a trouble that is unlikely to pass
_RENEWALS = 10  # of the lease, within the time that it lasts
_REMOVAL_SECONDS = 60
_MOST_MEMORY_KILLS = 3  # in a row, with no task finished between them
_NO_OPERATOR = "the Dask operator is not installed in this cluster"


@contextmanager
def workers(request: Kubernetes) -> Iterator[tuple[Client, Tend]]:
    """A client, and a function to call every few seconds."""
    request.require_mounted()
    patience = _patience()
    additions = template.read(request.template)
    plugin = credentials.sign_in(patience)
    name = f"mghdist-{secrets.token_hex(4)}"
    with ExitStack() as stack:
        stack.enter_context(quiet())
        api = stack.enter_context(closing(Api(request.namespace, plugin)))
        _require_permissions(api)
        if request.template is not None:
            _require_valid(api, name, request, additions)
        stack.enter_context(_cluster(api, name, request, additions, patience))
        note(f"starting {counted(request.workers, 'worker')} as {api.namespace}/{name}")
        pods = _Pods(api, name, request.workers, patience)
        port = api.forward(pods.wait_for_scheduler(), manifests.SCHEDULER_PORT)
        client = stack.enter_context(client_of(f"tcp://127.0.0.1:{port}", "--kubernetes"))
        try:
            preflight.require_our_scheduler(client)
        except MghdistError as error:
            raise _failure(f"the image {request.image} is of another build: {error}") from None
        try:
            pods.wait_for_worker(client)
            yield client, lambda finished: pods.tend(client, finished)
            pods.look_back()
        except MghdistError:
            pods.require_scheduler()  # Dask knows that it has lost one, but not why
            raise


def _failure(cause: str) -> MghdistError:
    return MghdistError(f"--kubernetes: {cause}")


def _patience() -> int:
    """The seconds that a run waits for a pod, and that pods outlive a client that was killed."""
    text = os.environ.get("MGHDIST_KUBERNETES_PATIENCE") or "300"
    if not text.isdecimal() or int(text) < 1:
        raise UsageError(f"MGHDIST_KUBERNETES_PATIENCE must be a number of seconds, not {text!r}")
    return int(text)


def _require_permissions(api: Api) -> None:
    """All at first, so that nothing is made which could not be removed."""
    for resource, verbs in PERMISSIONS.items():
        for verb in verbs:
            if not api.may(verb, resource):
                raise _failure(
                    f"you have no permission to {verb} {resource} in the namespace "
                    f"{api.namespace}; ask for the Role in deploy/kubernetes/namespace"
                )


def _require_valid(api: Api, name: str, request: Kubernetes, additions: template.Template) -> None:
    """The operator's schema is of an old Kubernetes, and drops newer fields. So ask of both."""
    try:
        api.check("jobs", manifests.trial(name, request, additions))
        api.check("daskclusters", manifests.cluster(name, request, additions, lease_uid=name))
    except ApiError as error:
        if error.status == 404:
            raise _failure(_NO_OPERATOR) from None
        if error.status not in (400, 422):
            raise
        cause = re.split("is invalid: |decoding error: |handled as a Job: ", str(error))[-1]
        cause = re.sub(r"spec\.(template|worker|scheduler)\.", "", cause)
        raise MghdistError(f"--kubernetes-template: {request.template}: {cause}") from None


@contextmanager
def _cluster(
    api: Api, name: str, request: Kubernetes, additions: template.Template, patience: int
) -> Iterator[None]:
    ended = threading.Event()
    try:
        lease = api.create("jobs", manifests.lease(name, request, patience))
        threading.Thread(target=_renew, args=(api, name, patience, ended), daemon=True).start()
        try:
            owner = lease["metadata"]["uid"]
            api.create("daskclusters", manifests.cluster(name, request, additions, owner))
        except ApiError as error:
            if error.status == 404:
                raise _failure(_NO_OPERATOR) from None
            raise
        yield
    finally:
        ended.set()
        _remove(api, name)


def _renew(api: Api, name: str, seconds: int, ended: threading.Event) -> None:
    """Keep the lease's deadline ahead. It counts from the start, so no two clocks must agree."""
    started = time.time()  # unlike the monotonic clock, this goes on while a laptop sleeps
    while not ended.wait(seconds / _RENEWALS):
        deadline = int(time.time() - started) + 1 + seconds
        with suppress(ApiError):
            api.patch(f"jobs/{name}", {"spec": {"activeDeadlineSeconds": deadline}})


def _remove(api: Api, name: str) -> None:
    """In the foreground, a DaskCluster is the last to go, after its pods."""
    deadline = time.monotonic() + _REMOVAL_SECONDS
    try:
        api.delete(f"daskclusters/{name}", "Foreground")
        api.delete(f"jobs/{name}", "Background")
        while True:
            is_gone = api.get(f"daskclusters/{name}") is None
            # The operator may have made this since, and not yet given it an owner.
            api.delete(f"daskworkergroups/{name}-default", "Foreground")
            if is_gone and not api.labelled("pods", f"dask.org/cluster-name={name}"):
                return
            if time.monotonic() > deadline:
                warn(f"--kubernetes: {api.namespace}/{name} is still being deleted")
                return
            time.sleep(_POLL_SECONDS / 2)
    except ApiError as error:
        warn(f"{error}; what is left of {api.namespace}/{name} will end by itself")


class _Pods:
    """Watches the pods of one cluster, and gives up when it has waited too long for them."""

    def __init__(self, api: Api, name: str, wanted: int, patience: int) -> None:
        self._api, self._name, self._wanted, self._patience = api, name, wanted, patience
        self._workers: set[str] = set()  # their addresses, which a restart changes
        self._pods: list[status.Object] = []
        self._troubles: list[status.Trouble] = []
        self._waiting_since = self._untroubled_at = time.monotonic()
        self._scheduler = ""
        self._kills: set[tuple[str, str]] = set()
        self._finished = self._kills_in_a_row = 0
        self._said: set[str] = set()

    def wait_for_scheduler(self) -> str:
        """The name of its pod."""
        while True:
            self._look()
            for pod in self._pods:
                if status.component(pod) == "scheduler" and status.is_ready(pod):
                    self._scheduler = str(pod["metadata"]["name"])
                    return self._scheduler
            if not self._pods and not self._troubles:
                self._require_operator()
            self._keep_waiting("the scheduler did not start")
            time.sleep(_POLL_SECONDS)

    def wait_for_worker(self, client: Client) -> None:
        try:
            while not client.nthreads():
                self.tend(client, 0)
                time.sleep(_POLL_SECONDS)
        except OSError:
            raise _failure("lost the scheduler before a worker came") from None

    def tend(self, client: Client, finished: int) -> None:
        before, self._workers = self._workers, set(client.nthreads())
        if self._workers != before or len(self._workers) < self._wanted:
            self.require_scheduler()
        self._count_memory_kills(finished)
        if not self._workers:
            self._keep_waiting("no worker reached the scheduler")
            return
        self._waiting_since = self._untroubled_at = time.monotonic()
        are_fewer = len(self._workers) < self._wanted and self._troubles and not self._kills
        if are_fewer and self._is_first_time("fewer"):
            warn(f"--kubernetes: going on with fewer workers, since {self._troubles[0].cause}")

    def look_back(self) -> None:
        """A run may end between a memory kill and the next `tend`."""
        with suppress(ApiError):
            self._look()
        if any(map(status.memory_kills, self._pods)):
            self._warn_of_memory()

    def require_scheduler(self) -> None:
        """Looks at the pods again. A scheduler in the place of ours would not know this run."""
        with suppress(ApiError):  # the work can go on while the server is away
            self._look()
        ours = [pod for pod in self._pods if pod["metadata"]["name"] == self._scheduler]
        if not ours:
            raise _failure("the scheduler's pod was deleted")
        if status.memory_kills(ours[0]):
            raise _failure(status.killed_for_memory("scheduler"))
        if status.is_lost(ours[0]):
            raise _failure(status.loss(ours[0]))

    def _look(self) -> None:
        selector = f"dask.org/cluster-name={self._name}"
        pods = self._api.labelled("pods", selector)
        self._pods = [pod for pod in pods if "deletionTimestamp" not in pod["metadata"]]
        self._troubles = status.troubles(self._pods, self._api.labelled("deployments", selector))

    def _require_operator(self) -> None:
        """The operator's first act is to give the DaskCluster a phase."""
        cluster = self._api.get(f"daskclusters/{self._name}")
        if cluster is None:
            raise _failure(f"the DaskCluster {self._name} was deleted")
        if not cluster.get("status", {}).get("phase"):
            self._troubles = [status.Trouble("the Dask operator does not answer; is it running?")]

    def _count_memory_kills(self, finished: int) -> None:
        if finished > self._finished:
            self._finished, self._kills_in_a_row = finished, 0
        new = {kill for pod in self._pods for kill in status.memory_kills(pod)} - self._kills
        self._kills |= new
        self._kills_in_a_row += len(new)
        if self._kills_in_a_row >= _MOST_MEMORY_KILLS:
            raise _failure(status.killed_for_memory("worker"))
        if new:
            self._warn_of_memory()

    def _warn_of_memory(self) -> None:
        if self._is_first_time("memory"):
            warn(f"--kubernetes: {status.killed_for_memory('worker')}")

    def _keep_waiting(self, symptom: str) -> None:
        now, briefly = time.monotonic(), min(_BRIEF_SECONDS, self._patience / 2)
        trouble = self._troubles[0] if self._troubles else status.Trouble(symptom, may_pass=True)
        is_late = now > self._waiting_since + self._patience
        if is_late and self._kills_in_a_row:  # between two kills, a pod shows no trouble
            raise _failure(status.killed_for_memory("worker"))
        if trouble.may_pass:
            self._untroubled_at = now
        elif is_late or trouble.is_urgent or now > self._untroubled_at + briefly:
            raise _failure(trouble.cause)
        if is_late:
            raise _failure(f"gave up after {self._patience} s: {trouble.cause}")
        is_due = trouble.is_urgent or now > self._waiting_since + briefly
        if is_due and self._troubles and trouble.may_pass and self._is_first_time("waiting"):
            note(f"waiting up to {self._patience} s, since {trouble.cause}")

    def _is_first_time(self, topic: str) -> bool:
        is_new = topic not in self._said
        self._said.add(topic)
        return is_new
