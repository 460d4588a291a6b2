"""URLs as text. Nothing here connects."""

import pytest

from mghdist.storage.addresses import public, redact, unsigned


@pytest.mark.parametrize("scheme", ["abfs", "abfss", "az", "ABFS", "simplecache::abfs"])
def test_an_azure_container_is_no_password(scheme):
    url = f"{scheme}://my-reads@account.dfs.core.windows.net/run/x.fa"
    assert public(url) == url  # or `plan` would refuse it
    for without_secrets in redact, public, unsigned:
        assert without_secrets(url + "?sig=SECRET") == url
    assert redact(f"cannot open {url} or ftp://me@host/x") == f"cannot open {url} or ftp://host/x"


@pytest.mark.parametrize(
    "start",
    [
        "abfs://me:secret@",
        "abfs://me1@secret@",
        "abfs://SECRET+key==@",
        "https://secret@",
        "topaz://secret@",
    ],
)
def test_any_other_login_is_still_hidden(start):
    for without_secrets in redact, public, unsigned:
        assert without_secrets(start + "host/x.fa") == start.partition("//")[0] + "//host/x.fa"
