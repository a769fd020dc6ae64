"""R and k by maximum likelihood, from secondary cases (Lloyd-Smith et al. 2005) or cluster sizes (Blumberg 2013).

Both are one likelihood: a cluster of j cases is j cases that caused j − 1 between them, times 1/j.
"""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.models.branching.engine.distributions import share_causing
from episuite.models.branching.tables import MAX_COUNT, OffspringTable
from episuite.output.json_files import as_json

PROFILE_DROP = 1.920729410347062
"""The fall in log-likelihood at the ends of an interval: half the 95% point of chi-squared(1)."""
LOG_K_BOUNDS = (math.log(1e-6), math.log(1e5))
"""At the upper end the distribution cannot be told from a Poisson."""


@dataclass(frozen=True, eq=False)
class OffspringEstimate:
    """A negative binomial fitted to counts, with 95% profile-likelihood intervals. An infinite k is the Poisson."""

    r: float
    r_interval: tuple[float, float]
    k: float
    k_interval: tuple[float, float]
    share_causing_80: float | None
    """The share of cases that cause 80% of transmission, in the fitted distribution."""
    share_interval: tuple[float | None, float | None]
    """That share at the ends of k's interval."""
    log_likelihood: float
    clusters: bool
    counts: Array = field(repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """For JSON, with None for what is infinite."""
        metrics = {
            "observations": len(self.counts),
            "clusters": self.clusters,
            "estimates": {"R": self.r, "k": self.k, "share_causing_80": self.share_causing_80},
            "intervals": {"R": self.r_interval, "k": self.k_interval, "share_causing_80": self.share_interval},
            "loss": -self.log_likelihood,
        }
        return dict(as_json(metrics))

    def pmf(self, counts: Array, poisson: bool = False) -> Array:
        """The probability of each count in the fitted distribution, or in the Poisson with the same R."""
        return np.exp(_log_pmf(counts, self.clusters, self.r, math.inf if poisson else self.k))


def _log_pmf(counts: Array, clusters: bool, r: float, k: float) -> Array:
    from scipy.special import betaln, gammaln

    parents, children = (counts, counts - 1) if clusters else (np.ones(len(counts)), counts)
    if k == math.inf:
        log_pmf = children * np.log(parents * r) - parents * r - gammaln(children + 1)
    else:
        size = parents * k
        log_binomial = -betaln(size, children + 1) - np.log(size + children)
        log_pmf = log_binomial - size * math.log1p(r / k) - children * math.log1p(k / r)
    return np.asarray(log_pmf - np.log(parents))


def _share_causing_80(r: float, k: float) -> float | None:
    # The least infectious fifth of transmission lies below the size-biased mean, with room to spare.
    counts = np.arange(min(2 * (1 + r + r / k) + 10, 2e6), dtype=float)
    return share_causing(np.exp(_log_pmf(counts, False, r, k)), r)


def _validate_counts(counts: ArrayLike, clusters: bool) -> Array:
    try:
        values = np.asarray(counts, float)
    except (TypeError, ValueError):
        values = np.array(math.nan)
    if values.ndim != 1 or not ((values == np.floor(values)) & (values >= clusters) & (values <= MAX_COUNT)).all():
        text = _("Give a list of whole numbers from {least} to {most}.", least=int(clusters), most=number(MAX_COUNT))
        raise input_error("range", (), text)
    if len(values) < 2:
        raise input_error("too-few", (), _("R and k need at least two counts. Add more cases or clusters."))
    if (values == clusters).all():
        text = _("Nobody in these data infected anyone, so R is 0 and k has no meaning. Check the column.")
        raise input_error("no-cases", (), text)
    return values


def estimate_counts(counts: ArrayLike, clusters: bool, progress: Progress) -> OffspringEstimate:
    from scipy.optimize import brentq, minimize_scalar

    values = _validate_counts(counts, clusters)
    distinct, frequencies = np.unique(values, return_counts=True)
    r = float(1 - 1 / values.mean() if clusters else values.mean())  # the MLE of R is the same for every k

    def log_likelihood(r: float, log_k: float) -> float:
        progress.check()
        return float(frequencies @ _log_pmf(distinct, clusters, r, math.exp(log_k)))

    def profile_k(r: float) -> tuple[float, float]:
        optimum = minimize_scalar(
            lambda x: -log_likelihood(r, x), bounds=LOG_K_BOUNDS, method="bounded", options={"xatol": 1e-8}
        )
        poisson = log_likelihood(r, math.inf)
        return (math.inf, poisson) if poisson >= -optimum.fun - 1e-7 else (float(optimum.x), float(-optimum.fun))

    def interval_end(profile: Callable[[float], float], inside: float, outside: float) -> float:
        if profile(outside) > best - PROFILE_DROP:
            return math.inf if outside > inside else 0.0
        if profile(inside) <= best - PROFILE_DROP:
            return math.exp(inside)
        return math.exp(brentq(lambda x: profile(x) - best + PROFILE_DROP, inside, outside, xtol=1e-9))

    log_k, best = profile_k(r)
    k, log_r = math.exp(log_k), math.log(r)
    r_low, r_high = (interval_end(lambda x: profile_k(math.exp(x))[1], log_r, log_r + reach) for reach in (-20, 20))
    k_low = interval_end(lambda x: log_likelihood(r, x), min(log_k, LOG_K_BOUNDS[1]), LOG_K_BOUNDS[0] - 1)
    k_high = k if k == math.inf else interval_end(lambda x: log_likelihood(r, x), log_k, LOG_K_BOUNDS[1] + 1)
    shares = _share_causing_80(r, k_low) if k_low else 0.0, _share_causing_80(r, k_high)
    return OffspringEstimate(
        r, (r_low, r_high), k, (k_low, k_high), _share_causing_80(r, k), shares, best, clusters, values
    )


def estimate_offspring(
    source: str | os.PathLike[str] | ArrayLike, column: str | None = None, *, clusters: bool = False
) -> OffspringEstimate:
    """Estimate R and k from a column of a table file, or from a list of counts.

    A count is the secondary cases of one case or, with `clusters`, all the cases of a chain that has ended.
    Raises `ScenarioError` if the counts cannot be read, or say nothing of R and k.
    """
    if isinstance(source, str | os.PathLike):
        source = OffspringTable.read(Path(source)).counts(None if column is None else str(column), int(clusters))
    return estimate_counts(source, clusters, Progress())
