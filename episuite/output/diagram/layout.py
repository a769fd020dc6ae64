"""Where the boxes of a flow diagram go, unless the user has placed them."""

from collections.abc import Sequence

ACROSS, DOWN = 185, 120
Point = tuple[float, float]


def _depths(names: Sequence[str], edges: Sequence[tuple[str, str]]) -> dict[str, int]:
    """The longest path to each, leaving out the edges that close a circle."""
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


def automatic(names: Sequence[str], edges: Sequence[tuple[str, str]]) -> dict[str, Point]:
    """People move from left to right. Each connected part has rows of its own, and lone boxes share the last."""
    depths, top = _depths(names, edges), 0.0
    places: dict[str, Point] = {}
    lone = [name for name in names if not any(name in edge for edge in edges)]
    for name in names:
        if name in places or name in lone:
            continue
        part = {name}
        while fresh := {end for edge in edges if part & set(edge) for end in edge} - part:
            part |= fresh
        columns = [
            [n for n in names if n in part and depths[n] == depth]
            for depth in range(max(map(depths.__getitem__, part)) + 1)
        ]
        height = max(map(len, columns))
        for depth, members in enumerate(columns):

            def pull(member: str) -> float:
                above = [places[start][1] for start, end in edges if end == member and start in places]
                return sum(above) / len(above) if above else 0

            for line, member in enumerate(sorted(members, key=pull)):
                places[member] = (depth * ACROSS, top + (line + (height - len(members)) / 2) * DOWN)
        top += (height + 0.2) * DOWN
    return places | {name: (k % 4 * ACROSS, top + k // 4 * DOWN) for k, name in enumerate(lone)}


def arranged(names: Sequence[str], edges: Sequence[tuple[str, str]], saved: dict[str, Point]) -> dict[str, Point]:
    """A box with no saved place moves down until it is clear of the others."""
    places = {name: saved[name] for name in names if name in saved}
    for name, (x, y) in automatic(names, edges).items():
        while name not in places and any(
            abs(x - u) < ACROSS * 0.7 and abs(y - v) < DOWN * 0.7 for u, v in places.values()
        ):
            y += DOWN
        places.setdefault(name, (x, y))
    return {name: places[name] for name in names}
