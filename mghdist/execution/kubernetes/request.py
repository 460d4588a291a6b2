"""What a user asks of Kubernetes. Unlike `cluster`, this can be imported without Dask."""

import os
import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from mghdist.core.samplers import whole_number
from mghdist.errors import MghdistError, UsageError
from mghdist.storage import addresses
from mghdist.storage.source import Source

_NAME = re.compile(r"[a-z0-9]([a-z0-9.-]*[a-z0-9])?")
_LEAST_MEMORY = 64 << 20


@dataclass(frozen=True)
class Kubernetes:
    """Workers to start as pods. Give it as `client`, and they last for that one call.

    Parameters
    ----------
    image : str
        A container image that holds this build of mghdist.
    workers : int
        How many pods to start.
    cores : int
        The cores of each pod.
    memory : int, optional
        The memory of each pod, in bytes. By default 1 GiB, and 1 GiB for every 4 cores.
    namespace : str, optional
        Where to start them. By default, in the namespace of the kubeconfig's context.
    volume : str, optional
        "CLAIM" or "CLAIM:FOLDER". The pods mount the claim at that folder, by default /data, and
        this machine must have the same files there. Without it, inputs must be URLs.
    secret : str, optional
        The name of a Secret whose keys become the workers' environment.
    template : str or path, optional
        A YAML file with a pod spec to merge into the pods', such as a service account,
        tolerations, a node selector or pull secrets.

    Examples
    --------
    No pod is started until a call such as ``mghdist.sketch("/data/reads", client=pods)``.

    >>> pods = mghdist.Kubernetes("mghdist:latest", workers=20, volume="sequences:/data")
    >>> pods.workers * pods.cores
    80
    """

    image: str
    workers: int = 4
    cores: int = 4
    memory: int | None = None  # bytes
    namespace: str | None = None
    volume: str | None = None
    secret: str | None = None
    template: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.image, str) or not re.fullmatch(r"\S+", self.image):
            raise UsageError(f"--kubernetes-image: {self.image!r} is not the name of an image")
        whole_number("workers", self.workers, 1, 1 << 16)
        whole_number("cores", self.cores, 1, 1 << 12)
        if (
            self.memory is not None
            and whole_number("memory", self.memory, 1, 2**63) < _LEAST_MEMORY
        ):
            raise UsageError(f"--kubernetes-memory: {self.memory} bytes is too little; try 2G")
        names = {"namespace": self.namespace, "volume": self.claim, "secret": self.secret}
        for flag, name in names.items():
            # The value is not repeated, since it may be a credential given by mistake.
            if name is not None and not _NAME.fullmatch(name):
                raise UsageError(f"--kubernetes-{flag} takes a name of a-z, 0-9, '-' and '.'")
        if not isinstance(self.template, str | os.PathLike | None):
            raise UsageError("--kubernetes-template takes the path of a YAML file")
        if not os.path.isabs(self.folder) or self.folder in ("/", "/tmp"):
            raise UsageError(f"--kubernetes-volume: pods cannot mount a claim at {self.folder}")

    @property
    def claim(self) -> str | None:
        return None if self.volume is None else self.volume.partition(":")[0]

    @property
    def folder(self) -> str:
        """Where the volume is, both in the pods and on this machine."""
        return os.path.normpath((self.volume or "").partition(":")[2] or "/data")

    @property
    def bytes_per_worker(self) -> int:
        return self.memory or (1 + self.cores // 4) << 30

    def require_mounted(self) -> None:
        """The client plans the run from the files, so it must have the volume too."""
        if self.volume and not os.path.isdir(self.folder):
            raise MghdistError(
                f"--kubernetes-volume: this machine has no folder {self.folder}; give "
                f"{self.claim}:FOLDER with the folder where it mounts that volume, or use URLs"
            )

    def require_reachable(self, source: Source) -> None:
        """A pod has no file of this machine but those of the volume."""
        if not source.is_pipe:
            self.require_place(source.location, source.label)

    def require_place(self, location: str, label: str, may_be_url: bool = True) -> None:
        if addresses.is_url(location):
            return
        or_url = ", or use a URL" if may_be_url else ""
        if not self.volume:
            raise MghdistError(
                f"{label}: the pods cannot see this machine's files; "
                f"give --kubernetes-volume{or_url}"
            )
        if not PurePosixPath(os.path.abspath(location)).is_relative_to(self.folder):
            raise MghdistError(
                f"{label}: the pods see only what is in {self.folder}; put it there{or_url}"
            )
