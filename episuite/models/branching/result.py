"""The result of a branching scenario, and its sample compared with theory."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.models.branching.engine import distributions
from episuite.models.branching.engine.distributions import MassFunction
from episuite.models.branching.engine.process import BranchingProcess
from episuite.simulation.result import Result

STATISTICS = ("extinct", "mean", "variance")
Z95 = 1.959963984540054
MAX_BARS = 60


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BranchingResult(Result):
    process: BranchingProcess
    cases: Array
    """By generation (rows) and run."""

    @property
    def generations(self) -> int:
        return len(self.cases) - 1

    @property
    def runs(self) -> int:
        return int(self.cases.shape[1])

    def mass_function(self, generation: int, longest: int = distributions.MAX_LENGTH) -> MassFunction:
        """The exact probabilities of 0, 1, 2… cases in a generation, for at most `longest` counts."""
        if generation < 0 or longest < 1:
            raise ValueError(f"generation must be 0 or more and longest 1 or more, not {generation} and {longest}")
        return distributions.mass_function(self.process, generation, Progress(), longest)

    def final_size(self, longest: int = distributions.MAX_FINAL_SIZE) -> MassFunction:
        """The exact probabilities that the outbreak ends with 0, 1, 2… cases in all."""
        return distributions.final_size(self.process, Progress(), longest)

    def duration(self) -> MassFunction:
        """The exact probabilities that 0, 1, 2… generations have cases."""
        return distributions.duration(self.process, self.generations)


class ConfidenceBand(NamedTuple):
    value: Array
    low: Array
    high: Array


def _confidence_bands(
    runs: Array, zeros: Array, scale: Array, shift: Array, sums: list[Array]
) -> dict[str, ConfidenceBand]:
    """95% intervals, from the sums of the first four powers of (cases − shift) / scale."""
    share, z2 = zeros / runs, Z95**2 / runs
    # Wilson's interval, which stays inside 0 to 1 and is not empty when no run has died out.
    centre, half = (share + z2 / 2) / (1 + z2), np.sqrt(z2 * share * (1 - share) + z2**2 / 4) / (1 + z2)
    m1, m2, m3, m4 = (total / runs for total in sums)
    scaled_variance = np.maximum(m2 - m1**2, 0) * runs / (runs - 1)
    fourth_moment = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
    variance_error = np.sqrt(np.maximum(fourth_moment - scaled_variance**2 * (runs - 3) / (runs - 1), 0) / runs)
    mean, variance = shift + scale * m1, scale**2 * scaled_variance
    # On the logarithmic scale, since both are positive and skewed to the right.
    mean_factor = np.exp(Z95 * np.nan_to_num(scale * np.sqrt(scaled_variance / runs) / mean))
    variance_factor = np.exp(Z95 * np.nan_to_num(variance_error / scaled_variance))
    return {
        "extinct": ConfidenceBand(share, centre - half, centre + half),
        "mean": ConfidenceBand(mean, mean / mean_factor, mean * mean_factor),
        "variance": ConfidenceBand(variance, variance / variance_factor, variance * variance_factor),
    }


def _scaled_powers(row: Array) -> tuple[float, float, list[Array]]:
    shift, scale = float(row.mean()), float(row.max()) or 1.0
    scaled = (row - shift) / scale
    square = scaled * scaled
    return scale, shift, [scaled, square, square * scaled, square * square]


@np.errstate(all="ignore")
def by_generation(result: BranchingResult, progress: Progress) -> dict[str, ConfidenceBand]:
    rows = []
    for generation, row in enumerate(result.cases):
        progress.report(generation / len(result.cases))
        scale, shift, powers = _scaled_powers(row)
        rows.append([np.count_nonzero(row == 0), scale, shift, *(power.sum() for power in powers)])
    zeros, scales, shifts, *sums = np.array(rows).T
    return _confidence_bands(np.full(len(rows), float(result.runs)), zeros, scales, shifts, sums)


@np.errstate(all="ignore")
def by_runs(result: BranchingResult) -> tuple[Array, dict[str, ConfidenceBand]]:
    """The last generation's statistics from the first so many runs, which shows their convergence."""
    row, runs = result.cases[-1], np.unique(np.linspace(min(20, result.runs), result.runs, 200).astype(int))
    scale, shift, powers = _scaled_powers(row)
    zeros, *sums = (np.cumsum(values)[runs - 1] for values in (row == 0, *powers))
    return runs.astype(float), _confidence_bands(runs.astype(float), zeros, np.array(scale), np.array(shift), sums)


@dataclass(frozen=True, eq=False)
class Histogram:
    centres: Array
    width: float
    simulated: Array
    exact: Array
    beyond: float
    """The exact probability of a value beyond the last bar."""


def _bin_counts(values: Array, edges: Array) -> Array:
    """How many are above each edge and at most the next."""
    return np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)[1:-1].astype(float)


def _edges(low: float, high: float) -> tuple[Array, float]:
    width = float(math.ceil((high - low + 1) / MAX_BARS))
    return math.floor(low) - 1.0 + width * np.arange(math.ceil((high - low + 1) / width) + 1), width


def histogram(result: BranchingResult, generation: int, progress: Progress) -> Histogram | None:
    """Of the runs that have cases in that generation, as shares of all. None if the counts are out of range."""
    centre, deviation = distributions.conditional_moments(result.process, generation)
    if not centre + deviation < 1e150:
        return None
    reach = max(4 * deviation, 4, centre * 1e-6)
    edges, width = _edges(max(1, centre - reach), centre + reach)
    above = distributions.tail_probability(result.process, generation, edges, progress)
    sample = _bin_counts(result.cases[generation], edges) / result.runs
    return Histogram(edges[:-1] + (width + 1) / 2, width, sample, np.maximum(-np.diff(above), 0), float(above[-1]))


def final_size_histogram(result: BranchingResult, masses: MassFunction) -> Histogram:
    """The sample has only the runs that ended within the generations that were simulated."""
    cdf = np.cumsum(masses.probabilities)
    low, high = np.searchsorted(cdf, [1e-4 * cdf[-1], 0.95 * cdf[-1]]).tolist()
    edges, width = _edges(max(low, 1), max(high, low + 9))
    cdf = cdf[np.minimum(edges, len(cdf) - 1).astype(int)]
    with np.errstate(over="ignore"):
        totals = result.cases.sum(axis=0)[result.cases[-1] == 0]
    sample, beyond = _bin_counts(totals, edges) / result.runs, max(0.0, 1 - masses.endless - cdf[-1])
    return Histogram(edges[:-1] + (width + 1) / 2, width, sample, np.diff(cdf), beyond)
