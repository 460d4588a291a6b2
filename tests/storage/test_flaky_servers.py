"""Servers as they are: busy, stingy, and prone to hang up."""

import gzip
import itertools
import os
import subprocess
import time
from pathlib import Path

import pytest
from helpers import MGHDIST, dna, fasta, needs, tool, write
from servers import Web, certificate, ftp_server

import mghdist
from mghdist.storage import ftp, retries

DATA = fasta([dna(400_000), dna(400_000, 1)])


@pytest.fixture(autouse=True)
def local(cli, monkeypatch):
    monkeypatch.setattr(retries, "PAUSES", (0.01,) * 6)
    cli("sketch -o local.mgh", write("served/x.fa", DATA))


def assert_as_local():
    assert Path("out.mgh").read_bytes() == Path("local.mgh").read_bytes()


@pytest.mark.parametrize("status", [500, 503])
def test_every_request_may_be_refused_once(cli, cluster, status):
    with Web(DATA) as web:
        web.mishap = itertools.cycle([status, None]).__next__
        assert cli("sketch -o out.mgh -j 1 --skip-bad --partition-size 200K", web.url).err == ""
        assert max(web.served) < 300_000  # so it was cut
        assert_as_local()
        refusals = iter([None, status, status])  # the workers' check of their access
        web.mishap = lambda: next(refusals, None)
        cli("sketch -o out.mgh --scheduler", cluster.scheduler.address, web.url)
    assert_as_local()


def test_retry_after_is_heeded(cli):
    times = []
    with Web(DATA) as web:
        web.mishap = lambda: times.append(time.monotonic()) or (429 if len(times) == 1 else None)
        cli("sketch -o out.mgh", web.url)
    assert times[1] - times[0] >= 1


@pytest.mark.parametrize("good", [0, 1, 2])
def test_a_server_that_stays_down_makes_no_sample_bad(cli, good):
    with Web(DATA) as web:
        web.mishap = itertools.chain([None] * good, itertools.repeat(503)).__next__
        words = "sketch served/x.fa -o out.mgh --skip-bad --partition-size 500K"
        assert "503" in cli(words, web.url, status=1).err
    assert not Path("out.mgh").exists()


def test_a_download_goes_on_from_where_it_stopped(cli):
    with Web(DATA) as web:
        web.failures, web.longest = 10**6, 100_000
        web.mishap = lambda: setattr(web, "failures", int(sum(web.served) < len(DATA) - 50_000))
        cli("sketch -o out.mgh", web.url)
    assert_as_local()
    assert len(web.served) > 15
    assert sum(web.served) < len(DATA) + 10


def test_with_no_ranges_it_starts_again_and_must_start_the_same(cli):
    with Web(DATA, ranges=False) as web:
        web.failures = 4
        cli("sketch -o out.mgh", web.url)
        assert_as_local()
        web.failures = 99
        assert "stopped" in cli("sketch -o out.mgh", web.url, status=1).err
        web.failures, web.data = 2, lambda _: b">%d\n" % len(web.served) + DATA
        assert "other bytes" in cli("sketch -o out.mgh", web.url, status=1).err


@pytest.mark.parametrize("ranges", [True, False])
def test_content_that_is_always_new_has_not_changed(cli, ranges):
    with Web(DATA, ranges) as web:
        web.tag, web.delay = None, 1.1 / len(DATA)
        cli("sketch -o out.mgh", web.url)
    assert_as_local()


@needs("openssl")
def test_a_reply_of_no_length_needs_the_closure_alert(cli, monkeypatch):
    keys = certificate()
    monkeypatch.setenv("SSL_CERT_FILE", keys[0])
    with Web(DATA, ranges=False, tls=keys) as web:
        web.states_length, web.failures = False, 2  # the look-up, and the first download
        tool(*MGHDIST, "sketch", web.url, "-o", "out.mgh")
    assert_as_local()
    assert web.served.count(len(DATA) // 2) == 2
    with Web(DATA, ranges=False) as web:
        web.states_length = False
        assert "states no length" in cli("sketch -o out.mgh", web.url).err


def test_urls_that_differ_in_their_query_get_their_own_names(cli):
    with Web(lambda path: fasta([dna(99, path)])) as web:
        base = web.url.replace("x.fa", "efetch")
        for field, first in ("id", "efetch?id=A"), ("ticket", "efetch?"):
            urls = [f"{base}?{field}={each}&api_key=SECRET" for each in "AB"]
            a, b = (each.name for each in mghdist.sketch(urls))
            assert (a.startswith(first), a != b, "SECRET" in a) == (True, True, False)
        assert cli("plan --work-dir work", f"{base}?db=nuccore&id=A").out == "1\n"


@pytest.mark.parametrize(
    "query", ["X-Amz-Date={0}&X-Amz-Signature=SECRET{0}", "se={0}&sig=SECRET{0}"]
)
def test_a_url_that_is_signed_again_resumes(cli, query):
    words = "sketch -o out.mgh --work-dir work --partition-size 300K"
    with Web(DATA) as web:
        cli(words, f"{web.url}?{query.format(1)}")
        assert "3 of 3 tasks" in cli(words, f"{web.url}?{query.format(2)}").err
        assert "tasks" not in cli(words, f"{web.url}?version=2&{query.format(2)}").err
    assert not any(b"SECRET" in path.read_bytes() for path in Path("work").rglob("*.*"))


@pytest.mark.parametrize("without", [["MLSD"], ["MLSD", "SIZE"], ["REST"]])
def test_a_symlink_on_an_old_ftp_server(cli, without):
    os.mkdir("served/links")
    os.symlink("../x.fa", "served/links/x.fa")
    with ftp_server(*without) as url:
        for path in "links/x.fa", "links/":
            cli("sketch -o out.mgh --partition-size 300K", f"{url}/{path}")
            assert_as_local()


@pytest.mark.parametrize("flags", ["", "--partition-size 20"])
def test_a_size_that_the_transfer_does_not_confirm(cli, monkeypatch, flags):
    monkeypatch.setattr(ftp, "stat", lambda _: (45, ""))
    with ftp_server() as url:
        assert (
            "more than the 45 bytes" in cli("sketch -o out.mgh", flags, f"{url}/x.fa", status=1).err
        )


def test_an_ftp_server_that_takes_few_logins():
    for i in range(20):
        write(f"served/many/{i:02}.fa.gz", gzip.compress(fasta([dna(999, i)])))
    with ftp_server(most=3) as url:
        words = "sketch", f"{url}/many/", "-j16", "--partition-size=500", "--cut-gzip=never"
        done = subprocess.run([*MGHDIST, *words, "-o", "out.mgh"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert mghdist.load("out.mgh") == mghdist.sketch("served/many")


def test_escapes_in_urls():
    (wanted,) = mghdist.sketch(path := write("served/a b/é 1.fa", DATA))
    assert mghdist.sketch(path.resolve().as_uri()) == [wanted]
    with ftp_server() as url:
        for rest in "a%20b/%C3%A9%201.fa", "a%20b/":
            assert mghdist.sketch(f"{url}/{rest}")[0].hashes.tolist() == wanted.hashes.tolist()
