"""Ridenti's two stages (ITA, 2020): an advanced outbreak gives the disease's rates, and an early one its own beta."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import Cases
from episuite.document.draft import Draft, to_toml_types
from episuite.document.migrations import FORMAT
from episuite.inference.cases import cases_named, fit_range, fittable_model
from episuite.inference.fitting.estimation import Fit, fit_model
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.fitting import TwoStage
from episuite.output.json_files import as_json
from episuite.simulation.scenario import Scenario, validate

FAMILIES = ("SIR", "SEIR", "SEAIR")
SERIES = {"active": "I", "recovered": "R", "deaths": "D", "early": "I + R + D"}
CHANGE = "interventions.1"


@dataclass(frozen=True, eq=False)
class TwoStageFit:
    settings: TwoStage
    fits: Mapping[str, tuple[Fit, Fit]]
    """By family."""

    @property
    def drafts(self) -> dict[str, Draft]:
        """Each stage as a scenario with its estimates, by a name for its file."""
        stages = ((family, k, fit) for family, pair in self.fits.items() for k, fit in enumerate(pair, 1))
        return {f"{family.lower()}-stage-{k}": fit.apply_to(fit.scenario.draft) for family, k, fit in stages}

    @property
    def summary(self) -> dict[str, Any]:
        fits = {family: {"first": one.summary, "second": two.summary} for family, (one, two) in self.fits.items()}
        return {"bend": self.settings.bend, **fits}

    @property
    def table(self) -> dict[str, Any]:
        rows = [
            (family, stage, parameter.key, value, *profile.interval)
            for family, pair in self.fits.items()
            for stage, fit in enumerate(pair, 1)
            for parameter, value, profile in zip(fit.free_parameters, fit.values, fit.profiles, strict=True)
        ]
        header = ("model", "stage", "unknown", "estimate", "low", "high")
        return dict(zip(header, as_json([*zip(*rows, strict=True)]), strict=True))


def _model(family: str, settings: TwoStage, first_cases: float) -> dict[str, Any]:
    """As many are exposed as ill on day 0. Those without symptoms are never counted, and recover into Q."""
    latent, asymptomatic, fixed = "E" in family, "A" in family, dict[str, float]()
    moves = [("infections", "S", "E" if latent else "I", f"beta * contact({'I + alpha * A' if asymptomatic else 'I'})")]
    if latent:
        moves.append(("onsets", "E", "I", "rho / latency" if asymptomatic else "1 / latency"))
        fixed["latency"] = settings.latency
    if asymptomatic:
        moves += [("silent_onsets", "E", "A", "(1 - rho) / latency"), ("silent_recoveries", "A", "Q", "gamma")]
        fixed |= {"rho": settings.rho, "alpha": settings.alpha}
    moves += [("recoveries", "I", "R", "gamma"), ("deaths", "I", "D", "mu_cov")]
    initial = {
        "S": "rest",
        "E": "first_cases",
        "A": "first_cases * (1 - rho) / rho",
        "I": "first_cases",
        "R": 0,
        "D": 0,
    }
    labels = {
        "beta": _("Transmission rate"),
        "gamma": _("Recovery rate"),
        "mu_cov": _("Death rate of the ill"),
        "first_cases": _("Ill on day 0"),
    }
    return {
        "compartments": {name: initial[name] for name in family + "D"} | {"Q": 0 if asymptomatic else None},
        "parameters": {"beta": 0.4, "gamma": 0.05, "mu_cov": 0.003, "first_cases": first_cases, **fixed},
        "transitions": [
            {"name": name, "from": source, "to": target, "rate": rate, "infection": source == "S" or None}
            for name, source, target, rate in moves
        ],
        "labels": {name: {"text": text} for name, text in labels.items()},
    }


def _stage(scenario: Scenario, name: str, size: float, cases: dict[str, Cases], model: dict[str, Any]) -> Draft:
    """It starts on the first day with a case."""
    resolved, leading = fittable_model(scenario), next(iter(cases.values()))
    origin = float(leading.days[0])
    start = resolved.date(origin)

    def moment(day: float) -> datetime.date | float:
        return resolved.date(day) or day - origin

    series = [
        {
            "name": one.name,
            "shows": one.shows,
            "period": one.period,
            "on_date": (one.period != "day" and bool((one.ends == one.days).all())) or None,
            "times": [*map(moment, one.days.tolist())],
            "values": one.values,
        }
        for one in cases.values()
    ]
    data = {
        "format": FORMAT,
        "name": name,
        "kind": "compartments",
        "run": {"days": max(float(one.ends[-1]) for one in cases.values()) - origin or 1, "start": start},
        "population": {"size": size, "outside": ["D"]},
        **model,
        "fit": {
            "method": "least-squares",
            "observe": {one.name: SERIES[key] for key, one in cases.items()},
            "seed": resolved.spec.fit.seed,
        },
        "data": series,
    }
    return Draft(to_toml_types(data), "", scenario.draft.folder, edited=True)


def _first_stage(scenario: Scenario, family: str, settings: TwoStage, cases: dict[str, Cases]) -> Draft:
    size, active = settings.population or 0, cases["active"].values
    name = _("{model}, first stage", model=family)
    draft = _stage(scenario, name, size, cases, _model(family, settings, active[0]))
    for key in ("recovered", "deaths"):
        draft = draft.set(
            ("compartments", SERIES[key]), np.interp(cases["active"].days[0], cases[key].days, cases[key].values)
        )
    free: dict[str, Any] = {"beta": [0.01, 10], "gamma": [0.001, 1], "mu_cov": [1e-5, 0.5]}
    free["first_cases"] = [active[0] / 100, max(active[0], active.max() / 2)]
    if settings.bend == "population":
        draft, free["N"] = draft.set(("population", "size"), min(size, 3 * active.max())), [active.max(), size]
    else:
        days = draft.get(("run", "days"))
        change = {"name": _("Transmission changes"), "start": round(days / 3), "multiply": {"beta": 0.2}}
        draft = draft.set(("interventions",), [change])
        free |= {f"{CHANGE}.start": [0, days], f"{CHANGE}.multiply.beta": [0, 2]}
    return draft.set(("fit", "free"), free)


def _second_stage(scenario: Scenario, family: str, settings: TwoStage, early: Cases, first: Fit) -> Draft:
    size, name = float(fittable_model(scenario).strata.size.sum()), _("{model}, second stage", model=family)
    draft = _stage(scenario, name, size, {"early": early}, _model(family, settings, early.values[0]))
    known = first.apply_to(first.scenario.draft)
    for key in ("gamma", "mu_cov"):
        draft = draft.set(("parameters", key), known.get(("parameters", key)))
    return draft.set(("fit", "free"), {"beta": [0.01, 10], "first_cases": [early.values[0] / 100, early.values.max()]})


def _series(scenario: Scenario, resolved: ResolvedModel, key: str, name: str | None, progress: Progress) -> Cases:
    place, (first, last) = ("fit", "two_stage", key), fit_range(resolved)
    if name is None:
        raise input_error("missing", place, _("Choose the series of real cases for this."))
    cases = cases_named(scenario, name, place, progress)
    if cases.shows == "incidence":
        text = _("“{name}” holds new cases. Import it again as a running total.", name=name)
        raise input_error("conflict", place, text)
    cases = cases.between(first, last)
    if key in ("active", "early"):
        cases = cases.select(np.maximum.accumulate(cases.values) > 0)
    if not len(cases):
        text = _("“{name}” has no case in the chosen range of dates. Widen the range.", name=name)
        raise input_error("no-overlap", place, text)
    return cases


def run_two_stage(scenario: Scenario, progress: Progress) -> TwoStageFit:
    resolved = fittable_model(scenario)
    settings, read_progress = resolved.spec.fit.two_stage or TwoStage(), progress.part(None)
    cases = {key: _series(scenario, resolved, key, getattr(settings, key), read_progress) for key in SERIES}
    early, fits = cases.pop("early"), {}
    if len({one.name for one in cases.values()}) < len(cases):
        text = _("The active, the recovered and the dead need a series each.")
        raise input_error("duplicate", ("fit", "two_stage"), text)
    if (settings.population or 0) <= sum(one.values.max() for one in cases.values()):
        text = _("Give the population, which must exceed the cases.")
        raise input_error("range", ("fit", "two_stage", "population"), text)
    for position, family in enumerate(FAMILIES):
        part = progress.span(position / len(FAMILIES), (position + 1) / len(FAMILIES))
        try:
            first = fit_model(validate(_first_stage(scenario, family, settings, cases)), part.span(0, 0.9))
            second = fit_model(validate(_second_stage(scenario, family, settings, early, first)), part.span(0.9, 1))
            fits[family] = first, second
        except ScenarioError as error:
            problem = error.problems[0]
            raise input_error(problem.code, ("fit", "two_stage"), f"{family}: {problem.message}") from None
    return TwoStageFit(settings, fits)
