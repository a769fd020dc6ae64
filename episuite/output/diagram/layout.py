"""Where the boxes of a flow diagram go, unless the user has placed them."""

from collections.abc import Sequence

COLUMN_GAP, ROW_GAP = 185, 120
Point = tuple[float, float]


def _depths(names: Sequence[str], edges: Sequence[tuple[str, str]]) -> dict[str, int]:
    """Longest-path layering: the longest path to each, leaving out the edges that close a cycle."""
    order: list[str] = []
    seen: set[str] = set()
    for root in sorted(names, key=lambda name: any(end == name for _start, end in edges)):
        path = [root] if root not in seen else []
        seen.add(root)
        while path:
            if following := next((end for start, end in edges if start == path[-1] and end not in seen), None):
                seen.add(following)
                path.append(following)
            else:
                order.insert(0, path.pop())
    depths: dict[str, int] = {}
    for name in order:
        depths[name] = max((depths[start] + 1 for start, end in edges if end == name and start in depths), default=0)
    return depths


def layered_layout(names: Sequence[str], edges: Sequence[tuple[str, str]]) -> dict[str, Point]:
    """A layered layout, from left to right, with each column ordered by the barycentre of its sources.

    Each connected component has rows of its own, and isolated boxes share the last.
    """
    depths, top = _depths(names, edges), 0.0
    positions: dict[str, Point] = {}
    isolated = [name for name in names if not any(name in edge for edge in edges)]
    for name in names:
        if name in positions or name in isolated:
            continue
        component = {name}
        while neighbours := {end for edge in edges if component & set(edge) for end in edge} - component:
            component |= neighbours
        columns = [
            [n for n in names if n in component and depths[n] == depth]
            for depth in range(max(map(depths.__getitem__, component)) + 1)
        ]
        height = max(map(len, columns))
        for depth, members in enumerate(columns):

            def barycentre(member: str) -> float:
                sources = [positions[start][1] for start, end in edges if end == member and start in positions]
                return sum(sources) / len(sources) if sources else 0

            for line, member in enumerate(sorted(members, key=barycentre)):
                positions[member] = (depth * COLUMN_GAP, top + (line + (height - len(members)) / 2) * ROW_GAP)
        top += (height + 0.2) * ROW_GAP
    return positions | {name: (k % 4 * COLUMN_GAP, top + k // 4 * ROW_GAP) for k, name in enumerate(isolated)}


def layout_boxes(names: Sequence[str], edges: Sequence[tuple[str, str]], saved: dict[str, Point]) -> dict[str, Point]:
    """A box with no saved place moves down until it is clear of the others."""
    positions = {name: saved[name] for name in names if name in saved}
    for name, (x, y) in layered_layout(names, edges).items():
        while name not in positions and any(
            abs(x - u) < COLUMN_GAP * 0.7 and abs(y - v) < ROW_GAP * 0.7 for u, v in positions.values()
        ):
            y += ROW_GAP
        positions.setdefault(name, (x, y))
    return {name: positions[name] for name in names}
