"""Talking to a Kubernetes API server with the user's kubeconfig, and to a pod through it.

kr8s, which is the client that dask-kubernetes uses, runs here on a thread of its own. So every
request has a time limit, and Ctrl-C never cuts one in half.
"""

import asyncio
import json
import os
import threading
import warnings
from collections.abc import Coroutine
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import kr8s
import kr8s.asyncio

from mghdist.errors import MghdistError
from mghdist.execution.kubernetes.tunnel import Tunnel

T = TypeVar("T")

_ANSWER_SECONDS = 20
_PING_SECONDS = 120  # on a slow line, the answer to a ping waits behind the data
_LARGEST_MESSAGE = 1 << 22
_SERVICE_ACCOUNT = "/var/run/secrets/kubernetes.io/serviceaccount"
_VERSIONS = {
    "pods": "v1",
    "deployments": "apps/v1",
    "jobs": "batch/v1",
    "daskclusters": "kubernetes.dask.org/v1",
    "daskworkergroups": "kubernetes.dask.org/v1",
}


class ApiError(MghdistError):
    """`status` is that of HTTP, or None if the server did not answer."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(f"--kubernetes: {' '.join(cause.split())}")
        self.status = status


class Api:
    """The objects of one namespace. A path is a kind's plural, or that and /NAME."""

    def __init__(self, namespace: str | None, plugin: str | None = None) -> None:
        self._plugin = plugin  # the command that signs the user in
        self._loop = asyncio.new_event_loop()
        self._in_turn = asyncio.Lock()  # a deletion must not overtake an interrupted creation
        self._forwarded: list[Tunnel] = []
        self._copies: set[str] = set()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*Kubernetes version")
                self._server = self._wait(_sign_in())
                self._copies |= _copies_of_keys(self._server.auth)
                self.namespace = namespace or _own_namespace(self._server.auth)
                # kr8s closes a session when its token expires, which would cut the tunnels.
                self._tunnels = self._wait(_sign_in(self.namespace))
                self._copies |= _copies_of_keys(self._tunnels.auth)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for tunnel in self._forwarded:
            with suppress(ApiError):
                self._wait(tunnel.close())
        for path in self._copies:
            Path(path).unlink(missing_ok=True)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def may(self, verb: str, resource: str) -> bool:
        plural, _, part = resource.partition("/")
        group = _VERSIONS[plural].rpartition("/")[0]
        what = {"verb": verb, "group": group, "resource": plural, "subresource": part}
        review = {"spec": {"resourceAttributes": {**what, "namespace": self.namespace}}}
        where = {"version": "authorization.k8s.io/v1", "url": "selfsubjectaccessreviews"}
        answer = self._wait(self._ask("POST", content=json.dumps(review), **where))
        return bool(answer["status"]["allowed"])

    def create(self, path: str, manifest: dict[str, Any]) -> Any:
        return self._request("POST", path, content=json.dumps(manifest))

    def check(self, path: str, manifest: dict[str, Any]) -> None:
        """Fails as `create` would, or at a field that it would drop, and makes nothing."""
        options = {"dryRun": "All", "fieldValidation": "Strict"}
        self._request("POST", path, content=json.dumps(manifest), params=options)

    def get(self, path: str) -> Any:
        """None if there is no such object."""
        return self._request_if_there("GET", path)

    def labelled(self, path: str, selector: str) -> Any:
        return self._request("GET", path, params={"labelSelector": selector})["items"]

    def patch(self, path: str, change: dict[str, Any]) -> None:
        headers = {"Content-Type": "application/merge-patch+json"}
        self._request("PATCH", path, content=json.dumps(change), headers=headers)

    def delete(self, path: str, propagation: str) -> None:
        options = json.dumps({"propagationPolicy": propagation})
        self._request_if_there("DELETE", path, content=options)

    def forward(self, pod: str, port: int) -> int:
        """A port on this machine's loopback that leads to the pod's, until `close`."""
        tunnel = Tunnel(partial(self._open_socket, pod, port))
        self._forwarded.append(tunnel)
        return self._wait(tunnel.listen())

    def _request_if_there(self, method: str, path: str, **details: Any) -> Any:
        try:
            return self._request(method, path, **details)
        except ApiError as error:
            if error.status != 404:
                raise
            return None

    def _request(self, method: str, path: str, **details: Any) -> Any:
        version = _VERSIONS[path.partition("/")[0]]
        where = {"version": version, "namespace": self.namespace, "url": path}
        return self._wait(self._ask(method, **where, **details))

    async def _ask(self, method: str, **details: Any) -> Any:
        async with self._in_turn, self._server.call_api(method, **details) as response:
            self._copies |= _copies_of_keys(self._server.auth)  # it may have signed in again
            return response.json()

    def _wait(self, work: Coroutine[Any, Any, T]) -> T:
        limited = asyncio.wait_for(work, _ANSWER_SECONDS)
        try:
            return asyncio.run_coroutine_threadsafe(limited, self._loop).result()
        except kr8s.ServerError as error:
            status = error.response.status_code if error.response else None
            raise ApiError(f"the server refused: {error}", status) from None
        except TimeoutError:
            cause = f"the server did not answer in {_ANSWER_SECONDS} s"
            if self._plugin:
                cause += f", or {self._plugin} is waiting for you to sign in again"
            raise ApiError(cause) from None
        except Exception as error:
            raise ApiError(_safe_cause(error)) from None

    def _open_socket(self, pod: str, port: int) -> Any:
        token = self._server.auth.token  # newer than that of the tunnels' session
        return self._tunnels.open_websocket(
            namespace=self.namespace,
            url=f"pods/{pod}/portforward",
            params={"ports": port},
            headers={"Authorization": f"Bearer {token}"} if token else {},
            max_message_size_bytes=_LARGEST_MESSAGE,
            keepalive_ping_timeout_seconds=_PING_SECONDS,
        )


async def _sign_in(namespace: str | None = None) -> Any:
    """In a pod with no kubeconfig, as its service account. But never in place of $KUBECONFIG."""
    account = "" if os.environ.get("KUBECONFIG") else _SERVICE_ACCOUNT
    return await kr8s.asyncio.api(serviceaccount=account, namespace=namespace)


def _own_namespace(auth: Any) -> str:
    """For a service account, kr8s would always say `default`."""
    if auth.active_context:
        return str(auth.namespace)
    return Path(_SERVICE_ACCOUNT, "namespace").read_text().strip()


def _copies_of_keys(auth: Any) -> set[str]:
    """kr8s copies each key that is inside a kubeconfig to a temporary file, and removes none."""
    files = {
        "client-key-data": auth.client_key_file,
        "client-certificate-data": auth.client_cert_file,
        "certificate-authority-data": auth.server_ca_file,
    }
    if not auth.active_context:
        return set()
    context = auth.kubeconfig.get_context(auth.active_context)
    fields = {
        *auth.kubeconfig.get_user(context["user"]),
        *auth.kubeconfig.get_cluster(context["cluster"]),
    }
    return {path for field, path in files.items() if field in fields}


def _safe_cause(error: Exception) -> str:
    """A YAML error quotes its line of the kubeconfig, which may hold a token."""
    if type(error).__module__.startswith("yaml"):
        return "the kubeconfig is not valid YAML"
    if "valid credentials" in str(error):
        return f"found no kubeconfig at {os.environ.get('KUBECONFIG') or '~/.kube/config'}"
    return f"cannot use the kubeconfig's server: {str(error) or type(error).__name__}"
