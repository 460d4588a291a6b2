"""A bound pod: runs its containers, reports on them, and ends them when it is deleted."""

import asyncio
import shutil
import signal
import sys
from contextlib import suppress

import kr8s
import status
from container import OUT_OF_MEMORY, Container
from network import PodNetwork
from registration import ADDRESS

PID = "node.test/pid"
SHUT_DOWN = "node.test/shut-down"


class Pod:
    def __init__(self, node, manifest):
        self.server, self.images, self._node = node.server, node.images, node
        self.manifest, self.spec = manifest, manifest["spec"]
        metadata = manifest["metadata"]
        self.name, self.namespace = metadata["name"], metadata["namespace"]
        self.uid = metadata["uid"]
        self.hostname = self.spec.get("hostname", self.name[:63])
        self.title = f"{self.name}_{self.namespace}({self.uid})"
        self.folder = node.folder / f"{self.namespace}_{self.name}_{self.uid[:8]}"
        self.hosts = self.folder / "hosts"
        self.changed, self.stopping = asyncio.Event(), asyncio.Event()
        self._deleted = asyncio.Event()
        self.network = None
        self.is_finished = False
        self.init_containers = [
            Container(self, spec, is_init=True) for spec in self.spec.get("initContainers", [])
        ]
        self.containers = [Container(self, spec) for spec in self.spec["containers"]]
        self._path = f"namespaces/{self.namespace}/pods/{self.name}"
        self._grace = None  # the seconds, once it is deleted
        self._asked = None  # the last value of OUT_OF_MEMORY

    @property
    def annotations(self):
        return self.manifest["metadata"].get("annotations", {})

    @property
    def is_shut_down(self):
        return SHUT_DOWN in self.annotations

    def serves(self, service):
        selector = service["spec"].get("selector")
        labels = self.manifest["metadata"].get("labels", {})
        if service["metadata"]["namespace"] != self.namespace or not selector:
            return False
        if not selector.items() <= labels.items():
            return False
        if not self.network or self.is_finished or self.stopping.is_set():
            return False
        is_ready = all(each.is_ready for each in self.containers)
        return is_ready or service["spec"].get("publishNotReadyAddresses", False)

    def addresses(self):
        return {"hostIP": ADDRESS, "podIP": self.network.address}

    def port_number(self, port):
        """None for a name that no container has."""
        ports = [each for spec in self.spec["containers"] for each in spec.get("ports", [])]
        named = {each.get("name"): each["containerPort"] for each in ports}
        return port if isinstance(port, int) else named.get(port)

    def update(self, manifest):
        self.manifest = manifest
        if "deletionTimestamp" in manifest["metadata"]:
            self._stop(manifest["metadata"]["deletionGracePeriodSeconds"])
            self._deleted.set()
        elif self.is_shut_down:
            self._stop(0)
        asked_before, self._asked = self._asked, self.annotations.get(OUT_OF_MEMORY)
        if self._asked not in (None, asked_before):
            for container in self.containers:
                container.kill_for_memory()

    def vanish(self):
        """The server has dropped the pod, perhaps without waiting for the node."""
        self._stop(0)
        self._deleted.set()

    async def run(self):
        if self.manifest["status"]["phase"] not in ("Succeeded", "Failed"):
            await self._live()
        await self._deleted.wait()
        # The logs stay, to explain a failed test.
        shutil.rmtree(self.folder / "volumes", ignore_errors=True)
        options = {"gracePeriodSeconds": 0, "preconditions": {"uid": self.uid}}
        with suppress(kr8s.ServerError):  # another pod has the name by now
            await self.server.delete(self._path, options)

    async def _live(self):
        (self.folder / "root").mkdir(parents=True, exist_ok=True)
        self.hosts.touch()
        self.network = PodNetwork()
        self._node.names.write_hosts(self)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._report())
                await self._run_containers()
                self.is_finished = True
                self.changed.set()
        finally:
            self.network.close()

    async def _run_containers(self):
        for container in self.init_containers:
            await container.run()
            if not container.has_succeeded:
                return
        await asyncio.gather(*(container.run() for container in self.containers))

    async def _report(self):
        reported, is_last = {}, False
        self.changed.set()
        while not is_last:
            await self.changed.wait()
            self.changed.clear()
            await self._node.reconnect()
            is_last = self.is_finished
            reported = status.of(self, reported)
            process = self.containers[0].process
            metadata = {"uid": self.uid, "annotations": {PID: process and str(process.pid)}}
            change = {"metadata": metadata, "status": reported}
            try:
                await self.server.patch(f"{self._path}/status", change)
            except kr8s.ServerError as error:
                print(f"the status of {self.title} was refused: {error}", file=sys.stderr)

    def _stop(self, grace):
        if self._grace is None:
            self.stopping.set()
            self._send(signal.SIGTERM)
        if self._grace is None or grace < self._grace:
            self._grace = grace
            asyncio.get_running_loop().call_later(grace, self._send, signal.SIGKILL)

    def _send(self, number):
        for container in self.init_containers + self.containers:
            container.send(number)
