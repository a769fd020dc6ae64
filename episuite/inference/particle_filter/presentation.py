"""The particle filter's forecast and its backtest, as messages, charts and tables."""

from collections.abc import Iterator

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.inference.particle_filter.backtest import FilterBacktest
from episuite.inference.particle_filter.charts import forecast_charts
from episuite.inference.particle_filter.forecast import RT, Forecast
from episuite.inference.particle_filter.plan import FilterPlan
from episuite.output.formatting import amount, day_text
from episuite.output.presentation import Message, Presentation
from episuite.output.tables.result_table import ResultTable, Value
from episuite.surveillance.forecasts.presentation import backtest_presentation, whole_percent
from episuite.surveillance.presenting import table_of_rows


def _day(plan: FilterPlan, day: float) -> str:
    return day_text(plan.resolved.spec.run.start, day)


def _median_and_interval(quantiles: Array) -> str:
    low, median, high = (amount(float(quantiles[k])) for k in (0, 2, 4))
    return _("{median} (95%: {low} to {high})", median=median, low=low, high=high)


def _band_heads() -> list[str]:
    return [_("Median"), _("95% from"), _("95% to"), _("50% from"), _("50% to")]


def _band_cells(quantiles: Array) -> list[Value]:
    return [float(quantiles[k]) for k in (2, 0, 4, 1, 3)]


def _notes(plan: FilterPlan) -> Iterator[Message]:
    yield from (Message(text, "warning") for text in plan.warnings)
    text = _(
        "“{name}” is taken as running totals, and its rises as new cases. If its figures are new cases already, "
        "correct that under “Real cases”."
    )
    yield from (Message(text.format(name=series.name)) for series in plan.series if series.is_cumulative)


def _findings(result: Forecast) -> Iterator[Message]:
    plan, own = result.plan, result.projections[0]
    for series in plan.series[:3]:
        days, quantiles = own.bands["weekly", series.name]
        text = _("{figure} in the week to {day}") if series.is_incidence else _("{figure} on {day}")
        ends = sorted({0, len(days) - 1})
        counts = [text.format(figure=_median_and_interval(quantiles[:, k]), day=_day(plan, days[k])) for k in ends]
        yield Message(f"“{series.name}”: {'; '.join(counts)}.")
    days, values = result.past["parameter", plan.parameter]
    now = f"{plan.parameter} = {_median_and_interval(values[:, -1])}"
    if RT in result.past and result.past[RT].days[-1] == days[-1]:
        now += f"; Rt = {_median_and_interval(result.past[RT].quantiles[:, -1])}"
    text = _("On {day}, {values}. In a week, {name} drifts by about {drift}.")
    yield Message(
        text.format(day=_day(plan, days[-1]), values=now, name=plan.parameter, drift=whole_percent(result.drift))
    )
    lead = plan.series[0]
    for projection in result.projections[1:4]:
        text = (
            _("“{variant}” changes the sum over these weeks by {figure}.")
            if lead.is_incidence
            else _("“{variant}” changes the last figure by {figure}.")
        )
        yield Message(text.format(variant=projection.name, figure=_median_and_interval(projection.change[lead.name])))


def _warnings(result: Forecast) -> Iterator[Message]:
    plan, diagnostics = result.plan, result.diagnostics
    if diagnostics.unreached:
        last = diagnostics.unreached[-1]
        text = _(
            "Figures that the model could not reach: {count}, the last on {day}. It may have run out of susceptible "
            "people. Check the population, the share reported, and what the cases are matched to.",
            count=number(len(diagnostics.unreached)),
            day=_day(plan, plan.series[last.series_index].last_day(last.end)),
        )
        yield Message(text, "failure" if last.end > plan.origin - 2 * plan.step_days else "warning")
    if diagnostics.resets and diagnostics.resets[-1].end > plan.origin - plan.step_days:
        text = _(
            "The last figure is far from what was expected, so the bands allow both for a real change and for a slip "
            "in the records. If it is incomplete, end the range of dates before it."
        )
        yield Message(text, "warning")
    for series, share in zip(plan.series, result.shares, strict=True):
        if not 0.5 < share < 2:
            text = _("“{name}” runs at {ratio} times what the model gives. Its forecast is scaled to match.")
            yield Message(text.format(name=series.name, ratio=number(share, 2)), "warning")
    for name, reason in result.left_out:
        yield Message(_("The variant “{name}” is left out: {reason}.", name=name, reason=reason), "warning")
    if late := [f"“{projection.name}”" for projection in result.projections if projection.rewrites_past]:
        text = _("Variants take over when the cases end, so what these change before then has no effect: {names}.")
        yield Message(text.format(names=", ".join(late)), "warning")


def _forecast_tables(result: Forecast) -> Iterator[ResultTable]:
    plan, named, several = result.plan, len(result.projections) > 1, len(result.plan.series) > 1
    names = [projection.name or _("As described") for projection in result.projections]

    def labels(projection: str, series: str) -> list[str]:
        """Only those that tell the rows apart."""
        return [text for text, needed in ((projection, named), (series, several)) if needed]

    rows: list[list[Value]] = [
        [*labels(name, series.name), plan.resolved.date(day) or day, *_band_cells(week)]
        for name, projection in zip(names, result.projections, strict=True)
        for series in plan.series
        for days, quantiles in [projection.bands["weekly", series.name]]
        for day, week in zip(days.tolist(), quantiles.T, strict=True)
    ]
    heads = labels(_("Scenario"), _("Series"))
    yield table_of_rows(_("Forecast"), [*heads, _("Week to"), *_band_heads()], rows)
    if named:
        rows = [
            [*labels(name, series.name), _median_and_interval(one.overall[series.name]), change if one.name else ""]
            for name, one in zip(names, result.projections, strict=True)
            for series in plan.series
            for change in [_median_and_interval(one.change[series.name])]
        ]
        kinds = {series.is_incidence for series in plan.series}
        what = _("In all, or at the end") if len(kinds) > 1 else _("In all") if True in kinds else _("At the end")
        yield table_of_rows(_("Variants"), [*heads, what, _("Difference")], rows)
    hidden = [(name, bands) for (kind, name), bands in result.past.items() if kind != "series"]
    rows = [[plan.resolved.spec.label(name), *_band_cells(bands.quantiles[:, -1])] for name, bands in hidden]
    title = _("State on {day}", day=_day(plan, plan.model_time(len(plan.ends) - 1)))
    yield table_of_rows(title, [_("Name"), *_band_heads()], rows)


def forecast_presentation(result: Forecast) -> Presentation:
    if not result.projections:
        return Presentation(_("Forecast"), (Message(_("Following the cases…")),), forecast_charts(result))
    warnings = [*_warnings(result), *_notes(result.plan)]
    messages = sorted([*_findings(result), *warnings], key=lambda message: message.level != "failure")
    text = _(
        "The bands assume that the model is right, with its {size} people and {share} of the cases reported. "
        "A backtest shows how far to trust them."
    )
    size, share = float(result.plan.resolved.strata.size.sum()), result.plan.series[0].matched.match.share
    messages.append(Message(text.format(size=amount(size), share=f"{amount(100 * share)}%")))
    charts, tables = forecast_charts(result), tuple(_forecast_tables(result))
    details = ResultTable(_("Estimates and forecasts"), list(result.table), list(result.table.values()))
    return Presentation(_("Forecast"), tuple(messages), charts, tables, (details,))


def filter_backtest_presentation(result: FilterBacktest) -> Presentation:
    return backtest_presentation(result, list(_notes(result.plan)))
