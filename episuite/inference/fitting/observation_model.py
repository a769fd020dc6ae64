"""The observation model: what each series counts in the model, where, and which of its counts can be used."""

from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, date_text, number
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import KeyPath, Problem, ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import Cases, SeriesType
from episuite.document.expressions import parse
from episuite.inference.cases import cases_named, fit_range, fittable_model, series_names
from episuite.inference.transmission_parameters import parameters_in
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.fitting import Match
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.simulation.scenario import Scenario


@dataclass(frozen=True, eq=False)
class MatchedSeries:
    cases: Cases
    """The counts that are used."""
    match: Match
    cells: Array
    """By group and region: 1 where the series counts people."""
    all_cases: Cases
    notes: tuple[Problem, ...] = ()

    @property
    def place(self) -> KeyPath:
        return "fit", "observe", self.cases.name


def default_formula(spec: CompartmentSpec, shows: SeriesType) -> str:
    """What a series most likely counts: the ill, or the infections."""
    ill = roles.role_columns(spec).get("ill", next(iter(spec.compartments)))
    return ill if shows == "prevalence" else " + ".join(roles.case_transitions(spec)) or ill


def moment_text(resolved: ResolvedModel, day: float) -> str:
    """A date, if the scenario has dates; else the day's number."""
    start = resolved.spec.run.start
    date = resolved.date(day) if start and 0 < start.toordinal() + day < 3e6 else None
    return date_text(date) if date else _("day {day}", day=number(round(day, 1), 6))


def _check_formula(resolved: ResolvedModel, text: str, cases: Cases) -> None:
    spec, node = resolved.spec, parse(text)
    known = ["t", "N", *spec.columns, *spec.parameters]
    for name in node.names:
        if name not in known:
            raise unknown_name(name, known)
    switched = {
        *spec.set_by_events,
        *(name for measure in resolved.measures if measure.when for name in measure.parameters),
    }
    if moving := sorted(switched.intersection(parameters_in(resolved, [text]))):
        text = _("“{name}” changes on a condition, so it cannot be used here.", name=moving[0])
        raise input_error("scope", (), f"{text} {_('Count it with a transition instead.')}")
    if cases.shows == "incidence" and any(node.name in move.consumed for move in spec.transitions):
        text = _(
            "The figures are new cases, but “{name}” is the people in a state. Match them to a transition: {names}."
        )
        entries = [move.name for move in spec.transitions if node.name in move.produced] or spec.columns
        raise input_error("conflict", (), text.format(name=node.name, names=", ".join(entries)))


def _usable_cases(
    resolved: ResolvedModel, cases: Cases, horizon: float, place: KeyPath, collector: ProblemCollector
) -> Cases:
    first, last = fit_range(resolved)
    ranged = cases.between(first, last)
    used = ranged.select((ranged.days >= 0) & (ranged.ends <= horizon + 1e-9))
    if not len(cases):
        raise input_error("no-data", place, _("This has no figures yet. Read its files again."))
    words = {
        "name": cases.name,
        "first": moment_text(resolved, cases.days[0]),
        "last": moment_text(resolved, cases.days[-1]),
    }
    if not len(ranged):
        text = _("“{name}” runs from {first} to {last}, outside the chosen range of dates. Widen the range.", **words)
        raise input_error("no-overlap", ("fit", "first" if cases.days[-1] < first else "last"), text)
    if not len(used):
        text = _(
            "The cases and the simulation do not overlap: “{name}” runs from {first} to {last}, and the simulation "
            "from {start} to {end}. Change its first date or its duration.",
            start=moment_text(resolved, 0),
            end=moment_text(resolved, resolved.spec.run.days),
            **words,
        )
        raise input_error("no-overlap", ("run", "start" if resolved.spec.run.start else "days"), text)
    if len(used) < len(ranged):
        text = _(
            "Figures of “{name}” outside the simulation are left out: {count}. To use them, start it earlier or make "
            "it longer.",
            name=cases.name,
            count=number(len(ranged) - len(used)),
        )
        collector.warn("left-out", place, text)
    return used


def match_series(scenario: Scenario, progress: Progress, horizon: float | None = None) -> list[MatchedSeries]:
    """The series of `fit.observe`, or else the first one. Counts past `horizon`, the run's end, are left out."""
    resolved, found = fittable_model(scenario), []
    spec, strata = resolved.spec, resolved.strata
    names: list[str | None] = [*spec.fit.observe] or [None]
    if spec.fit.data and not series_names(scenario):
        text = _('Say what each column counts, such as observe.in_bed = "I".')
        raise input_error("missing", ("fit", "observe"), text)
    for position, name in enumerate(names):
        place: KeyPath = ("fit", "observe", name) if name else ("fit", "observe")
        cases = cases_named(scenario, name, place, progress.span(position / len(names), (position + 1) / len(names)))
        match = spec.fit.observe[name] if name else Match(model=default_formula(spec, cases.shows))
        collector, cells = ProblemCollector(), np.ones(strata.shape)
        with collector.at(*place, "model"):
            _check_formula(resolved, match.model, cases)
        with collector.at(*place, "groups"):
            cells = cells * strata.mask("groups", match.groups)
        with collector.at(*place, "regions"):
            cells = cells * strata.mask("regions", match.regions)
        if collector.problems:
            raise ScenarioError(collector.problems)
        used = _usable_cases(resolved, cases, spec.run.days if horizon is None else horizon, place, collector)
        notes = [*collector.warnings, *(Problem("data", place, f"{cases.name}: {text}") for text in cases.notes)]
        found.append(MatchedSeries(used, match, cells, cases, tuple(notes)))
    return found
