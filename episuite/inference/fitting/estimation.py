"""From a scenario to its fit: searches from several starts, then intervals, checks and perhaps a posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.inference.cases import resolved_of
from episuite.inference.fitting import diagnostics
from episuite.inference.fitting.free_parameters import FreeParameter, unknowns_of, with_values
from episuite.inference.fitting.global_search import GENERATIONS, evolved, is_switched, off_the_edge
from episuite.inference.fitting.levenberg_marquardt import FINE, ROUGH, Landscape, Space, Spot
from episuite.inference.fitting.likelihoods import errors_of
from episuite.inference.fitting.observation_model import Matched, matched
from episuite.inference.fitting.posterior import Sampled, sample
from episuite.inference.fitting.prediction import Predictor
from episuite.inference.fitting.profiles import Profile, profile_of
from episuite.models.compartments.analysis.reproduction import calibrated
from episuite.models.compartments.schema.values import FromR0
from episuite.output.json_files import as_json
from episuite.simulation.running import run_one
from episuite.simulation.scenario import Scenario, validate
from episuite.simulation.summary import summary_of

SCREENED = 16
"""For each start, so many points are tried, and the best is kept."""
MAX_RESTARTS = 3


@dataclass(frozen=True, eq=False)
class Trial:
    """The model's figures for some values of the unknowns."""

    scenario: Scenario
    series: Sequence[Matched]
    means: Array

    def by_series(self, values: Array) -> list[Array]:
        return np.split(values, np.cumsum([len(one.cases) for one in self.series])[:-1])


@dataclass(frozen=True, eq=False)
class Fit(Trial):
    unknowns: Sequence[FreeParameter]
    values: Array
    profiles: Sequence[Profile]
    residuals: Array
    """Each figure less its mean, in standard deviations."""
    band: tuple[Array, Array]
    figures: dict[str, Any]
    doubts: Sequence[Problem]
    posterior: Sampled | None = None
    rivals: dict[str, "Fit | str"] = field(default_factory=dict)
    """Other models fitted to the same figures, or why one could not be."""

    def applied(self, draft: Draft) -> Draft:
        return with_values(draft, self.unknowns, [_tidy(value) for value in self.values.tolist()])

    def once_applied(self) -> "Fit":
        """As a fit of the scenario that holds its estimates."""
        pairs = zip(self.unknowns, self.values.tolist(), strict=True)
        return replace(self, unknowns=[replace(one, value=value) for one, value in pairs])

    @property
    def drafts(self) -> dict[str, Draft]:
        return {"fitted": self.applied(self.scenario.draft)}

    @property
    def is_applied(self) -> bool:
        pairs = zip(self.unknowns, self.values.tolist(), self.profiles, strict=True)
        return all(
            abs(one.value - value) <= 0.01 * np.ptp(profile.interval) + 1e-5 * abs(value)
            for one, value, profile in pairs
        )

    @property
    def sampled_names(self) -> list[str]:
        return [*(one.key for one in self.unknowns), *(f"k.{name}" for name in self.figures["dispersion"])]

    @property
    def summary(self) -> dict[str, Any]:
        keys = [one.key for one in self.unknowns]
        found = {
            "estimates": dict(zip(keys, self.values, strict=True)),
            "intervals": {key: profile.interval for key, profile in zip(keys, self.profiles, strict=True)},
            "open_ends": {key: profile.open for key, profile in zip(keys, self.profiles, strict=True)},
            **self.figures,
            "warnings": [{"code": doubt.code, "message": doubt.message} for doubt in self.doubts],
        }
        if self.posterior:
            found["posterior"] = _posterior_summary(self.posterior, self.sampled_names)
        if self.rivals:
            found["models"] = {
                name: {"failed": fit}
                if isinstance(fit, str)
                else {key: fit.summary[key] for key in ("aic", "loss", "estimates")}
                for name, fit in self.rivals.items()
            }
        return dict(as_json(summary_of(self.scenario, resolved_of(self.scenario).spec.fit.seed, found)))

    @property
    def table(self) -> dict[str, Any]:
        resolved = resolved_of(self.scenario)
        days = np.concatenate([one.cases.days for one in self.series])
        return {
            "series": [one.cases.name for one in self.series for _figure in one.cases.values],
            "time": days,
            **({"date": [str(resolved.date(day)) for day in days.tolist()]} if resolved.spec.run.start else {}),
            "observed": np.concatenate([one.cases.values for one in self.series]),
            "fitted": self.means,
            "low": self.band[0],
            "high": self.band[1],
            "residual": self.residuals,
        }


def _tidy(value: float) -> float:
    value = float(f"{value:.7g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _posterior_summary(sampled: Sampled, names: list[str]) -> dict[str, Any]:
    low, median, high = np.quantile(sampled.samples, [0.025, 0.5, 0.975], axis=0)
    by_name = {
        "medians": median,
        "intervals": np.column_stack([low, high]),
        "r_hat": sampled.r_hat,
        "effective_samples": sampled.effective,
        "autocorrelation_time": sampled.autocorrelation,
    }
    found = {key: getattr(sampled, key) for key in ("converged", "steps", "walkers", "acceptance")}
    return found | {key: dict(zip(names, values, strict=True)) for key, values in by_name.items()}


def _solved(scenario: Scenario, progress: Progress) -> dict[str, float]:
    resolved = resolved_of(scenario)
    return calibrated(resolved, progress)[2] if any(isinstance(v, FromR0) for v in resolved.parameters.values()) else {}


def trial_of(scenario: Scenario, progress: Progress) -> Trial:
    """With the scenario's own values."""
    series = matched(scenario, progress)
    return Trial(scenario, series, Predictor(scenario, series, (), np.zeros(0), progress)(np.zeros((1, 0)))[0])


def _latin_hypercube(count: int, width: int, seed: int) -> Array:
    """scipy.stats.qmc would draw other points from the same seed, and its import takes longer than most fits."""
    generator = np.random.default_rng(seed)
    strata = np.column_stack([generator.permutation(count) for _axis in range(width)])
    return (strata + generator.random((count, width))) / count


class Search:
    """All that is prepared before the first step."""

    def __init__(self, scenario: Scenario, progress: Progress) -> None:
        resolved = resolved_of(scenario)
        self.scenario, self.settings, self.series = scenario, resolved.spec.fit, matched(scenario, progress)
        self.unknowns = unknowns_of(scenario, _solved(scenario, progress.part(None)))
        errors, space = errors_of(resolved, self.series, len(self.unknowns)), Space(self.unknowns)
        values = np.clip([one.value for one in self.unknowns], space.low, space.high)
        self.predictor = Predictor(scenario, self.series, self.unknowns, values, progress)
        self.land, self.start = Landscape(space, self.predictor, errors), space.point(values)

    def _starts(self) -> list[Array]:
        """The scenario's values, then the best of each few points of a Latin hypercube."""
        land, count = self.land, self.settings.starts - 1
        tried = SCREENED if self.predictor.is_quick and resolved_of(self.scenario).strata.size.size < 100 else 2
        found = [self.start]
        cube = _latin_hypercube(count * tried, len(self.start), self.settings.seed)
        for points in cube.reshape(count, tried, len(self.start)):
            found.append(points[land.losses(points).argmin()])
        return found

    def optima(self, progress: Progress) -> list[Spot]:
        """Where each search ended, the best first."""
        ends: list[Spot] = []

        def watch(spot: Spot) -> None:
            shown = min([spot, *ends], key=lambda each: each.loss)
            progress.offer(lambda: Trial(self.scenario, self.series, shown.means))

        starts = self._starts()
        if is_switched(resolved_of(self.scenario)):
            generations = min(self.settings.steps, GENERATIONS if self.predictor.is_quick else 10)
            starts.insert(0, evolved(self.land, self.settings.seed, generations, progress.span(0, 0.7)))
            progress = progress.span(0.7, 1)
        for position, point in enumerate(starts):
            if spot := self.land.look(point):
                ends.append(self.land.descend(spot, self.settings.steps, ROUGH if starts[1:] else FINE, watch=watch)[0])
            progress.report((position + 1) / len(starts))
        if not ends:
            values = self.land.space.values(self.start).tolist()
            run_one(validate(with_values(self.scenario.draft, self.unknowns, values), False), progress.part(None), 1)
            text = _("The model gives no figures at any start. Check the formulas of the cases, and narrow the bounds.")
            raise input_error("not-converged", ("fit", "free"), text)
        return sorted(ends, key=lambda spot: spot.loss)

    def settled(self, spot: Spot) -> Spot:
        spot, converged = self.land.descend(self.land.look(spot.point) or spot, self.settings.steps, FINE)
        if not converged:
            raise _unsettled()
        if not spot.curvature.diagonal().max() > 1e-9 * self.land.unit(spot.loss):
            text = _(
                "The fit did not converge: near every start, the unknowns make no difference to the figures. Check "
                "what the cases are matched to, and start from values that give an outbreak."
            )
            raise input_error("not-converged", ("fit", "free"), text)
        return spot

    def profiles(self, optima: list[Spot], progress: Progress) -> tuple[Spot, list[Profile]]:
        """A profile may come upon a better fit. Then all begins again from there."""
        best = optima[0]
        for _restart in range(1 + MAX_RESTARTS + len(self.unknowns)):
            best, found = self.settled(best), []
            progress.offer(lambda best=best: Trial(self.scenario, self.series, best.means))  # type: ignore[misc]
            for position in range(len(self.unknowns)):
                found.append(profile_of(self.land, position, [best, *optima], min(self.settings.steps, 60)))
                progress.report((position + 1) / len(self.unknowns))
                if found[-1].best.loss < best.loss - 0.02 * self.land.unit(best.loss):
                    best = found[-1].best
                    break
            else:
                return best, found
        raise _unsettled()


def _unsettled() -> ScenarioError:
    text = _(
        "The fit did not converge: it was still improving when its steps ran out, so there are no estimates. Estimate "
        "fewer things, narrow their bounds, or allow more steps."
    )
    return input_error("not-converged", ("fit", "steps"), text)


def fit_alone(scenario: Scenario, progress: Progress) -> Fit:
    """Without its rivals."""
    posterior = resolved_of(scenario).spec.fit.posterior
    share = 0.2 if posterior else 1
    search = Search(scenario, progress.span(0, 0.02))
    land, errors, count = search.land, search.land.errors, len(search.unknowns)
    optima = search.optima(progress.span(0.02, 0.5 * share))
    best, profiles = search.profiles(optima, progress.span(0.5 * share, share))
    if is_switched(resolved_of(scenario)):
        best = off_the_edge(land, best, search.settings.seed)
    unit, values = land.unit(best.loss), np.clip(land.space.values(best.point), land.space.low, land.space.high)
    fitted = validate(with_values(scenario.draft, search.unknowns, values.tolist()), variants=False)
    squares = search.settings.method == "least-squares"
    figures: dict[str, Any] = {
        "loss": best.loss * (2 if squares else 1),
        "method": search.settings.method,
        "points": len(errors.figures),
        "aic": 2 * (count + errors.extra - errors.log_likelihood(best.loss)),
        "r0": calibrated(resolved_of(fitted), progress.part(None))[1],
        "dispersion": dict(
            zip((one.cases.name for one in search.series), errors.dispersions(best.means), strict=False)
        ),
        "starts": search.settings.starts,
        "starts_agreeing": sum(spot.loss < best.loss + 0.05 * unit for spot in optima[: search.settings.starts]),
    }
    sampled = sample(land, best, posterior.steps, search.settings.seed, progress.span(share, 1)) if posterior else None
    residuals = (errors.figures - best.means) * np.sqrt(best.weights / unit)
    trial = Trial(scenario, search.series, best.means)
    found = [
        *diagnostics.of_figures(
            resolved_of(scenario), search.series, trial.by_series(best.means), trial.by_series(residuals), count
        ),
        *diagnostics.of_unknowns(land, best, search.unknowns, profiles),
        *diagnostics.of_search(figures["starts"], figures["starts_agreeing"], sampled),
        *(note for one in search.series for note in one.notes),
    ]
    band = errors.band(best.means, unit)
    return Fit(
        scenario, search.series, best.means, search.unknowns, values, profiles, residuals, band, figures, found, sampled
    )
