"""Reading from the status of pods and Deployments why a pod does not run."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

Object = dict[str, Any]

_PULL_FAILURES = ("ErrImagePull", "ImagePullBackOff", "InvalidImageName", "ErrImageNeverPull")
_NO_CLAIM = re.compile(r'persistentvolumeclaim "\S+" not found')
# The scheduler's words, for a class that binds at once and for one that waits for a pod.
_UNBOUND = re.compile("unbound immediate PersistentVolumeClaims|binding volumes: ")
# The kernel's words, containerd's and Docker's.
_OTHER_PROCESSOR = re.compile("exec format error|no match for platform|no matching manifest for")
_STARTING = ("ContainerCreating", "PodInitializing", "CrashLoopBackOff")


class Trouble(NamedTuple):
    cause: str
    may_pass: bool = False  # as when an autoscaler adds a node
    is_urgent: bool = False  # to be said at once


def component(pod: Object) -> str:
    """`scheduler` or `worker`."""
    return str(pod["metadata"]["labels"]["dask.org/component"])


def is_ready(pod: Object) -> bool:
    return _condition(pod, "Ready").get("status") == "True"


def is_lost(pod: Object) -> bool:
    """Its node has shut down or evicted it. It stays listed, and another pod takes its place."""
    return pod.get("status", {}).get("phase") in ("Failed", "Succeeded")


def loss(pod: Object) -> str:
    state = pod["status"]
    return (
        f"a {component(pod)} was stopped by its node: {_said({'reason': state['phase']} | state)}"
    )


def troubles(pods: list[Object], deployments: list[Object]) -> list[Trouble]:
    """Those that will not pass come first, and lost pods, which are only history, last."""
    waiting = [pod for pod in pods if not is_ready(pod) and not is_lost(pod)]
    found = [trouble for pod in waiting for trouble in _of_pod(pod)]
    found += [Trouble(loss(pod), may_pass=True) for pod in pods if is_lost(pod)]
    for deployment in deployments:
        failure = _condition(deployment, "ReplicaFailure")
        if failure.get("status") == "True":
            cause = _said(failure).split("is forbidden: ")[-1]
            found.append(Trouble(f"the namespace refuses a {component(deployment)}: {cause}"))
    return sorted(found, key=lambda trouble: trouble.may_pass)


def memory_kills(pod: Object) -> set[tuple[str, str]]:
    """The latest times that the pod was killed for its memory, each with the pod's name."""
    ends = [end for container in _containers(pod) for end in _ends(container)]
    kills = [end for end in ends if end.get("reason") == "OOMKilled"]
    return {(pod["metadata"]["name"], end.get("finishedAt", "")) for end in kills}


def killed_for_memory(who: str) -> str:
    return f"a {who} was killed for using too much memory; raise --kubernetes-memory"


def _of_pod(pod: Object) -> Iterator[Trouble]:
    who = component(pod)
    scheduled = _condition(pod, "PodScheduled")
    if scheduled.get("status") == "False":
        cause = _said(scheduled).split(" preemption:")[0]
        if _NO_CLAIM.search(cause):
            yield Trouble(f"a {who} cannot start: {_NO_CLAIM.findall(cause)[0]}")
        elif _UNBOUND.search(cause):  # a file server may still be being made
            advice = "it needs a storage class that gives ReadWriteMany, as cloud disks do not"
            cause = f"a {who}'s volume claim is not bound; {advice}"
            yield Trouble(cause, may_pass=True, is_urgent=True)
        else:
            yield Trouble(f"no node fits a {who}: {cause}", may_pass=True)
    for container in _containers(pod):
        waiting = container.get("state", {}).get("waiting", {})
        ends = _ends(container)
        if any(_OTHER_PROCESSOR.search(_said(state)) for state in [waiting, *ends]):
            advice = "build it for the node's, as with `docker build --platform linux/amd64`"
            cause = f"the image {container['image']} is for another processor; {advice}"
            yield Trouble(cause, is_urgent=True)
        elif waiting.get("reason") in _PULL_FAILURES:
            yield Trouble(f"cannot pull the image {container['image']}: {_said(waiting)}")
        elif waiting and waiting.get("reason") not in _STARTING:
            yield Trouble(f"a {who} cannot start: {_said(waiting)}")
        elif memory_kills(pod):
            yield Trouble(killed_for_memory(who))
        elif ends:
            last_words = ends[0].get("message", "").strip().splitlines()[-1:]
            ending = f"a {who} ended with status {ends[0]['exitCode']}"
            yield Trouble(": ".join([ending, *last_words]))


def _containers(pod: Object) -> list[Object]:
    return list(pod.get("status", {}).get("containerStatuses", []))


def _ends(container: Object) -> list[Object]:
    states = container.get("state", {}), container.get("lastState", {})
    return [state["terminated"] for state in states if "terminated" in state]


def _condition(thing: Object, kind: str) -> Object:
    conditions = thing.get("status", {}).get("conditions", [])
    return next((each for each in conditions if each["type"] == kind), {})


def _said(state: Object) -> str:
    return " ".join(str(state.get("message") or state.get("reason")).split())
