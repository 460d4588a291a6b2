"""A small tree, drawn in letters."""

from collections.abc import Mapping, Sequence

from mghdist.core.display import shortened

_WIDTH = 40  # letters, from the root to the furthest leaf


def tree_lines(
    root: int,
    children: Mapping[int, list[int]],
    depth: Mapping[int, float],
    names: Sequence[str],
    unit: str,
) -> list[str]:
    """A line for each leaf, and a scale. Even the shortest branch takes the room of its fork."""
    furthest = max(depth.values())
    scale = _WIDTH / furthest if furthest > 0 else 0

    def below(node: int, start: int) -> list[str]:
        """The node's branch and all that follows it, from the column `start` on."""
        branch = "─" * max(0, round(depth[node] * scale) - start)
        if not children[node]:
            return [f"{branch} {shortened(names[node])}"]
        lines: list[str] = []
        for child in children[node]:
            is_last = child == children[node][-1]
            first, *rest = below(child, start + len(branch) + 1)
            indent = " " * len(branch)
            lines.append((indent + ("└" if is_last else "├") if lines else branch + "┬") + first)
            lines += [indent + (" " if is_last else "│") + line for line in rest]
        return lines

    quarter = f"{furthest / 4:.2g}" if furthest < 40 else f"{furthest / 4:,.0f}"
    ruler = f"|{'─' * (_WIDTH // 4 - 2)}| {unit} {quarter}"
    return below(root, 0) + ([ruler] if scale else [])
