"""The date of each row, in one convention inferred from the whole column."""

import datetime
import re
from dataclasses import dataclass, field, replace

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.data.cases.frame import CaseFrame, Column, Indices, group_keys
from episuite.data.cases.numeric_columns import read_numbers
from episuite.data.cases.options import AmbiguityError, Note, ReadOptions, abbreviate_list
from episuite.data.cases.time_columns import (
    DAY_NUMBERS,
    MONTHS,
    YEARS,
    companion_column,
    holds_seasons,
    is_undated,
    time_columns,
    time_resolution,
    year_in,
)
from episuite.data.cases.years import row_years
from episuite.data.names import fold
from episuite.data.tables.dates import (
    UNIX_EPOCH,
    Period,
    Unit,
    cell_period,
    full_year,
    heading_unit,
    is_day_of_year_heading,
    parse_integer,
    parse_period,
    period_edge,
    season_start,
    week_start,
    week_system,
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
    ends: Floats | None = None
    """The day after each row's period, where the file gives ranges."""
    edge: str | None = None
    """Whether the dates are said to be `starting` or `ending` their periods."""
    named_unit: Unit | None = None
    """What the heading calls those periods."""


def _ordinal(each: Period, year: int, iso: bool = False) -> int:
    if each.form == "week":
        return week_start(year, each.first, iso)
    if each.form == "quarter":
        return datetime.date(year, 3 * each.first - 2, 1).toordinal()
    return datetime.date(full_year(year), each.first, each.second if each.form == "day" else 1).toordinal()


def _apply_order(each: Period, order: str) -> Period:
    last = each.last and _apply_order(each.last, order)
    if order == "ymd" and each.year is not None and each.year < 100:
        return Period("day", each.first, each.second, each.year, last)
    month, day = (each.second, each.first) if order == "dmy" else (each.first, each.second)
    return Period("day", each.year, month, day, last)


def _with_first_year(each: Period) -> Period:
    """A range may give its year only at its end."""
    if each.year is not None or each.last is None or each.last.year is None:
        return each
    return each._replace(year=full_year(each.last.year) - (each.first > each.last.first))


def _range_end(each: Period, year: int) -> int:
    """The day after a range."""
    last = each.last or each
    end = _ordinal(last, last.year or full_year(year) + (last.first < each.first)) + 1
    if end <= _ordinal(each, year):
        raise ValueError(each)
    return end


def _are_weeks(ranges: list[Period], order: str) -> bool:
    days = [_with_first_year(_apply_order(each, order)) for each in ranges]
    try:
        return all(_range_end(day, day.year or 2000) - _ordinal(day, day.year or 2000) in (7, 8) for day in days)
    except ValueError:
        return False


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
        self.unit = "week" if options.weeks in ("epi", "iso") else heading_unit(column.heading)
        self.periods = {code: each for code, cell in enumerate(column.texts) if (each := cell_period(cell, self.unit))}
        self._resolve_order()
        self._resolve_partial_dates()
        self.periods |= {code: _with_first_year(each) for code, each in self.periods.items() if each.last}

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
        dates = [*either.items(), *((code, each.last) for code, each in either.items() if each.last)]
        day_first = [code for code, each in dates if each.second <= 12 < each.first <= 31]
        month_first = [code for code, each in dates if each.first <= 12 < each.second <= 31]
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
        if len(weekly := [order for order in orders if _are_weeks(periods, order)]) == 1:
            return weekly[0]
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
            if self.unit == "quarter":
                self.periods |= {code: each._replace(form="quarter") for code, each in parts.items()}
                return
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


def _days_of_years(frame: CaseFrame, column: Column, rows: Indices, options: ReadOptions) -> RowTimes | None:
    """None unless the numbers count days within each year: the heading says so, or they start again in a new year."""
    if options.start or (years := companion_column(frame, column, YEARS)) is None or holds_seasons(years):
        return None
    days = _day_numbers(frame, column, rows, options).days
    year = np.array([year_in(cell) or np.nan for cell in years.texts])[years.codes[rows]]
    known = ~np.isnan(days + year)
    if not known.any() or not np.isin(days[known], np.arange(1, 367)).all():
        return None
    restarts = (np.diff(days[known][np.lexsort((days[known], year[known]))]) < 0).any()
    # Smaller numbers may be weeks, months, or days of the month.
    if not (is_day_of_year_heading(column.heading) or (restarts and days[known].max() > 53)):
        return None
    first, following = (
        (np.where(known, year, 1970) - 1970 + later).astype("datetime64[Y]").astype("datetime64[D]").astype(float)
        for later in (0, 1)
    )
    if (beyond := known & (days > following - first)).any():
        raise _not_a_date(frame, column, int(rows[beyond.argmax()]), int(year[beyond.argmax()]))
    text = _("“{column}” was read as the day of the year, with 1 January as day 1.", column=excerpt(column.heading))
    note = Note("day-numbers", text, serious=not is_day_of_year_heading(column.heading))
    return RowTimes(np.where(known, UNIX_EPOCH + first + days - 1, np.nan), "day", notes=[note])


def _not_a_date(frame: CaseFrame, column: Column, row: int, year: int | None = None) -> ScenarioError:
    value = excerpt(column[row])
    if year:
        text = _("{year} has no “{value}”. Check it, and the year.", year=year, value=value)
    else:
        text = _("“{value}” is not a date. Correct it, as in 2020-03-15, or remove its row.", value=value)
    return frame.error_at("table-not-a-date", row, column, text)


def _check_day_numbers(frame: CaseFrame, column: Column, options: ReadOptions) -> list[Note]:
    """Small numbers under a heading that does not say days may be weeks or months."""
    if time_columns(frame).get(column) == DAY_NUMBERS or options.start:
        return []
    small = all((parse_integer(cell) or 0) <= 53 for cell in column.sample)
    if small and YEARS in time_columns(frame).values():
        text = _(
            "“{column}” may count weeks or months within each year. Put “month” in its heading, or say "
            "which weeks they are.",
            column=excerpt(column.heading),
        )
        raise AmbiguityError("weeks", text, [("epi", _("epidemiological weeks")), ("iso", _("ISO weeks"))])
    text = _(
        "“{column}” was read as day numbers. If it counts weeks, choose how they are numbered (--weeks).",
        column=excerpt(column.heading),
    )
    return [Note("day-numbers", text)]


def _is_iso(weeks: set[tuple[int, int]], words: str, chosen: str | None, notes: list[Note]) -> bool:
    """By the headings and the notation, unless the file has a week 53 that only the other numbering has."""
    if chosen in ("epi", "iso"):
        return chosen == "iso"

    def exist(iso: bool) -> bool:
        return all(week_start(year + 1, 1, iso) - week_start(year, 1, iso) == 371 for year in long_years)

    long_years = {year for year, week in weeks if week == 53 and 1 < year < 9999}
    system = week_system(words)
    iso = system == "iso"
    may_differ = system != "epi" or re.search(r"[0-9]-?W[0-9]", words) is not None
    if overruled := may_differ and not exist(iso) and exist(not iso):
        iso = not iso
    if may_differ:
        text = (
            _("Weeks were read as ISO weeks, which begin on Monday. If not, say so under Weeks (--weeks epi).")
            if iso
            else _(
                "Weeks were read as epidemiological weeks, which begin on Sunday. "
                "For ISO weeks, say so under Weeks (--weeks iso)."
            )
        )
        # In some years the two numberings are not one day apart, but six.
        apart = any(week_start(year, 1) > week_start(year, 1, True) for year, _week in weeks if 1 < year < 9999)
        notes.append(Note("weeks", text, serious=apart and not (system or overruled or exist(iso) != exist(not iso))))
    return iso


def _row_periods(
    convention: _DateConvention, rows: Indices, months: Column | None, notes: list[Note]
) -> tuple[Indices, dict[int, tuple[int, Period | None]]]:
    """A key for each row's time, and for each key a row that has it and its period. Undated keys are left out."""
    frame, column, periods = convention.frame, convention.column, convention.periods
    parts = [column, months] if months else [column]
    years: Indices = np.zeros(len(rows), np.int64)
    if months:
        by_month = {code: each for code, cell in enumerate(months.texts) if (each := cell_period(cell, "month"))}
        years = row_years(frame, months, by_month, rows, convention.options, notes)
    elif any(each.year is None and each.form != "count" for each in periods.values()):
        years = row_years(frame, column, periods, rows, convention.options, notes)
    keys: Indices = column.codes[rows]
    if months or years.any():
        keys = np.unique(
            group_keys([*(part.codes[rows] for part in parts), years + 1], len(rows)), return_inverse=True
        )[1]
    examples = np.full(int(keys.max(initial=0)) + 1, -1)
    examples[keys] = np.arange(len(rows))
    found = {}
    for key in np.flatnonzero(examples >= 0).tolist():
        row, year = int(rows[examples[key]]), int(years[examples[key]])
        if year < 0 or any(is_undated(part[row]) for part in parts):
            continue
        each = periods.get(int(column.codes[row]))
        if months:
            month = by_month.get(int(months.codes[row]))
            each = Period("day", month.year, month.first, parse_integer(column[row]) or 0) if month else None
        found[key] = row, each._replace(year=year) if each and each.year is None and year else each
    return keys, found


def read_times(
    frame: CaseFrame, column: Column, rows: Indices, options: ReadOptions, needed: Indices | None = None
) -> RowTimes:
    """The times of `rows`. One that cannot be read is refused if its row is among those `needed`."""
    if holds_seasons(column):
        return _seasons(column, rows)
    kind = time_columns(frame).get(column, time_resolution(column, first=True))
    months = companion_column(frame, column, MONTHS)
    counts = kind == DAY_NUMBERS or (kind is None and any(map(is_annotated_number, column.sample)))
    counts = counts and options.weeks not in ("epi", "iso")
    of_month = counts and months is not None and all((parse_integer(cell) or 0) <= 31 for cell in column.texts)
    of_month = of_month and not is_day_of_year_heading(column.heading)
    if counts and not of_month:
        if dated := _days_of_years(frame, column, rows, options):
            return dated
        return replace(_day_numbers(frame, column, rows, options), notes=_check_day_numbers(frame, column, options))
    convention, notes = _DateConvention(frame, column, options), list[Note]()
    keys, found = _row_periods(convention, rows, months if of_month else None, notes)
    used = np.zeros(int(keys.max(initial=0)) + 1, bool)
    used[keys if needed is None or len(needed) == len(rows) else keys[np.isin(rows, needed)]] = True
    weeks = {(p.year, p.first) for key, (_row, p) in found.items() if p and p.form == "week" and p.year and used[key]}
    example = next((column[row] for row, each in found.values() if each), "")
    years = companion_column(frame, column, YEARS)
    titles = [title for title in frame.titles if re.search(r"week[ -]end|iso[ -]week", fold(title))]
    words = " | ".join([column.heading, example, years.heading if years else "", *titles])
    iso = bool(weeks) and _is_iso(weeks, words, options.weeks, notes)
    (days, ends), forms = np.full((2, len(used)), np.nan), dict[str, int]()
    wrong, worded = dict[int, int | None](), list[int]()
    for key, (row, each) in found.items():
        try:
            if each is None or each.year is None or each.form == "count":
                raise ValueError(row)
            ends[key] = _range_end(each, each.year) if each.last else np.nan
            days[key] = _ordinal(each, each.year, iso)
            forms.setdefault(each.form, row)
        except (ValueError, OverflowError):
            if each is None and not any(map(str.isdigit, column[row])) and any(map(str.isdigit, example)):
                worded.append(key)
            elif used[key]:
                lacks_year = each and (of_month or convention.periods[int(column.codes[row])].year is None)
                wrong[key] = each.year if each and (lacks_year or each.form == "week") else None
    if wrong:
        refused = np.isin(keys, list(wrong)) & (True if needed is None else np.isin(rows, needed))
        raise _not_a_date(frame, column, int(rows[refused.argmax()]), wrong[int(keys[refused.argmax()])])
    if len(forms) > 1:
        raise convention.mixed_units(*(int(column.codes[row]) for row in list(forms.values())[:2]))
    if worded := [key for key in worded if used[key]]:
        text = _(
            "Rows with a word in place of a date have no date: {words}. Fill them in to count them.",
            words=abbreviate_list([excerpt(column[found[key][0]]) for key in worded], limit=4),
        )
        notes.append(frame.note("not-dates", text, rows[np.isin(keys, worded)], serious=True))
    units: dict[str, Unit] = {"week": "week", "month": "month", "quarter": "quarter", "year": "year"}
    unit, ranges = units.get(next(iter(forms), ""), "day"), None if np.isnan(ends).all() else ends[keys]
    edge = options.weeks if options.weeks in ("starting", "ending") else period_edge(words)
    named_unit = "week" if options.weeks else convention.unit
    return RowTimes(days[keys], unit, True, notes, ranges, edge, named_unit)


def _seasons(column: Column, rows: Indices) -> RowTimes:
    days = [datetime.date(year, 1, 1).toordinal() if (year := season_start(cell)) else np.nan for cell in column.texts]
    text = _("Each season is dated by its first year, as the file does not say when it begins.")
    return RowTimes(np.array(days, float)[column.codes[rows]], "year", notes=[Note("seasons", text, serious=True)])
