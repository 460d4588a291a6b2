"""What the node runs in the place of images: this environment, set up as the Dockerfile's is."""

import json
import shutil
import sys
from pathlib import Path

from programs import BED, output_of

UID = 10001

_PACKAGE = Path(__file__).resolve().parents[2] / "mghdist"
_OTHER_BUILD = BED / "other-build"
_USED_BY_PODS = "dask.__main__, distributed.cli.dask_worker, distributed.cli.dask_scheduler, s3fs"


def write():
    """The file that describes them to the node."""
    copy = shutil.copytree(_PACKAGE, _OTHER_BUILD / "mghdist")
    with open(copy / "errors.py", "a") as source:
        source.write("\nIS_ANOTHER_BUILD = True\n")
    output_of(sys.executable, "-c", f"import {_USED_BY_PODS}")  # leaves their bytecode
    images = {
        "mghdist:local": _image(_PACKAGE),
        "mghdist:other-build": _image(copy),
    }
    path = BED / "images.json"
    path.write_text(json.dumps(images, indent=2))
    return path


def _image(source):
    env = {
        "PYTHONPATH": str(source.parent),  # the environment may hold another checkout
        "PATH": f"{sys.prefix}/bin:/usr/local/bin:/usr/bin:/bin",
        "HOME": "/tmp",
        "LANG": "C.UTF-8",
        "AWS_EC2_METADATA_DISABLED": "true",  # a pod without credentials asks nobody for them
    }
    paths = [sys.base_prefix, sys.prefix, str(source)]
    return {"env": env, "user": UID, "workdir": "/data", "paths": paths}
