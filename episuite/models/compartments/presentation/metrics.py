"""A result's main metrics, in plain words."""

from collections.abc import Mapping
from typing import Any

from episuite.core.i18n import _, ngettext, number
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, resolved_model
from episuite.models.compartments.schema import roles
from episuite.output.formatting import amount, day_text, percent
from episuite.output.presentation import Metric
from episuite.simulation.result import Result


def _r0_metric(value: float | None) -> Metric:
    meaning = _("R0: the cases that one case causes where nobody is immune and no measure is taken.")
    absent = _("R0 needs a transition marked as an infection, and a way for the infected to stop infecting.")
    return Metric(amount(value), _("R0, cases per case"), absent if value is None else meaning)


def _days_text(days: float) -> str:
    return ngettext("{count} day", "{count} days", days, count=amount(days))


def total_metrics(result: Result) -> tuple[list[Metric], list[Metric]]:
    """The infections and the deaths over the whole run. Each list is empty if the model does not count them."""
    spec, final = resolved_model(result.scenario).spec, result.summary["final"]
    infections, deaths = [], []
    if cases := roles.case_transitions(spec):
        total = sum(final[name] for name in cases)
        caption = ngettext("infection in all", "infections in all", total, count=amount(total))
        infections.append(Metric(amount(total), caption, _("New infections, from day 0 to the end.")))
    if column := roles.role_columns(spec).get("deaths"):
        count = amount(final[column])
        deaths.append(Metric(count, ngettext("death", "deaths", final[column] or 0, count=count)))
    return infections, deaths


def peak_metric(result: Result, role: str, column: str) -> Metric:
    peak = result.summary["peak"][column]
    people, count = peak["value"] or 0, amount(peak["value"])
    fields = {"count": count, "day": day_text(result.scenario.start_date, peak["time"])}
    if role == "ill":
        return Metric(count, ngettext("ill at the peak, on {day}", "ill at the peak, on {day}", people, **fields))
    if role == "icu":
        return Metric(count, _("in the ICU at most, on {day}", **fields))
    return Metric(count, ngettext("in hospital at most, on {day}", "in hospital at most, on {day}", people, **fields))


def unused_supplies(result: Result) -> dict[str, float]:
    """By label, the supplies of which at least half a person's worth found nobody to take."""
    spec, summary = resolved_model(result.scenario).spec, result.summary
    unused = {spec.label(name): count for name, count in summary.get("unused", {}).items()}
    unused |= {_("Flow {number}", number=key): count for key, count in summary.get("unused_flows", {}).items()}
    return {label: count for label, count in unused.items() if (count or 0) >= 0.5}


def unused_text(label: str, count: float) -> str:
    return ngettext(
        "{name}: {count} went unused, because nobody was left to take it.",
        "{name}: {count} went unused, because nobody was left to take them.",
        count,
        count=amount(count),
        name=label,
    )


def compartment_metrics(result: Result) -> list[Metric]:
    spec, summary = resolved_model(result.scenario).spec, result.summary
    by_role, (infections, deaths) = roles.role_columns(spec), total_metrics(result)
    peaked = ("ill", "icu" if "icu" in by_role else "hospital")
    peaks = [peak_metric(result, role, by_role[role]) for role in peaked if role in by_role]
    metrics = [_r0_metric(summary["r0"]), *infections, *peaks, *deaths]
    for name, use in summary["capacity"].items():
        is_icu = name == by_role.get("icu")
        caption = _("ICU over capacity") if is_icu else _("over capacity: {name}", name=spec.label(name))
        note = _("At the peak, {share} of the beds are needed.", share=percent(use["peak_use"]))
        if use["first_day"] is not None:
            note += " " + _("They first run out on {day}.", day=day_text(spec.run.start, use["first_day"]))
        metrics.append(Metric(_days_text(use["days_over"]), caption, note, use["days_over"] > 0))
    if unused := unused_supplies(result):
        largest = max(unused, key=unused.__getitem__)
        note = "\n".join(unused_text(*supply) for supply in unused.items())
        metrics.append(Metric(amount(unused[largest]), _("unused: {name}", name=largest), note))
    if (runs := summary.get("runs", 1)) > 1:
        metrics.append(Metric(number(runs), _("runs, averaged here"), _("The Chance tab shows how much they differ.")))
    return metrics


def analysis_metrics(resolved: ResolvedModel, summary: Mapping[str, Any]) -> list[Metric]:
    doubling = summary["doubling_time"]
    return [
        Metric(
            percent(summary["herd_immunity_threshold"]),
            _("herd-immunity threshold"),
            _("The share of people, chosen at random, who must be immune to bring R0 down to 1."),
        ),
        Metric(
            "–" if doubling is None else _days_text(doubling),
            _("to double, at the start"),
            _("While nearly everyone is susceptible. Absent if the outbreak does not grow."),
        ),
        Metric(
            percent(summary["final_size"]),
            _("infected in the end, with no measures"),
            _("With everything as on day 0. Absent where births or lost immunity keep the disease going."),
        ),
        _endemic_metric(resolved, summary["endemic"]),
    ]


def _endemic_metric(resolved: ResolvedModel, endemic: Mapping[str, Any] | None) -> Metric:
    if endemic is None:
        reason = _("The disease dies out, the population keeps changing, or the model has over 1,000 equations.")
        return Metric("–", _("no endemic state found"), reason)
    state = endemic["state"]
    notes = [f"{resolved.spec.label(name)}: {amount(people)}" for name, people in state.items()]
    if period := endemic["wave_period"]:
        waves = ngettext(
            "Waves around it come every {count} day.",
            "Waves around it come every {count} days.",
            period,
            count=amount(period),
        )
        notes.append(waves)
    people = sum(state[name] for name in roles.infected_in_population(resolved.spec))
    stability = _("stable") if endemic["stable"] else _("unstable")
    caption = ngettext(
        "infected in the endemic state ({stability})",
        "infected in the endemic state ({stability})",
        people,
        count=amount(people),
        stability=stability,
    )
    return Metric(amount(people), caption, "\n".join(notes))
