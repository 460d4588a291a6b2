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
    """Serves `data` at every path. It stalls once `allowed` requests have been answered.

    `mishap` is asked before each reply, and gives None, a status to refuse with, or "drop".
    """

    def __init__(self, data, ranges=True, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.data, self.ranges, self.tag = data, ranges, '"1"'
        self.served, self.failures, self.logins = [], 0, set()
        self.mishap, self.longest, self.states_length, self.delay = lambda: None, 2**60, True, 0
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
        web = self.server
        web.stalled += len(web.served) >= web.allowed
        until(lambda: len(web.served) < web.allowed)
        web.logins.add(self.headers["Authorization"])
        data = web.data(self.path) if callable(web.data) else web.data
        asked = web.ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        start, end = (int(asked[1]), min(int(asked[2]) + 1, len(data))) if asked else (0, len(data))
        end = min(end, start + web.longest)
        mishap = 404 if "missing" in self.path else web.mishap()
        time.sleep(web.delay * (end - start))
        self.send_response(mishap if isinstance(mishap, int) else 206 if asked else 200)
        if isinstance(mishap, int):
            self.send_header("Retry-After", "1" if mishap == 429 else "0")
            return self.end_headers()
        if asked:
            self.send_header("Content-Range", f"bytes {start}-{end - 1}/{len(data)}")
        if web.states_length:
            self.send_header("Content-Length", end - start)
        self.send_header(
            *(("ETag", web.tag) if web.tag else ("Last-Modified", self.date_time_string()))
        )
        self.end_headers()
        if web.failures and end - start > 1:
            web.failures, mishap = web.failures - 1, "drop"
        end = (start + end) // 2 if mishap else end
        web.served.append(end - start)
        self.wfile.write(data[start:end])
        if isinstance(self.connection, ssl.SSLSocket) and not mishap:
            self.connection.unwrap()  # sends the closure alert
        return None

    def log_message(self, *_):
        pass


@contextmanager
def ftp_server(*without, most=0):
    """Serves the folder `served` to anyone, without the named commands. It gives its URL."""
    script = f"""
from pyftpdlib import authorizers, handlers, servers
class Handler(handlers.FTPHandler):
    authorizer = authorizers.DummyAuthorizer()
    proto_cmds = {{k: v for k, v in handlers.FTPHandler.proto_cmds.items() if k not in {without}}}
Handler.authorizer.add_anonymous("served", perm="elradfmw")
server = servers.FTPServer(("127.0.0.1", 0), Handler)
server.max_cons_per_ip = {most}
print(server.address[1], flush=True)
server.serve_forever()
"""
    os.makedirs("served", exist_ok=True)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with process(sys.executable, "-c", script, **pipes) as server:
        yield f"ftp://127.0.0.1:{int(server.stdout.readline())}"
