"""Real servers and processes for the tests, all on loopback."""

import os
import re
import socket
import ssl
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


@contextmanager
def process(*words, env=None, **options):
    """A process that is killed, with its children, when the block ends."""
    environment = os.environ | (env or {})
    words = list(map(str, words))
    with subprocess.Popen(words, env=environment, start_new_session=True, **options) as running:
        try:
            yield running
        finally:
            if running.poll() is None:
                os.killpg(running.pid, 9)


def scheduler(*options, **more):
    words = "scheduler", "--port=0", "--scheduler-file=scheduler.json"
    return process(*DASK, *words, *LOOPBACK, *options, **more)


def worker(*options, **more):
    words = "worker", f"--scheduler-file={Path.cwd()}/scheduler.json", "--nthreads=1", "--no-nanny"
    return process(*DASK, *words, *LOOPBACK, *options, **more)


def certificate():
    """Writes cert.pem and key.pem, for 127.0.0.1."""
    words = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test"
    words += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(words.split(), check=True, capture_output=True)
    return str(Path("cert.pem").resolve()), str(Path("key.pem").resolve())


class Web(ThreadingHTTPServer):
    """Serves `data` at every path. It stalls once `allowed` requests have been answered."""

    def __init__(self, data, ranges=True, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.data, self.ranges, self.tag = data, ranges, '"1"'
        self.served, self.failures, self.logins = [], 0, set()
        self.allowed, self.stalled = float("inf"), 0
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*tls)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}/x.fa"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.release()
        self.shutdown()
        self.server_close()

    def release(self):
        self.allowed = float("inf")

    def handle_error(self, *_):
        """Clients hang up on purpose."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        web, size = self.server, len(self.server.data)
        web.stalled += len(web.served) >= web.allowed
        until(lambda: len(web.served) < web.allowed)
        web.logins.add(self.headers["Authorization"])
        asked = web.ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        start, end = (int(asked[1]), min(int(asked[2]) + 1, size)) if asked else (0, size)
        if "missing" in self.path:
            return self.send_error(404)
        self.send_response(206 if asked else 200)
        if asked:
            self.send_header("Content-Range", f"bytes {start}-{end - 1}/{size}")
        self.send_header("Content-Length", end - start)
        self.send_header("ETag", web.tag)
        self.end_headers()
        if web.failures and end - start > 1:
            web.failures, end = web.failures - 1, (start + end) // 2
        web.served.append(end - start)
        return self.wfile.write(web.data[start:end])

    def log_message(self, *_):
        pass
