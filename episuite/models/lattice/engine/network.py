"""A contact network: generating it, each node's reach, and its layout for drawing."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from episuite.core.progress import Progress
from episuite.models.lattice.engine.layout import Adjacency, Bytes, Counts, UInt32s
from episuite.models.lattice.schema.files import read_links
from episuite.models.lattice.schema.space import Network

EDGES_PER_CHUNK = 10_000_000
MAX_SPRING_LAYOUT = 1500
Points = NDArray[np.float64]


def _edge_list(network: Network, folder: Path, progress: Progress) -> tuple[int, Counts]:
    if network.model == "file":
        links = read_links(folder / (network.file or ""))
        return len(links.names), links.ends
    import random

    import networkx

    class StoppableRandom(random.Random):
        """networkx has no hook for progress, but it keeps asking for random numbers."""

        def random(self) -> float:
            progress.check()
            return super().random()

        def getrandbits(self, bits: int, /) -> int:
            progress.check()
            return super().getrandbits(bits)

    nodes, seed = network.nodes, StoppableRandom(network.seed)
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
        self.nodes, self.ends = _edge_list(network, folder, progress)
        self._ring = network.model == "small-world"
        directed = np.sort(np.concatenate([self.ends @ [self.nodes, 1], self.ends @ [1, self.nodes]]))
        self.degrees = np.bincount(self.ends.ravel(), minlength=self.nodes)
        self.adjacency = Adjacency(
            np.append(0, self.degrees.cumsum()).astype(np.uint32), (directed % self.nodes).astype(np.uint32)
        )
        self._reach: dict[int, Counts] = {}
        self._points: Points | None = None

    def search_buffers(self) -> tuple[UInt32s, Bytes]:
        return np.empty(self.nodes + 1, np.uint32), np.zeros(self.nodes, np.uint8)

    def chunk_size(self, radius: int) -> int:
        """How many searches may be made between two checks for cancellation."""
        reached = int(self._reach[radius][:, 1].max()) if radius in self._reach else self.nodes
        links = 1 if radius == 1 else 1 + reached * self.ends.size // self.nodes
        return max(1, EDGES_PER_CHUNK // links)

    def reach(self, radius: int, progress: Progress) -> Counts:
        from episuite.models.lattice.engine.general_kernels import measure_reach

        if radius not in self._reach:
            reach, buffers, chunk = np.empty((self.nodes, 2), np.int64), self.search_buffers(), self.chunk_size(radius)
            for first in range(0, self.nodes, chunk):
                progress.check()
                measure_reach(self.adjacency, first, min(self.nodes, first + chunk), radius, *buffers, reach)
            self._reach[radius] = reach
        return self._reach[radius]

    def points(self, progress: Progress) -> Points:
        """Within the unit square: a ring for a small world; else force-directed, or if large, with the hubs inmost."""
        if self._points is None:
            rank = np.argsort(np.argsort(-self.degrees, kind="stable"))
            positions = np.sqrt((rank + 0.5) / self.nodes) * np.exp(2.399963j * rank)  # a golden-angle spiral
            if self._ring:
                order, rings = np.arange(self.nodes), max(1, round(self.nodes**0.5 / 6))
                positions = (1 - 0.35 * (order % rings) / max(rings, 6)) * np.exp(2j * np.pi * order / self.nodes)
            elif self.nodes <= MAX_SPRING_LAYOUT:
                positions = self._spring_layout(positions.astype(np.complex64), progress)
            points = np.column_stack([positions.real, positions.imag]).astype(float)
            points -= (points.max(axis=0) + points.min(axis=0)) / 2
            self._points = 0.5 + 0.48 * points / np.abs(points).max()
        return self._points

    def _spring_layout(self, positions: NDArray[np.complex64], progress: Progress) -> NDArray[np.complex64]:
        """Fruchterman and Reingold's layout (1991), with a pull to the middle that keeps isolated nodes in view."""
        one, other = self.ends.T
        for temperature in np.linspace(0.15, 0.004, 40).tolist():
            progress.check()
            x, y = positions.real.copy(), positions.imag.copy()
            dx, dy = x[:, None] - x, y[:, None] - y
            repulsion = 1 / (dx * dx + dy * dy + np.float32(1e-6))
            force = (
                np.einsum("ij,ij->i", dx, repulsion) + 1j * np.einsum("ij,ij->i", dy, repulsion)
            ) / self.nodes - 0.5 * positions
            attraction = (positions[other] - positions[one]) * 1.5 / max(1.0, float(self.degrees.mean()))
            np.add.at(force, one, attraction)
            np.add.at(force, other, -attraction)
            positions = (positions + force * np.minimum(0.5, temperature / (np.abs(force) + 1e-9))).astype(np.complex64)
        return positions
