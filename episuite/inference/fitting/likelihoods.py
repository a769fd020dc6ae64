"""The likelihoods of a fit: Gaussian (least squares), Poisson and negative binomial."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special  # scipy.stats takes longer to import than most fits take to run

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext, number
from episuite.core.problems import input_error
from episuite.inference.fitting.likelihood_choice import suitable_method
from episuite.inference.fitting.observation_model import MatchedSeries, moment_text
from episuite.models.compartments.resolution.resolved_model import ResolvedModel

MIN_MEAN = 1e-10
DISPERSION_BOUNDS = 1e-2, 1e6
"""The range of the negative binomial's k. At the top it is Poisson."""


class Likelihood:
    """Gaussian, with half the sum of squares as its loss. For counts, the loss is minus the log-likelihood."""

    method = "least-squares"
    nuisance_count = 1
    """The variances or dispersions that it estimates itself."""

    def __init__(self, series: Sequence[MatchedSeries]) -> None:
        self.observed = np.concatenate([one.cases.values for one in series])
        self.lengths = [len(one.cases) for one in series]
        self.weights = np.repeat([float(one.match.weight) for one in series], self.lengths)
        self._min_variance = 1e-14 * float(self.weights @ self.observed**2) / len(self.observed) + 1e-300

    def loss_and_weights(self, means: Array) -> tuple[float, Array]:
        """The loss of one prediction, and the weight of each count: `loss_scale` over its variance."""
        return 0.5 * float(self.weights @ (means - self.observed) ** 2), self.weights

    def loss_scale(self, loss: float, free_count: int) -> float:
        """The rise in loss that costs one in log-likelihood. For squares, the errors' variance."""
        return 2 * loss / max(len(self.observed) - free_count, 1) + self._min_variance

    def profile_threshold(self, loss: float, free_count: int) -> float:
        """The rise in loss at the ends of a 95% interval."""
        return (
            self.loss_scale(loss, free_count) * float(special.stdtrit(len(self.observed) - free_count, 0.975)) ** 2 / 2
        )

    def log_likelihood(self, loss: float) -> float:
        count = len(self.observed)
        variance = 2 * loss / count + self._min_variance
        return 0.5 * (float(np.log(self.weights).sum()) - count * (math.log(2 * math.pi * variance) + 1))

    def dispersions(self, _means: Array) -> Array:
        return np.zeros(0)

    def log_density(self, means: Array, _dispersions: Array) -> Array:
        """For each row, up to a constant. The variance is integrated out, with Jeffreys's prior."""
        squares = (means - self.observed) ** 2 @ self.weights
        return np.asarray(-0.5 * len(self.observed) * np.log(squares + len(self.observed) * self._min_variance))

    def band(self, means: Array, variance: float) -> tuple[Array, Array]:
        """The 95% prediction interval."""
        margin = 1.96 * np.sqrt(variance / self.weights)
        return np.maximum(means - margin, min(0, self.observed.min())), means + margin


class Poisson(Likelihood):
    method = "poisson"
    nuisance_count = 0

    def __init__(self, series: Sequence[MatchedSeries]) -> None:
        super().__init__(series)
        self._constant = float(special.gammaln(self.observed + 1).sum())
        # Measuring from the saturated model keeps large counts from cancelling.
        self._floor = np.maximum(self.observed, MIN_MEAN)
        self._saturated = float(self.observed @ np.log(self._floor) - self.observed.sum()) - self._constant

    def log_density(self, means: Array, _dispersions: Array) -> Array:
        means = np.maximum(means, MIN_MEAN)
        return np.asarray(
            np.log(means / self._floor) @ self.observed - (means - self.observed).sum(axis=-1) + self._saturated
        )

    def loss_and_weights(self, means: Array) -> tuple[float, Array]:
        return -float(self.log_density(means, np.zeros(0))), 1 / np.maximum(means, MIN_MEAN)

    def loss_scale(self, loss: float, free_count: int) -> float:
        return 1.0

    def profile_threshold(self, loss: float, free_count: int) -> float:
        return float(special.ndtri(0.975)) ** 2 / 2

    def log_likelihood(self, loss: float) -> float:
        return -loss

    def band(self, means: Array, variance: float) -> tuple[Array, Array]:
        low, high = (np.ceil(special.pdtrik(p, np.maximum(means, MIN_MEAN))) for p in (0.025, 0.975))
        return np.nan_to_num(low), np.nan_to_num(high)


class NegativeBinomial(Poisson):
    """Each series has its own k, and the variance mean + mean²/k. The loss profiles k out."""

    method = "negative-binomial"

    def __init__(self, series: Sequence[MatchedSeries]) -> None:
        super().__init__(series)
        self.nuisance_count, self._edges = len(series), np.cumsum(self.lengths)[:-1]
        # Counts repeat, and the gamma function is the slow part.
        self._tallies = [np.unique(one.cases.values, return_counts=True) for one in series]

    def dispersions(self, means: Array) -> Array:
        from scipy.optimize import brentq

        def score(log_k: float, observed: Array, means: Array) -> float:
            k = math.exp(log_k)
            terms = special.digamma(observed + k) - special.digamma(k) - np.log1p(means / k)
            return k * float((terms + (means - observed) / (k + means)).sum())

        found, (low, high) = [], np.log(DISPERSION_BOUNDS)
        for own in zip(
            np.split(self.observed, self._edges), np.split(np.maximum(means, MIN_MEAN), self._edges), strict=True
        ):
            inside = score(low, *own) > 0 > score(high, *own)
            found.append(brentq(score, low, high, own, xtol=1e-6) if inside else low if score(low, *own) <= 0 else high)
        return np.exp(found)

    def log_density(self, means: Array, dispersions: Array) -> Array:
        means, k = np.maximum(means, MIN_MEAN), np.repeat(dispersions, self.lengths, axis=-1)
        total = np.log(means / (k + means)) @ self.observed - (k * np.log1p(means / k)).sum(axis=-1) - self._constant
        for position, (values, times) in enumerate(self._tallies):
            own = dispersions[..., position, None]
            total = total + (special.gammaln(values + own) - special.gammaln(own)) @ times
        return np.asarray(total)

    def loss_and_weights(self, means: Array) -> tuple[float, Array]:
        dispersions, means = self.dispersions(means), np.maximum(means, MIN_MEAN)
        variances = means + means**2 / np.repeat(dispersions, self.lengths)
        return -float(self.log_density(means, dispersions)), 1 / variances

    def profile_threshold(self, loss: float, free_count: int) -> float:
        """As for normal errors of unknown variance. Chi-square would be too narrow, since k is estimated too."""
        count, freedom = len(self.observed), len(self.observed) - free_count
        return count / 2 * math.log1p(float(special.stdtrit(freedom, 0.975)) ** 2 / freedom)

    def band(self, means: Array, variance: float) -> tuple[Array, Array]:
        k, means = np.repeat(self.dispersions(means), self.lengths), np.maximum(means, MIN_MEAN)
        low, high = (np.ceil(special.nbdtrik(p, k, k / (k + means))) for p in (0.025, 0.975))
        return np.nan_to_num(low), np.nan_to_num(high)


def _require_counts(resolved: ResolvedModel, one: MatchedSeries) -> None:
    values = one.cases.values
    negative = _(
        "“{name}” is {value} on {day}, and a count cannot be negative. Mend that figure, leave it out of the "
        "range of dates, or use least squares."
    )
    fractional = _(
        "“{name}” is {value} on {day}, and a count must be whole. Use the counts themselves, not rates or "
        "averages, or use least squares."
    )
    for wrong, text in ((values < 0, negative), (np.abs(values - values.round()) > 1e-9, fractional)):
        if wrong.any():
            k = int(wrong.argmax())
            text = text.format(
                name=one.cases.name, value=number(values[k], 9), day=moment_text(resolved, one.cases.days[k])
            )
            if wrong.sum() > 1:
                text += " " + _("Such figures: {count}.", count=number(int(wrong.sum())))
            raise input_error("not-counts", ("fit", "method"), text)


def likelihood_of(resolved: ResolvedModel, series: Sequence[MatchedSeries], free_count: int) -> Likelihood:
    method: str = resolved.spec.fit.method
    if method == "automatic":
        method = suitable_method((one.cases.shows, one.cases.values) for one in series)
    for one in series if method != "least-squares" else ():
        _require_counts(resolved, one)
    by_method = {kind.method: kind for kind in (Likelihood, Poisson, NegativeBinomial)}
    likelihood = by_method[method](series)
    if len(likelihood.observed) < free_count + max(likelihood.nuisance_count, 1):
        text = ngettext(
            "There are too few figures: {figures}, for {count} unknown. It takes at least {least}. Use more dates, "
            "or estimate less.",
            "There are too few figures: {figures}, for {count} unknowns. It takes at least {least}. Use more dates, "
            "or estimate less.",
            free_count,
            figures=len(likelihood.observed),
            least=free_count + max(likelihood.nuisance_count, 1),
        )
        raise input_error("too-few", ("fit", "free"), text)
    if not likelihood.observed.any():
        text = _("Every figure is zero, so there is nothing to fit. Use other dates.")
        raise input_error("no-data", ("fit", "observe"), text)
    return likelihood
