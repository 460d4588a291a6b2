"""A pod's status, from those of its containers."""

from api_server import now

# As a kubelet's nodeshutdown manager reports it.
_SHUT_DOWN = {
    "phase": "Failed",
    "reason": "Terminated",
    "message": "Pod was terminated in response to imminent node shutdown.",
}


def of(pod, before):
    """`before` is the last that was reported, from which unchanged times are kept."""
    phase = _phase(pod)
    unready = {"Succeeded": "PodCompleted", "Failed": "PodFailed"}.get(phase, "ContainersNotReady")
    is_ready = all(each.is_ready for each in pod.containers)
    is_initialized = all(each.has_succeeded for each in pod.init_containers)
    return {
        **pod.addresses(),
        "phase": phase,
        "startTime": before.get("startTime", now()),
        "conditions": [
            _condition(before, "Initialized", is_initialized, "ContainersNotInitialized"),
            _condition(before, "ContainersReady", is_ready, unready),
            _condition(before, "Ready", is_ready, unready),
        ],
        "initContainerStatuses": [each.status() for each in pod.init_containers],
        "containerStatuses": [each.status() for each in pod.containers],
        **(_SHUT_DOWN if pod.is_shut_down and pod.is_finished else {}),
    }


def _phase(pod):
    if pod.is_finished:
        return "Succeeded" if all(each.has_succeeded for each in pod.containers) else "Failed"
    is_new = any("waiting" in each.state and not each.last_state for each in pod.containers)
    return "Pending" if is_new else "Running"


def _condition(before, kind, holds, reason_if_not):
    condition = {"type": kind, "status": str(holds), "reason": None if holds else reason_if_not}
    same = [old for old in before.get("conditions", []) if condition.items() <= old.items()]
    return same[0] if same else condition | {"lastTransitionTime": now()}
