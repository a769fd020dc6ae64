"""A forecast and its backtest, as remarks, charts and sheets."""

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


def _between(quantiles: Array) -> str:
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
    yield from (Message(text.format(name=track.name)) for track in plan.tracks if track.is_total)


def _findings(result: Forecast) -> Iterator[Message]:
    plan, own = result.plan, result.outlooks[0]
    for track in plan.tracks[:3]:
        days, quantiles = own.bands["weekly", track.name]
        text = _("{figure} in the week to {day}") if track.is_new else _("{figure} on {day}")
        ends = sorted({0, len(days) - 1})
        figures = [text.format(figure=_between(quantiles[:, k]), day=_day(plan, days[k])) for k in ends]
        yield Message(f"“{track.name}”: {'; '.join(figures)}.")
    days, values = result.past["parameter", plan.parameter]
    now = f"{plan.parameter} = {_between(values[:, -1])}"
    if RT in result.past and result.past[RT].days[-1] == days[-1]:
        now += f"; Rt = {_between(result.past[RT].quantiles[:, -1])}"
    text = _("On {day}, {values}. In a week, {name} drifts by about {drift}.")
    yield Message(
        text.format(day=_day(plan, days[-1]), values=now, name=plan.parameter, drift=whole_percent(result.drift))
    )
    lead = plan.tracks[0]
    for outlook in result.outlooks[1:4]:
        text = (
            _("“{variant}” changes the sum over these weeks by {figure}.")
            if lead.is_new
            else _("“{variant}” changes the last figure by {figure}.")
        )
        yield Message(text.format(variant=outlook.name, figure=_between(outlook.change[lead.name])))


def _warnings(result: Forecast) -> Iterator[Message]:
    plan, troubles = result.plan, result.troubles
    if troubles.lost:
        last = troubles.lost[-1]
        text = _(
            "Figures that the model could not reach: {count}, the last on {day}. It may have run out of susceptible "
            "people. Check the population, the share reported, and what the cases are matched to.",
            count=number(len(troubles.lost)),
            day=_day(plan, plan.tracks[last.series].last_day(last.end)),
        )
        yield Message(text, "failure" if last.end > plan.origin - 2 * plan.length else "warning")
    if troubles.resets and troubles.resets[-1].end > plan.origin - plan.length:
        text = _(
            "The last figure is far from what was expected, so the bands allow both for a real change and for a slip "
            "in the records. If it is incomplete, end the range of dates before it."
        )
        yield Message(text, "warning")
    for track, share in zip(plan.tracks, result.shares, strict=True):
        if not 0.5 < share < 2:
            text = _("“{name}” runs at {ratio} times what the model gives. Its forecast is scaled to match.")
            yield Message(text.format(name=track.name, ratio=number(share, 2)), "warning")
    for name, reason in result.left_out:
        yield Message(_("The variant “{name}” is left out: {reason}.", name=name, reason=reason), "warning")
    if late := [f"“{outlook.name}”" for outlook in result.outlooks if outlook.rewrites_past]:
        text = _("Variants take over when the cases end, so what these change before then has no effect: {names}.")
        yield Message(text.format(names=", ".join(late)), "warning")


def _forecast_tables(result: Forecast) -> Iterator[ResultTable]:
    plan, named, several = result.plan, len(result.outlooks) > 1, len(result.plan.tracks) > 1
    names = [outlook.name or _("As described") for outlook in result.outlooks]
    rows: list[list[Value]] = [
        [*[name] * named, *[track.name] * several, plan.resolved.date(day) or day, *_band_cells(week)]
        for name, outlook in zip(names, result.outlooks, strict=True)
        for track in plan.tracks
        for days, quantiles in [outlook.bands["weekly", track.name]]
        for day, week in zip(days.tolist(), quantiles.T, strict=True)
    ]
    heads = [_("Scenario")] * named + [_("Series")] * several
    yield table_of_rows(_("Forecast"), [*heads, _("Week to"), *_band_heads()], rows)
    if named:
        rows = [
            [name, *[track.name] * several, _between(one.overall[track.name]), change if one.name else ""]
            for name, one in zip(names, result.outlooks, strict=True)
            for track in plan.tracks
            for change in [_between(one.change[track.name])]
        ]
        kinds = {track.is_new for track in plan.tracks}
        what = _("In all, or at the end") if len(kinds) > 1 else _("In all") if True in kinds else _("At the end")
        yield table_of_rows(_("Variants"), [*heads, what, _("Difference")], rows)
    hidden = [(name, bands) for (kind, name), bands in result.past.items() if kind != "series"]
    rows = [[plan.resolved.spec.label(name), *_band_cells(bands.quantiles[:, -1])] for name, bands in hidden]
    title = _("State on {day}", day=_day(plan, plan.clock(len(plan.ends) - 1)))
    yield table_of_rows(title, [_("Name"), *_band_heads()], rows)


def forecast_presentation(result: Forecast) -> Presentation:
    if not result.outlooks:
        return Presentation(_("Forecast"), (Message(_("Following the cases…")),), forecast_charts(result))
    warnings = [*_warnings(result), *_notes(result.plan)]
    messages = sorted([*_findings(result), *warnings], key=lambda message: message.level != "failure")
    text = _(
        "The bands assume that the model is right, with its {size} people and {share} of the cases reported. "
        "A backtest shows how far to trust them."
    )
    size, share = float(result.plan.resolved.strata.size.sum()), result.plan.tracks[0].matched.match.share
    messages.append(Message(text.format(size=amount(size), share=f"{amount(100 * share)}%")))
    charts, sheets = forecast_charts(result), tuple(_forecast_tables(result))
    details = ResultTable(_("Estimates and forecasts"), list(result.table), list(result.table.values()))
    return Presentation(_("Forecast"), tuple(messages), charts, sheets, (details,))


def filter_backtest_presentation(result: FilterBacktest) -> Presentation:
    return backtest_presentation(result, list(_notes(result.plan)))
