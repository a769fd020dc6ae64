"""A network: making it, what is within reach of each node, and where to draw them."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from episuite.core.progress import Progress
from episuite.models.lattice.engine.layout import Adjacency, Bytes, Counts, Words
from episuite.models.lattice.schema.files import read_links
from episuite.models.lattice.schema.space import Network

LINKS_PER_CHUNK = 10_000_000
SPRINGS_UP_TO = 1500
Points = NDArray[np.float64]


def _links(network: Network, folder: Path, progress: Progress) -> tuple[int, Counts]:
    if network.model == "file":
        links = read_links(folder / (network.file or ""))
        return len(links.names), links.ends
    import random

    import networkx

    class Stoppable(random.Random):
        """networkx has no hook for progress, but it keeps asking for random numbers."""

        def random(self) -> float:
            progress.check()
            return super().random()

        def getrandbits(self, bits: int, /) -> int:
            progress.check()
            return super().getrandbits(bits)

    nodes, seed = network.nodes, Stoppable(network.seed)
    half = min(int(network.degree / 2 + 0.5), (nodes - 1) // 2)
    if network.model == "erdos-renyi":
        graph = networkx.fast_gnp_random_graph(nodes, network.degree / (nodes - 1), seed)
    elif network.model == "small-world":
        graph = networkx.watts_strogatz_graph(nodes, 2 * half, network.rewiring, seed)
    else:
        graph = networkx.barabasi_albert_graph(nodes, half, seed)
    return nodes, np.fromiter((node for link in graph.edges for node in link), np.int64).reshape(-1, 2)


class ContactNetwork:
    def __init__(self, network: Network, folder: Path, progress: Progress) -> None:
        self.nodes, self.ends = _links(network, folder, progress)
        self._ring = network.model == "small-world"
        both = np.sort(np.concatenate([self.ends @ [self.nodes, 1], self.ends @ [1, self.nodes]]))
        self.degrees = np.bincount(self.ends.ravel(), minlength=self.nodes)
        self.web = Adjacency(
            np.append(0, self.degrees.cumsum()).astype(np.uint32), (both % self.nodes).astype(np.uint32)
        )
        self._reach: dict[int, Counts] = {}
        self._points: Points | None = None

    def search_room(self) -> tuple[Words, Bytes]:
        return np.empty(self.nodes + 1, np.uint32), np.zeros(self.nodes, np.uint8)

    def chunk(self, radius: int) -> int:
        """How many searches may be made between two looks at the stop flag."""
        reached = int(self._reach[radius][:, 1].max()) if radius in self._reach else self.nodes
        links = 1 if radius == 1 else 1 + reached * self.ends.size // self.nodes
        return max(1, LINKS_PER_CHUNK // links)

    def reach(self, radius: int, progress: Progress) -> Counts:
        from episuite.models.lattice.engine.crowd_kernels import survey

        if radius not in self._reach:
            found, room, chunk = np.empty((self.nodes, 2), np.int64), self.search_room(), self.chunk(radius)
            for first in range(0, self.nodes, chunk):
                progress.check()
                survey(self.web, first, min(self.nodes, first + chunk), radius, *room, found)
            self._reach[radius] = found
        return self._reach[radius]

    def points(self, progress: Progress) -> Points:
        """Within the unit square: a ring for a small world; else by springs, or if large, with the hubs inmost."""
        if self._points is None:
            rank = np.argsort(np.argsort(-self.degrees, kind="stable"))
            places = np.sqrt((rank + 0.5) / self.nodes) * np.exp(
                2.399963j * rank
            )  # the golden angle, as in a sunflower
            if self._ring:
                order, lanes = np.arange(self.nodes), max(1, round(self.nodes**0.5 / 6))
                places = (1 - 0.35 * (order % lanes) / max(lanes, 6)) * np.exp(2j * np.pi * order / self.nodes)
            elif self.nodes <= SPRINGS_UP_TO:
                places = self._relaxed(places.astype(np.complex64), progress)
            points = np.column_stack([places.real, places.imag]).astype(float)
            points -= (points.max(axis=0) + points.min(axis=0)) / 2
            self._points = 0.5 + 0.48 * points / np.abs(points).max()
        return self._points

    def _relaxed(self, places: NDArray[np.complex64], progress: Progress) -> NDArray[np.complex64]:
        """After Fruchterman and Reingold (1991), with a pull to the middle that keeps loose nodes in view."""
        one, other = self.ends.T
        for heat in np.linspace(0.15, 0.004, 40).tolist():
            progress.check()
            x, y = places.real.copy(), places.imag.copy()
            dx, dy = x[:, None] - x, y[:, None] - y
            push = 1 / (dx * dx + dy * dy + np.float32(1e-6))
            force = (np.einsum("ij,ij->i", dx, push) + 1j * np.einsum("ij,ij->i", dy, push)) / self.nodes - 0.5 * places
            pull = (places[other] - places[one]) * 1.5 / max(1.0, float(self.degrees.mean()))
            np.add.at(force, one, pull)
            np.add.at(force, other, -pull)
            places = (places + force * np.minimum(0.5, heat / (np.abs(force) + 1e-9))).astype(np.complex64)
        return places
