"""Rt and early growth in words, charts and sheets."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _
from episuite.data.cases.choices import Note
from episuite.inference.cases import resolved_of
from episuite.inference.growth import GrowthEstimate
from episuite.inference.rt import IMPLAUSIBLE, RtEstimate
from episuite.output.charts.chart import GREY, PALETTE, Chart, Level, Line, Span
from episuite.output.formatting import amount, day_text
from episuite.output.presentation import Message, Presentation
from episuite.output.tables.result_table import ResultTable, Value
from episuite.simulation.cases_schema import SERIES_TYPES

REASONS = {
    "gap": N_("missing figures"),
    "few-cases": N_("too few cases"),
    "too-early": N_("too early in the series"),
    "few-sources": N_("too few earlier cases"),
}
SURE = 0.975
BLUE, ORANGE = PALETTE[0], PALETTE[2]


def _messages(notes: Iterable[Note]) -> list[Message]:
    ordered = sorted(notes, key=lambda note: not note.serious)
    return [Message(note.text, "warning" if note.serious else "plain") for note in ordered]


def _time_label(start: datetime.date | None) -> str:
    return _("Date") if start else _("Day")


def _moments(table: Mapping[str, Any], prefix: str = "") -> Sequence[Value]:
    dates = table.get(f"{prefix}date")
    return list(map(datetime.date.fromisoformat, dates)) if dates else list(table[f"{prefix}day"])


def _figures(found: Mapping[str, float | None], key: str = "estimate") -> dict[str, str]:
    return {"value": amount(found[key]), "low": amount(found["low"]), "high": amount(found["high"])}


def rt_metric(found: RtEstimate) -> Message:
    latest = found.summary["latest"]
    if latest is None:
        text = _("Rt is withheld on every date. Try a longer window, more dates, or a larger area.")
        return Message(text, "failure")
    text = _(
        "Rt was {value} (95% interval {low} to {high}) from {first} to {last}.",
        first=day_text(found.start, latest["first_day"]),
        last=day_text(found.start, latest["last_day"]),
        **_figures(latest, "rt"),
    )
    if found.table["withheld"][-1]:
        return Message(
            f"{text} {_('After that it is withheld: {reason}.', reason=_(REASONS[found.table['withheld'][-1]]))}"
        )
    if latest["above_one"] > SURE:
        return Message(f"{text} {_('Transmission is growing.')}")
    if latest["above_one"] < 1 - SURE:
        return Message(f"{text} {_('Transmission is falling, unless the latest reports are incomplete.')}")
    return Message(f"{text} {_('It may be above or below 1.')}")


def _broken(days: Array, values: Array) -> tuple[Array, Array]:
    """With each stretch closed right at its ends, so that a band does not slope into a gap and a lone value shows."""
    shown = np.isfinite(values)
    firsts, lasts = shown & ~np.append(False, shown[:-1]), shown & ~np.append(shown[1:], False)
    x = np.concatenate([days, days[firsts] - 0.001, days[lasts] + 0.4, days[lasts] + 0.401])
    y = np.concatenate([values, values[firsts] * np.nan, values[lasts], values[lasts] * np.nan])
    return np.sort(x), y[np.argsort(x)]


def _rt_charts(found: RtEstimate) -> tuple[Chart, ...]:
    table, counts, start, weights = found.table, found.counts, found.start, found.interval.weights
    (x, rt), (_x, low), (_x, high) = (_broken(table["last_day"], table[key]) for key in ("rt", "low", "high"))
    line = Line("rt", _("Rt, with its 95% interval"), x, rt, BLUE, bands=((low, high),))
    levels, spiky = (Level(1, "Rt = 1"),), bool((rt > IMPLAUSIBLE).any())
    curve = Chart(_("Rt"), _time_label(start), _("Rt"), (line,), levels=levels, start=start, logarithmic=spiky)
    parts = (("cases", _("New cases"), counts.known, BLUE), ("filled", _("Filled in"), ~counts.known, GREY))
    bars = [
        Line(key, label, counts.edges[:-1], np.where(kept, counts.values, 0), colour, "bars")
        for key, label, kept, colour in parts
        if kept.any()
    ]
    cases = Chart(_("New cases"), _time_label(start), _("New in each period"), tuple(bars), start=start)
    days = np.arange(min(len(weights), int(np.searchsorted(np.cumsum(weights), 0.999)) + 2), dtype=float)
    chances = Line("interval", _("Serial interval"), days, weights[: len(days)], BLUE, "bars")
    interval = Chart(_("Serial interval"), _("Days"), _("Probability"), (chances,))
    return (curve, cases, interval) if found.summary["estimated"] else (cases, interval)


def _rt_table(found: RtEstimate, title: str, rows: slice) -> ResultTable:
    table = found.table
    columns: dict[str, Sequence[Value] | Array] = {
        _("From"): _moments(table, "first_"),
        _("To"): _moments(table, "last_"),
        _("Cases"): table["cases"],
        _("Rt"): table["rt"],
        _("95% interval, from"): table["low"],
        _("95% interval, to"): table["high"],
        _("Chance above 1 (%)"): np.round(100 * table["above_one"], 1),
        _("Withheld"): [reason and _(REASONS[reason]) for reason in table["withheld"]],
    }
    return ResultTable(title, list(columns), [values[rows] for values in columns.values()])


def rt_presentation(found: RtEstimate) -> Presentation:
    summary, interval = found.summary, found.interval
    basis = _(
        "From “{name}”, in {days}-day windows, with a serial interval of {mean} days (standard deviation {sd}).",
        name=summary["series"],
        days=summary["window"],
        mean=amount(interval.mean),
        sd=amount(interval.sd),
    )
    if reasons := [f"{_(REASONS[reason])} ({count})" for reason, count in summary["withheld"].items() if count]:
        basis += " " + _("Windows withheld: {reasons}.", reasons=", ".join(reasons))
    messages = (rt_metric(found), Message(basis), *_messages(found.notes))
    latest, whole = _rt_table(found, _("Latest windows"), slice(None, -15, -1)), _rt_table(found, _("Rt"), slice(None))
    return Presentation(_("Rt from the cases"), messages, _rt_charts(found), (latest,), (whole,))


def _pace(summary: Mapping[str, Any]) -> str:
    time = summary["doubling_time"] or summary["halving_time"]
    if time is None or time["high"] is None:
        text = _("The growth rate is {value} a day (95% interval {low} to {high}).")
        return text.format(**_figures(summary["growth_rate"]))
    if summary["doubling_time"]:
        return _("Cases double every {value} days (95% interval {low} to {high}).", **_figures(time))
    return _("Cases halve every {value} days (95% interval {low} to {high}).", **_figures(time))


def _parameter_label(parameter: Mapping[str, Any]) -> str:
    return _("The factor on {name}", name=parameter["name"]) if parameter["is_factor"] else str(parameter["name"])


def _growth_charts(found: GrowthEstimate, start: datetime.date | None) -> tuple[Chart, ...]:
    table, cases, days = found.table, found.cases, found.table["day"]
    line = Line("trend", _("Exponential curve"), days, table["fitted"], ORANGE, bands=((table["low"], table["high"]),))
    spans, axis = (Span(days[0], days[-1], _("Used")),), _(dict(SERIES_TYPES)[cases.shows])

    def chart(title: str, kept: Any, logarithmic: bool) -> Chart:
        points = Line("cases", cases.name, cases.days[kept], cases.values[kept], BLUE, "points")
        return Chart(title, _time_label(start), axis, (points, line), spans, start=start, logarithmic=logarithmic)

    margin = days[-1] - days[0]
    near = (cases.days >= days[0] - margin / 2) & (cases.days <= days[-1] + margin)
    return chart(_("The early curve"), near & (cases.values > 0), True), chart(_("All the cases"), slice(None), False)


def growth_presentation(found: GrowthEstimate) -> Presentation:
    summary, table, start = found.summary, found.table, resolved_of(found.scenario).spec.run.start
    r0, parameter, words = summary["r0"], summary["parameter"], [_pace(summary)]
    if r0:
        words.append(_("In this model, that means an R0 of {value} ({low} to {high}).", **_figures(r0)))
    if parameter:
        label = _parameter_label(parameter)
        words.append(_("{name} is then {value} ({low} to {high}).", name=label, **_figures(parameter)))
    basis = _(
        "From {count} figures of “{name}”, {first} to {last}.",
        count=summary["points"],
        name=summary["series"],
        first=day_text(start, summary["first_day"]),
        last=day_text(start, summary["last_day"]),
    )
    if summary["automatic"]:
        basis += " " + _("This stretch was chosen from the curve's shape; give dates to use another.")
    rows = {
        _("Growth rate, per day"): summary["growth_rate"],
        _("Doubling time, in days"): summary["doubling_time"],
        _("Halving time, in days"): summary["halving_time"],
        _("R0"): r0,
    } | ({_parameter_label(parameter): parameter} if parameter else {})
    rows = {label: row for label, row in rows.items() if row}
    limits = [_("95% interval, from"), _("95% interval, to")]
    columns = [[row[key] for row in rows.values()] for key in ("estimate", "low", "high")]
    estimates = ResultTable(_("Early growth"), ["", _("Estimate"), *limits], [list(rows), *columns])
    curve = ResultTable(
        _("The early curve"),
        [_time_label(start), summary["series"], _("Exponential curve"), *limits],
        [_moments(table), *(table[key] for key in ("observed", "fitted", "low", "high"))],
    )
    messages = (Message(" ".join(words)), Message(basis), *_messages(found.notes))
    return Presentation(_("Early growth"), messages, _growth_charts(found, start), (estimates,), (curve,))
