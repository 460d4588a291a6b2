"""Both kinds of manifest, used as docs/kubernetes.md says, by a user who has only the Role."""

import json
import os
import re
import shutil
import signal
from pathlib import Path

import pytest
import yaml
from clients import TOLERATION, node_with
from distributed import Client
from helpers import ROOT, dna, fasta, fastq, write

pytestmark = pytest.mark.parametrize("kind", ["plain", "operator"])

GENOMES = {name: dna(30_000, name) for name in "ab"}
LINEAGES = """ident,superkingdom,phylum,class,order,family,genus,species
a,Bacteria,P,C,O,F,Aus,Aus aus
b,Bacteria,P,C,O,F,Bus,Bus bus
"""
PARTITIONS = 600


def create(kube, kind, arguments, volume=True, template=None):
    """Edit the files that a user edits, and create the job."""
    shutil.copytree(ROOT / "deploy/kubernetes", "deploy")
    path = Path("deploy/job/kustomization.yaml")
    text = re.sub(r"args: .*", lambda _: f"args: {json.dumps(arguments)}", path.read_text())
    text = text.replace("namespace: mghdist", f"namespace: {kube.namespace}")
    text = text.replace('requests: {cpu: "3"}, ', "")
    text = text.replace('cpu: "4", memory: 4Gi', 'cpu: "1", memory: 1Gi')
    if not volume:
        text = text.replace("- path: volume", "# - path: volume")
        text = text.replace("# - path: credentials", "- path: credentials")
    path.write_text(text)
    if template:
        path = path.with_name("template.yaml")
        job = yaml.safe_load(path.read_text())
        job["spec"]["template"]["spec"] |= template
        path.write_text(yaml.safe_dump(job))
    kube.user("create", "-k", f"deploy/{kind}")


def ending(kube):
    """`Complete` or `Failed`, once the job is one of them."""

    def ended():
        (job,) = (each for each in kube.get("jobs") if each["metadata"]["name"] == "mghdist")
        conditions = {each["type"] for each in job["status"].get("conditions", [])}
        return conditions & {"Complete", "Failed"}

    kube.wait(ended, 120)
    return ended().pop()


def running(kube, selector=None):
    return [pod for pod in kube.get("pods", selector) if pod["status"]["phase"] == "Running"]


def delete(kube, kind):
    """The workers have ended by themselves, so only the job's record is left to delete."""
    kube.wait(lambda: not running(kube))
    kube.user("delete", "-k", f"deploy/{kind}")
    kube.wait(lambda: all("credentials" in str(each) for each in kube.leftovers()))


def test_sketch_from_s3(cli, kube, s3, kind):
    words = "create", "secret", "generic", "credentials"
    kube.admin(*words, *(f"--from-literal={key}={value}" for key, value in s3.env.items()))
    local = write("g.fa", fasta([dna(300_000)]))
    url = s3.put("g.fa", local.read_bytes())
    output = url.replace("g.fa", "out.mgh")
    arguments = ["sketch", url, "--merge=it's $HOME; `g`", "--partition-size=20K"]
    create(kube, kind, [*arguments, f"--output={output}"], volume=False)
    assert ending(kube) == "Complete"
    cli(["sketch", local, arguments[2], "--output=local.mgh"])
    assert s3.get(output) == Path("local.mgh").read_bytes()
    shown = json.dumps(kube.get("jobs") + kube.get("pods")) + kube.admin("logs", "job/mghdist")
    assert s3.env["AWS_SECRET_ACCESS_KEY"] not in shown
    delete(kube, kind)


def test_profile_from_a_volume(cli, kube, kind, monkeypatch):
    for name, step in ("a", 10), ("b", 25):
        write(kube.volume / f"genomes/{name}.fa", fasta([GENOMES[name]]))
        reads = [GENOMES[name][at : at + 100] for at in range(0, 29_900, step)]
        write(kube.volume / f"run/gut_{name}.fq", fastq(reads))
    write(kube.volume / "lineages.csv", LINEAGES)
    arguments = ["profile", "run", "--by-sample", "--against=db.mgh", "--taxonomy=lineages.csv"]
    with monkeypatch.context() as patch:
        patch.chdir(kube.volume)
        cli("sketch genomes -o db.mgh")
        local = cli(arguments).out
    kube.admin("create", "serviceaccount", "reader")
    account = f"--serviceaccount={kube.namespace}:reader"
    kube.admin("create", "rolebinding", "reader", "--role=mghdist", account)
    template = {"serviceAccountName": "reader", "tolerations": [TOLERATION]}
    with node_with(kube, "spot"):
        create(kube, kind, [*arguments, "--output=profile.tsv"], template=template)
        kube.wait(lambda: len(kube.get("pods")) >= (2 if kind == "plain" else 4), 120)
        assert {pod["spec"]["serviceAccountName"] for pod in kube.get("pods")} == {"reader"}
        assert ending(kube) == "Complete"
    kube.admin("delete", "serviceaccount/reader", "rolebinding/reader")
    assert "Bus bus" in local
    assert (kube.volume / "profile.tsv").read_text() == local
    delete(kube, kind)


def test_a_command_that_needs_no_workers_and_fails(kube, kind):
    create(kube, kind, ["info", "--no-such-flag"])
    assert ending(kube) == "Failed"
    assert "--no-such-flag" in kube.user("get", "pods", "--output=yaml").split("terminated:", 1)[1]
    delete(kube, kind)


def test_a_worker_and_then_the_job_lose_their_pods(cli, kube, kind):
    source = write(kube.volume / "g.fa", fasta([dna(PARTITIONS * 2000)]))
    results = kube.volume / "work/results"
    arguments = ["sketch", "g.fa", "--partition-size=2K", "--work-dir=work", "--output=out.mgh"]
    create(kube, kind, arguments)
    is_plain = kind == "plain"
    index = "batch.kubernetes.io/job-completion-index"
    client = f"{index}=0" if is_plain else "job-name=mghdist"
    scheduler = client if is_plain else "dask.org/component=scheduler"
    workers = f"{index}=1" if is_plain else "dask.org/component=worker"

    def finished():
        return len(list(results.glob("*.part")))

    kube.wait(lambda: finished() > 0)
    kube.wait(lambda: running(kube, workers))
    victim = running(kube, workers)[0]
    with Client(f"{running(kube, scheduler)[0]['status']['podIP']}:8786") as dask:
        place = f"//{victim['status']['podIP']}:"
        kube.wait(lambda: any(place in at and tasks for at, tasks in dask.processing().items()))
    kube.admin("delete", "pod", victim["metadata"]["name"], "--grace-period=1", "--wait=false")
    before = finished()
    kube.wait(lambda: finished() > before + 20)

    (first_try,) = running(kube, client)
    process = int(first_try["metadata"]["annotations"]["node.test/pid"])
    os.kill(process, signal.SIGSTOP)
    kube.admin("delete", "pod", first_try["metadata"]["name"], "--wait=false")
    assert finished() < PARTITIONS * 0.9
    os.kill(process, signal.SIGCONT)

    assert ending(kube) == "Complete"
    (second_try,) = kube.get("pods", client)
    assert second_try["metadata"]["uid"] != first_try["metadata"]["uid"]
    log = kube.admin("logs", second_try["metadata"]["name"])
    assert "tasks have results from an earlier run" in log
    cli(["sketch", source, "--output=local.mgh"])
    assert (kube.volume / "out.mgh").read_bytes() == Path("local.mgh").read_bytes()
    delete(kube, kind)
