import json
import os
import subprocess
from pathlib import Path

import boto3
import pytest
from fsspec.implementations.ftp import FTPFileSystem
from helpers import MGHDIST, bgzf, dna, fasta, needs, tool, write
from moto.server import ThreadedMotoServer
from servers import Web, certificate, ftp_server, scheduler, worker

DATA = fasta([dna(1_500_000), dna(1_500_000, 1)])


@pytest.fixture
def local(cli):
    cli("sketch -o local.mgh", write("x.fa", DATA))
    return Path("local.mgh").read_bytes()


@needs("openssl")
@pytest.mark.parametrize("data", [DATA, bgzf(DATA, 3000)], ids=["plain", "bgzf"])
def test_https_partitions_read_their_own_ranges(cli, local, data, monkeypatch):
    keys = certificate()
    with Web(data, tls=keys) as web:
        refusal = subprocess.run([*MGHDIST, "info", web.url], capture_output=True, text=True)
        assert "certificate verify failed" in refusal.stderr
        monkeypatch.setenv("SSL_CERT_FILE", keys[0])
        tool(*MGHDIST, "sketch", web.url, "-o", "out.mgh", "--partition-size", "500K")
    assert Path("out.mgh").read_bytes() == local
    assert max(web.served) < 520_000
    assert sum(web.served) < len(data) + 500_000  # the plan looks at the start


def test_a_server_that_ignores_ranges_is_streamed(cli, local):
    with Web(DATA, ranges=False) as web:
        cli("sketch -o out.mgh --partition-size 10K", web.url)
    assert Path("out.mgh").read_bytes() == local
    assert len(web.served) <= 3  # and two of those hang up after the header


def test_no_credential_reaches_a_message_or_a_file(cli, local):
    with Web(DATA) as web:
        url = web.url.replace("//", "//user:SECRET@") + "?token=SECRET"
        said = cli("sketch -o out.mgh --work-dir work", url).err
        said += cli("sketch -o out.mgh", url.replace("x.fa", "missing"), status=1).err
        said += cli("plan --work-dir work", url, status=1).err
    assert web.logins == {"Basic dXNlcjpTRUNSRVQ="}
    assert Path("out.mgh").read_bytes() == local
    assert "not found" in said
    assert "SECRET" not in said
    assert not any(b"SECRET" in path.read_bytes() for path in Path().rglob("*.*"))


@pytest.fixture
def bucket(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = "http://{}:{}".format(*server.get_host_and_port())
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": endpoint,
        "FSSPEC_S3_ENDPOINT_URL": endpoint,
    }.items():
        monkeypatch.setenv(name, value)
    yield boto3.resource("s3", endpoint_url=endpoint).create_bucket(Bucket="reads")
    server.stop()


def test_s3(bucket, local):
    bucket.put_object(Key="in/x.fa", Body=DATA)
    for hidden in "in/._x.fa", "in/.DS_Store", "in/sub/":
        bucket.put_object(Key=hidden, Body=b"")
    words = "sketch s3://reads/in/ --partition-size 500K -o s3://reads/out.mgh"
    with scheduler(), worker():
        more = "--scheduler", "scheduler.json", "--work-dir", "s3://reads/work"
        tool(*MGHDIST, *words.split(), *more)
    assert bucket.Object("out.mgh").get()["Body"].read() == local
    assert len(list(bucket.objects.filter(Prefix="work/results/"))) == 6
    assert (
        json.loads(tool(*MGHDIST, "info", "--json", "s3://reads/out.mgh"))[0]["bases"] == 3_000_000
    )

    tool(*MGHDIST, "plan", "s3://reads/in/x.fa", "--work-dir", "s3://reads/steps")
    assert tool(*MGHDIST, "reduce", "--missing", "--work-dir", "s3://reads/steps") == "0\n"
    bucket.put_object(Key="in/x.fa", Body=b"not sequence")
    for failing, cause in [
        (words, "s3://reads/in/x.fa: not FASTA"),
        ("sketch s3://reads/none.fa -o out.mgh", "s3://reads/none.fa: not found"),
        ("sketch x.fa -o s3://nowhere/out.mgh", "s3://nowhere/out.mgh: cannot write"),
    ]:
        done = subprocess.run([*MGHDIST, *failing.split()], capture_output=True, text=True)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert cause in done.stderr
    assert bucket.Object("out.mgh").get()["Body"].read() == local


@pytest.fixture
def ftp():
    with ftp_server() as url:
        yield url


def test_ftp(cli, local, ftp):
    write("served/x.fa", fasta([dna(99)]))
    cli("sketch -o first.mgh", f"{ftp}/x.fa")
    write("served/x.fa", DATA)  # a listing from the first run must not be believed
    cli("sketch --partition-size 500K -o", f"{ftp}/out.mgh", f"{ftp}/x.fa")
    assert Path("served/out.mgh").read_bytes() == local


def test_a_failed_upload_leaves_the_earlier_output(cli, ftp, monkeypatch):
    def dropped(self, source, target):
        self.pipe_file(target, Path(source).read_bytes()[:100])
        raise ConnectionResetError("dropped")

    monkeypatch.setattr("mghdist.storage.retries.PAUSES", (0,))
    monkeypatch.setattr(FTPFileSystem, "put_file", dropped)
    write("served/out.mgh", b"earlier")
    assert "dropped" in cli("sketch -o", f"{ftp}/out.mgh", write("x.fa", DATA), status=1).err
    assert [each.read_bytes() for each in Path("served").iterdir()] == [b"earlier"]
