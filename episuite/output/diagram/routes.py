"""The arrows of a flow diagram, and the room for their captions. A point is x + y j, in pixels, with y downwards."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

WIDTH, HEIGHT, STUB = 96, 58, 34


class Route(NamedTuple):
    """A quadratic Bézier curve."""

    start: complex
    control: complex
    end: complex
    caption: tuple[float, float, float, float] = (0, 0, 0, 0)
    """Left, top, width and height."""

    def at(self, t: float) -> complex:
        return (1 - t) ** 2 * self.start + 2 * t * (1 - t) * self.control + t**2 * self.end


def _border_point(centre: complex, towards: complex) -> complex:
    along = towards - centre
    return centre + along / max(abs(along.real) / (WIDTH / 2 + 3), abs(along.imag) / (HEIGHT / 2 + 3), 1e-6)


def _crosses(route: Route, centres: Sequence[complex]) -> bool:
    points = [route.at(k / 20) for k in range(21)]
    gaps = (point - centre for centre in centres for point in points)
    return any(abs(gap.real) <= WIDTH / 2 + 8 and abs(gap.imag) <= HEIGHT / 2 + 8 for gap in gaps)


def _route_between(start: complex, end: complex, others: Sequence[complex], earlier: int, two_way: bool) -> Route:
    along = end - start
    for extra in (0, -62, 62, -110, 110, -160):
        bend = (extra or (16 if two_way else 0)) + 34 * earlier
        control = (start + end) / 2 - 2j * bend * along / (abs(along) or 1)
        route = Route(_border_point(start, control), control, _border_point(end, control))
        if not _crosses(route, others):
            break
    x, y, flat = route.at(0.5).real, route.at(0.5).imag, abs(along.imag) < 20
    if not flat and not bend:  # beside the arrow, on its outer side
        rises = (along.imag < 0) == (along.real > 0)
        return route._replace(caption=(x - 96, y + (-52 if rises else 4), 104, 48))
    room = max(70, min(170, abs(along.real) - WIDTH - 4)) if flat else 110
    below = flat and y > start.imag + 2
    return route._replace(caption=(x - room / 2, y + (3 if below else -51 if flat else -24), room, 48))


def _stub(centre: complex, leaves: bool, earlier: int) -> Route:
    side = 1 if leaves else -1
    x = centre.real + 22 * side * (1 - 2 * earlier)
    near, far = (complex(x, centre.imag + side * (HEIGHT / 2 + gap)) for gap in (3, STUB))
    middle = (near + far) / 2
    return Route(near if leaves else far, middle, far if leaves else near, (x + 7, middle.imag - 16, 125, 32))


def routes(centres: Mapping[str, complex], ends: Sequence[tuple[str, str]]) -> dict[int, Route]:
    """By position in `ends`. An arrow that has only one of its boxes is a stub, and one with neither is left out."""
    found = {}
    for position, (source, target) in enumerate(ends):
        earlier = ends[:position].count((source, target))
        if source in centres and target in centres and source != target:
            others = [centre for name, centre in centres.items() if name not in (source, target)]
            found[position] = _route_between(
                centres[source], centres[target], others, earlier, (target, source) in ends
            )
        elif source in centres or target in centres:
            found[position] = _stub(centres[source if source in centres else target], source in centres, earlier)
    return found
