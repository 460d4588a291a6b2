"""A stand-in for a Kubernetes node, since a kubelet and kube-proxy would change the machine.

It runs each bound pod's command in namespaces of its own, and reports as a kubelet does.
An image is an entry in a JSON file: {"env": {}, "user": 1, "workdir": "/", "paths": []}.
A pod sees the machine's /usr, the image's paths and its volumes, and nothing else.

It enforces no limits and no network policy, and runs no liveness probe.
Its back-offs are a tenth of a kubelet's. Tests reach into a pod by annotations:
  node.test/pid            is set by the node to the process id of the first container
  node.test/out-of-memory  "once" or "always" kills the containers as the kernel would
  node.test/shut-down      ends the pod as its node's shutdown would, and leaves it listed
"""

import argparse
import asyncio
import json
import os
import signal
import sys
from pathlib import Path

import kubelet_api
import network
import registration
from api_server import ApiServer
from names import Names
from pod import Pod
from proxy import Proxy


class Node:
    def __init__(self, server, folder, images, tasks):
        self.server, self.folder, self.images, self.tasks = server, folder, images, tasks
        self.pods = {}  # by uid
        self.services = []
        self.names, self.proxy = Names(), Proxy(server)

    async def run_pods(self):
        async for bound in self.server.follow("pods", f"spec.nodeName={registration.NAME}"):
            for uid in self.pods.keys() - bound.keys():
                self.pods.pop(uid).vanish()
            for uid, manifest in bound.items():
                if uid not in self.pods:
                    self.pods[uid] = Pod(self, manifest)
                    self.tasks.create_task(self.pods[uid].run())
                self.pods[uid].update(manifest)
            await self.reconnect()

    async def run_services(self):
        async for services in self.server.follow("services"):
            self.services = list(services.values())
            await self.reconnect()

    async def reconnect(self):
        """After any change to a Service or a pod."""
        self.names.publish(self.services, self.pods.values())
        await self.proxy.route(self.services, self.pods.values())


async def serve(options):
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, asyncio.current_task().cancel)
    server = await ApiServer.connect(options.kubeconfig)
    images = json.loads(options.images.read_text())
    network.make_bridge()
    async with asyncio.TaskGroup() as tasks:
        node = Node(server, options.folder.resolve(), images, tasks)
        await kubelet_api.listen(node.pods, options.tls_cert, options.tls_key)
        await registration.register(server)
        tasks.create_task(registration.stay_ready(server))
        tasks.create_task(node.run_pods())
        tasks.create_task(node.run_services())
        print("ready", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for flag in ("--kubeconfig", "--folder", "--images", "--tls-cert", "--tls-key"):
        parser.add_argument(flag, type=Path, required=True)
    options = parser.parse_args()
    mounts = Path("/proc/self/mounts").read_text()
    if not network.is_private() or " /etc/hosts " not in mounts:
        sys.exit("node: needs a network namespace with only loopback, and a private /etc/hosts")
    os.umask(0o022)
    try:
        asyncio.run(serve(options))
    except (asyncio.CancelledError, KeyboardInterrupt):
        print("stopped")


main()
