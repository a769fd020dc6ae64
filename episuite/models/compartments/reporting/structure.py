"""What a compartment model is made of: its diagram, equations, parameters and measures."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from episuite.core.i18n import N_, _, number
from episuite.document.settings_table import settings_table
from episuite.document.typesetting import in_symbols
from episuite.models.compartments.analysis.overlaps import combined_effects
from episuite.models.compartments.presentation.curves import resolved_of
from episuite.models.compartments.presentation.equations import equations_of
from episuite.models.compartments.reporting.findings import count_text
from episuite.models.compartments.resolution.schedules import ResolvedSchedule
from episuite.models.compartments.schema.measures import ISOLATING_POLICIES, POLICY_FACTORS, Intervention
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.models.compartments.schema.values import FromR0
from episuite.output.diagram.drawing import DiagramArrow, diagram
from episuite.output.formatting import amount, day_text, join_names, quoted, value_text
from episuite.output.reporting.blocks import equation_blocks, table
from episuite.output.reporting.document import Block, Heading, Paragraph, Section
from episuite.simulation.comparison import results_by_label
from episuite.simulation.result import Result

SETTING_LABELS = {
    "home": N_("Contacts at home"),
    "work": N_("Contacts at work"),
    "school": N_("Contacts at school"),
    "other": N_("Contacts elsewhere"),
}


def _label_text(spec: CompartmentSpec, name: str) -> str:
    return spec.labels[name].text if name in spec.labels else ""


def _structure(result: Result) -> Iterator[Block]:
    spec = resolved_of(result).spec
    arrows = []
    for transition in spec.transitions:
        source, target = next(iter(transition.consumed), ""), next(iter(transition.produced), "")
        arrows.append(DiagramArrow(source, target, in_symbols(transition.formula), transition.infection))
    caption = _("Each box is a state, and each arrow a transition with its rate.")
    if any(arrow.infection for arrow in arrows):
        caption += " " + _("Thick arrows are infections.")
    if spec.population.outside:
        caption += " " + _("Dashed boxes are counted apart from the population.")
    labels = {name: _label_text(spec, name) for name in spec.compartments}
    yield diagram(labels, arrows, caption, spec.diagram, spec.population.outside)
    rows = [[name, text, *(count_text(result, result[name][end]) for end in (0, -1))] for name, text in labels.items()]
    yield table([_("Compartment"), _("Meaning"), _("At the start"), _("At the end")], rows, (2, 3))
    rows = []
    for transition in spec.transitions:
        sources, targets = ", ".join(transition.consumed), ", ".join(transition.produced)
        rows.append([spec.label(transition.name), sources, targets, count_text(result, result[transition.name][-1])])
    yield table([_("Transition"), _("From"), _("To"), _("Over the whole period")], rows, (3,))
    yield from equation_blocks(*equations_of(spec))


def _parameter_text(result: Result, name: str) -> str:
    resolved = resolved_of(result)
    declared, value = resolved.spec.parameters[name], resolved.parameters[name]
    if isinstance(value, FromR0):
        return _("{value}, to give R0 = {r0}", value=number(result.summary["solved"][name]), r0=number(value.r0))
    if isinstance(value, ResolvedSchedule):
        days = (day_text(resolved.spec.run.start, day) for day in value.days[:7])
        steps = "; ".join(f"{day}: {value_text(level)}" for day, level in zip(days, value.values, strict=False))
        if len(value.days) > 7:
            steps += "; …"
        return f"{steps} ({_('changing gradually')})" if value.linear else steps
    if isinstance(declared, str):
        known = resolved.constants.get(name)
        return in_symbols(declared) + (f" = {number(known.item())}" if known is not None and known.size == 1 else "")
    assert isinstance(value, np.ndarray)
    if not np.ptp(value):
        return value_text(float(value.flat[0]))
    text = _("{low} to {high}, by group") if value.shape[1] == 1 else _("{low} to {high}, by region")
    return text.format(low=value_text(float(value.min())), high=value_text(float(value.max())))


def _parameters(result: Result, fitted: Mapping[str, str]) -> Iterator[Block]:
    resolved = resolved_of(result)
    spec, rows = resolved.spec, []
    for name in spec.parameters:
        unit, source = (spec.labels[name].unit, spec.labels[name].source) if name in spec.labels else ("", "")
        if name in fitted:
            source = fitted[name]
        elif not source:
            source = _("A formula") if isinstance(spec.parameters[name], str) else _("Not stated")
        shown = f"{name} ({in_symbols(name)})" if in_symbols(name) != name else name
        rows.append([shown, _label_text(spec, name), _parameter_text(result, name), unit, source])
    yield table([_("Parameter"), _("Meaning"), _("Value"), _("Unit"), _("Source")], rows)
    by_group = {
        name: value[:, 0].tolist()
        for name, value in resolved.constants.items()
        if value.shape[1:] == (1,) and np.ptp(value) and not isinstance(spec.parameters[name], str)
    }
    if names := list(by_group)[:6]:
        rows = [[group, *(value_text(by_group[n][k]) for n in names)] for k, group in enumerate(resolved.strata.groups)]
        yield table([_("Group"), *names], rows, range(1, 7))
    if resolved.mixing.settings and 1 < len(groups := resolved.strata.groups) <= 8:
        contacts = np.sum(list(resolved.mixing.settings.values()), axis=0)
        rows = [[group, *map(amount, row)] for group, row in zip(groups, contacts, strict=True)]
        note = _("A row holds the daily contacts of one person of that group with each group.")
        yield table([_("Contacts"), *groups], rows, range(1, 9), note)
    yield settings_table((spec.mobility, ("outflow", "kernel")))
    rows = [[spec.label(name), amount(beds.beds), amount(beds.baseline)] for name, beds in spec.capacity.items()]
    yield table([_("Capacity"), _("Beds"), _("Already in use")], rows, (1, 2))


def _factor_text(value: float) -> str:
    share = f"{number(100 * abs(1 - value), 3)}%"
    return _("{share} less", share=share) if value <= 1 else _("{share} more", share=share)


def _effect_text(spec: CompartmentSpec, measure: Intervention) -> str:
    parts = []
    for setting, (young, others) in POLICY_FACTORS[measure.policy or "none"].items():
        effect = _factor_text(young)
        if young != others:
            effect = _("{effect} under age {age}", effect=effect, age=measure.young_below)
            if others != 1:
                effect += ", " + _("{effect} for the others", effect=_factor_text(others))
        parts.append(f"{_(SETTING_LABELS[setting])}: {effect}")
    if measure.policy in ISOLATING_POLICIES:
        parts.append(_("From age {age}, contacts only at home", age=measure.old_from))
    for name, factor in (*measure.multiply.items(), *measure.multiply_both.items()):
        what = spec.label(name)
        if name not in spec.parameters:
            what = _(SETTING_LABELS[name]) if name in SETTING_LABELS else _("Contacts ({setting})", setting=name)
        parts.append(
            f"{what}: {_factor_text(factor)}" if isinstance(factor, int | float) else f"{what} × ({value_text(factor)})"
        )
    if measure.close:
        parts.append(_("Closed to travel: {names}", names=join_names(measure.close)))
    if measure.regions:
        parts.append(_("Only in: {names}", names=join_names(measure.regions)))
    return ". ".join(parts) or "–"


def measure_text(spec: CompartmentSpec, measure: Intervention, variant: str) -> str:
    """What a variant's own measure does."""
    effect = f"{_effect_text(spec, measure)}."
    return effect if measure.name == variant else f"{_('Adds {name}.', name=quoted(measure.name))} {effect}"


def change_text(spec: CompartmentSpec, key: str, value: object) -> str:
    """A variant's new value, under its label if it is a parameter's or a compartment's."""
    table_name, _dot, name = key.partition(".")
    if table_name in ("parameters", "compartments") and name in spec.labels:
        key = f"{spec.label(name)} ({name})"
    return f"{key} = {value_text(value)}."


def _period_text(spec: CompartmentSpec, start: float, end: float) -> str:
    first, last = day_text(spec.run.start, start), day_text(spec.run.start, end)
    if end >= spec.run.days:
        return _("From {first} to the end", first=first)
    return _("From {first} until {last}", first=first, last=last)


def _timing_text(spec: CompartmentSpec, measure: Intervention, periods: Sequence[Sequence[float]]) -> str:
    parts = [_("Starts when {condition}", condition=measure.when)] if measure.when else []
    if measure.until:
        parts.append(_("Ends when {condition}", condition=measure.until))
    if len(periods) > 1:
        first = day_text(spec.run.start, periods[0][0])
        parts.append(_("{count} times, first on {day}", count=number(len(periods)), day=first))
    else:
        parts.append(_period_text(spec, *periods[0]) if periods else _("Never in force during the period"))
    return ". ".join(parts)


def _measures(result: Result) -> Iterator[Block]:
    resolved, rows, seen = resolved_of(result), [], []
    for scenario, each in results_by_label(result).items():
        spec, periods = resolved_of(each).spec, each.summary["measures"]
        for measure in spec.interventions:
            if measure not in seen:
                seen.append(measure)
                active, needs_scenario_name = periods[measure.name], each is not result and scenario != measure.name
                name = f"{measure.name} ({scenario})" if needs_scenario_name else measure.name
                if each is not result:
                    name += " *"
                days = amount(sum(end - start for start, end in active))
                effect, timing = _effect_text(spec, measure), _timing_text(spec, measure, active)
                rows.append([name, effect, timing, days, _contact_effect_text(each, measure)])
    header = [_("Measure"), _("What it does"), _("When"), _("Days"), _("All contacts")]
    notes = []
    if len(seen) > len(resolved.spec.interventions):
        notes.append(_("* Taken only in another scenario of the comparison."))
    if result.scenario.is_stochastic and any(measure.when for measure in seen):
        notes.append(_("The dates are those of the first run."))
    yield table(header, rows, (3, 4), " ".join(notes))
    if len(resolved.measures) > 1:
        rows = []
        for key, intervals in combined_effects(resolved, result.summary["measures"]).items():
            label = _("All contacts") if key is None else resolved.spec.label(key)
            for start, end, factor in intervals:
                if np.isfinite(factor):
                    rows.append([label, _period_text(resolved.spec, start, end), _factor_text(factor)])
        yield table([_("Measures together"), _("When"), _("Mean effect")], rows, (2,))
    if resolved.spec.events:
        yield Heading(_("Events"))
        rows = [[event.name, event.when, _assignments_text(event.set)] for event in resolved.spec.events]
        yield table([_("Name"), _("When"), _("New values")], rows)


def _contact_effect_text(result: Result, measure: Intervention) -> str:
    """What it does alone to the contacts of the mean person."""
    intervals = combined_effects(resolved_of(result), {measure.name: [(0, 1)]}).get(None)
    return _factor_text(intervals[0].factor) if intervals and np.isfinite(intervals[0].factor) else ""


def _assignments_text(values: Mapping[str, str]) -> str:
    return "; ".join(f"{name} = {value}" for name, value in values.items())


def sections(result: Result, fitted: Mapping[str, str]) -> list[Section]:
    measures = [block for block in _measures(result) if getattr(block, "rows", True)]
    none = _("The scenario lists no measures. Any that is built into the model, as a vaccine may be, is a transition.")
    return [
        Section(_("The model"), list(_structure(result))),
        Section(_("Parameters"), list(_parameters(result, fitted))),
        Section(_("Measures"), measures or [Paragraph(none)]),
    ]
