"""A fit, and the two-stage fit, in words and tables."""

import math
from dataclasses import replace

from episuite.core.i18n import _, ngettext, number
from episuite.inference.cases import fittable_model
from episuite.inference.fitting.charts import fitted_chart, posterior_charts, profile_chart, residual_charts
from episuite.inference.fitting.estimation import Fit
from episuite.inference.fitting.free_parameters import FreeParameter
from episuite.inference.fitting.two_stage import TwoStageFit
from episuite.output.formatting import amount, day_text
from episuite.output.presentation import Message, Presentation
from episuite.output.tables.result_table import ResultTable, Value
from episuite.surveillance.presenting import table_of_rows

FAILURES = ("not-a-total", "poor-fit", "not-sampled")


def estimate_text(fit: Fit, parameter: FreeParameter, value: float) -> str:
    return day_text(fittable_model(fit.scenario).spec.run.start, value) if parameter.is_day else number(value, 4)


def _range_text(low: str, high: str) -> str:
    return _("{low} to {high}", low=low, high=high)


def _interval(fit: Fit, position: int) -> str:
    profile, parameter = fit.profiles[position], fit.free_parameters[position]
    ends = (estimate_text(fit, parameter, end) for end in profile.interval)
    return _range_text(
        *(_("{value} (the bound)", value=end) if open_ else end for end, open_ in zip(ends, profile.open, strict=True))
    )


def _estimates_table(fit: Fit) -> ResultTable:
    header = [_("Unknown"), _("Estimate"), _("95% interval")]
    rows: list[list[Value]] = [
        [one.label, estimate_text(fit, one, fit.values[k]), _interval(fit, k)]
        for k, one in enumerate(fit.free_parameters)
    ]
    rows += [
        [_("{name}: dispersion k", name=name), number(k, 3), ""] for name, k in fit.statistics["dispersion"].items()
    ]
    return table_of_rows(_("Estimates"), header, rows)


def _posterior_table(fit: Fit) -> ResultTable:
    found, rows = fit.summary["posterior"], list[list[Value]]()
    for one in fit.free_parameters:
        interval = _range_text(*(estimate_text(fit, one, end) for end in found["intervals"][one.key]))
        checks = number(found["r_hat"][one.key] or math.inf, 4), round(found["effective_samples"][one.key])
        rows.append([one.label, estimate_text(fit, one, found["medians"][one.key]), interval, *checks])
    header = [_("Unknown"), _("Median"), _("95% interval"), _("R-hat"), _("Effective samples")]
    return table_of_rows(_("Posterior"), header, rows)


def _ranking(fit: Fit) -> tuple[ResultTable, list[Message]]:
    fits = {fit.scenario.name: fit} | {
        name: each for name, each in fit.model_comparison.items() if isinstance(each, Fit)
    }
    names = sorted(fits, key=lambda name: fits[name].statistics["aic"])
    scores = [fits[name].statistics["aic"] for name in names]
    gaps = [score - scores[0] for score in scores]
    support = [round(100 * math.exp(-gap / 2) / sum(math.exp(-other / 2) for other in gaps), 1) for gap in gaps]
    header = [_("Model"), _("Unknowns"), "AIC", _("AIC above the best"), _("Support (%)")]
    rows: list[list[Value]] = [
        [name, len(fits[name].free_parameters), round(score, 1), round(gap, 1), share]
        for name, score, gap, share in zip(names, scores, gaps, support, strict=True)
    ]
    messages = [
        Message(_("“{name}” could not be compared. {problem}", name=name, problem=why), "warning")
        for name, why in fit.model_comparison.items()
        if isinstance(why, str)
    ]
    if len(names) > 1:
        text = (
            _("By AIC, “{best}” fits best, {gap} ahead of “{next}”.")
            if gaps[1] >= 2
            else _("By AIC, the cases cannot choose between “{best}” and “{next}”: they are only {gap} apart.")
        )
        messages.insert(0, Message(text.format(best=names[0], next=names[1], gap=amount(round(gaps[1], 1)))))
    return table_of_rows(_("Models compared"), header, rows), messages


def _diagnostic_messages(fit: Fit) -> list[Message]:
    messages = [
        Message(problem.message, "failure" if problem.code in FAILURES else "warning") for problem in fit.diagnostics
    ]
    return sorted(messages, key=lambda message: message.level != "failure")


def _details(fit: Fit) -> tuple[ResultTable, ...]:
    headings = {
        "series": _("Series"),
        "time": _("Day"),
        "date": _("Date"),
        "observed": _("Real cases"),
        "fitted": _("Model"),
        "low": _("Band: low"),
        "high": _("Band: high"),
        "residual": _("Residual"),
    }
    table = fit.table
    tables = [ResultTable(_("The model and the cases"), [headings[key] for key in table], list(table.values()))]
    if fit.posterior:
        tables.append(ResultTable(_("Samples"), fit.sample_names, list(fit.posterior.samples.T)))
    return tuple(tables)


def fit_presentation(fit: Fit) -> Presentation:
    statistics, resolved, tables = fit.statistics, fittable_model(fit.scenario), [_estimates_table(fit)]
    text = {
        "least-squares": _("Fitted to {count} figures by least squares."),
        "poisson": _("Fitted to {count} figures as Poisson counts."),
        "negative-binomial": _("Fitted to {count} figures as negative-binomial counts."),
    }[statistics["method"]].format(count=number(statistics["points"]))
    if statistics["starts"] > 1 and all(problem.code != "lone-start" for problem in fit.diagnostics):
        text += " " + ngettext(
            "{count} of {starts} starts led here.",
            "{count} of {starts} starts led here.",
            statistics["starts_agreeing"],
            starts=statistics["starts"],
        )
    if math.isfinite(statistics["r0"]):
        text += " " + _("With these estimates, R0 is {r0}.", r0=amount(statistics["r0"]))
    if fit.posterior:
        tables.append(_posterior_table(fit))
        if fit.posterior.converged:
            text += " " + _("The posterior converged in {steps} steps.", steps=number(fit.posterior.steps))
    messages = _diagnostic_messages(fit)
    messages.insert(sum(message.level == "failure" for message in messages), Message(text))
    if fit.model_comparison:
        ranking, verdicts = _ranking(fit)
        tables, messages = [*tables, ranking], messages + verdicts
    profiles = [profile_chart(resolved, *pair) for pair in zip(fit.free_parameters, fit.profiles, strict=True)]
    charts = (fitted_chart(fit), *residual_charts(fit), *profiles, *posterior_charts(fit))
    return Presentation(_("Fit"), tuple(messages), charts, tuple(tables), _details(fit))


def two_stage_presentation(stages: TwoStageFit) -> Presentation:
    rows, charts = [], []
    flagged: dict[Message, list[str]] = {}
    for family, (first, second) in stages.fits.items():
        cells = [
            estimate_text(first, one, value)
            for one, value in zip(first.free_parameters, first.values.tolist(), strict=True)
        ]
        rows.append([family, *cells[:3], *cells[4:], number(second.values[0], 4), amount(second.statistics["r0"])])
        for fit in (first, second):
            charts.append(replace(fitted_chart(fit), title=fit.scenario.name))
            for message in _diagnostic_messages(fit):
                flagged.setdefault(message, []).append(family)
    if stages.settings.bend == "change":
        bend = [_("Date of the change"), _("Factor on beta")]
        text = _(
            "A constant beta cannot bend a curve in so large a population, so a change in beta was fitted, with its "
            "date."
        )
    else:
        bend = [_("Effective population (N)")]
        text = _("A constant beta cannot bend a curve in so large a population, so an effective population was fitted.")
    header = [_("Model"), _("First stage: beta"), "gamma", "mu_cov", *bend]
    header += [_("Second stage: beta"), _("Second stage: R0")]
    caution = _(
        "Gamma here is how soon a case is reported as recovered, which is later than it stops infecting, so R0 comes "
        "out too high. An early curve also grows with testing."
    )
    messages = [Message(text), Message(caution, "warning")]
    messages += [
        Message(f"{', '.join(dict.fromkeys(names))}: {message.text}", message.level)
        for message, names in flagged.items()
    ]
    each = [replace(_estimates_table(fit), title=fit.scenario.name) for pair in stages.fits.values() for fit in pair]
    summary = table_of_rows(_("Both stages"), header, rows)
    return Presentation(_("Two-stage fit"), tuple(messages), tuple(charts), (summary, *each))
