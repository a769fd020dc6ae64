"""The charts of a fit: the curve among the cases, what it misses, and how sure each estimate is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.data.cases.day_axis import Cases
from episuite.inference.cases import resolved_of
from episuite.inference.fitting.estimation import Fit, Trial
from episuite.inference.fitting.free_parameters import FreeParameter
from episuite.inference.fitting.profiles import Profile
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.output.charts.chart import GREY, Chart, Level, Line, Span, nth_colour


def _over_time(resolved: ResolvedModel, title: str, y_label: str, lines: Sequence[Line]) -> Chart:
    start = resolved.spec.run.start
    return Chart(title, _("Date") if start else _("Day"), y_label, tuple(lines), start=start)


def _unit(series: Sequence[Cases]) -> str:
    per = {
        "day": _("New cases per day"),
        "week": _("New cases per week"),
        "month": _("New cases per month"),
        "year": _("New cases per year"),
    }
    units = {per[one.period] if one.shows == "incidence" else _("People") for one in series}
    return units.pop() if len(units) == 1 else _("People")


def cases_chart(resolved: ResolvedModel, series: Sequence[Cases]) -> Chart:
    lines = [Line(one.name, one.name, one.days, one.values, nth_colour(k), "points") for k, one in enumerate(series)]
    return _over_time(resolved, _("Real cases"), _unit(series), lines)


def trial_chart(trial: Trial, everything: bool = False) -> Chart:
    """With `everything`, also the figures that are not used, in grey."""
    resolved, lines, series = resolved_of(trial.scenario), [], [one.cases for one in trial.series]
    bands = zip(*map(trial.by_series, trial.band), strict=True) if isinstance(trial, Fit) else [None] * len(series)
    for k, (one, means, band) in enumerate(zip(trial.series, trial.by_series(trial.means), bands, strict=True)):
        cases, unused = one.cases, one.everything.select(~np.isin(one.everything.days, one.cases.days))
        words = _("{name}: fitted, 95% band") if band else _("{name}: the model")
        lines.append(Line(cases.name, cases.name, cases.days, cases.values, nth_colour(k), "points"))
        lines.append(
            Line(
                f"model {k}",
                words.format(name=cases.name),
                cases.days,
                means,
                nth_colour(k),
                bands=(band,) if band else (),
            )
        )
        if everything and len(unused):
            lines.append(Line("unused", _("Not used"), unused.days, unused.values, GREY, "points"))
    return _over_time(resolved, _("The model and the cases"), _unit(series), lines)


def fitted_chart(fit: Fit, everything: bool = False) -> Chart:
    """With the dated measures, where the fit puts them."""
    moved = {one.place: value for one, value in zip(fit.unknowns, fit.values.tolist(), strict=True)}
    spans, resolved = [], resolved_of(fit.scenario)
    for k, measure in enumerate(resolved.measures):
        start, end = (moved.get(("interventions", k, key), getattr(measure, key)) for key in ("start", "end"))
        spans += [] if measure.when else [Span(start, min(end, resolved.spec.run.days), measure.name)]
    return replace(trial_chart(fit, everything), spans=tuple(spans))


def residual_charts(fit: Fit) -> list[Chart]:
    levels, y_label = (Level(2, ""), Level(0, ""), Level(-2, "")), _("Cases less model, in standard deviations")
    parts = list(enumerate(zip(fit.series, fit.by_series(fit.means), fit.by_series(fit.residuals), strict=True)))
    by_day = [
        Line(one.cases.name, one.cases.name, one.cases.days, errors, nth_colour(k), "points")
        for k, (one, _means, errors) in parts
    ]
    by_size = [replace(by_day[k], x=np.sort(means), y=errors[means.argsort()]) for k, (_one, means, errors) in parts]
    return [
        replace(_over_time(resolved_of(fit.scenario), _("Residuals over time"), y_label, by_day), levels=levels),
        Chart(_("Residuals by size"), _("The model's figure"), y_label, tuple(by_size), levels=levels),
    ]


def profile_chart(resolved: ResolvedModel, unknown: FreeParameter, profile: Profile) -> Chart:
    near = profile.rises < 4
    x, y, words = profile.values[near], profile.rises[near], _("The other unknowns fitted again")
    lines = (Line("profile", words, x, y, nth_colour(0)), Line("profile", words, x, y, nth_colour(0), "points"))
    return Chart(
        _("Profile: {name}", name=unknown.label),
        unknown.label,
        _("How much worse the fit is"),
        lines,
        (Span(*profile.interval, _("95% interval")),),
        (Level(1, _("Above this, the cases rule it out")),),
        resolved.spec.run.start if unknown.is_day else None,
    )


def _histogram(label: str, samples: Array) -> Chart:
    counts, edges = np.histogram(samples, 40, tuple(np.quantile(samples, [0.001, 0.999])))
    bars = Line("samples", _("Samples"), (edges[1:] + edges[:-1]) / 2, counts / len(samples), nth_colour(0), "bars")
    low, high = np.quantile(samples, [0.025, 0.975])
    return Chart(
        _("Posterior: {name}", name=label),
        label,
        _("Share of the samples"),
        (bars,),
        (Span(low, high, _("95% interval")),),
    )


def posterior_charts(fit: Fit) -> list[Chart]:
    if (sampled := fit.posterior) is None:
        return []
    curve, count = trial_chart(fit), len(fit.unknowns)
    lines = list(curve.lines)
    for k, band in enumerate(zip(*map(fit.by_series, sampled.band), strict=True)):
        words = _("{name}: 95% of the posterior's curves", name=fit.series[k].cases.name)
        lines[2 * k + 1] = replace(lines[2 * k + 1], label=words, bands=(band,))
    charts = [replace(curve, title=_("Posterior: the curve"), lines=tuple(lines))]
    charts += [_histogram(one.label, sampled.samples[:, k]) for k, one in enumerate(fit.unknowns)]
    if count > 1:
        kinship = np.nan_to_num(np.abs(np.corrcoef(sampled.samples[:, :count].T))) - 2 * np.eye(count)
        one, other = divmod(int(kinship.argmax()), count)
        cloud = sampled.samples[:1000][sampled.samples[:1000, one].argsort()]
        dots = Line("samples", _("Samples"), cloud[:, one], cloud[:, other], nth_colour(0), "points")
        charts.append(
            Chart(
                _("Posterior: the most related pair"),
                fit.unknowns[one].label,
                fit.unknowns[other].label,
                (dots,),
                from_zero=False,
            )
        )
    steps = np.linspace(0, sampled.steps, len(sampled.traces))
    for k, unknown in enumerate(fit.unknowns):
        walks = (
            Line(str(n), _("Chain {number}", number=n + 1), steps, walk, nth_colour(n), "faint")
            for n, walk in enumerate(sampled.traces[..., k].T)
        )
        charts.append(
            Chart(_("Chains: {name}", name=unknown.label), _("Step"), unknown.label, tuple(walks), from_zero=False)
        )
    return charts
