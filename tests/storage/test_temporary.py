"""What a run leaves when it is stopped, and what it says when TMPDIR is full."""

import errno
import fcntl
import gzip
import os
import resource
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE

import pytest
from helpers import MGHDIST, dna, fasta, from_hashes, random_hashes, write, zipped

import mghdist
from mghdist.storage import temporary


@pytest.fixture(autouse=True)
def _own_tmpdir(monkeypatch):
    os.mkdir("tmp")
    monkeypatch.setenv("TMPDIR", os.path.abspath("tmp"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setattr(temporary, "_SWEEP_SECONDS", 0)


def hidden():
    return sorted(map(str, Path().rglob(".mghdist-*")))


def save(path="other.mgh", size=50):
    mghdist.save([from_hashes(random_hashes(size))], path)


@contextmanager
def waiting_run(on_hangup=signal.SIG_DFL):
    """It has opened its output, and waits for the rest of its input."""
    command = [*MGHDIST, "sketch", "-", "-o", "x.mgh"]
    with subprocess.Popen(
        command, stdin=PIPE, stderr=PIPE, preexec_fn=lambda: signal.signal(signal.SIGHUP, on_hangup)
    ) as process:
        process.stdin.write(fasta([dna(1000) * 2000]))  # more than a pipe holds
        process.stdin.flush()
        assert hidden()
        yield process


def test_a_hangup_ends_it_quietly_and_leaves_nothing():
    with waiting_run() as process:
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGHUP)
        assert (process.wait(30), process.stderr.read()) == (-signal.SIGHUP, b"")
    assert os.listdir() == ["tmp"]


def test_under_nohup_it_goes_on():
    with waiting_run(signal.SIG_IGN) as process:
        process.send_signal(signal.SIGHUP)
    assert (process.returncode, len(mghdist.load("x.mgh"))) == (0, 1)


@pytest.mark.filterwarnings("error")
def test_the_next_run_removes_the_files_of_a_killed_one_and_not_of_a_live_one():
    with waiting_run() as process:
        before = hidden()
        for path in before:
            os.utime(path, (0, 0))
        save()
        assert hidden() == before
        process.kill()
    assert hidden() == before
    save()
    assert not hidden()


def left_by(host, age=0, inside="."):
    """A scratch folder with its marker, as a killed run leaves them."""
    stem = f"{inside}/.mghdist-{host}-{'0' * 16}"
    os.mkdir(f"{stem}.tmp")
    write(f"{stem}.tmp/postings", b"data")
    write(f"{stem}.lock", b"")
    os.utime(f"{stem}.tmp", (time.time() - age,) * 2)
    return stem


def test_a_folder_and_tmpdir_are_cleared_too(cli):
    save()
    for folder in ".", "tmp":
        left_by(temporary._this_host(), inside=folder)
    cli("index other.mgh")
    cli("convert other.mgh -o /dev/null")
    assert not hidden()


def test_another_hosts_files_stay_and_are_named_once_they_are_old(cli):
    save()
    stem, command = left_by("12345678"), "convert other.mgh -o x.mgh"
    assert cli(command).err == ""
    os.utime(f"{stem}.tmp", (0, 0))
    assert f"{stem[2:]}.tmp: perhaps left by a run that was killed" in cli(command).err
    with open(f"{stem}.lock") as marker:
        fcntl.flock(marker, fcntl.LOCK_EX)
        assert cli(command).err == ""
    assert os.listdir(f"{stem}.tmp") == ["postings"]


def test_a_file_of_an_earlier_release_is_only_named():
    path = write(f".mghdist-{'a' * 16}.tmp", b"data")
    os.utime(path, (0, 0))
    with pytest.warns(mghdist.MghdistWarning, match="perhaps left"):
        save()
    assert len(hidden()) == 1


def test_a_run_that_could_take_no_lock_keeps_its_files(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    with monkeypatch.context() as patch:
        patch.setattr(fcntl, "flock", refuse)
        save()
        place = temporary.private_folder(".")
        path = place.__enter__()
    monkeypatch.setattr(temporary, "_held", {})  # as another process sees it
    save()
    assert os.path.isdir(path)
    place.__exit__(None, None, None)
    assert not hidden()


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    "action",
    [
        lambda: mghdist.load("db.mgh.gz"),
        lambda: mghdist.open("held.zip"),
        lambda: mghdist.open(f"local://{os.getcwd()}/db.mgh"),
        lambda: mghdist.convert("db.mgh", "/dev/null"),
    ],
    ids=["compressed", "archive", "url", "stream"],
)
def test_a_full_tmpdir_is_named_as_the_cause(action):
    save("db.mgh", 20_000)
    data = Path("db.mgh").read_bytes()
    write("db.mgh.gz", gzip.compress(data))
    write("held.zip", zipped({"db.mgh": data, "g.fa": fasta([dna(100)])}))
    with pytest.raises(mghdist.MghdistError) as caught, room_for(50_000):
        action()
    assert str(caught.value).startswith(f"{os.path.abspath('tmp')}: cannot write a temporary file")
    assert "TMPDIR" in str(caught.value)
    assert not hidden()
