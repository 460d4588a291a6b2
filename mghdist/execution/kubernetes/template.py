"""Reading --kubernetes-template, and merging it into our pods."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import yaml  # type: ignore[import-untyped]

from mghdist.errors import MghdistError
from mghdist.formats.shapes import EVERY_KEY, require_shape

Object = dict[str, Any]

# Only what is read here. The server checks the rest.
_METADATA = {"labels": {EVERY_KEY: str}, "annotations": {EVERY_KEY: str}}
_SHAPE = {"metadata": _METADATA, "spec": {"containers": [dict]}}
# A pod with another value of one of these would not be a worker that Kubernetes restarts.
_OURS = {"restartPolicy", "activeDeadlineSeconds", "image", "command", "args"}


class Template(NamedTuple):
    """`container` is for the workers alone, and the rest for the scheduler too."""

    metadata: Object
    spec: Object
    container: Object


def read(path: str | os.PathLike[str] | None) -> Template:
    if path is None:
        return Template({}, {}, {})
    try:
        document = yaml.safe_load(Path(path).read_bytes())
        return _parse(json.loads(json.dumps(document, default=_refuse_value)))
    except OSError as error:
        cause = error.strerror
    except yaml.MarkedYAMLError as error:  # its own text quotes the line, which may hold a key
        cause = f"line {error.problem_mark.line + 1}: not valid YAML: {error.problem}"
    except yaml.YAMLError:
        cause = "not YAML text"
    except (ValueError, TypeError, RecursionError) as error:  # json's, for a date as a key
        cause = str(error)
    raise MghdistError(f"--kubernetes-template: {os.fspath(path)}: {cause}")


def merged(ours: Any, theirs: Any) -> Any:
    """Mappings merge by key, and null removes one. Lists grow, but for items of the same name."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        both = ours | {key: merged(ours.get(key), value) for key, value in theirs.items()}
        return {key: value for key, value in both.items() if value is not None}
    if isinstance(ours, list) and isinstance(theirs, list):
        items = list(ours)
        names = [_name(item) for item in ours]
        for item in theirs:
            if _name(item) in names:
                items[names.index(_name(item))] = item
            else:
                items.append(item)
        return items
    return theirs


def _name(item: Any) -> Any:
    """One volume may be mounted at several paths."""
    return item.get("mountPath", item.get("name")) if isinstance(item, dict) else item


def _refuse_value(value: object) -> None:
    raise ValueError(f"YAML takes {value!s:.40} for a {type(value).__name__}; put it in quotes")


def _parse(document: Any) -> Template:
    if not isinstance(document, dict):
        raise ValueError("not a pod spec, with fields such as serviceAccountName")
    require_shape(document, {"spec": {"template": dict}}, "the file")
    if document.get("kind") == "Job":  # so that one file can also patch our manifests
        document = document.get("spec", {}).get("template", {})
    elif document.get("kind", "Pod") != "Pod":
        raise ValueError(f"its kind is {document['kind']!r:.40}, not Pod or Job")
    elif not document.keys() & {"kind", "metadata", "spec"}:
        document = {"spec": document}
    for field in sorted(document.keys() - {"apiVersion", "kind", "metadata", "spec"}):
        raise ValueError(f"{field!r} is beside 'metadata' or 'spec'; put it under one of them")
    require_shape(document, _SHAPE, "the file")
    spec = document.get("spec", {})
    container, *others = spec.pop("containers", None) or [{}]
    if others:
        raise ValueError("'containers' may have only one item, which is merged into the worker's")
    container.pop("name", None)
    for field in sorted(_OURS & {*spec, *container}):
        raise ValueError(f"{field!r} is set by mghdist; leave it out")
    metadata = {
        key: value for key, value in document.get("metadata", {}).items() if key in _METADATA
    }
    return Template(metadata, spec, container)
