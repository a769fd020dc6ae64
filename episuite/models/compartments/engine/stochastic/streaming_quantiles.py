"""Means, deviations, extremes and quantiles of curves that arrive in batches, in little memory."""

from collections.abc import Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.core.thread_pool import ordered_map

NUMBERS_PER_LEVEL = 2_000_000


class StreamingQuantiles:
    """The quantile sketch of Manku, Rajagopalan and Lindsay (1998). It is exact until a level is full.

    That level is then sorted, and every second value moves up to the next with twice the weight, which shifts a rank
    by about one part in the level's size.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.count = 0
        self.mean, self._sum_of_squares = np.zeros(shape), np.zeros(shape)
        self.minimum, self.maximum = np.full(shape, np.inf), np.full(shape, -np.inf)
        self._size = 2 * int(np.clip(NUMBERS_PER_LEVEL // max(1, self.mean.size) // 2, 32, 512))
        self._levels: list[Array] = []
        self._filled: list[int] = []
        self._compactions: list[int] = []

    def add(self, curves: Array) -> None:
        """By run. Means and squares are merged as by Chan, Golub and LeVeque (1983)."""
        count, mean = len(curves), curves.mean(axis=0)
        delta, centred, total = mean - self.mean, curves - mean, self.count + len(curves)
        self._sum_of_squares += np.einsum("r...,r...->...", centred, centred) + delta**2 * (self.count * count / total)
        self.mean, self.count = self.mean + delta * (count / total), total
        self.minimum, self.maximum = (
            np.minimum(self.minimum, curves.min(axis=0)),
            np.maximum(self.maximum, curves.max(axis=0)),
        )
        self._insert(np.moveaxis(curves, 0, -1), 0)

    def _insert(self, values: Array, level: int) -> None:
        if level == len(self._levels):
            self._levels.append(np.empty((*self.mean.shape, self._size)))
            self._filled.append(0)
            self._compactions.append(level)
        buffer = self._levels[level]
        while values.shape[-1]:
            if self._filled[level] == self._size:
                buffer.sort()
                self._filled[level], self._compactions[level] = 0, self._compactions[level] + 1
                self._insert(buffer[..., self._compactions[level] % 2 :: 2], level + 1)
            start = self._filled[level]
            count = min(self._size - start, values.shape[-1])
            buffer[..., start : start + count], values = values[..., :count], values[..., count:]
            self._filled[level] += count

    @property
    def deviation(self) -> Array:
        return np.sqrt(self._sum_of_squares / max(1, self.count - 1))

    def quantiles(self, shares: Sequence[float], threads: int = 1) -> Array:
        """With linear interpolation between order statistics, as NumPy's default."""
        ranks = np.array(shares) * (self.count - 1)
        ends = np.concatenate([np.floor(ranks), np.ceil(ranks)]).astype(int)
        weights = np.repeat(2 ** np.arange(len(self._filled)), self._filled)

        def at_ends(row: int, _progress: Progress) -> Array:
            values: Array = np.hstack(
                [buffer[row, :, :n] for buffer, n in zip(self._levels, self._filled, strict=True)]
            )
            if len(self._levels) == 1:
                return np.sort(values)[:, ends].T
            order, lines = values.argsort(), np.arange(len(values))
            cumulative = weights[order].cumsum().reshape(order.shape)  # it runs on through the lines, for one search
            positions = np.searchsorted(cumulative.ravel(), ends[:, None] + self.count * lines, "right")
            picked: Array = np.take(values, order.ravel()[positions] + lines * len(weights))
            return picked

        order_statistics = np.empty((len(ends), *self.mean.shape))
        for row, part in enumerate(ordered_map(at_ends, len(self.mean), threads, Progress()) if len(self.mean) else ()):
            order_statistics[:, row] = part
        low, high = np.split(order_statistics, 2)
        between: Array = low + (high - low) * (ranks % 1)[:, None, None]
        return between
