"""From a scenario to its fit: a multi-start search, profile intervals, diagnostics and, if asked, the posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import time_columns
from episuite.document.draft import Draft
from episuite.inference.cases import fittable_model
from episuite.inference.fitting import diagnostics
from episuite.inference.fitting.free_parameters import FreeParameter, free_parameters_of, with_values
from episuite.inference.fitting.global_search import (
    GENERATIONS,
    differential_evolution_search,
    has_conditional_measures,
    step_off_discontinuity,
)
from episuite.inference.fitting.levenberg_marquardt import (
    FINE_TOLERANCE,
    ROUGH_TOLERANCE,
    Iterate,
    Objective,
    ParameterSpace,
)
from episuite.inference.fitting.likelihood_choice import METHOD
from episuite.inference.fitting.likelihoods import likelihood_of
from episuite.inference.fitting.observation_model import MatchedSeries, match_series
from episuite.inference.fitting.posterior import PosteriorSamples, sample
from episuite.inference.fitting.prediction import Predictor
from episuite.inference.fitting.profiles import Profile, profile_likelihood
from episuite.models.compartments.analysis.reproduction import calibrated_model
from episuite.models.compartments.schema.values import FromR0
from episuite.simulation.result_summary import summary_of
from episuite.simulation.running import run_one
from episuite.simulation.sampling import sample_unit_cube
from episuite.simulation.scenario import Scenario, validate

CANDIDATES_PER_START = 16
"""Each start is the best of this many points."""
MAX_RESTARTS = 3


@dataclass(frozen=True, eq=False)
class Prediction:
    """The model's expected counts for some values of the free parameters."""

    scenario: Scenario
    series: Sequence[MatchedSeries]
    means: Array

    def by_series(self, values: Array) -> list[Array]:
        return np.split(values, np.cumsum([len(one.cases) for one in self.series])[:-1])


@dataclass(frozen=True, eq=False)
class Fit(Prediction):
    free_parameters: Sequence[FreeParameter]
    values: Array
    profiles: Sequence[Profile]
    residuals: Array
    """Pearson residuals: each count less its mean, in standard deviations."""
    band: tuple[Array, Array]
    statistics: dict[str, Any]
    diagnostics: Sequence[Problem]
    posterior: PosteriorSamples | None = None
    model_comparison: dict[str, "Fit | str"] = field(default_factory=dict)
    """Other models fitted to the same counts, or why one could not be."""

    def apply_to(self, draft: Draft) -> Draft:
        if draft.get(METHOD) == "automatic":
            draft = draft.set(METHOD, self.statistics["method"])
        return with_values(draft, self.free_parameters, [_round_estimate(value) for value in self.values.tolist()])

    def as_applied(self) -> "Fit":
        """As a fit of the scenario that holds its estimates."""
        pairs = zip(self.free_parameters, self.values.tolist(), strict=True)
        return replace(self, free_parameters=[replace(one, value=value) for one, value in pairs])

    @property
    def drafts(self) -> dict[str, Draft]:
        return {"fitted": self.apply_to(self.scenario.draft)}

    @property
    def is_applied(self) -> bool:
        pairs = zip(self.free_parameters, self.values.tolist(), self.profiles, strict=True)
        return all(
            abs(one.value - value) <= 0.01 * np.ptp(profile.interval) + 1e-5 * abs(value)
            for one, value, profile in pairs
        )

    @property
    def sample_names(self) -> list[str]:
        return [*(one.key for one in self.free_parameters), *(f"k.{name}" for name in self.statistics["dispersion"])]

    @property
    def summary(self) -> dict[str, Any]:
        keys = [one.key for one in self.free_parameters]
        found = {
            "estimates": dict(zip(keys, self.values, strict=True)),
            "intervals": {key: profile.interval for key, profile in zip(keys, self.profiles, strict=True)},
            "open_ends": {key: profile.open for key, profile in zip(keys, self.profiles, strict=True)},
            **self.statistics,
            "warnings": [{"code": problem.code, "message": problem.message} for problem in self.diagnostics],
        }
        if self.posterior:
            found["posterior"] = _posterior_summary(self.posterior, self.sample_names)
        if self.model_comparison:
            found["models"] = {
                name: {"failed": fit}
                if isinstance(fit, str)
                else {key: fit.summary[key] for key in ("aic", "loss", "estimates")}
                for name, fit in self.model_comparison.items()
            }
        return summary_of(self.scenario, fittable_model(self.scenario).spec.fit.seed, found)

    @property
    def table(self) -> dict[str, Any]:
        days = np.concatenate([one.cases.days for one in self.series])
        start = self.series[0].cases.start
        return {
            "series": [one.cases.name for one in self.series for _count in one.cases.values],
            "time": days,
            **({"date": time_columns(start, days)["date"]} if start else {}),
            "observed": np.concatenate([one.cases.values for one in self.series]),
            "fitted": self.means,
            "low": self.band[0],
            "high": self.band[1],
            "residual": self.residuals,
        }


def _round_estimate(value: float) -> float:
    value = float(f"{value:.7g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _posterior_summary(samples: PosteriorSamples, names: list[str]) -> dict[str, Any]:
    low, median, high = np.quantile(samples.samples, [0.025, 0.5, 0.975], axis=0)
    by_name = {
        "medians": median,
        "intervals": np.column_stack([low, high]),
        "r_hat": samples.r_hat,
        "effective_samples": samples.effective,
        "autocorrelation_time": samples.autocorrelation,
    }
    found = {key: getattr(samples, key) for key in ("converged", "steps", "walkers", "acceptance")}
    return found | {key: dict(zip(names, values, strict=True)) for key, values in by_name.items()}


def _solved_parameters(scenario: Scenario, progress: Progress) -> dict[str, float]:
    resolved = fittable_model(scenario)
    by_r0 = any(isinstance(value, FromR0) for value in resolved.parameters.values())
    return calibrated_model(resolved, progress)[2] if by_r0 else {}


def predict_cases(scenario: Scenario, progress: Progress) -> Prediction:
    """With the scenario's own values."""
    series = match_series(scenario, progress)
    return Prediction(scenario, series, Predictor(scenario, series, (), np.zeros(0), progress)(np.zeros((1, 0)))[0])


class MultiStartSearch:
    """A scenario's objective, and the minimisation of it from several starts."""

    def __init__(self, scenario: Scenario, progress: Progress) -> None:
        resolved = fittable_model(scenario)
        self.scenario, self.settings, self.series = scenario, resolved.spec.fit, match_series(scenario, progress)
        self.free_parameters = free_parameters_of(scenario, _solved_parameters(scenario, progress.part(None)))
        likelihood = likelihood_of(resolved, self.series, len(self.free_parameters))
        space = ParameterSpace(self.free_parameters)
        values = np.clip([one.value for one in self.free_parameters], space.low, space.high)
        self.predictor = Predictor(scenario, self.series, self.free_parameters, values, progress)
        self.objective, self.start = Objective(space, self.predictor, likelihood), space.point(values)

    def _starts(self) -> list[Array]:
        """The scenario's values, then the best of each few points of a Latin hypercube."""
        objective, count = self.objective, self.settings.starts - 1
        is_quick = self.predictor.is_linear and fittable_model(self.scenario).strata.size.size < 100
        tried, width = CANDIDATES_PER_START if is_quick else 2, len(self.start)
        cube = sample_unit_cube("latin", count * tried, width, self.settings.seed).reshape(count, tried, width)
        return [self.start, *(points[objective.losses(points).argmin()] for points in cube)]

    def optima(self, progress: Progress) -> list[Iterate]:
        """Where each search ended, the best first."""
        ends: list[Iterate] = []

        def on_step(iterate: Iterate) -> None:
            shown = min([iterate, *ends], key=lambda each: each.loss)
            progress.offer_preview(lambda: Prediction(self.scenario, self.series, shown.means))

        starts = self._starts()
        if has_conditional_measures(fittable_model(self.scenario)):
            generations = min(self.settings.steps, GENERATIONS if self.predictor.is_linear else 10)
            best = differential_evolution_search(self.objective, self.settings.seed, generations, progress.span(0, 0.7))
            starts.insert(0, best)
            progress = progress.span(0.7, 1)
        tolerance = ROUGH_TOLERANCE if len(starts) > 1 else FINE_TOLERANCE
        for position, point in enumerate(starts):
            if iterate := self.objective.evaluate(point):
                ends.append(self.objective.minimise(iterate, self.settings.steps, tolerance, on_step=on_step)[0])
            progress.report((position + 1) / len(starts))
        if not ends:
            values = self.objective.space.values(self.start).tolist()
            at_start = validate(with_values(self.scenario.draft, self.free_parameters, values), variants=False)
            run_one(at_start, progress.part(None), 1)
            text = _("The model gives no figures at any start. Check the formulas of the cases, and narrow the bounds.")
            raise input_error("not-converged", ("fit", "free"), text)
        return sorted(ends, key=lambda iterate: iterate.loss)

    def refine(self, iterate: Iterate) -> Iterate:
        iterate = self.objective.evaluate(iterate.point) or iterate
        iterate, converged = self.objective.minimise(iterate, self.settings.steps, FINE_TOLERANCE)
        if not converged:
            raise _not_converged()
        if not iterate.hessian.diagonal().max() > 1e-9 * self.objective.loss_scale(iterate.loss):
            text = _(
                "The fit did not converge: near every start, the unknowns make no difference to the figures. Check "
                "what the cases are matched to, and start from values that give an outbreak."
            )
            raise input_error("not-converged", ("fit", "free"), text)
        return iterate

    def profiles(self, optima: list[Iterate], progress: Progress) -> tuple[Iterate, list[Profile]]:
        """If a profile finds a better optimum, profiling restarts from there."""
        best, steps = optima[0], min(self.settings.steps, 60)
        for _restart in range(1 + MAX_RESTARTS + len(self.free_parameters)):
            best, found = self.refine(best), []
            progress.offer_preview(lambda best=best: Prediction(self.scenario, self.series, best.means))  # type: ignore[misc]
            for position in range(len(self.free_parameters)):
                found.append(profile_likelihood(self.objective, position, [best, *optima], steps))
                progress.report((position + 1) / len(self.free_parameters))
                if found[-1].best.loss < best.loss - 0.02 * self.objective.loss_scale(best.loss):
                    best = found[-1].best
                    break
            else:
                return best, found
        raise _not_converged()


def _not_converged() -> ScenarioError:
    text = _(
        "The fit did not converge: it was still improving when its steps ran out, so there are no estimates. Estimate "
        "fewer things, narrow their bounds, or allow more steps."
    )
    return input_error("not-converged", ("fit", "steps"), text)


def fit_model(scenario: Scenario, progress: Progress) -> Fit:
    """Without the comparison with other models."""
    posterior = fittable_model(scenario).spec.fit.posterior
    share = 0.2 if posterior else 1
    search = MultiStartSearch(scenario, progress.span(0, 0.02))
    objective, likelihood, count = search.objective, search.objective.likelihood, len(search.free_parameters)
    optima = search.optima(progress.span(0.02, 0.5 * share))
    best, profiles = search.profiles(optima, progress.span(0.5 * share, share))
    if has_conditional_measures(fittable_model(scenario)):
        best = step_off_discontinuity(objective, best, search.settings.seed)
    scale = objective.loss_scale(best.loss)
    values = np.clip(objective.space.values(best.point), objective.space.low, objective.space.high)
    fitted = validate(with_values(scenario.draft, search.free_parameters, values.tolist()), variants=False)
    squares = likelihood.method == "least-squares"
    # If a profile improved on every search, the start that it went on from still led here.
    agreeing = max(1, sum(iterate.loss < best.loss + 0.05 * scale for iterate in optima[: search.settings.starts]))
    statistics: dict[str, Any] = {
        "loss": best.loss * (2 if squares else 1),
        "method": likelihood.method,
        "points": len(likelihood.observed),
        "aic": 2 * (count + likelihood.nuisance_count - likelihood.log_likelihood(best.loss)),
        "r0": calibrated_model(fittable_model(fitted), progress.part(None))[1],
        "dispersion": dict(
            zip((one.cases.name for one in search.series), likelihood.dispersions(best.means), strict=False)
        ),
        "starts": search.settings.starts,
        "starts_agreeing": agreeing,
    }
    samples = (
        sample(objective, best, posterior.steps, search.settings.seed, progress.span(share, 1)) if posterior else None
    )
    residuals = (likelihood.observed - best.means) * np.sqrt(best.weights / scale)
    prediction = Prediction(scenario, search.series, best.means)
    by_series = prediction.by_series(best.means), prediction.by_series(residuals)
    found = [
        *diagnostics.check_residuals(fittable_model(scenario), likelihood.method, search.series, *by_series, count),
        *diagnostics.check_identifiability(objective, best, search.free_parameters, profiles),
        *diagnostics.check_convergence(statistics["starts"], statistics["starts_agreeing"], samples),
        *fitted.accuracy_warnings(progress.part(None)),
        *(note for one in search.series for note in one.notes),
    ]
    band = likelihood.band(best.means, scale)
    estimates = search.free_parameters, values, profiles
    return Fit(scenario, search.series, best.means, *estimates, residuals, band, statistics, found, samples)
