"""Early growth in words, charts and tables."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

from episuite.core.i18n import _, ngettext
from episuite.data.cases.day_axis import SERIES_TYPES
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Line, Points, Span
from episuite.output.charts.palette import PALETTE
from episuite.output.formatting import day_text
from episuite.output.presentation import Message, Presentation
from episuite.output.tables.result_table import ResultTable
from episuite.surveillance.growth.estimation import GrowthEstimate
from episuite.surveillance.presenting import dates_or_days, interval_texts, note_messages, time_label

BLUE, ORANGE = PALETTE[0], PALETTE[2]


def _headline(summary: Mapping[str, Any]) -> str:
    time = summary["doubling_time"] or summary["halving_time"]
    if time is None or time["high"] is None:
        text = _("The growth rate is {value} a day (95% interval {low} to {high}).")
        return text.format(**interval_texts(summary["growth_rate"]))
    texts = interval_texts(time)
    texts["count"] = texts.pop("value")
    if summary["doubling_time"]:
        return ngettext(
            "Cases double every {count} day (95% interval {low} to {high}).",
            "Cases double every {count} days (95% interval {low} to {high}).",
            time["estimate"],
            **texts,
        )
    return ngettext(
        "Cases halve every {count} day (95% interval {low} to {high}).",
        "Cases halve every {count} days (95% interval {low} to {high}).",
        time["estimate"],
        **texts,
    )


def _growth_charts(found: GrowthEstimate, start: datetime.date | None) -> tuple[Chart, ...]:
    table, cases, days = found.table, found.cases, found.table["day"]
    line = Line("trend", _("Exponential curve"), days, table["fitted"], ORANGE, bands=((table["low"], table["high"]),))
    spans, axis = (Span(days[0], days[-1], _("Used")),), _(dict(SERIES_TYPES)[cases.shows])

    def chart(title: str, kept: Any, logarithmic: bool) -> Chart:
        points = Points("cases", cases.name, cases.days[kept], cases.values[kept], BLUE)
        return Chart(title, time_label(start), axis, (points, line), spans, start=start, logarithmic=logarithmic)

    margin = days[-1] - days[0]
    near = (cases.days >= days[0] - margin / 2) & (cases.days <= days[-1] + margin)
    return chart(_("The early curve"), near & (cases.values > 0), True), chart(_("All the cases"), slice(None), False)


def growth_presentation(
    found: GrowthEstimate, sentences: Sequence[str] = (), more_rows: Mapping[str, Any] | None = None
) -> Presentation:
    """`sentences` follow the headline, and `more_rows` the estimates: what a model makes of the rate."""
    summary, table, start = found.summary, found.table, found.cases.start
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
        **(more_rows or {}),
    }
    rows = {label: row for label, row in rows.items() if row}
    limits = [_("95% interval, from"), _("95% interval, to")]
    columns = [[row[key] for row in rows.values()] for key in ("estimate", "low", "high")]
    estimates = ResultTable(_("Early growth"), ["", _("Estimate"), *limits], [list(rows), *columns])
    curve = ResultTable(
        _("The early curve"),
        [time_label(start), summary["series"], _("Exponential curve"), *limits],
        [dates_or_days(table), *(table[key] for key in ("observed", "fitted", "low", "high"))],
    )
    messages = (Message(" ".join([_headline(summary), *sentences])), Message(basis), *note_messages(found.notes))
    return Presentation(_("Early growth"), messages, _growth_charts(found, start), (estimates,), (curve,))
