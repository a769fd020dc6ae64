"""Rt in words, charts and tables."""

from collections.abc import Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import N_, _, ngettext
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Bars, Level, Line
from episuite.output.charts.palette import GREY, PALETTE
from episuite.output.formatting import amount, day_text
from episuite.output.presentation import Message, Presentation
from episuite.output.tables.result_table import ResultTable, Value
from episuite.surveillance.presenting import dates_or_days, interval_texts, note_messages, time_label
from episuite.surveillance.rt.cori import MAX_PLAUSIBLE_RT, RtEstimate

REASONS = {
    "gap": N_("missing figures"),
    "few-cases": N_("too few cases"),
    "too-early": N_("too early in the series"),
    "few-sources": N_("too few earlier cases"),
}
CONFIDENCE = 0.975
BLUE = PALETTE[0]


def rt_headline(found: RtEstimate) -> Message:
    latest = found.summary["latest"]
    if latest is None:
        text = _("Rt is withheld on every date. Try a longer window, more dates, or a larger area.")
        return Message(text, "failure")
    text = _(
        "Rt was {value} (95% interval {low} to {high}) from {first} to {last}.",
        first=day_text(found.start, latest["first_day"]),
        last=day_text(found.start, latest["last_day"]),
        **interval_texts(latest, "rt"),
    )
    if reason := found.table["withheld"][-1]:
        verdict = _("After that it is withheld: {reason}.", reason=_(REASONS[reason]))
    elif latest["above_one"] > CONFIDENCE:
        verdict = _("Transmission is growing.")
    elif latest["above_one"] < 1 - CONFIDENCE:
        verdict = _("Transmission is falling, unless the latest reports are incomplete.")
    else:
        verdict = _("It may be above or below 1.")
    return Message(f"{text} {verdict}")


def _with_gaps(days: Array, values: Array) -> tuple[Array, Array]:
    """With each stretch closed right at its ends, so that a band does not slope into a gap and a lone value shows."""
    shown = np.isfinite(values)
    firsts, lasts = shown & ~np.append(False, shown[:-1]), shown & ~np.append(shown[1:], False)
    x = np.concatenate([days, days[firsts] - 0.001, days[lasts] + 0.4, days[lasts] + 0.401])
    y = np.concatenate([values, values[firsts] * np.nan, values[lasts], values[lasts] * np.nan])
    return np.sort(x), y[np.argsort(x)]


def _rt_charts(found: RtEstimate) -> tuple[Chart, ...]:
    table, counts, start, weights = found.table, found.counts, found.start, found.interval.weights
    (x, rt), (_x, low), (_x, high) = (_with_gaps(table["last_day"], table[key]) for key in ("rt", "low", "high"))
    line = Line("rt", _("Rt, with its 95% interval"), x, rt, BLUE, bands=((low, high),))
    levels, spiky = (Level(1, "Rt = 1"),), bool((rt > MAX_PLAUSIBLE_RT).any())
    curve = Chart(_("Rt"), time_label(start), _("Rt"), (line,), levels=levels, start=start, logarithmic=spiky)
    parts = (("cases", _("New cases"), counts.known, BLUE), ("filled", _("Filled in"), ~counts.known, GREY))
    bars = [
        Bars(key, label, counts.edges[:-1], np.where(kept, counts.values, 0), colour)
        for key, label, kept, colour in parts
        if kept.any()
    ]
    cases = Chart(_("New cases"), time_label(start), _("New in each period"), tuple(bars), start=start)
    days = np.arange(min(len(weights), int(np.searchsorted(np.cumsum(weights), 0.999)) + 2), dtype=float)
    bars_by_day = Bars("interval", _("Serial interval"), days, weights[: len(days)], BLUE)
    interval = Chart(_("Serial interval"), _("Days"), _("Probability"), (bars_by_day,))
    return (curve, cases, interval) if found.summary["estimated"] else (cases, interval)


def _rt_table(found: RtEstimate, title: str, rows: slice) -> ResultTable:
    table = found.table
    columns: dict[str, Sequence[Value] | Array] = {
        _("From"): dates_or_days(table, "first_"),
        _("To"): dates_or_days(table, "last_"),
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
        "From “{name}”, in {windows}, with a serial interval of {mean} (standard deviation {sd}).",
        name=summary["series"],
        windows=ngettext("{count}-day windows", "{count}-day windows", summary["window"]),
        mean=ngettext("{count} day", "{count} days", interval.mean, count=amount(interval.mean)),
        sd=amount(interval.sd),
    )
    if reasons := [f"{_(REASONS[reason])} ({count})" for reason, count in summary["withheld"].items() if count]:
        basis += " " + _("Windows withheld: {reasons}.", reasons=", ".join(reasons))
    messages = (rt_headline(found), Message(basis), *note_messages(found.notes))
    latest, whole = _rt_table(found, _("Latest windows"), slice(None, -15, -1)), _rt_table(found, _("Rt"), slice(None))
    return Presentation(_("Rt from the cases"), messages, _rt_charts(found), (latest,), (whole,))
