"""A forecast and its backtest, as remarks, charts and sheets."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.inference.particle_filter.backtest import Backtest, Trials
from episuite.inference.particle_filter.charts import forecast_charts, legible, series_label
from episuite.inference.particle_filter.forecast import RT, Forecast
from episuite.inference.particle_filter.observations import WEEK
from episuite.inference.particle_filter.plan import FilterPlan
from episuite.output.charts.chart import GREY, PALETTE, Chart, Line
from episuite.output.formatting import amount, day_text
from episuite.output.presentation import Message, Presentation
from episuite.output.tables.result_table import ResultTable, Value
from episuite.surveillance.scores import IN_BANDS

FEW_FORECASTS = 20


def _day(plan: FilterPlan, day: float) -> str:
    return day_text(plan.resolved.spec.run.start, day)


def _percent(share: float) -> str:
    return f"{round(100 * share)}%"


def _between(quantiles: Array) -> str:
    low, median, high = (amount(float(quantiles[k])) for k in (0, 2, 4))
    return _("{median} (95%: {low} to {high})", median=median, low=low, high=high)


def _table(title: str, header: list[str], rows: list[list[Value]]) -> ResultTable:
    return ResultTable(title, header, [list(column) for column in zip(*rows, strict=True)] or [[] for _name in header])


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
    yield Message(text.format(day=_day(plan, days[-1]), values=now, name=plan.parameter, drift=_percent(result.drift)))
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
    yield _table(_("Forecast"), [*heads, _("Week to"), *_band_heads()], rows)
    if named:
        rows = [
            [name, *[track.name] * several, _between(one.overall[track.name]), change if one.name else ""]
            for name, one in zip(names, result.outlooks, strict=True)
            for track in plan.tracks
            for change in [_between(one.change[track.name])]
        ]
        kinds = {track.is_new for track in plan.tracks}
        what = _("In all, or at the end") if len(kinds) > 1 else _("In all") if True in kinds else _("At the end")
        yield _table(_("Variants"), [*heads, what, _("Difference")], rows)
    hidden = [(name, bands) for (kind, name), bands in result.past.items() if kind != "series"]
    rows = [[plan.resolved.spec.label(name), *_band_cells(bands.quantiles[:, -1])] for name, bands in hidden]
    title = _("State on {day}", day=_day(plan, plan.clock(len(plan.ends) - 1)))
    yield _table(title, [_("Name"), *_band_heads()], rows)


def _details(title: str, table: dict[str, Any]) -> tuple[ResultTable, ...]:
    return (ResultTable(title, list(table), list(table.values())),)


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
    return Presentation(
        _("Forecast"), tuple(messages), charts, sheets, _details(_("Estimates and forecasts"), result.table)
    )


def _verdict(trials: Trials) -> Iterator[Message]:
    score, name = trials.score(), trials.track.name
    if not score["forecasts"]:
        yield Message(_("“{name}” has too few whole weeks to be scored.", name=name), "warning")
        return
    winner, ratio = score["winner"], score["relative_wis"]
    verdict = {
        "model": _("“{name}”: the model beat “no change”.", name=name),
        "no_change": _("“{name}”: the model lost to “no change”.", name=name),
        "neither": _("“{name}”: the model and “no change” did about as well.", name=name),
    }[winner]
    figures = _(
        "Its error (WIS) was {ratio} times as large. Forecasts scored: {count}.",
        ratio=number(ratio, 3) if np.isfinite(ratio) else "∞",
        count=number(score["forecasts"]),
    )
    yield Message(f"{verdict} {figures}", "warning" if winner == "no_change" else "plain")
    winners = [trials.score(ahead).get("winner") for ahead in range(1, trials.truth.shape[1] + 1)]
    won, lost = (", ".join(str(k) for k, w in enumerate(winners, 1) if w == side) for side in ("model", "no_change"))
    if won and lost:
        yield Message(_("By weeks ahead, it won at {won} and lost at {lost}.", won=won, lost=lost))
    half, most = score["model"]["coverage_50"], score["model"]["coverage_95"]
    text = _("Its 50% bands held {half} of the figures, and its 95% bands {most}.")
    text, narrow = text.format(half=_percent(half), most=_percent(most)), most < 0.85
    yield Message(f"{text} {_('They are too narrow.')}", "warning") if narrow else Message(text)


def _score_table(result: Backtest) -> ResultTable:
    rows: list[list[Value]] = []
    winners = {"model": _("The model"), "no_change": _("No change"), "neither": _("Neither")}
    for trials in result.trials:
        for ahead in (*range(1, result.plan.keys.weeks + 1), None):
            if (score := trials.score(ahead))["forecasts"]:
                own, plain = score["model"], score["no_change"]
                shares = [f"{_percent(own[key])} ({_percent(plain[key])})" for key in ("coverage_50", "coverage_95")]
                counts = [trials.track.name, str(ahead or _("All")), score["forecasts"], winners[score["winner"]]]
                rows.append([*counts, float(own["wis"]), float(plain["wis"]), round(score["relative_wis"], 2), *shares])
    header = [_("Series"), _("Weeks ahead"), _("Forecasts"), _("Winner"), _("WIS"), _("WIS, no change"), _("Ratio")]
    header += [_("In {band} (no change)", band=band) for band in ("50%", "95%")]
    several = len(result.trials) > 1
    return _table(_("Scores"), header[not several :], [row[not several :] for row in rows])


def _backtest_charts(plan: FilterPlan, trials: Trials) -> Iterator[Chart]:
    start, name, weeks = plan.resolved.spec.run.start, trials.track.name, plan.keys.weeks
    known = np.isfinite(trials.figures)
    real = Line("real", name, trials.weeks[known], trials.figures[known], GREY, "points")
    for ahead in (ahead for ahead in range(1, weeks + 1) if trials.score(ahead)["forecasts"]):
        used = trials.scored[:, ahead - 1]
        days = trials.made[used] + WEEK * ahead
        lowest, low, median, high, highest = trials.model[used, ahead - 1][:, IN_BANDS].T
        bands, plain = ((lowest, highest), (low, high)), trials.no_change[used, ahead - 1, IN_BANDS[2]]
        lines = (
            Line("model", _("Forecast, with 50% and 95% bands"), days, median, PALETTE[0], bands=bands),
            Line("plain", _("No change"), days, plain, PALETTE[1], "dashed"),
            real,
        )
        title = _("{name}: forecasts for week {ahead} ahead", name=name, ahead=ahead)
        label = series_label(trials.track, WEEK)
        yield legible(Chart(title, _("Date") if start else _("Day"), label, lines, start=start))
    scores = {ahead: score for ahead in range(1, weeks + 1) if (score := trials.score(ahead))["forecasts"]}
    if len(scores) > 1:
        sides = (("model", _("The model"), PALETTE[0]), ("no_change", _("No change"), PALETTE[1]))
        errors = tuple(
            Line(key, text, np.array([*scores], float), np.array([one[key]["wis"] for one in scores.values()]), colour)
            for key, text, colour in sides
        )
        yield Chart(_("{name}: errors", name=name), _("Weeks ahead"), _("WIS (lower is better)"), errors)


def backtest_presentation(result: Backtest) -> Presentation:
    messages = [message for trials in result.trials for message in _verdict(trials)]
    if (count := len(result.trials[0].made)) < FEW_FORECASTS:
        text = _("Forecasts could be made on few dates ({count}), so the winner may be a matter of luck.", count=count)
        messages.append(Message(text, "warning"))
    text = _(
        "Each forecast saw only earlier figures. But those may have been revised since, and the scenario written with "
        "hindsight, so real forecasts are likely to do worse."
    )
    meaning = _(
        "“No change” repeats the last week. The weighted interval score (WIS) is an error in cases, which grows with "
        "the width of the bands and with their misses."
    )
    messages += [*_notes(result.plan), Message(meaning), Message(text)]
    charts = tuple(chart for trials in result.trials for chart in _backtest_charts(result.plan, trials))
    details = _details(_("Past forecasts"), result.table)
    return Presentation(_("Backtest"), tuple(messages), charts, (_score_table(result),), details)
