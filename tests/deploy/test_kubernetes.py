"""No Kubernetes runs here. The manifests are validated, and their commands run as processes."""

import re
import sys
from contextlib import ExitStack
from importlib.metadata import distribution
from pathlib import Path

import jsonschema
import pytest
import yaml
from helpers import ROOT, genomes, needs, tool, write
from servers import free_port, process

pytestmark = needs("kubectl")

BIN = Path(sys.executable).parent
CRDS = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/crds"


def rendered(name):
    return list(yaml.safe_load_all(tool("kubectl", "kustomize", ROOT / "deploy/kubernetes" / name)))


def parts(flavour):
    """The scheduler's service; the pods of the scheduler, a worker and the job; and its address."""
    if flavour == "operator":
        (job,) = rendered(flavour)
        cluster = job["spec"]["cluster"]["spec"]
        pods = cluster["scheduler"], cluster["worker"], job["spec"]["job"]
        return cluster["scheduler"]["service"], [pod["spec"] for pod in pods], "sketch-scheduler"
    specs = {(each["kind"], each["metadata"]["name"]): each["spec"] for each in rendered(flavour)}
    keys = ("Deployment", "scheduler"), ("Deployment", "worker"), ("Job", "sketch")
    service = specs["Service", "scheduler"]
    assert service["selector"] == specs[keys[0]]["template"]["metadata"]["labels"]
    return service, [specs[key]["template"]["spec"] for key in keys], "scheduler"


@pytest.mark.parametrize("name", ["namespace", "plain"])
def test_plain_manifests_are_valid(name):
    path = write("all.yaml", yaml.safe_dump_all(documents := rendered(name)))
    assert tool(BIN / "kubernetes-validate", "--strict", path).count(" passed ") == len(documents)


def closed(schema):
    """A CRD drops unknown fields without a word, so here they are errors."""
    if isinstance(schema, list):
        return [closed(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    strict = {"additionalProperties": False} if "properties" in schema else {}
    return strict | {key: closed(value) for key, value in schema.items()}


def test_the_dask_job_matches_its_crd():
    crd = yaml.safe_load(
        distribution("dask-kubernetes").locate_file(CRDS + "/daskjob.yaml").read_text()
    )
    ((version,), (job,)) = crd["spec"]["versions"], rendered("operator")
    assert job["apiVersion"] == f"{crd['spec']['group']}/{version['name']}"
    schema = closed(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    jsonschema.validate(job["spec"], schema)
    job["spec"]["job"]["spec"]["containers"][0]["comand"] = []
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(job["spec"], schema)


@pytest.mark.parametrize("flavour", ["plain", "operator"])
def test_the_scheduler_is_closed_to_other_namespaces(flavour):
    (policy,) = (each for each in rendered("namespace") if each["kind"] == "NetworkPolicy")
    assert policy["spec"]["podSelector"] == {}
    assert policy["spec"]["ingress"] == [{"from": [{"podSelector": {}}]}]
    assert {each["metadata"]["namespace"] for each in [policy, *rendered(flavour)]} == {"mghdist"}
    service, pods, _ = parts(flavour)
    assert service["type"] == "ClusterIP"
    for pod in pods:
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["containers"][0]["resources"]["limits"].keys() == {"cpu", "memory"}


@pytest.mark.parametrize("flavour", ["plain", "operator"])
def test_the_commands_give_the_bytes_of_a_local_run(cli, flavour):
    for path in genomes(3):
        write(f"data/inputs/{path}", path.read_bytes())
    cli("sketch data/inputs -o local.mgh")
    service, pods, host = parts(flavour)
    port, own_port = service["ports"][0]["port"], free_port()
    given = {"DASK_SCHEDULER_ADDRESS": f"tcp://{host}:{port}", "DASK_WORKER_NAME": "w"}

    def command(pod):
        (container,) = pod["containers"]
        env = {each["name"]: "127.0.0.1" for each in container.get("env", [])}
        env |= given if flavour == "operator" else {}
        text = re.sub(r"\$\((\w+)\)", lambda name: env[name[1]], "\n".join(container["command"]))
        text = text.replace(f"//{host}:", "//127.0.0.1:").replace(str(port), str(own_port))
        text = text.replace(":8787", ":0").replace("\nmghdist", f"\n{BIN}/mghdist")
        program, *words = text.replace("/data/", f"{Path.cwd()}/data/").split("\n")
        return BIN / program, *words

    with ExitStack() as stack:
        job, *_ = [stack.enter_context(process(*command(pod))) for pod in reversed(pods)]
        assert job.wait(90) == 0
    assert Path("data/sketches.mgh").read_bytes() == Path("local.mgh").read_bytes()
