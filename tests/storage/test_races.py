"""Two runs that change one file both take effect, or one fails and says why."""

import fcntl
import os
import threading
from pathlib import Path

import pytest
from helpers import dna, fasta, from_hashes, random_hashes, write

import mghdist
from mghdist.api import convert, steps
from mghdist.formats.sketches import mgh
from mghdist.search import indexing
from mghdist.storage import output
from mghdist.storage.output import replacing

REFUSAL = "another run changed it after this one began"


def sketch(name):
    return from_hashes(random_hashes(50, ord(name)), name=name)


def names(path="db.mgh"):
    return "".join(each.name for each in mghdist.load(path))


def add(name="z"):
    mghdist.save([sketch(name)], "db.mgh", append=True)


def elsewhere(action):
    """On a thread of its own, which shares no state with the call that it interrupts."""
    other = threading.Thread(target=action)
    other.start()
    other.join()


@pytest.fixture
def after(monkeypatch):
    """Has another run act as soon as a function has first returned."""

    def arrange(module, name, action):
        function = getattr(module, name)

        def interrupted(*args, **keywords):
            monkeypatch.setattr(module, name, function)
            result = function(*args, **keywords)
            elsewhere(action)
            return result

        monkeypatch.setattr(module, name, interrupted)

    return arrange


@pytest.fixture(autouse=True)
def _files():
    mghdist.save([sketch("a"), sketch("b")], "db.mgh")
    write("g.fa", fasta([dna(2000)]))
    write("h.fa", fasta([dna(2000, 1)]))


@pytest.mark.parametrize(
    "command",
    [
        "convert db.mgh -o db.mgh --exclude a",
        "convert db.mgh -o link.mgh --exclude a",
        "merge db.mgh -o db.mgh",
        "sketch g.fa -o db.mgh",
        "reduce --work-dir work -o db.mgh",
    ],
)
def test_a_replacement_does_not_undo_an_append(cli, after, command):
    os.symlink("db.mgh", "link.mgh")
    mghdist.plan("g.fa", work_dir="work").map()
    before = sorted(os.listdir())
    after(mgh, "write", add)
    assert REFUSAL in cli(command, status=1).err
    assert (names(), sorted(os.listdir())) == ("abz", before)


def test_an_append_between_reading_and_writing_is_seen(after):
    after(convert, "Inputs", add)
    with pytest.raises(mghdist.MghdistError, match=rf"db\.mgh: not written, since {REFUSAL}"):
        mghdist.convert("db.mgh", "db.mgh", exclude=["a"])
    mghdist.convert("db.mgh", "db.mgh", exclude=["a"])
    assert names() == "bz"


def test_a_stream_that_reads_the_file_is_guarded_from_its_start():
    def without_a():
        stored = mghdist.load("db.mgh")
        elsewhere(add)
        yield from stored[1:]

    with pytest.raises(mghdist.MghdistError, match=REFUSAL):
        mghdist.save(without_a(), "db.mgh")
    assert names() == "abz"


def test_an_append_adds_to_what_replaced_the_file_meanwhile(after):
    after(mgh, "write", lambda: mghdist.convert("db.mgh", "db.mgh", exclude=["a"]))
    add()
    assert names() == "bz"


def test_an_append_does_not_undo_a_program_that_takes_no_lock():
    with pytest.raises(mghdist.MghdistError, match=REFUSAL), output.amending("db.mgh"):
        write("db.mgh", b"copied over")
    assert Path("db.mgh").read_bytes() == b"copied over"


def test_the_check_and_the_renaming_are_under_the_lock(monkeypatch):
    replace, seen = os.replace, []

    def watched(new, path):
        with open(".db.mgh.lock") as lock, pytest.raises(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        seen.append(replace(new, path))

    monkeypatch.setattr(os, "replace", watched)
    mghdist.convert("db.mgh", "db.mgh", exclude=["a"])
    add()
    assert len(seen) == 2


@pytest.mark.parametrize("name", ["new.tsv", "n" * 255])
def test_of_two_that_make_one_file_the_later_fails_unless_they_agree(name):
    def both(first, second):
        with replacing(name) as slow:
            with replacing(name) as quick:
                quick.write(first)
            slow.write(second)

    with pytest.raises(mghdist.MghdistError, match=REFUSAL):
        both(b"one", b"two")
    assert Path(name).read_bytes() == b"one"
    both(b"same", b"same")
    assert Path(name).read_bytes() == b"same"


def test_an_output_that_was_removed_or_shared_meanwhile_is_written():
    for change in (lambda: os.chmod("db.mgh", 0o664)), (lambda: os.remove("db.mgh")):
        with replacing("db.mgh") as file:
            change()
            file.write(os.urandom(9))
        assert os.path.getsize("db.mgh") == 9


def test_a_file_at_a_url_is_guarded_too(after):
    url = f"local://{os.getcwd()}/db.mgh"
    after(mgh, "write", add)
    with pytest.raises(mghdist.MghdistError, match=REFUSAL):
        mghdist.convert(url, url, exclude=["a"])
    mghdist.convert(url, url, exclude=["a"])
    assert names() == "bz"


@pytest.mark.parametrize("step", ["_open", "_write_ranges"])
def test_no_index_is_made_of_a_file_that_has_changed(cli, after, step):
    after(indexing, step, add)
    assert "db.mgh: it changed while being indexed" in cli("index db.mgh", status=1).err
    assert sorted(os.listdir()) == ["db.mgh", "g.fa", "h.fa"]


def test_of_two_plans_for_one_folder_the_later_fails(cli, after):
    after(steps, "find_samples", lambda: mghdist.plan("h.fa", work_dir="work"))
    assert REFUSAL in cli("plan g.fa --work-dir work", status=1).err
    cli("map --work-dir work")
    cli("reduce --work-dir work -o out.mgh")
    assert names("out.mgh") == "h"


def test_a_plan_that_takes_the_place_of_another_says_so(cli):
    cli("plan h.fa --work-dir work")
    assert cli("plan h.fa --work-dir work").err == ""
    assert "had another plan" in cli("plan g.fa --work-dir work").err
