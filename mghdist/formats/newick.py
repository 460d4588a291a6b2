"""Trees as Newick text."""

import re
from collections.abc import Mapping, Sequence

# An underscore outside quotes would be read as a space.
_PLAIN = re.compile(r"[A-Za-z0-9.][A-Za-z0-9.-]*")


def newick(
    root: int,
    children: Mapping[int, list[int]],
    length: Mapping[int, float],
    names: Sequence[str],
    support: Mapping[int, int] | None = None,
) -> bytes:
    """Leaf i is called `names[i]`. The support of a branch is the label of the node below it."""
    parts: list[str] = []
    waiting: list[int | str] = [";\n", root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, str):
            parts.append(node)
        elif not children[node]:
            parts.append(_label(names[node]))
        else:
            parts.append("(")
            for i, child in enumerate(reversed(children[node])):
                label = support.get(child, "") if support else ""
                waiting += [f"{label}:{length[child]:.7g}{',' if i else ')'}", child]
    return "".join(parts).encode()


def _label(name: str) -> str:
    if _PLAIN.fullmatch(name):
        return name
    return "'" + re.sub(r"[\r\n]", " ", name).replace("'", "''") + "'"
