"""Letting the user answer a kubeconfig's credential plugin.

kr8s hides what a plugin prints, such as the code with which to sign in. So the plugin is first
run here, in sight. It keeps the token in its own cache, and has nothing to ask when kr8s runs it.
"""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import yaml  # type: ignore[import-untyped]

from mghdist.errors import MghdistError
from mghdist.formats.shapes import optional, require_shape

_PLUGIN = {"command": str, "args": optional([str]), "env": optional([{"name": str, "value": str}])}


def sign_in(seconds: int) -> str | None:
    """The plugin's command, if there is one."""
    try:
        plugin = _plugin()
        require_shape(plugin, _PLUGIN, "exec")
        command = [plugin["command"], *(plugin.get("args") or [])]
        settings = {each["name"]: each["value"] for each in plugin.get("env") or []}
    except (OSError, yaml.YAMLError, ValueError, LookupError, TypeError, AttributeError):
        return None  # there is none, or the kubeconfig is broken, which kr8s will report
    # Unless it is a terminal, standard input may be the reads.
    is_interactive = os.isatty(0) and plugin.get("interactiveMode") != "Never"
    request = {
        "apiVersion": plugin.get("apiVersion"),
        "kind": "ExecCredential",
        "spec": {"interactive": is_interactive},
    }
    try:
        subprocess.run(
            command,
            env={**os.environ, **settings, "KUBERNETES_EXEC_INFO": json.dumps(request)},
            stdin=None if is_interactive else subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,  # the token
            timeout=seconds,
            check=True,
        )
    except OSError as error:
        cause = f"cannot be run: {error.strerror}"
    except subprocess.TimeoutExpired:
        cause = f"did not sign you in within {seconds} s"
    except subprocess.CalledProcessError as error:
        cause = f"ended with status {error.returncode}"
    else:
        return str(command[0])
    raise MghdistError(f"--kubernetes: the kubeconfig's credential plugin {command[0]} {cause}")


def _plugin() -> Any:
    """That of the current context's user. Among several files, the first to name a thing wins."""
    names = os.environ.get("KUBECONFIG", "~/.kube/config").split(os.pathsep)
    paths = [Path(name).expanduser() for name in names]
    configs = [yaml.safe_load(path.read_bytes()) or {} for path in paths if path.is_file()]

    def named(kind: str) -> dict[str, Any]:
        entries = [entry for config in configs for entry in config.get(f"{kind}s") or []]
        return {entry["name"]: entry[kind] for entry in reversed(entries)}

    contexts = named("context")
    current = [config["current-context"] for config in configs if config.get("current-context")]
    context = contexts[current[0]] if current else configs[0]["contexts"][0]["context"]
    return named("user")[context["user"]]["exec"]
