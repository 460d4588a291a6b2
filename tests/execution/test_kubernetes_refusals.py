"""What --kubernetes refuses before any pod is made. tests/kubernetes has the rest."""

import asyncio
import json
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import asynccontextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, commands, genomes, write

from mghdist import Kubernetes
from mghdist.errors import MghdistError
from mghdist.execution.kubernetes import manifests, template
from mghdist.execution.kubernetes.cluster import PERMISSIONS, workers
from mghdist.execution.kubernetes.troubles import troubles
from mghdist.execution.kubernetes.tunnel import Tunnel

FLAGS = "--kubernetes --kubernetes-image mghdist:local"


@pytest.fixture(autouse=True)
def _no_real_cluster(monkeypatch):
    monkeypatch.setenv("KUBECONFIG", "kubeconfig")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST", raising=False)


@pytest.fixture
def sketch(cli):
    """Gives the line with which it fails."""
    genomes(1, 1000)
    command = f"sketch g0.fa -o out.mgh {FLAGS} --kubernetes-volume data:{Path.cwd()}"
    return lambda: cli(command, status=1).err.removeprefix("mghdist: error: --kubernetes: ")


def write_kubeconfig(port, **user):
    config = {
        "current-context": "x",
        "contexts": [{"name": "x", "context": {"cluster": "x", "user": "x", "namespace": "lab"}}],
        "clusters": [{"name": "x", "cluster": {"server": f"http://127.0.0.1:{port}"}}],
        "users": [{"name": "x", "user": {"token": "hush", **user}}],
    }
    write("kubeconfig", json.dumps(config))


class _WithoutOperator(BaseHTTPRequestHandler):
    """A server that allows all, and knows no kind of Dask's."""

    def answer(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(f"{self.command} {self.path}")
        known = {"gitVersion": "v1.34.0", "status": {"allowed": True}, "metadata": {"uid": "1"}}
        is_known = "dask.org/v1" not in self.path
        self.send_response(200 if is_known else 404)
        self.end_headers()
        self.wfile.write(json.dumps({**known, "items": []}).encode() if is_known else b"not found")

    do_GET = do_POST = do_DELETE = answer

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), _WithoutOperator) as server:
        server.requests = []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_every_command_with_slurm_has_kubernetes():
    def having(flag):
        named = commands().items()
        return {name for name, each in named if any(flag in x.opts for x in each.params)}

    assert having("--kubernetes") == having("--slurm") >= {"sketch", "profile", "index"}


def test_the_permissions_that_are_checked_are_those_of_the_role():
    objects = yaml.safe_load_all((ROOT / "deploy/kubernetes/namespace/role.yaml").read_text())
    (role,) = (x for x in objects if (x["kind"], x["metadata"]["name"]) == ("Role", "mghdist"))
    assert {x: rule["verbs"] for rule in role["rules"] for x in rule["resources"]} == PERMISSIONS


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--kubernetes", "needs --kubernetes-image"),
        ("--kubernetes-workers 2", "go with --kubernetes"),
        (f"{FLAGS} --slurm", "cannot be used together"),
        (f"{FLAGS} --kubernetes-memory 4", "4 bytes is too little"),
        (f"{FLAGS} --kubernetes-volume data:inputs", "cannot mount a claim at inputs"),
        (f"{FLAGS} --kubernetes-secret KEY=hush", "--kubernetes-secret takes a name"),
    ],
)
def test_bad_flags(cli, words, cause):
    said = cli("sketch x.fa -o out.mgh", words, status=2).err
    assert cause in said
    assert "hush" not in said


@pytest.mark.parametrize(
    ("command", "place"),
    [
        ("sketch g0.fa -o out.mgh", "g0.fa"),
        ("sketch volume/../g0.fa -o out.mgh", "volume/../g0.fa"),
        ("sketch volume/x.fa -o out.mgh --work-dir work", "work"),
        ("sketch volume/x.fa -o out.mgh --cram-reference g0.fa", "g0.fa"),
        ("compare db.mgh --work-dir work", "work"),
        ("cluster db.mgh --work-dir work", "work"),
        ("qc g0.fa", "g0.fa"),
        ("index db.mgh", "db.mgh"),
    ],
)
def test_files_that_pods_cannot_see_are_refused_before_the_server_is_asked(cli, command, place):
    write("volume/x.fa", genomes(2, 1000)[0].read_bytes())
    cli("sketch g0.fa g1.fa -o db.mgh")
    volume = Path("volume").absolute()
    (line,) = cli(command, FLAGS, f"--kubernetes-volume data:{volume}", status=1).err.splitlines()
    assert f"{place}: the pods see only what is in {volume}; put it there" in line
    assert "the pods cannot see this machine's files" in cli(command, FLAGS, status=1).err
    assert not Path("work").exists()


def test_a_kubeconfig_that_is_missing_or_broken(sketch):
    assert sketch() == "found no kubeconfig at kubeconfig\n"
    write("kubeconfig", "users: [token: hush: {")
    assert sketch() == "the kubeconfig is not valid YAML\n"


def test_a_server_that_is_not_there(sketch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        write_kubeconfig(unused.getsockname()[1])
        assert sketch().startswith("cannot use the kubeconfig's server: ")


def test_an_operator_that_was_never_installed(sketch, server):
    write_kubeconfig(server.server_port)
    assert sketch() == "the Dask operator is not installed in this cluster\n"
    changes = [each.split("/mghdist-")[0] for each in server.requests if "/jobs" in each]
    assert changes == [f"{verb} /apis/batch/v1/namespaces/lab/jobs" for verb in ("POST", "DELETE")]


def test_no_copy_of_the_users_key_is_left(sketch, server, monkeypatch):
    Path("tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(Path("tmp").absolute()))
    write_kubeconfig(server.server_port, **{"client-key-data": "aHVzaA=="})
    assert "not installed" in sketch()
    assert list(Path("tmp").iterdir()) == []


def test_the_tunnel_serves_no_other_process():
    class Greeting:
        def __init__(self):
            self._messages = [b"\0port", b"\1port", b"\0hello", b"\1the pod has gone"]

        async def receive_bytes(self):
            return self._messages.pop(0)

    @asynccontextmanager
    async def open_socket():
        yield Greeting()

    def heard_here(port):
        with socket.create_connection(("127.0.0.1", port)) as connection:
            return connection.recv(9)

    def heard_elsewhere(port):
        code = f"import socket; print(socket.create_connection(('127.0.0.1', {port})).recv(9))"
        return subprocess.check_output([sys.executable, "-c", code], text=True)

    async def both():
        tunnel = Tunnel(open_socket)
        port = await tunnel.listen()
        heard = [await asyncio.to_thread(each, port) for each in (heard_here, heard_elsewhere)]
        await tunnel.close()
        return heard

    assert asyncio.run(both()) == [b"hello", "b''\n"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "No such file or directory"),
        ("", "not a pod spec"),
        (b"\xff\xfe\xfd", "not YAML text"),
        ("a: 1\nkey: hush: 1", "line 2: not valid YAML"),
        ("kind: Service", "its kind is 'Service', not Pod or Job"),
        ("spec: []", "'spec' is [], which is not an object"),
        ("metadata: {}\ntolerations: []", "'tolerations' is beside 'metadata' or 'spec'"),
        ("metadata: {labels: {use: true}}", "'use' is True, which is not text"),
        ("nodeSelector: {since: 2020-01-01}", "YAML takes 2020-01-01 for a date"),
        ("containers: [{}, {}]", "'containers' may have only one item"),
        ("containers: [{image: x}]", "'image' is set by mghdist"),
    ],
)
def test_bad_templates(cli, text, cause):
    genomes(1, 1000)
    if text is not None:
        write("pod.yaml", text)
    more = f"--kubernetes-volume data:{Path.cwd()} --kubernetes-template pod.yaml"
    (line,) = cli("sketch g0.fa -o out.mgh", FLAGS, more, status=1).err.splitlines()
    assert line.startswith(f"mghdist: error: --kubernetes-template: pod.yaml: {cause}")
    assert "hush" not in line


def test_a_template_adds_to_our_pods():
    text = """
    imagePullSecrets: [{name: registry}]
    securityContext: {fsGroup: 7, seccompProfile: null}
    volumes: [{name: tmp, ephemeral: {}}]
    containers: [{name: any, env: [{name: REGION, value: "no"}]}]
    """
    additions = template.read(write("pod.yaml", text))
    cluster = manifests.cluster("x", Kubernetes("image"), additions, "1")["spec"]
    for who, variables in ("scheduler", ["HOME"]), ("worker", ["HOME", "REGION"]):
        pod = cluster[who]["spec"]
        assert pod["imagePullSecrets"] == [{"name": "registry"}]
        assert pod["securityContext"] == {"runAsNonRoot": True, "fsGroup": 7}
        assert pod["volumes"] == [{"name": "tmp", "ephemeral": {}}]
        (container,) = pod["containers"]
        assert (container["name"], [x["name"] for x in container["env"]]) == (who, variables)
    assert container["resources"]["requests"]["cpu"] == "3000m"  # fits a node of four
    assert container["resources"]["limits"]["cpu"] == "4"


def use_plugin(port, script):
    plugin = {"apiVersion": "client.authentication.k8s.io/v1beta1", "command": "sh"}
    write_kubeconfig(port, exec={**plugin, "args": ["-c", script]})


def test_a_credential_plugin_is_heard_and_waited_for(server, capfd, monkeypatch):
    monkeypatch.setattr("mghdist.execution.kubernetes.api._ANSWER_SECONDS", 2)
    ask = "echo Enter the code ABC >&2; sleep 3; touch cache"
    use_plugin(
        server.server_port, f"""[ -e cache ] || ({ask}); echo '{{"status": {{"token": "t"}}}}'"""
    )
    with pytest.raises(MghdistError, match="operator is not installed"), workers(Kubernetes("x")):
        pass
    assert capfd.readouterr() == ("", "Enter the code ABC\n")


@pytest.mark.parametrize(
    ("script", "cause"),
    [("exit 3", "ended with status 3"), ("exec sleep 60", "did not sign you in within 1 s")],
)
def test_a_credential_plugin_that_fails(sketch, server, monkeypatch, script, cause):
    monkeypatch.setenv("MGHDIST_KUBERNETES_PATIENCE", "1")
    use_plugin(server.server_port, script)
    assert sketch() == f"the kubeconfig's credential plugin sh {cause}\n"


@pytest.mark.parametrize(
    "state",
    [
        {"terminated": {"exitCode": 255, "message": "exec /bin/dask: exec format error\n"}},
        {"waiting": {"reason": "ErrImagePull", "message": "no match for platform in manifest"}},
    ],
)
def test_an_image_for_another_processor(state):
    pod = {
        "metadata": {"name": "x", "labels": {"dask.org/component": "scheduler"}},
        "status": {"containerStatuses": [{"image": "ours", "state": state}]},
    }
    (trouble,) = troubles([pod], [])
    assert trouble.cause.startswith("the image ours is for another processor; build it for")
    assert (trouble.is_urgent, trouble.may_pass) == (True, False)
