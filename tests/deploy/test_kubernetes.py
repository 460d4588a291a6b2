"""What can be told of the manifests with no server. `make kubernetes` runs them on one."""

import sys
from importlib.metadata import distribution
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, needs, tool, write

pytestmark = needs("kubectl")

CHART = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/Chart.yaml"


def rendered(name):
    return list(yaml.safe_load_all(tool("kubectl", "kustomize", ROOT / "deploy/kubernetes" / name)))


def test_the_manifests_are_valid():
    documents = [each for name in ("namespace", "plain", "operator") for each in rendered(name)]
    path = write("all.yaml", yaml.safe_dump_all(documents))
    report = tool(Path(sys.executable).with_name("kubernetes-validate"), "--strict", path)
    assert report.count(" passed ") == len(documents)


@pytest.mark.parametrize("kind", ["plain", "operator"])
def test_a_job_is_kept_from_autoscalers_and_carries_its_template(kind):
    (job,) = rendered(kind)
    assert job["spec"]["template"]["metadata"]["annotations"] == {
        "karpenter.sh/do-not-disrupt": "true",
        "cluster-autoscaler.kubernetes.io/safe-to-evict": "false",
        "mghdist-template": (ROOT / "deploy/kubernetes/job/template.yaml").read_text(),
    }


def selects(selector, labels):
    return selector.get("matchLabels", {}).items() <= labels.items()


def is_admitted(namespace, labels, to, port):
    """Whether the policies let a pod of that namespace reach one of ours."""

    def is_peer(peer):
        if "namespaceSelector" in peer:
            here = selects(peer["namespaceSelector"], {"kubernetes.io/metadata.name": namespace})
        else:
            here = namespace == "mghdist"
        return here and selects(peer.get("podSelector", {}), labels)

    policies = [each["spec"] for each in rendered("namespace") if each["kind"] == "NetworkPolicy"]
    policies = [each for each in policies if selects(each["podSelector"], to)]
    return not policies or any(
        any(map(is_peer, rule["from"]))
        and any(each["port"] == port for each in rule.get("ports", [{"port": port}]))
        for policy in policies
        for rule in policy["ingress"]
    )


@pytest.mark.parametrize(
    ("namespace", "is_operator", "component", "port", "admitted"),
    [
        ("mghdist", False, "worker", 40000, True),
        ("dask-operator", True, "scheduler", 8786, True),
        ("dask-operator", True, "scheduler", 8787, True),
        ("dask-operator", True, "worker", 8786, False),
        ("dask-operator", False, "scheduler", 8786, False),
        ("default", True, "scheduler", 8786, False),
    ],
)
def test_only_the_operator_gets_in_from_outside(namespace, is_operator, component, port, admitted):
    chart = yaml.safe_load(distribution("dask-kubernetes").locate_file(CHART).read_text())
    labels = {"app.kubernetes.io/name": chart["name"] if is_operator else "other"}
    assert is_admitted(namespace, labels, {"dask.org/component": component}, port) == admitted
