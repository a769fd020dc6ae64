"""What a fit may estimate: any single number of a scenario, with its label and its bounds."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from episuite.core.i18n import _
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import KeyPath, ScenarioError, input_error
from episuite.document.draft import Draft
from episuite.document.expressions import parse
from episuite.document.fields import day_of, is_number
from episuite.document.naming import unused_name
from episuite.inference.cases import error_at, fit_range, fittable_model
from episuite.inference.fitting.likelihood_choice import with_new_fit_method
from episuite.inference.fitting.observation_model import moment_text
from episuite.inference.transmission_parameters import transmission_parameter
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.fitting import Match
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.models.compartments.schema.values import ByGroup, FromR0, InitialAllocation, Schedule
from episuite.simulation.scenario import Scenario

MAX_LISTED = 20
"""Of the entries of one parameter. The others can be named in the file."""


@dataclass(frozen=True)
class FreeParameter:
    key: str
    place: KeyPath
    label: str
    value: float
    """The scenario's own."""
    low: float
    high: float
    is_day: bool = False


def _default_bounds(value: float) -> tuple[float, float]:
    ends = sorted((value / 10, value * 10)) if value else (0, 1)
    return float(f"{ends[0]:.1g}"), float(f"{ends[1]:.1g}")


def _label(spec: CompartmentSpec, name: str) -> str:
    return name if spec.label(name) == name else f"{spec.label(name)} ({name})"


def _of_parameter(resolved: ResolvedModel, name: str, solved: float | None) -> Iterator[FreeParameter]:
    spec, given = resolved.spec, resolved.spec.parameters[name]
    place, label, slider = ("parameters", name), _label(spec, name), name in spec.labels and spec.labels[name].range

    def entry(inside: KeyPath, words: str, value: float) -> FreeParameter:
        low, high = _default_bounds(value)
        if slider and slider[1] == 1 and 0 <= value <= 1:  # perhaps a share
            high = min(high, 1)
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in (*place, *inside))
        return FreeParameter(
            key if inside else name, (*place, *inside), f"{label}: {words}" if words else label, value, low, high
        )

    if isinstance(given, FromR0):
        yield entry((), "", 1.0 if solved is None else solved)
    elif isinstance(given, int | float):
        yield entry((), "", given)
    elif isinstance(given, str) and name in resolved.constants and not parse(given).names:
        yield entry((), "", resolved.constants[name].item())
    elif isinstance(given, Schedule) and len(given.values) <= MAX_LISTED:
        for k, (day, value) in enumerate(zip(given.days, given.values, strict=True)):
            yield entry(("values", k), _("from {day}", day=moment_text(resolved, day_of(day, spec.run.start))), value)
    elif isinstance(given, tuple) and len(given) <= MAX_LISTED:
        yield from (entry((k,), group, given[k]) for k, group in enumerate(resolved.strata.groups))
    elif isinstance(given, ByGroup) and isinstance(given.by_group, Mapping):
        yield from (entry(("by_group", group), group, value) for group, value in given.by_group.items())


def _of_initial_state(resolved: ResolvedModel) -> Iterator[FreeParameter]:
    spec, size = resolved.spec, float(resolved.strata.size.sum())
    for name, given in spec.compartments.items():
        if isinstance(given, InitialAllocation | int | float) and name not in spec.population.signed:
            people = given.people if isinstance(given, InitialAllocation) else given
            place = ("compartments", name, "people") if isinstance(given, InitialAllocation) else ("compartments", name)
            low, high = (people / 100, min(people * 1000, size / 2)) if people else (0, size / 2)
            label = _("{name} on day 0", name=_label(spec, name))
            yield FreeParameter(name, place, label, people, float(f"{low:.1g}"), float(f"{max(high, people):.2g}"))
    if "rest" in spec.compartments.values() and (spec.population.size is None or is_number(spec.population.size)):
        yield FreeParameter(
            "N", ("population", "size"), _("Effective population (N)"), size, float(f"{size / 1e4:.1g}"), round(size)
        )


def _of_measures(resolved: ResolvedModel) -> Iterator[FreeParameter]:
    days = resolved.spec.run.days
    for k, (given, measure) in enumerate(zip(resolved.spec.interventions, resolved.measures, strict=True)):
        stem = f"interventions.{given.name}"
        for name, factor in given.multiply.items():
            if isinstance(factor, int | float):
                label = _("{name}: factor on {parameter}", name=given.name, parameter=name)
                place = ("interventions", k, "multiply", name)
                yield FreeParameter(f"{stem}.multiply.{name}", place, label, factor, 0, max(2, 2 * factor))
        edges = {"start": (measure.start, _("{name}: start")), "end": (measure.end, _("{name}: end"))}
        for key, (day, label) in edges.items():
            if not given.when and 0 <= day < days:
                ends = max(0, round(day) - 21), min(days, round(day) + 21)
                yield FreeParameter(
                    f"{stem}.{key}", ("interventions", k, key), label.format(name=given.name), day, *ends, True
                )


def _of_reporting(spec: CompartmentSpec, series: Sequence[str]) -> Iterator[FreeParameter]:
    for name in series or spec.fit.observe:
        match = spec.fit.observe.get(name) or Match(model="0")
        place, key = ("fit", "observe", name), f"fit.observe.{name}"
        yield FreeParameter(
            f"{key}.share", (*place, "share"), _("{name}: share reported", name=name), match.share, 0.001, 1
        )
        yield FreeParameter(
            f"{key}.delay", (*place, "delay"), _("{name}: delay in days", name=name), match.delay, 0, 21
        )


def candidate_parameters(
    scenario: Scenario, solved: Mapping[str, float], series: Sequence[str] = ()
) -> list[FreeParameter]:
    """With bounds to start from. `solved` has the value of a parameter that is given by its R0."""
    resolved = fittable_model(scenario)
    parameters = [each for name in resolved.spec.parameters for each in _of_parameter(resolved, name, solved.get(name))]
    return [*parameters, *_of_initial_state(resolved), *_of_measures(resolved), *_of_reporting(resolved.spec, series)]


def free_parameter_named(scenario: Scenario, key: str, candidates: Sequence[FreeParameter]) -> FreeParameter:
    """One of the `candidates`, by its short or its dotted key; or any other number of the model."""
    draft, spec = scenario.draft, fittable_model(scenario).spec
    if found := next((each for each in candidates if each.key == key), None):
        return found
    if key in spec.parameters or key in spec.compartments:
        place: KeyPath = ("parameters" if key in spec.parameters else "compartments", key)
    elif "." not in key:
        raise unknown_name(key, [each.key for each in candidates])
    else:
        try:
            place = draft.place_of(key)
        except ScenarioError as error:
            raise error_at(error, ()) from None
    if found := next((each for each in candidates if each.place == place), None):
        return replace(found, key=key)
    value = draft.get(place)
    if value is None or place[0] in ("run", "fit", "data", "labels", "variants", "sweep", "diagram", "format"):
        raise unknown_name(key, [each.key for each in candidates])
    if not (is_number(value) or isinstance(value, datetime.date)):
        text = _("“{name}” is not a single number. Make it one, or name one of its entries, such as {example}.")
        raise input_error("type", (), text.format(name=key, example='"parameters.beta.2"'))
    value, is_day = day_of(value, spec.run.start), "days" in place[2:] or place[-1] in ("start", "end")
    return FreeParameter(key, place, key, value, *_default_bounds(value), is_day)


def free_parameters_of(scenario: Scenario, solved: Mapping[str, float]) -> list[FreeParameter]:
    spec, candidates, found = (
        fittable_model(scenario).spec,
        candidate_parameters(scenario, solved),
        list[FreeParameter](),
    )
    if not spec.fit.free:
        text = _("Nothing is free to be estimated. Choose at least one unknown.")
        raise input_error("missing", ("fit", "free"), text)
    collector = ProblemCollector()
    for key, bounds in spec.fit.free.items():
        with collector.at("fit", "free", key):
            parameter = free_parameter_named(scenario, key, candidates)
            if not parameter.is_day and not all(map(is_number, bounds)):
                raise input_error("type", (), _("Give a number, such as 0.5, without quotes."))
            low, high = (day_of(bound, spec.run.start) for bound in bounds)
            if not low < high:
                raise input_error("range", (), _("The first bound must be below the second. Put them in order."))
            if parameter.place[0] == "fit" and low < (1e-300 if parameter.place[-1] == "share" else 0):
                text = _("A share must be above 0, and a delay 0 or more. Raise the first bound.")
                raise input_error("range", (), text)
            if any(other.place == parameter.place for other in found):
                raise input_error("duplicate", (), _("“{name}” is listed twice. Remove one.", name=key))
            found.append(replace(parameter, low=low, high=high))
    if collector.problems:
        raise ScenarioError(collector.problems)
    return found


def with_values(draft: Draft, free_parameters: Sequence[FreeParameter], values: Sequence[float]) -> Draft:
    for parameter, value in zip(free_parameters, values, strict=True):
        if parameter.place[0] == "fit" and not isinstance(match := draft.get(parameter.place[:3]), dict):
            draft = draft.set(parameter.place[:3], {"model": match})
        draft = draft.set(parameter.place, value)
    return draft


def with_transmission_change(scenario: Scenario) -> Draft:
    """With a measure on transmission whose size and date are free, in the longest stretch of cases without one."""
    draft, resolved = scenario.draft, fittable_model(scenario)
    if (beta := transmission_parameter(resolved)) is None:
        text = _("No parameter is known to drive infection. Add the change in the Measures tab, then tick it here.")
        raise input_error("missing", (), text)
    run, (first, last) = resolved.spec.run, fit_range(resolved)
    days = [day_of(time, run.start) for series in resolved.spec.data for time in series.times] or [0, run.days]
    first, last = max(first, min(days), 0), min(last, max(days), run.days)
    first, last = (first, last) if last - first >= 2 else (0, max(run.days, 2))
    taken = sorted(day for measure in resolved.measures if first < (day := measure.start) < last)
    widest = max(pairwise([first, *taken, last]), key=lambda gap: gap[1] - gap[0])
    low, start, high = (resolved.date(round(day)) or round(day) for day in (widest[0], sum(widest) / 2, widest[1]))
    name = unused_name(_("Transmission changes"), draft.names_in("interventions"), " ")
    draft = with_new_fit_method(draft, scenario)
    draft = draft.with_item(("interventions",), {"name": name, "start": start, "multiply": {beta: 1}})
    draft = draft.set(("fit", "free", f"interventions.{name}.multiply.{beta}"), [0, 3])
    return draft.set(("fit", "free", f"interventions.{name}.start"), [low, high])
