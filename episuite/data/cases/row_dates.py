"""The date of each row, in one convention inferred from the whole column."""

import datetime
import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.data.cases.frame import CaseFrame, Column, Indices, group_keys
from episuite.data.cases.numeric_columns import read_numbers
from episuite.data.cases.options import AmbiguityError, Note, ReadOptions
from episuite.data.cases.time_columns import (
    DAY_NUMBERS,
    MONTHS,
    YEARS,
    companion_column,
    is_undated,
    time_columns,
    time_resolution,
    title_year,
)
from episuite.data.names import fold
from episuite.data.tables.dates import (
    Period,
    Unit,
    cell_period,
    full_year,
    heading_unit,
    parse_integer,
    parse_period,
    week_start,
)
from episuite.data.tables.notation import is_annotated_number
from episuite.data.tables.rows import excerpt


@dataclass(frozen=True, eq=False)
class RowTimes:
    days: Floats
    """Ordinals of dates, or else day numbers. NaN where a row has no time."""
    unit: Unit
    dated: bool = True
    notes: list[Note] = field(default_factory=list)


def _ordinal(each: Period, year: int) -> int:
    if each.form == "week":
        return week_start(year, each.first)
    return datetime.date(full_year(year), each.first, each.second if each.form == "day" else 1).toordinal()


def _apply_order(each: Period, order: str) -> Period:
    if order == "ymd" and each.year is not None and each.year < 100:
        return Period("day", each.first, each.second, each.year)
    month, day = (each.second, each.first) if order == "dmy" else (each.first, each.second)
    return Period("day", each.year, month, day)


def _span_in_days(periods: list[Period], order: str) -> float:
    try:
        days = [_ordinal(day := _apply_order(each, order), day.year or 2000) for each in periods]
    except ValueError:
        return np.inf
    return max(days) - min(days)


class _DateConvention:
    """The distinct cells of a column of times, parsed together."""

    def __init__(self, frame: CaseFrame, column: Column, options: ReadOptions) -> None:
        self.frame, self.column, self.options = frame, column, options
        self.unit, self.notes = heading_unit(column.heading), list[Note]()
        self.periods = {code: each for code, cell in enumerate(column.texts) if (each := cell_period(cell, self.unit))}
        self._resolve_order()
        self._resolve_partial_dates()

    def _of_form(self, form: str) -> dict[int, Period]:
        return {code: each for code, each in self.periods.items() if each.form == form}

    def _row(self, code: int) -> int:
        return int(np.argmax(self.column.codes == code))

    def _location(self, code: int) -> dict[str, str]:
        return {"place": self.frame.location(self._row(code), self.column), "value": excerpt(self.column.texts[code])}

    def _conflict(self, template: str, code: int, other: int) -> ScenarioError:
        value, other_value = excerpt(self.column.texts[code]), excerpt(self.column.texts[other])
        text = template.format(value=value, other=other_value, line=self.frame.line(self._row(other)))
        return self.frame.error_at("table-mixed-dates", self._row(code), self.column, text)

    def _mixed_orders(self, code: int, other: int) -> ScenarioError:
        text = _(
            "“{value}” and “{other}” ({line}) are written in different ways, so days and months may have been swapped. "
            "Write all the dates in one way, such as 2020-03-15."
        )
        return self._conflict(text, code, other)

    def mixed_units(self, code: int, other: int) -> ScenarioError:
        text = _(
            "“{value}” and “{other}” ({line}) are periods of different lengths. Keep only days, weeks, months or years."
        )
        return self._conflict(text, code, other)

    def _resolve_order(self) -> None:
        if not (either := self._of_form("either")):
            return
        order = self.options.order or self._infer_order(either)
        self.periods |= {code: _apply_order(each, order) for code, each in either.items()}

    def _infer_order(self, either: dict[int, Period]) -> str:
        day_first = [code for code, each in either.items() if each.second <= 12 < each.first <= 31]
        month_first = [code for code, each in either.items() if each.first <= 12 < each.second <= 31]
        if day_first and month_first:
            raise self._mixed_orders(*sorted((day_first[0], month_first[0]), reverse=True))
        # A spreadsheet in the other convention turns the days up to 12 into wrong dates, and leaves the rest as text.
        stored = self._of_form("day")
        may_be_swapped = len(stored) > 1 and all(each.second <= 12 for each in stored.values())
        if may_be_swapped and len(day_first + month_first) == len(either):
            raise self._mixed_orders(next(iter(either)), next(iter(stored)))
        orders = ["dmy"] if day_first else ["mdy"] if month_first else ["dmy", "mdy"]
        swappable = [code for code, each in either.items() if each.first != each.second]
        periods = list(either.values())
        if self.frame.layout.startswith("jhu") and _span_in_days(periods, "mdy") == len(periods) - 1 > 0:
            return "mdy"  # as Johns Hopkins writes them, and so read they are consecutive days
        short = all(each.year is not None and each.year < 100 for each in periods)
        if short and _span_in_days(periods, "ymd") < min(_span_in_days(periods, order) for order in orders):
            orders.append("ymd")
        elif len(orders) == 1 or not swappable:
            return orders[0]
        code = (swappable or list(either))[0]
        text = _(
            "{place}: “{value}” can be read as different dates, and no other row settles which.", **self._location(code)
        )
        labels = {"dmy": _("day first"), "mdy": _("month first"), "ymd": _("year first")}
        raise AmbiguityError("order", text, [(order, labels[order]) for order in orders])

    def _resolve_partial_dates(self) -> None:
        if parts := self._of_form("year-and"):
            digits = all(parse_integer(self.column.texts[code]) for code in parts)
            weeks = self.unit == "week" or (
                self.unit != "month" and len({p.first for p in parts.values() if p.first > 12}) > 1
            )
            if digits and not weeks and self.unit != "month" and len({each.year for each in parts.values()}) == 1:
                text = _(
                    "“{value}” may be a week or a month. Put “week” or “month” in the column's heading.",
                    value=self.column.texts[min(parts)],
                )
                raise self.frame.error_at("table-ambiguous-date", self._row(min(parts)), self.column, text)
            self.periods |= {code: each._replace(form="week" if weeks else "month") for code, each in parts.items()}
        if parts := self._of_form("month-and"):
            months, numbers = ({each[k] for each in parts.values()} for k in (2, 3))
            days = self.unit != "month" and len(months) < 12 and (len(numbers) > len(months) or self._of_form("day"))
            self.periods |= {
                code: each._replace(form="day") if days else Period("month", full_year(each.second), each.first)
                for code, each in parts.items()
            }

    def infer_years(self) -> dict[int, int]:
        """For cells with no year. A list that runs through New Year goes on into the next."""
        yearless = {code: each for code, each in self.periods.items() if each.year is None}
        if (year := self.options.year or title_year(self.frame)) is None:
            raise AmbiguityError(
                "year",
                _("{place}: “{value}” has no year, and the file gives no single one.", **self._location(min(yearless))),
            )
        if not self.options.year:
            self.notes.append(Note("year", _("The year {year} was taken from the title.", year=year)))
        elif (titled := title_year(self.frame)) not in (None, year):
            text = _("The year {year} was used, but the title says {other}.", year=year, other=titled)
            self.notes.append(Note("year", text, serious=True))
        codes = list(yearless)
        shares = [(each.first + each.second / 32) / (53 if each.form == "week" else 13) for each in yearless.values()]
        steps = [b - a for a, b in pairwise(shares)]
        if sum(step < 0 for step in steps) > sum(step > 0 for step in steps):
            codes, steps = codes[::-1], [-step for step in reversed(steps)]
        turns = [index + 1 for index, step in enumerate(steps) if step < 0]
        if len(turns) != 1 or steps[turns[0] - 1] > -0.85:
            return dict.fromkeys(codes, year)
        text = _("The dates run through New Year, and were read as {year} and {next}.", year=year, next=year + 1)
        self.notes.append(Note("new-year", text, serious=True))
        return {code: year + (index >= turns[0]) for index, code in enumerate(codes)}


def _day_numbers(frame: CaseFrame, column: Column, rows: Indices, options: ReadOptions) -> RowTimes:
    texts = [
        "" if is_undated(text) else str(each.first) if (each := parse_period(text)) and each.form == "count" else text
        for text in column.texts
    ]
    days = read_numbers(frame, Column(column.heading, texts, column.codes), rows, options.decimal)
    if (np.abs(days) > 500_000).any():
        raise _not_a_date(frame, column, int(rows[(np.abs(days) > 500_000).argmax()]))
    if options.start is None:
        return RowTimes(days, "day", dated=False)
    if (wrong := (days % 1 > 0) | (np.abs(days + options.start.toordinal() - 1_500_000) >= 1_500_000)).any():
        raise _not_a_date(frame, column, int(rows[wrong.argmax()]))
    return RowTimes(days + options.start.toordinal(), "day")


def _not_a_date(frame: CaseFrame, column: Column, row: int, year: int | None = None) -> ScenarioError:
    value = excerpt(column[row])
    if year:
        text = _("{year} has no “{value}”. Check it, and the year.", year=year, value=value)
    else:
        text = _("“{value}” is not a date. Correct it, as in 2020-03-15, or remove its row.", value=value)
    return frame.error_at("table-not-a-date", row, column, text)


def read_times(
    frame: CaseFrame, column: Column, rows: Indices, options: ReadOptions, needed: Indices | None = None
) -> RowTimes:
    """The times of `rows`. One that cannot be read is refused if its row is among those `needed`."""
    kind = time_columns(frame).get(column, time_resolution(column, first=True))
    years, months = companion_column(frame, column, YEARS), companion_column(frame, column, MONTHS)
    counts = kind == DAY_NUMBERS or (kind is None and any(map(is_annotated_number, column.sample)))
    of_month = counts and months is not None and all((parse_integer(cell) or 0) <= 31 for cell in column.texts)
    if counts and not of_month:
        return _day_numbers(frame, column, rows, options)
    convention = _DateConvention(frame, column, options)
    yearless = of_month or any(each.year is None for each in convention.periods.values())
    if of_month and years is None and not (options.year or title_year(frame)):
        raise AmbiguityError("year", _("{file} gives days and months, but no year.", file=frame.file))
    given = convention.infer_years() if yearless and years is None and not of_month else {}
    parts = [column, *([years] if yearless and years else []), *([months] if of_month and months else [])]
    keys = group_keys((part.codes[rows] for part in parts), len(rows))
    if len(parts) > 1:
        keys = np.unique(keys, return_inverse=True)[1]
    examples = np.full(int(keys.max(initial=0)) + 1, -1)
    examples[keys] = rows
    days, wrong, forms = np.full(len(examples), np.nan), dict[int, int | None](), dict[str, int]()
    for key in np.flatnonzero(examples >= 0).tolist():
        row = int(examples[key])
        if any(is_undated(part[row]) for part in parts):
            continue
        each, year = convention.periods.get(int(column.codes[row])), None
        if of_month and months:
            month = cell_period(months[row], "month")
            each = Period("day", month.year, month.first, parse_integer(column[row]) or 0) if month else None
        if each and (year := each.year) is None:
            year = (
                parse_integer(years[row])
                if years
                else given.get(int(column.codes[row]), options.year or title_year(frame))
            )
        try:
            if each is None or year is None or each.form == "count":
                raise ValueError(row)
            days[key] = _ordinal(each, year)
            forms.setdefault(each.form, row)
        except (ValueError, OverflowError):
            wrong[key] = year if each and (each.year is None or each.form == "week") else None
    refused = np.isin(keys, list(wrong)) & (True if needed is None else np.isin(rows, needed)) if wrong else None
    if refused is not None and refused.any():
        raise _not_a_date(frame, column, int(rows[refused.argmax()]), wrong[int(keys[refused.argmax()])])
    if len(forms) > 1:
        raise convention.mixed_units(*(int(column.codes[row]) for row in list(forms.values())[:2]))
    if "week" in forms and re.search(r"\d-?w\d|iso", fold(f"{column[forms['week']]} {column.heading}")):
        text = _("Weeks were read as epidemiological weeks, which begin on Sunday. ISO weeks begin on Monday.")
        convention.notes.append(Note("weeks", text))
    units: dict[str, Unit] = {"week": "week", "month": "month", "year": "year"}
    return RowTimes(days[keys], units.get(next(iter(forms), ""), "day"), notes=convention.notes)
