"""URLs as text: what kind they are, and which of their parts are secret."""

import os
import re

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+(::[A-Za-z0-9+.-]+)*://")
# Any other field of a query may be a secret.
_PUBLIC = re.compile(
    r"(?i)(ids?|acc|accession|run|db|ret(type|mode)|file(name)?|format|download)=.*"
)
_SIGNATURE = re.compile(
    r"(?i)(x-(amz|goog)-.*|signature|expires|policy|key-pair-id|awsaccesskeyid|googleaccessid"
    r"|sig|s[eiprstv]|s[pr][rt]|sip|sk[a-z]+|api_?key|access_token)=.*"
)
# In Azure's container@account, what looks like a user is part of the file's address.
_CONTAINER = r"(?i:\b(?:abfss?|wasbs?|az))://[a-z0-9$-]{3,63}@(?![^/\s]*@)"
_LOGIN = re.compile(rf"({_CONTAINER})|(://)[^/\s]*@")


def is_url(location: str) -> bool:
    return bool(_URL.match(location))


def is_web(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def is_ftp(location: str) -> bool:
    return location.lower().startswith("ftp://")


def plain(location: str) -> str:
    """A file:// URL as a path, so that it gets a local file's guarantees."""
    path = re.sub(r"^file://(localhost(?=/))?", "", location)
    if path == location or os.path.exists(path):
        return path
    from urllib.parse import unquote

    return unquote(path, errors="surrogateescape")


def _without_login(text: str) -> str:
    return _LOGIN.sub(r"\1\2", text)


def redact(text: str) -> str:
    """`text` without the passwords and query strings of any URLs in it."""
    return re.sub(r"(://[^\s?]*)\?\S*", r"\1", _without_login(text))


def _with_fields(location: str, keep: list[bool]) -> str:
    base, _, query = _without_login(location).partition("?")
    query = "&".join(field for field, kept in zip(query.split("&"), keep, strict=True) if kept)
    return f"{base}?{query}" if query else base


def public(location: str) -> str:
    """With only those fields of a query that are known to name a file."""
    if not is_url(location):
        return location
    fields = location.partition("?")[2].split("&")
    return _with_fields(location, [bool(_PUBLIC.fullmatch(each)) for each in fields])


def unsigned(location: str) -> str:
    """What stays the same when a URL is signed again."""
    if not is_url(location):
        return location
    base, _, query = location.partition("?")
    # A token may be all that says which file is meant, unless the path does.
    named = re.search(r"(?i)\.(f[a-z]+|gz|bgz|bz2|xz|zst)$", base) and not base.endswith(".fcgi")
    signs = [
        _SIGNATURE.fullmatch(x) or (named and x.startswith("token=")) for x in query.split("&")
    ]
    return _with_fields(location, [not each for each in signs])
