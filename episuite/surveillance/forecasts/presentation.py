"""A backtest in words, charts and tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from episuite.core.i18n import _, number
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Line, Points
from episuite.output.charts.palette import GREY, PALETTE
from episuite.output.presentation import Message, Presentation
from episuite.output.tables.result_table import ResultTable, Value
from episuite.surveillance.forecasts.backtest import Backtest, SeriesBacktest
from episuite.surveillance.forecasts.quantiles import WEEK
from episuite.surveillance.presenting import table_of_rows, time_label

FEW_FORECASTS = 20
MAX_LINEAR_RATIO = 8


def count_label(is_incidence: bool, days: int) -> str:
    return _("People") if not is_incidence else _("New per day") if days == 1 else _("New per week")


def with_legible_scale(chart: Chart) -> Chart:
    """On a logarithmic scale, if the top of a band would flatten the real cases, or else the past."""
    real = [line for line in chart.marks if isinstance(line, Points)]
    solid = [mark for mark in chart.marks if not (isinstance(mark, Line) and mark.style == "dashed")]
    top = max((mark.y.max(initial=0) for mark in real or solid), default=0)
    return replace(chart, logarithmic=bool(0 < MAX_LINEAR_RATIO * top < chart.y_limits()[1]))


def whole_percent(share: float) -> str:
    return f"{round(100 * share)}%"


def _verdict(one: SeriesBacktest, horizons: range) -> Iterator[Message]:
    score, name = one.summary, one.series.name
    if not score["forecasts"]:
        yield Message(_("“{name}” has too few whole weeks to be scored.", name=name), "warning")
        return
    winner, ratio = score["winner"], score["relative_wis"]
    verdict = {
        "model": _("“{name}”: the model beat “no change”.", name=name),
        "no_change": _("“{name}”: the model lost to “no change”.", name=name),
        "neither": _("“{name}”: the model and “no change” did about as well.", name=name),
    }[winner]
    error = _(
        "Its error (WIS) was {ratio} times as large. Forecasts scored: {count}.",
        ratio=number(ratio, 3) if np.isfinite(ratio) else "∞",
        count=number(score["forecasts"]),
    )
    yield Message(f"{verdict} {error}", "warning" if winner == "no_change" else "plain")
    winners = [one.at_horizon(ahead).summary.get("winner") for ahead in horizons]
    won, lost = (", ".join(str(k) for k, w in enumerate(winners, 1) if w == side) for side in ("model", "no_change"))
    if won and lost:
        yield Message(_("By weeks ahead, it won at {won} and lost at {lost}.", won=won, lost=lost))
    coverage_50, coverage_95 = score["model"]["coverage_50"], score["model"]["coverage_95"]
    text = _("Its 50% bands held {half} of the figures, and its 95% bands {most}.")
    text, narrow = text.format(half=whole_percent(coverage_50), most=whole_percent(coverage_95)), coverage_95 < 0.85
    yield Message(f"{text} {_('They are too narrow.')}", "warning") if narrow else Message(text)


def _score_table(result: Backtest) -> ResultTable:
    rows: list[list[Value]] = []
    winners = {"model": _("The model"), "no_change": _("No change"), "neither": _("Neither")}
    for one in result.by_series:
        for ahead in (*result.horizons, None):
            if (score := (one.at_horizon(ahead) if ahead else one).summary)["forecasts"]:
                model, baseline = score["model"], score["no_change"]
                shares = [
                    f"{whole_percent(model[key])} ({whole_percent(baseline[key])})"
                    for key in ("coverage_50", "coverage_95")
                ]
                counts = [one.series.name, str(ahead or _("All")), score["forecasts"], winners[score["winner"]]]
                rows.append(
                    [*counts, float(model["wis"]), float(baseline["wis"]), round(score["relative_wis"], 2), *shares]
                )
    header = [_("Series"), _("Weeks ahead"), _("Forecasts"), _("Winner"), _("WIS"), _("WIS, no change"), _("Ratio")]
    header += [_("In {band} (no change)", band=band) for band in ("50%", "95%")]
    first = 0 if len(result.by_series) > 1 else 1  # a lone series needs no column of names
    return table_of_rows(_("Scores"), header[first:], [row[first:] for row in rows])


def _backtest_charts(whole: SeriesBacktest, horizons: range) -> Iterator[Chart]:
    series, name = whole.series, whole.series.name
    known = np.isfinite(series.counts)
    real = Points("real", name, series.days[known], series.counts[known], GREY)
    scored = {ahead: one for ahead in horizons if len((one := whole.at_horizon(ahead)).model)}
    for ahead, one in scored.items():
        days, (lowest, low, median, high, highest) = one.target_days, one.model.bands.T
        bands = (lowest, highest), (low, high)
        lines = (
            Line("model", _("Forecast, with 50% and 95% bands"), days, median, PALETTE[0], bands=bands),
            Line("plain", _("No change"), days, one.baseline.bands[:, 2], PALETTE[1], "dashed"),
            real,
        )
        title = _("{name}: forecasts for week {ahead} ahead", name=name, ahead=ahead)
        label = count_label(series.is_incidence, WEEK)
        yield with_legible_scale(Chart(title, time_label(series.start), label, lines, start=series.start))
    scores = {ahead: one.summary for ahead, one in scored.items()}
    if len(scores) > 1:
        sides = (("model", _("The model"), PALETTE[0]), ("no_change", _("No change"), PALETTE[1]))
        errors = tuple(
            Line(key, text, np.array([*scores], float), np.array([one[key]["wis"] for one in scores.values()]), colour)
            for key, text, colour in sides
        )
        yield Chart(_("{name}: errors", name=name), _("Weeks ahead"), _("WIS (lower is better)"), errors)


def backtest_presentation(result: Backtest, notes: Sequence[Message] = ()) -> Presentation:
    """`notes` are the forecaster's own."""
    messages = [message for one in result.by_series for message in _verdict(one, result.horizons)]
    if (count := len(result.origins)) < FEW_FORECASTS:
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
    messages += [*notes, Message(meaning), Message(text)]
    charts = tuple(chart for one in result.by_series for chart in _backtest_charts(one, result.horizons))
    details = ResultTable(_("Past forecasts"), list(result.table), list(result.table.values()))
    return Presentation(_("Backtest"), tuple(messages), charts, (_score_table(result),), (details,))
