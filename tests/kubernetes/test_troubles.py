"""Whatever keeps the pods from working gets one line, no endless wait, and leaves nothing."""

import json
import re
import signal
from pathlib import Path

import pytest
from clients import (
    TOLERATION,
    WORKERS,
    Client,
    flags,
    is_as_local,
    long_sketch,
    node_with,
    on_volume,
    require_nothing_left,
)
from helpers import dna, fasta, genomes, write

PATIENCE = 18


@pytest.fixture
def volume(kube):
    return on_volume(kube)


def start(*more, **settings):
    write("x.fa", fasta([dna(1000)]))
    return Client("sketch x.fa -o out.mgh", flags(*more, **settings), patience=PATIENCE)


def test_no_operator(kube, volume):
    with kube.operator_stopped():
        client = Client(long_sketch(), flags(volume), patience=2)
        assert client.fails() == "--kubernetes: the Dask operator does not answer; is it running?"
        require_nothing_left(kube)


def test_no_permission(kube, volume):
    """Not even to make what could not be removed."""
    rules = json.loads(kube.admin("get", "role", "mghdist", "--output=json"))["rules"]
    for rule in rules:
        if rule["resources"] == ["daskclusters"]:
            rule["verbs"].remove("delete")
    kube.admin("patch", "role", "mghdist", "--type=merge", "-p", json.dumps({"rules": rules}))
    lacking, elsewhere = start(volume), start(volume, "--kubernetes-namespace=default")
    advice = "; ask for the Role in deploy/kubernetes/namespace"
    assert lacking.fails().endswith(
        f"no permission to delete daskclusters in the namespace {kube.namespace}{advice}"
    )
    assert elsewhere.fails().endswith(f"create daskclusters in the namespace default{advice}")
    assert len(lacking.said) == 1
    assert kube.leftovers() == []


def test_no_image_no_node_a_quota_no_secret_and_no_claim(kube, volume):
    """They wait side by side, to save time."""
    kube.admin("create", "quota", "small", "--hard=requests.memory=50Gi")
    kube.wait(lambda: kube.get("quota")[0].get("status", {}).get("used"))
    no_image = start(volume, image="mghdist:absent")
    no_node = start(volume, "--kubernetes-memory=1G", cores=4000)
    over_quota = start(volume, "--kubernetes-memory=60G")
    no_secret = start(volume, "--kubernetes-secret=absent")
    no_claim = start(volume.replace("=data", "=absent"))
    causes = {
        no_image: "cannot pull the image mghdist:absent: .+",
        no_node: f"gave up after {PATIENCE} s: no node fits a worker: .*Insufficient cpu.*",
        over_quota: "the namespace refuses a worker: exceeded quota: small, .+",
        no_secret: 'a worker cannot start: secret "absent" not found',
        no_claim: 'a worker cannot start: persistentvolumeclaim "absent" not found',
    }
    for client, cause in causes.items():
        assert re.fullmatch(f"--kubernetes: {cause}", client.fails())
    kube.admin("delete", "quota", "small")
    require_nothing_left(kube)


def test_an_image_of_another_build(kube, volume):
    write("x.fa", fasta([dna(1000)]))
    cause = Client("sketch x.fa -o out.mgh", flags(volume, image="mghdist:other-build")).fails()
    assert cause.startswith("--kubernetes: the image mghdist:other-build is of another build: ")
    assert len(set(re.findall(r"\+[0-9a-f]{8}", cause))) == 2
    require_nothing_left(kube)


def test_spot_workers_from_a_template_all_fail_and_are_replaced_late(kube, volume, cli):
    kube.admin("create", "serviceaccount", "reader")
    spec = {"serviceAccountName": "reader", "tolerations": [TOLERATION]}
    write("pod.yaml", json.dumps({"metadata": {"labels": {"team": "gut"}}, "spec": spec}))
    options = flags(volume, "--kubernetes-template=pod.yaml", workers=2)

    def phases():
        return sorted(pod["status"]["phase"] for pod in kube.get("pods", WORKERS))

    with node_with(kube, "spot"):
        client = Client(long_sketch(), options, patience=40)
        kube.wait(lambda: phases() == ["Running"] * 2, 90)
        with node_with(kube, "gone"):
            with client.halfway():
                pods = kube.get("pods", "team=gut")
                kube.admin("annotate", "pods", f"--selector={WORKERS}", "node.test/shut-down=")
                kube.wait(lambda: phases() == ["Failed"] * 2 + ["Pending"] * 2)
            # It says this at the time when a lasting trouble would end the run.
            assert any("waiting up to 40 s, since no node" in x for x in client.process.stderr)
        client.ends()
    assert is_as_local(cli)
    assert [pod["spec"]["serviceAccountName"] for pod in pods] == ["reader"] * 3
    kept = {
        pod["metadata"]["labels"]["dask.org/component"]
        for pod in pods
        if pod["metadata"]["annotations"].get("karpenter.sh/do-not-disrupt") == "true"
    }
    assert kept == {"scheduler"}
    kube.admin("delete", "serviceaccount", "reader")
    require_nothing_left(kube)


def test_templates_that_the_server_refuses(kube, volume):
    causes = {
        "toleration: []": 'unknown field "spec.toleration"',
        "tolerations: [{key: a, operator: Is}]": "spec.tolerations[0].operator: Unsupported value",
        "hostUsers: true": 'unknown field "spec.hostUsers"',  # newer than the operator's schema
    }
    paths = [write(f"{at}.yaml", text) for at, text in enumerate(causes)]
    command = long_sketch()
    clients = [Client(command, flags(volume, f"--kubernetes-template={x}")) for x in paths]
    for client, path, cause in zip(clients, paths, causes.values(), strict=True):
        client.ends(1)
        (line,) = client.said
        assert line.startswith(f"mghdist: error: --kubernetes-template: {path}: {cause}")
    assert kube.leftovers() == []


def test_a_claim_that_does_not_bind_is_named_at_once(kube, volume):
    spec = {"accessModes": ["ReadWriteMany"], "resources": {"requests": {"storage": "1Gi"}}}
    claim = {"apiVersion": "v1", "kind": "PersistentVolumeClaim", "metadata": {"name": "disk"}}
    kube.admin("create", "--filename=-", input=json.dumps({**claim, "spec": spec}))
    client = Client(long_sketch(), flags(volume.replace("=data", "=disk")))
    assert any("claim is not bound; it needs a storage class" in x for x in client.process.stderr)
    client.process.terminate()
    client.ends(-signal.SIGTERM)


def _run_out_of_memory(kube, selector, when):
    kube.admin("annotate", "pods", f"--selector={selector}", f"node.test/out-of-memory={when}")
    kube.wait(lambda: "OOMKilled" in json.dumps(kube.get("pods", selector)))


def test_a_worker_is_killed_for_memory_once(kube, volume, cli):
    client = Client(long_sketch(), flags(volume))
    with client.halfway():
        _run_out_of_memory(kube, WORKERS, "once")
    client.ends()
    assert is_as_local(cli)
    assert len([line for line in client.said if "raise --kubernetes-memory" in line]) == 1


@pytest.mark.parametrize("who", ["worker", "scheduler"])
def test_a_pod_is_always_killed_for_memory(kube, volume, who):
    client = Client(long_sketch(), flags(volume), patience=20)
    with client.halfway():
        _run_out_of_memory(kube, f"dask.org/component={who}", "always")
    assert client.fails() == (
        f"--kubernetes: a {who} was killed for using too much memory; raise --kubernetes-memory"
    )
    assert not Path("out.mgh").exists()
    require_nothing_left(kube)


def test_pods_that_may_not_read_or_write(kube, s3, volume):
    """The pods of a client that is root run as the image's user."""
    (path,) = genomes(1)
    url = s3.put(path.name, path.read_bytes())
    kube.add_secret("wrong", {**s3.env, "AWS_SECRET_ACCESS_KEY": "not-the-key"})
    reading = Client(f"sketch {url} -o a.mgh", flags("--kubernetes-secret=wrong"), s3.env)
    writing = Client("sketch g0.fa -o b.mgh --work-dir work", flags(volume), as_root=True)
    assert re.fullmatch(f"{url}: .*; the workers need credentials of their own", reading.fails())
    assert "not-the-key" not in str(reading.said)
    assert "cannot write there as user 10001" in writing.fails()
    require_nothing_left(kube)
