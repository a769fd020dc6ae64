"""A result's main figures, in plain words."""

from collections.abc import Mapping
from typing import Any

from episuite.core.i18n import _, number
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema import roles
from episuite.output.formatting import amount, day_text, percent
from episuite.output.presentation import Metric
from episuite.simulation.result import Result


def _r0(value: float | None) -> Metric:
    meaning = _("R0: the cases that one case causes where nobody is immune and no measure is taken.")
    absent = _("R0 needs a transition marked as an infection, and a way for the infected to stop infecting.")
    return Metric(amount(value), _("R0, cases per case"), absent if value is None else meaning)


def compartment_metrics(result: Result) -> list[Metric]:
    resolved, summary = result.scenario.resolved, result.summary
    assert resolved is not None
    spec, found, lines = resolved.spec, roles.roles(resolved.spec), [_r0(summary["r0"])]
    if cases := roles.case_counts(spec):
        total = sum(summary["final"][name] for name in cases)
        lines.append(Metric(amount(total), _("infections in all"), _("New infections, from day 0 to the end.")))
    captions = {
        "ill": _("ill at the peak, on {day}"),
        "hospital": _("in hospital at most, on {day}"),
        "icu": _("in the ICU at most, on {day}"),
    }
    for role, caption in captions.items():
        if role in found and not (role == "hospital" and "icu" in found):
            peak = summary["peak"][found[role]]
            lines.append(Metric(amount(peak["value"]), caption.format(day=day_text(spec.run.start, peak["time"]))))
    if "deaths" in found:
        lines.append(Metric(amount(summary["final"][found["deaths"]]), _("deaths")))
    for name, use in summary["capacity"].items():
        caption = (
            _("ICU over capacity") if name == found.get("icu") else _("over capacity: {name}", name=spec.label(name))
        )
        note = _("At the peak, {share} of the beds are needed.", share=percent(use["peak_use"]))
        if use["first_day"] is not None:
            note += " " + _("They first run out on {day}.", day=day_text(spec.run.start, use["first_day"]))
        lines.append(Metric(_("{count} days", count=amount(use["days_over"])), caption, note, use["days_over"] > 0))
    if (runs := summary.get("runs", 1)) > 1:
        lines.append(Metric(number(runs), _("runs, averaged here"), _("The Chance tab shows how much they differ.")))
    return lines


def analysis_metrics(resolved: ResolvedModel, figures: Mapping[str, Any]) -> list[Metric]:
    doubling = figures["doubling_time"]
    return [
        Metric(
            percent(figures["herd_immunity_threshold"]),
            _("herd-immunity threshold"),
            _("The share of people, chosen at random, who must be immune to bring R0 down to 1."),
        ),
        Metric(
            "–" if doubling is None else _("{count} days", count=amount(doubling)),
            _("to double, at the start"),
            _("While nearly everyone is susceptible. Absent if the outbreak does not grow."),
        ),
        Metric(
            percent(figures["final_size"]),
            _("infected in the end, with no measures"),
            _("With everything as on day 0. Absent where births or lost immunity keep the disease going."),
        ),
        _endemic(resolved, figures["endemic"]),
    ]


def _endemic(resolved: ResolvedModel, endemic: Mapping[str, Any] | None) -> Metric:
    if endemic is None:
        why = _("The disease dies out, the population keeps changing, or the model has over 1,000 equations.")
        return Metric("–", _("no endemic state found"), why)
    state = endemic["state"]
    notes = [f"{resolved.spec.label(name)}: {amount(people)}" for name, people in state.items()]
    if endemic["wave_period"]:
        notes.append(_("Waves around it come every {count} days.", count=amount(endemic["wave_period"])))
    caption = (
        _("infected in the endemic state (stable)")
        if endemic["stable"]
        else _("infected in the endemic state (unstable)")
    )
    people = sum(
        state[name] for name in roles.infected(resolved.spec)[0] if name not in resolved.spec.population.outside
    )
    return Metric(amount(people), caption, "\n".join(notes))
