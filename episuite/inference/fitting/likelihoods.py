"""How badly predictions miss the figures: by squares, or as Poisson or negative-binomial counts."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import input_error
from episuite.inference.fitting.observation_model import Matched, moment_text
from episuite.models.compartments.resolution.resolved_model import ResolvedModel

LEAST_MEAN = 1e-10
DISPERSIONS = 1e-2, 1e6
"""The range of the negative binomial's k. At the top it is Poisson."""


class Errors:
    """The loss is half the sum of squares. Subclasses make it minus the log-likelihood."""

    extra = 1
    """How many quantities it estimates itself."""

    def __init__(self, series: Sequence[Matched]) -> None:
        self.figures = np.concatenate([one.cases.values for one in series])
        self.counts = [len(one.cases) for one in series]
        self.weights = np.repeat([float(one.match.weight) for one in series], self.counts)
        self._noise = 1e-14 * float(self.weights @ self.figures**2) / len(self.figures) + 1e-300

    def judge(self, means: Array) -> tuple[float, Array]:
        """The loss of one prediction, and the weight of each figure: one over its variance, in `unit`s."""
        return 0.5 * float(self.weights @ (means - self.figures) ** 2), self.weights

    def unit(self, loss: float, unknowns: int) -> float:
        """The rise in loss that costs one in log-likelihood. For squares, the errors' variance."""
        return 2 * loss / max(len(self.figures) - unknowns, 1) + self._noise

    def allowed_rise(self, loss: float, unknowns: int) -> float:
        """At the ends of a 95% interval."""
        return self.unit(loss, unknowns) * float(special.stdtrit(len(self.figures) - unknowns, 0.975)) ** 2 / 2

    def log_likelihood(self, loss: float) -> float:
        count = len(self.figures)
        variance = 2 * loss / count + self._noise
        return 0.5 * (float(np.log(self.weights).sum()) - count * (math.log(2 * math.pi * variance) + 1))

    def dispersions(self, _means: Array) -> Array:
        return np.zeros(0)

    def log_density(self, means: Array, _dispersions: Array) -> Array:
        """For each row, up to a constant. The variance is integrated out, with Jeffreys's prior."""
        squares = (means - self.figures) ** 2 @ self.weights
        return np.asarray(-0.5 * len(self.figures) * np.log(squares + len(self.figures) * self._noise))

    def band(self, means: Array, unit: float) -> tuple[Array, Array]:
        """Where 95% of the figures should fall."""
        reach = 1.96 * np.sqrt(unit / self.weights)
        return np.maximum(means - reach, min(0, self.figures.min())), means + reach


class Poisson(Errors):
    extra = 0

    def __init__(self, series: Sequence[Matched]) -> None:
        super().__init__(series)
        self._constant = float(special.gammaln(self.figures + 1).sum())
        # Measuring from a perfect fit keeps large counts from cancelling.
        self._floor = np.maximum(self.figures, LEAST_MEAN)
        self._perfect = float(self.figures @ np.log(self._floor) - self.figures.sum()) - self._constant

    def log_density(self, means: Array, _dispersions: Array) -> Array:
        means = np.maximum(means, LEAST_MEAN)
        return np.asarray(
            np.log(means / self._floor) @ self.figures - (means - self.figures).sum(axis=-1) + self._perfect
        )

    def judge(self, means: Array) -> tuple[float, Array]:
        return -float(self.log_density(means, np.zeros(0))), 1 / np.maximum(means, LEAST_MEAN)

    def unit(self, loss: float, unknowns: int) -> float:
        return 1.0

    def allowed_rise(self, loss: float, unknowns: int) -> float:
        return float(special.ndtri(0.975)) ** 2 / 2

    def log_likelihood(self, loss: float) -> float:
        return -loss

    def band(self, means: Array, unit: float) -> tuple[Array, Array]:
        low, high = (np.ceil(special.pdtrik(p, np.maximum(means, LEAST_MEAN))) for p in (0.025, 0.975))
        return np.nan_to_num(low), np.nan_to_num(high)


class NegativeBinomial(Poisson):
    """Each series has its own k, and the variance mean + mean²/k. The loss takes the best k for each prediction."""

    def __init__(self, series: Sequence[Matched]) -> None:
        super().__init__(series)
        self.extra, self._edges = len(series), np.cumsum(self.counts)[:-1]
        # Counts repeat, and the gamma function is the slow part.
        self._tallies = [np.unique(one.cases.values, return_counts=True) for one in series]

    def dispersions(self, means: Array) -> Array:
        from scipy.optimize import brentq

        def score(log_k: float, figures: Array, means: Array) -> float:
            k = math.exp(log_k)
            terms = special.digamma(figures + k) - special.digamma(k) - np.log1p(means / k)
            return k * float((terms + (means - figures) / (k + means)).sum())

        found, (low, high) = [], np.log(DISPERSIONS)
        for own in zip(
            np.split(self.figures, self._edges), np.split(np.maximum(means, LEAST_MEAN), self._edges), strict=True
        ):
            inside = score(low, *own) > 0 > score(high, *own)
            found.append(brentq(score, low, high, own, xtol=1e-6) if inside else low if score(low, *own) <= 0 else high)
        return np.exp(found)

    def log_density(self, means: Array, dispersions: Array) -> Array:
        means, k = np.maximum(means, LEAST_MEAN), np.repeat(dispersions, self.counts, axis=-1)
        total = np.log(means / (k + means)) @ self.figures - (k * np.log1p(means / k)).sum(axis=-1) - self._constant
        for position, (values, times) in enumerate(self._tallies):
            own = dispersions[..., position, None]
            total = total + (special.gammaln(values + own) - special.gammaln(own)) @ times
        return np.asarray(total)

    def judge(self, means: Array) -> tuple[float, Array]:
        dispersions, means = self.dispersions(means), np.maximum(means, LEAST_MEAN)
        variances = means + means**2 / np.repeat(dispersions, self.counts)
        return -float(self.log_density(means, dispersions)), 1 / variances

    def allowed_rise(self, loss: float, unknowns: int) -> float:
        """As for normal errors of unknown variance. Chi-square would be too narrow, since k is estimated too."""
        count, spare = len(self.figures), len(self.figures) - unknowns
        return count / 2 * math.log1p(float(special.stdtrit(spare, 0.975)) ** 2 / spare)

    def band(self, means: Array, unit: float) -> tuple[Array, Array]:
        k, means = np.repeat(self.dispersions(means), self.counts), np.maximum(means, LEAST_MEAN)
        low, high = (np.ceil(special.nbdtrik(p, k, k / (k + means))) for p in (0.025, 0.975))
        return np.nan_to_num(low), np.nan_to_num(high)


def _require_counts(resolved: ResolvedModel, one: Matched) -> None:
    values = one.cases.values
    faults = (
        (
            values < 0,
            _(
                "“{name}” is {value} on {day}, and a count cannot be negative. Mend that figure, leave it out of the "
                "range of dates, or use least squares."
            ),
        ),
        (
            np.abs(values - values.round()) > 1e-9,
            _(
                "“{name}” is {value} on {day}, and a count must be whole. Use the counts themselves, not rates or "
                "averages, or use least squares."
            ),
        ),
    )
    for wrong, text in faults:
        if wrong.any():
            k = int(wrong.argmax())
            text = text.format(
                name=one.cases.name, value=number(values[k], 9), day=moment_text(resolved, one.cases.days[k])
            )
            if wrong.sum() > 1:
                text += " " + _("Such figures: {count}.", count=number(int(wrong.sum())))
            raise input_error("not-counts", ("fit", "method"), text)


def errors_of(resolved: ResolvedModel, series: Sequence[Matched], unknowns: int) -> Errors:
    method = resolved.spec.fit.method
    for one in series if method != "least-squares" else ():
        _require_counts(resolved, one)
    errors = {"least-squares": Errors, "poisson": Poisson, "negative-binomial": NegativeBinomial}[method](series)
    if len(errors.figures) < unknowns + max(errors.extra, 1):
        text = _(
            "There are too few figures: {count}, for {unknowns} unknowns. It takes at least {least}. Use more dates, "
            "or estimate less.",
            count=len(errors.figures),
            unknowns=unknowns,
            least=unknowns + max(errors.extra, 1),
        )
        raise input_error("too-few", ("fit", "free"), text)
    if not errors.figures.any():
        raise input_error(
            "no-data", ("fit", "observe"), _("Every figure is zero, so there is nothing to fit. Use other dates.")
        )
    return errors
