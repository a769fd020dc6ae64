"""A compartment scenario with its names, dates and files resolved into numbers."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext, number
from episuite.core.problem_collector import ProblemCollector, at_key
from episuite.core.problems import input_error
from episuite.document.evaluation import evaluate
from episuite.document.expressions import Node, parse
from episuite.models.compartments.resolution.engine_checks import check_stochastic_engine
from episuite.models.compartments.resolution.mixing import Mixing, Movement, resolve_mixing, resolve_movements
from episuite.models.compartments.resolution.population import resolve_strata
from episuite.models.compartments.resolution.schedules import (
    Measure,
    ResolvedSchedule,
    resolve_measure,
    resolve_schedule,
)
from episuite.models.compartments.resolution.semantic_checks import check_names, check_rates
from episuite.models.compartments.resolution.strata import Strata, require_not_negative
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.models.compartments.schema.values import ByGroup, ByRegion, FromR0, InitialAllocation, Parameter, Schedule
from episuite.simulation.scenario import Scenario

MAX_EQUATIONS = 2_000_000
MAX_ROWS = 1000
MAX_OUTPUT_VALUES = 50_000_000
MAX_STEPS = 10**9

ParameterValue = Array | Node | ResolvedSchedule | FromR0
"""A parameter. An array broadcasts to (groups, regions), and has one element if it is the same everywhere."""


@dataclass(frozen=True, eq=False)
class ResolvedModel:
    spec: CompartmentSpec
    strata: Strata
    initial: Mapping[str, Array]
    parameters: Mapping[str, ParameterValue]
    """In topological order: each after those that it refers to."""
    constants: Mapping[str, Array]
    """The parameters that depend on neither time nor people, before any measure."""
    mixing: Mixing
    movements: tuple[Movement, ...]
    measures: tuple[Measure, ...]
    is_binomial_mean: bool = False
    """Whether its Euler steps follow the mean of the binomial engine's."""

    def date(self, day: float) -> datetime.date | None:
        start = self.spec.run.start
        return start and start + datetime.timedelta(days=math.floor(day + 1e-9))


def resolved_model(scenario: Scenario) -> ResolvedModel:
    """Of a scenario that is known to be a compartment model."""
    assert isinstance(scenario.resolved, ResolvedModel)
    return scenario.resolved


def stages_of(spec: CompartmentSpec) -> dict[str, int]:
    return {
        name: max((transition.stages for transition in spec.transitions if transition.source == name), default=1)
        for name in spec.compartments
    }


def resolve(spec: CompartmentSpec, folder: Path, collector: ProblemCollector) -> ResolvedModel | None:
    """Records every problem that can be told apart; returns a model only if its population is valid."""
    order = check_names(spec, collector)
    strata = None
    if not collector.has_problem_at("population"):
        with collector.at("population"):
            strata = resolve_strata(spec.population, spec.mobility, folder)
    if strata is None or not _check_size_limits(spec, strata, collector):
        return None
    parameters: dict[str, ParameterValue] = {}
    constants: dict[str, Array] = {}
    for name in order:
        with collector.at("parameters", name):
            value = parameters[name] = _resolve_parameter(spec.parameters[name], strata, spec.run.start)
            constant = evaluate(value, constants) if isinstance(value, Node) else value
            if isinstance(constant, np.ndarray) and name not in spec.set_by_events:
                if not np.isfinite(constant).all():
                    raise input_error("undefined", (), _("This has no value. Check for a division by zero."))
                constants[name] = constant
    mixing = resolve_mixing(spec, strata, folder, collector)
    measures = []
    for position, intervention in enumerate(spec.interventions):
        with collector.at("interventions", position):
            settings = [*mixing.settings, *spec.contacts.settings]
            measures.append(resolve_measure(intervention, strata, spec.run.start, list(spec.parameters), settings))
    for position, transition in enumerate(spec.transitions):
        with collector.at("transitions", position):
            at_key("groups", strata.mask, "groups", transition.groups)
            at_key("regions", strata.mask, "regions", transition.regions)
            listed = [name for tier in transition.order for name in ([tier] if isinstance(tier, str) else tier)]
            if listed and at_key("order", strata.mask, "groups", listed).sum() < len(listed):
                raise input_error("duplicate", ("order",), _("A group is listed twice. Remove one."))
    movements = resolve_movements(spec, strata, constants, folder, collector)
    check_rates(spec, strata, parameters, constants, measures, collector)
    _warn_of_empty_groups(spec, strata, collector)
    initial = _initial_state(spec, strata, parameters, collector)
    check_stochastic_engine(spec, mixing, movements, initial, collector)
    return ResolvedModel(spec, strata, initial, parameters, constants, mixing, movements, tuple(measures))


def _check_size_limits(spec: CompartmentSpec, strata: Strata, collector: ProblemCollector) -> bool:
    rows = sum(stages_of(spec).values()) + len(spec.transitions)
    if rows > MAX_ROWS or rows * strata.size.size > MAX_EQUATIONS:
        text = _(
            "The model is too large. It may have {rows} compartments, stages and transitions, and {equations} "
            "when those are multiplied by its groups and regions.",
            rows=number(MAX_ROWS),
            equations=number(MAX_EQUATIONS),
        )
        collector.add("too-large", ("compartments",), text)
        return False
    run = spec.run
    if run.days / run.report_every * len(spec.columns) * (sum(strata.shape) - 1) > MAX_OUTPUT_VALUES:
        text = _("The results would hold over {most} numbers. Report less often.", most=number(MAX_OUTPUT_VALUES))
        collector.add("too-large", ("run", "report_every"), text)
    if run.engine not in ("ode", "exact") and run.days / run.step > MAX_STEPS:
        text = _("This makes over {most} steps. Use longer ones.", most=number(MAX_STEPS))
        collector.add("too-large", ("run", "step"), text)
    if run.start and run.start.toordinal() + run.days >= datetime.date.max.toordinal():
        collector.add("range", ("run", "start"), _("The run would pass the year 9999. Start earlier."))
    return True


def _resolve_parameter(declared: Parameter, strata: Strata, start: datetime.date | None) -> ParameterValue:
    if isinstance(declared, str):
        return parse(declared)
    if isinstance(declared, Schedule):
        return resolve_schedule(declared, start)
    if isinstance(declared, ByGroup):
        return strata.by_group(declared.by_group, declared.others)
    if isinstance(declared, ByRegion):
        if isinstance(declared.by_region, Mapping):
            return strata.by_name("regions", declared.by_region, declared.others)
        return strata.by_region(declared.by_region)
    return declared if isinstance(declared, FromR0) else strata.by_group(declared)


def _initial_value(text: str, parameters: Mapping[str, ParameterValue]) -> float:
    known: dict[str, Array] = {}
    for name, value in parameters.items():
        if isinstance(constant := evaluate(value, known) if isinstance(value, Node) else value, np.ndarray):
            known[name] = constant
    total = evaluate(parse(text), known)
    if total is None or total.size > 1 or not np.isfinite(total).all():
        message = _("This may use only parameters that are single fixed numbers, and must have a value.")
        raise input_error("scope", (), message)
    return float(total.item())


def _initial_state(
    spec: CompartmentSpec, strata: Strata, parameters: Mapping[str, ParameterValue], collector: ProblemCollector
) -> dict[str, Array]:
    initial: dict[str, Array] = {name: np.zeros(strata.shape) for name in spec.compartments}
    rests = [name for name, declared in spec.compartments.items() if declared == "rest"]
    for name, declared in spec.compartments.items():
        if isinstance(declared, str) and collector.has_problem_at("compartments", name):
            continue
        with collector.at("compartments", name):
            if isinstance(declared, str) and declared != "rest":
                declared = _initial_value(declared, parameters)
            if isinstance(declared, InitialAllocation):
                weights = strata.size * at_key("groups", strata.mask, "groups", declared.groups)
                weights = weights * at_key("regions", strata.mask, "regions", declared.regions)
                if not weights.any():
                    raise input_error("range", (), _("Nobody lives there. Choose other groups or regions."))
                values = declared.people * (weights / weights.sum())
            elif isinstance(declared, tuple):
                values = strata.by_cell(declared)
            elif isinstance(declared, str):
                if name != rests[0] or name in spec.population.outside:
                    text = _("Only one compartment can be “rest”, and not one that is counted apart. Give a number.")
                    raise input_error("conflict", (), text)
                continue
            else:
                values = declared * (strata.size / strata.size.sum())
            if name not in spec.population.signed:
                require_not_negative(values)
            initial[name] += values
    if collector.has_problem_at("compartments") or not initial:
        return initial
    remainder = strata.size - sum(values for name, values in initial.items() if name not in spec.population.outside)
    mismatch = np.abs(remainder) > 1e-9 * strata.size
    if rests:
        initial[rests[0]] = np.maximum(remainder, 0)
        mismatch &= remainder < 0
    if mismatch.any():
        cell = int(mismatch.argmax())
        where, size = strata.cell_text(cell), float(strata.size.flat[cell])
        total = size - float(remainder.flat[cell])
        starts_empty = strata.size.sum() == 1 and remainder.sum() == 1  # a size of 1 with nobody in it
        if rests:
            text = ngettext(
                "The other compartments hold {count} person, but the population is {size}{where}. Lower them.",
                "The other compartments hold {count} people, but there are only {size}{where}. Lower them.",
                total,
                size=number(size),
                where=where,
            )
            collector.add("range", ("compartments", rests[0]), text)
        elif not starts_empty:
            text = ngettext(
                "The compartments hold {count} person, not {size}{where}. Set one to “rest” to fill up.",
                "The compartments hold {count} people, not {size}{where}. Set one to “rest” to fill up.",
                total,
                size=number(size),
                where=where,
            )
            collector.warn("size", ("compartments",), text)
    return initial


def _warn_of_empty_groups(spec: CompartmentSpec, strata: Strata, collector: ProblemCollector) -> None:
    if not strata.size.all():
        names = [transition.name for transition in spec.transitions if transition.infection]
        text = _(
            "The population is empty on day 0{where}. While it is, contact() counts no one there, in: {names}.",
            where=strata.cell_text(int(strata.size.argmin())),
            names=", ".join(names) or "–",
        )
        collector.warn("empty-group", ("population", "size"), text)
