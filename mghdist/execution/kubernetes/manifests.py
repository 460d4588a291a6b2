"""The two objects that a run makes: a DaskCluster, and the Job that owns it."""

import os
from typing import Any

from mghdist.execution.kubernetes.request import Kubernetes
from mghdist.execution.kubernetes.template import Template, merged

Manifest = dict[str, Any]

SCHEDULER_PORT = 8786
_SCHEDULER_MEMORY = 2 << 30
_NO_DASHBOARD = ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]
_LABELS = {"app.kubernetes.io/managed-by": "mghdist"}
# Autoscalers evict pods to pack nodes. A run outlives a worker, but not its scheduler.
_NO_EVICTION = {
    "karpenter.sh/do-not-disrupt": "true",
    "cluster-autoscaler.kubernetes.io/safe-to-evict": "false",
}


def lease(name: str, request: Kubernetes, seconds: int) -> Manifest:
    """A Job that runs no pod. After `seconds`, Kubernetes deletes it and all that it owns.

    The operator's own idleTimeout would end a run whose client is only busy, and would never end
    one whose scheduler did not start.
    """
    pod = _pod("unused", request.image, ["true"], cores=1, memory=1 << 26)
    return {
        "apiVersion": "batch/v1",
        "kind": "Job",
        "metadata": {"name": name, "labels": _LABELS},
        "spec": {
            "parallelism": 0,
            "completions": 1,
            "activeDeadlineSeconds": seconds,
            "ttlSecondsAfterFinished": 0,
            "template": {"spec": {**pod, "restartPolicy": "Never"}},
        },
    }


def trial(name: str, request: Kubernetes, template: Template) -> Manifest:
    """A Job of a worker's pod, for the server to check. The operator only logs a bad pod."""
    job = lease(name, request, seconds=1)
    pod = _with_template(_worker(request), template)
    job["spec"]["template"] = merged(pod, {"spec": {"restartPolicy": "Never"}})
    return job


def cluster(name: str, request: Kubernetes, template: Template, lease_uid: str) -> Manifest:
    scheduler = merged(
        {"metadata": {"annotations": _NO_EVICTION}},
        _with_template(_scheduler(request), template._replace(container={})),
    )
    owner = {"apiVersion": "batch/v1", "kind": "Job", "name": name, "uid": lease_uid}
    service = {
        "type": "ClusterIP",
        "selector": {"dask.org/cluster-name": name, "dask.org/component": "scheduler"},
        "ports": [{"name": "tcp-comm", "port": SCHEDULER_PORT, "targetPort": "tcp-comm"}],
    }
    return {
        "apiVersion": "kubernetes.dask.org/v1",
        "kind": "DaskCluster",
        "metadata": {"name": name, "labels": _LABELS, "ownerReferences": [owner]},
        "spec": {
            "scheduler": {**scheduler, "service": service},
            "worker": {"replicas": request.workers, **_with_template(_worker(request), template)},
        },
    }


def _with_template(spec: Manifest, template: Template) -> Manifest:
    containers = [merged(spec["containers"][0], template.container)]
    spec = merged(spec, template.spec) | {"containers": containers}
    return {"metadata": template.metadata, "spec": spec}


def _scheduler(request: Kubernetes) -> Manifest:
    # No --host: workers come to the pod's address, and a forwarded port to its loopback.
    command = ["dask", "scheduler", f"--port={SCHEDULER_PORT}", *_NO_DASHBOARD]
    pod = _pod("scheduler", request.image, command, cores=1, memory=_SCHEDULER_MEMORY)
    container = pod["containers"][0]
    # Sketches that the workers cannot read for themselves pass through the scheduler.
    most = max(_SCHEDULER_MEMORY, request.bytes_per_worker)
    container["resources"]["limits"]["memory"] = str(most)
    container["ports"] = [{"name": "tcp-comm", "containerPort": SCHEDULER_PORT}]
    container["readinessProbe"] = {"tcpSocket": {"port": "tcp-comm"}, "periodSeconds": 1}
    return pod


def _worker(request: Kubernetes) -> Manifest:
    command = ["dask", "worker", "$(DASK_SCHEDULER_ADDRESS)", f"--nthreads={request.cores}"]
    # Kubernetes restarts a worker and limits its memory. At Dask's limit it could pause for ever.
    command += ["--no-nanny", "--memory-limit=0", *_NO_DASHBOARD]
    pod = _pod("worker", request.image, command, request.cores, request.bytes_per_worker)
    container = pod["containers"][0]
    if request.secret:
        container["envFrom"] = [{"secretRef": {"name": request.secret}}]
    if request.volume:
        container["volumeMounts"].append({"name": "data", "mountPath": request.folder})
        claim = {"claimName": request.claim}
        pod["volumes"].append({"name": "data", "persistentVolumeClaim": claim})
        if os.getuid() != 0:  # the client and the workers read each other's files
            pod["securityContext"].update(
                runAsUser=os.getuid(), runAsGroup=os.getgid(), supplementalGroups=os.getgroups()
            )
    return pod


def _pod(name: str, image: str, command: list[str], cores: int, memory: int) -> Manifest:
    """A pod that the `restricted` Pod Security profile admits."""
    limits = {"cpu": str(cores), "memory": str(memory)}
    # A node keeps part of a core for itself and its daemons, so 4 would not fit a node of four.
    spare = min(1000, 250 * cores)
    requests = {**limits, "cpu": f"{1000 * cores - spare}m"}
    container = {
        "name": name,
        "image": image,
        "command": command,
        "env": [{"name": "HOME", "value": "/tmp"}],
        "resources": {"requests": requests, "limits": limits},
        "securityContext": {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "volumeMounts": [{"name": "tmp", "mountPath": "/tmp"}],
    }
    return {
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,
        "terminationGracePeriodSeconds": 2,
        "securityContext": {"runAsNonRoot": True, "seccompProfile": {"type": "RuntimeDefault"}},
        "containers": [container],
        "volumes": [{"name": "tmp", "emptyDir": {}}],
    }
