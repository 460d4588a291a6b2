"""Bytes behind a URL: http(s) through urllib, which shows if a range was honoured; else fsspec."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+(::[A-Za-z0-9+.-]+)*://")
_TIMEOUT_SECONDS = 120
_REQUEST_SIZE = 8 << 20


def is_url(location: str) -> bool:
    return bool(_URL.match(location))


def plain(location: str) -> str:
    """A file:// URL as a path, so that it gets a local file's guarantees."""
    return location.removeprefix("file://")


def is_web(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def without_login(text: str) -> str:
    return re.sub(r"(://)[^/\s]*@", r"\1", text)


def redact(text: str) -> str:
    """`text` without the passwords and query strings of any URLs in it."""
    return re.sub(r"(://[^\s?]*)\?\S*", r"\1", without_login(text))


@contextmanager
def as_os_errors(url: str) -> Iterator[None]:
    """Each storage library has its own exceptions, and their text can hold credentials."""
    try:
        yield
    except ImportError as error:
        hint = "install mghdist[s3]" if url.startswith("s3") else str(error)
        raise OSError(errno.ENOTSUP, f"no support for this kind of URL: {hint}") from None
    except Exception as error:
        status = getattr(error, "code", None)
        if isinstance(error, FileNotFoundError) or status in (404, 410):
            raise OSError(errno.ENOENT, "not found") from None
        denied = isinstance(error, PermissionError) or status in (401, 403)
        text = " ".join(redact(str(error)).split()) or type(error).__name__
        for secret in re.findall(r"://[^/\s:]*:([^/\s]+)@|\?(\S+)", url):
            text = text.replace("".join(secret), "...")
        raise OSError(errno.EACCES if denied else errno.EIO, text) from None


def filesystem(url: str) -> tuple[Any, str]:
    from fsspec.core import url_to_fs

    # A cached listing would hide a file that has changed. Only object stores can do without one.
    system, path = url_to_fs(url)
    if system.async_impl:
        system, path = url_to_fs(url, use_listings_cache=False)
    else:
        system.invalidate_cache()
    return system, path


def _request(url: str, byte_range: str | None) -> Any:
    from base64 import b64encode
    from urllib.parse import quote, unquote, urlsplit
    from urllib.request import Request, urlopen

    parts = urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")
    address = parts._replace(netloc=host, path=quote(parts.path, safe="/%:@!$&'()*+,;=~"))
    request = Request(address.geturl(), headers={"User-Agent": "mghdist"})
    if login:
        token = b64encode(unquote(login).encode()).decode()
        request.add_unredirected_header("Authorization", f"Basic {token}")
    if byte_range:
        request.add_header("Range", f"bytes={byte_range}")
    return urlopen(request, timeout=_TIMEOUT_SECONDS)


def stat(url: str) -> tuple[int | None, str]:
    """The size, if ranges can be read, and a stamp that changes when the content does."""
    with as_os_errors(url):
        if is_web(url):
            return _stat_web(url)
        system, path = filesystem(url)
        info = system.info(path)
    if info["type"] == "directory":
        raise IsADirectoryError(errno.EISDIR, "is a folder")
    keys = ("ETag", "etag", "LastModified", "mtime", "updated", "modify")
    return info["size"], next((str(info[key]) for key in keys if info.get(key)), "")


def _stat_web(url: str) -> tuple[int | None, str]:
    from urllib.error import HTTPError

    try:
        response = _request(url, "0-0")
    except HTTPError as error:
        if error.code == 416:  # an empty file has no first byte
            return 0, ""
        raise
    with response:
        total = response.headers.get("Content-Range", "").rpartition("/")[2]
        stamp = response.headers.get("ETag") or response.headers.get("Last-Modified", "")
        return (int(total) if response.status == 206 and total.isdigit() else None), stamp


def list_files(url: str) -> list[str]:
    with as_os_errors(url):
        system, path = filesystem(url)
        return [url.rstrip("/") + name[len(path.rstrip("/")) :] for name in system.find(path)]


def read(url: str, start: int, end: int | None, chunk_size: int) -> Iterator[bytes]:
    """The bytes from `start` to `end`, or the whole stream if `end` is None."""
    with as_os_errors(url):
        if is_web(url):
            with _request(url, None if end is None else f"{start}-{end - 1}") as response:
                if end is not None and response.status != 206:
                    raise OSError("the server has stopped honouring byte ranges")
                yield from iter(lambda: response.read(chunk_size), b"")
                if response.length:
                    raise OSError(f"the download stopped {response.length} bytes early")
            return
        system, path = filesystem(url)
        if end is None:
            with system.open(path, "rb") as file:
                yield from iter(lambda: file.read(chunk_size), b"")
            return
        for offset in range(start, end, _REQUEST_SIZE):
            data = system.cat_file(path, start=offset, end=min(offset + _REQUEST_SIZE, end))
            for at in range(0, len(data), chunk_size):
                yield data[at : at + chunk_size]


def upload(file: IO[bytes], url: str) -> None:
    """Store a finished file. Object stores show it only once it is whole; others must rename."""
    with as_os_errors(url):
        system, path = filesystem(url)
        file.flush()
        if system.async_impl:
            system.put_file(file.name, path)
            return
        temporary = f"{path}.{os.urandom(8).hex()}.tmp"
        try:
            system.put_file(file.name, temporary)
            system.mv(temporary, path)
        except BaseException:
            with suppress(Exception):
                system.rm_file(temporary)
            raise


def require_writable(url: str) -> None:
    """Find out now what can be found out without writing: the protocol, the bucket, the keys."""
    if is_web(url):
        raise OSError(errno.EROFS, "a web address is read-only")
    with as_os_errors(url):
        system, path = filesystem(url)
        # A role may be allowed to write to a bucket that it may not list.
        with suppress(PermissionError):
            if bucket := path.partition("/")[0]:
                system.info(bucket)
