"""The charts of a fit: the fitted curve, residuals, profile likelihoods and the posterior."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.data.cases.day_axis import Cases
from episuite.inference.cases import fittable_model
from episuite.inference.fitting.estimation import Fit, Prediction
from episuite.inference.fitting.free_parameters import FreeParameter
from episuite.inference.fitting.profiles import Profile
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Bars, Level, Line, Mark, Points, Span
from episuite.output.charts.palette import GREY, nth_colour
from episuite.surveillance.presenting import time_label


def _over_time(resolved: ResolvedModel, title: str, y_label: str, lines: Sequence[Mark]) -> Chart:
    start = resolved.spec.run.start
    return Chart(title, time_label(start), y_label, tuple(lines), start=start)


def _unit(series: Sequence[Cases]) -> str:
    per = {
        "day": _("New cases per day"),
        "week": _("New cases per week"),
        "month": _("New cases per month"),
        "quarter": _("New cases per quarter"),
        "year": _("New cases per year"),
    }
    units = {per[one.period] if one.shows == "incidence" else _("People") for one in series}
    return units.pop() if len(units) == 1 else _("People")


def cases_chart(resolved: ResolvedModel, series: Sequence[Cases], first: float, last: float) -> Chart:
    """The counts outside the range of days are grey."""
    lines = []
    for k, one in enumerate(series):
        used = one.between(first, last)
        lines += [Points(one.name, one.name, used.days, used.values, nth_colour(k)), *_unused_points(one, used)]
    return _over_time(resolved, _("Real cases"), _unit(series), lines)


def _unused_points(cases: Cases, used: Cases) -> list[Points]:
    unused = cases.select(~np.isin(cases.days, used.days))
    return [Points("unused", _("Not used"), unused.days, unused.values, GREY)] if len(unused) else []


def prediction_chart(prediction: Prediction, with_unused: bool = False) -> Chart:
    """`with_unused` adds the counts outside the range of dates, in grey."""
    resolved, lines, series = (
        fittable_model(prediction.scenario),
        list[Mark](),
        [one.cases for one in prediction.series],
    )
    means = prediction.by_series(prediction.means)
    edges = [prediction.by_series(edge) for edge in prediction.band] if isinstance(prediction, Fit) else None
    for k, one in enumerate(prediction.series):
        cases = one.cases
        label = (_("{name}: fitted, 95% band") if edges else _("{name}: the model")).format(name=cases.name)
        bands = ((edges[0][k], edges[1][k]),) if edges else ()
        lines.append(Points(cases.name, cases.name, cases.days, cases.values, nth_colour(k)))
        lines.append(Line(f"model {k}", label, cases.days, means[k], nth_colour(k), bands=bands))
        if with_unused:
            lines += _unused_points(one.all_cases, cases)
    return _over_time(resolved, _("The model and the cases"), _unit(series), lines)


def fitted_chart(fit: Fit, with_unused: bool = False) -> Chart:
    """With the dated measures, where the fit puts them."""
    moved = {one.place: value for one, value in zip(fit.free_parameters, fit.values.tolist(), strict=True)}
    spans, resolved = [], fittable_model(fit.scenario)
    for k, measure in enumerate(resolved.measures):
        start, end = (moved.get(("interventions", k, key), getattr(measure, key)) for key in ("start", "end"))
        spans += [] if measure.when else [Span(start, min(end, resolved.spec.run.days), measure.name)]
    return replace(prediction_chart(fit, with_unused), spans=tuple(spans))


def residual_charts(fit: Fit) -> list[Chart]:
    levels, y_label = (Level(2, ""), Level(0, ""), Level(-2, "")), _("Cases less model, in standard deviations")
    parts = list(enumerate(zip(fit.series, fit.by_series(fit.means), fit.by_series(fit.residuals), strict=True)))
    by_day = [
        Points(one.cases.name, one.cases.name, one.cases.days, residuals, nth_colour(k))
        for k, (one, _means, residuals) in parts
    ]
    by_size = [
        replace(by_day[k], x=np.sort(means), y=residuals[means.argsort()]) for k, (_one, means, residuals) in parts
    ]
    return [
        replace(_over_time(fittable_model(fit.scenario), _("Residuals over time"), y_label, by_day), levels=levels),
        Chart(_("Residuals by size"), _("The model's figure"), y_label, tuple(by_size), levels=levels),
    ]


def profile_chart(resolved: ResolvedModel, parameter: FreeParameter, profile: Profile) -> Chart:
    near = profile.rises < 4
    x, y, label_text = profile.values[near], profile.rises[near], _("The other unknowns fitted again")
    lines = (Line("profile", label_text, x, y, nth_colour(0)), Points("profile", label_text, x, y, nth_colour(0)))
    return Chart(
        _("Profile: {name}", name=parameter.label),
        parameter.label,
        _("How much worse the fit is"),
        lines,
        (Span(*profile.interval, _("95% interval")),),
        (Level(1, _("Above this, the cases rule it out")),),
        resolved.spec.run.start if parameter.is_day else None,
    )


def _histogram(label: str, samples: Array) -> Chart:
    counts, edges = np.histogram(samples, 40, tuple(np.quantile(samples, [0.001, 0.999])))
    bars = Bars("samples", _("Samples"), (edges[1:] + edges[:-1]) / 2, counts / len(samples), nth_colour(0))
    low, high = np.quantile(samples, [0.025, 0.975])
    spans = (Span(low, high, _("95% interval")),)
    return Chart(_("Posterior: {name}", name=label), label, _("Share of the samples"), (bars,), spans)


def posterior_charts(fit: Fit) -> list[Chart]:
    if (sampled := fit.posterior) is None:
        return []
    curve, count = prediction_chart(fit), len(fit.free_parameters)
    lines = list(curve.marks)
    for k, band in enumerate(zip(*map(fit.by_series, sampled.band), strict=True)):
        label_text = _("{name}: 95% of the posterior's curves", name=fit.series[k].cases.name)
        lines[2 * k + 1] = replace(lines[2 * k + 1], label=label_text, bands=(band,))
    charts = [replace(curve, title=_("Posterior: the curve"), marks=tuple(lines))]
    charts += [_histogram(one.label, sampled.samples[:, k]) for k, one in enumerate(fit.free_parameters)]
    if count > 1:
        correlation = np.nan_to_num(np.abs(np.corrcoef(sampled.samples[:, :count].T))) - 2 * np.eye(count)
        one, other = divmod(int(correlation.argmax()), count)
        pair = sampled.samples[:1000][sampled.samples[:1000, one].argsort()]
        dots = Points("samples", _("Samples"), pair[:, one], pair[:, other], nth_colour(0))
        x_label, y_label = fit.free_parameters[one].label, fit.free_parameters[other].label
        charts.append(Chart(_("Posterior: the most related pair"), x_label, y_label, (dots,), from_zero=False))
    steps = np.linspace(0, sampled.steps, len(sampled.traces))
    for k, parameter in enumerate(fit.free_parameters):
        walks = (
            Line(str(n), _("Chain {number}", number=n + 1), steps, walk, nth_colour(n), "faint")
            for n, walk in enumerate(sampled.traces[..., k].T)
        )
        charts.append(
            Chart(_("Chains: {name}", name=parameter.label), _("Step"), parameter.label, tuple(walks), from_zero=False)
        )
    return charts
