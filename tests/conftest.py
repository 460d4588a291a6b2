import io
import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from mghdist import _native
from mghdist.cli import run

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every tool, so a skip there would hide a check."""
    report = yield
    if report.skipped and os.environ.get("MGHDIST_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=_native.backends())
def backend(request, monkeypatch):
    monkeypatch.setenv("MGHDIST_BACKEND", request.param)
    return request.param


@dataclass
class Result:
    status: int
    out: str
    err: str

    def table(self, **options):
        import pandas

        names = dict.fromkeys(["query", "reference", "name"], str)
        return pandas.read_csv(io.StringIO(self.out), sep="\t", converters=names, **options)


@pytest.fixture
def cli(capsysbinary):
    """Runs a command in this process. A string is split at spaces; a list is taken as it is."""

    def call(*parts, status=0):
        words = [w for p in parts for w in (p.split() if isinstance(p, str) else _words(p))]
        code = run(words)
        out, err = (each.decode() for each in capsysbinary.readouterr())
        assert code == status, err
        assert "did not meet" not in err
        if status == 1:
            assert err.splitlines()[-1].startswith("mghdist: error: ")
            assert all(line.startswith("mghdist: ") for line in err.splitlines())
        return Result(code, out, err)

    return call


def _words(part):
    return map(str, part if isinstance(part, list) else [part])


@pytest.fixture(scope="session")
def cluster():
    """A client of two real worker processes."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client
