"""Real cases in a scenario: checking them, putting a clean series in, and reading its files again."""

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, date_text, ngettext, number
from episuite.core.problem_collector import ProblemCollector, at_key
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import DAYS_IN, Cases, SeriesType, censored_bounds, with_periods, without_censored
from episuite.data.cases.options import ReadOptions
from episuite.document.draft import Draft, to_toml_types
from episuite.document.fields import day_of, length_mismatch
from episuite.simulation.cases_schema import CasesSpec
from episuite.simulation.kind_registry import KINDS, kind_in
from episuite.simulation.scenario_schema import ScenarioSpec

if TYPE_CHECKING:
    from episuite.data.cases.series import CaseSeries


def _file_and_choices(source: Mapping[str, Any]) -> tuple[str, ReadOptions]:
    options = to_toml_types(source)
    if not isinstance(file := options.pop("file", None), str):
        raise input_error("missing", ("file",), _("This is required. Add it."))
    return file, ReadOptions.from_dict(options)


def check_cases(spec: ScenarioSpec, collector: ProblemCollector) -> None:
    """No file is opened, so a scenario works without the files that its counts came from."""
    for position, series in enumerate(spec.data):
        with collector.at("data", position):
            for index, source in enumerate(series.sources):
                at_key(("sources", index), _file_and_choices, source)
            if len(series.times) != len(series.values):
                raise length_mismatch(len(series.times), len(series.values))
            _check_periods(spec, series)
            points = case_points(spec, series)[0]
            if not series.values:
                collector.warn("no-data", ("data", position), _("This has no figures yet. Read its files again."))
            elif not collector.problems and (text := _outside_run(spec, series, points)):
                collector.warn("outside-run", ("data", position), text)


def _start(spec: ScenarioSpec, series: CasesSpec) -> datetime.date | None:
    kind = KINDS[spec.kind]
    return kind.start_date(spec) if kind.has_calendar else first_date(series)


def _days(times: Sequence[datetime.date | float], start: datetime.date | None) -> Array:
    return np.array([day_of(time, start) for time in times], float)


def _check_periods(spec: ScenarioSpec, series: CasesSpec) -> None:
    start = _start(spec, series)
    at_key("censored", _days, series.censored, start)
    bounds = series.censored_bounds
    if bounds and (len(bounds) != len(series.censored) or any(ends[0] > ends[-1] for ends in bounds)):
        text = _("Give each censored time its least and its most, in that order, or remove this list.")
        raise input_error("shape", ("censored_bounds",), text)
    if series.starts or series.ends:
        starts, ends = (at_key(key, _days, getattr(series, key), start) for key in ("starts", "ends"))
        if not (len(starts) == len(ends) == len(series.times) and (starts < ends).all()):
            raise input_error("shape", ("ends",), _("Give each figure a start and a later end, or remove both lists."))


def _outside_run(spec: ScenarioSpec, series: CasesSpec, points: Array) -> str:
    last = KINDS[spec.kind].times(spec)[-1]
    early, late = int((points < 0).sum()), int((points > last).sum())
    if not early + late:
        return ""
    text = ngettext(
        "“{name}” has {count} figure outside the simulation, of {total}, which is not drawn or fitted.",
        "“{name}” has {count} figures outside the simulation, of {total}, which are not drawn or fitted.",
        early + late,
        name=series.name,
        total=number(len(points)),
    )
    if dates := [time for time in series.times if isinstance(time, datetime.date)]:
        text += " " + _(
            "Its dates run from {first} to {last}.", first=date_text(min(dates)), last=date_text(max(dates))
        )
    if dates and late == len(points):
        remedy = _("Move the start of the simulation to these dates.")
    elif early and late:
        remedy = _("Start the simulation earlier, and make it longer.")
    else:
        remedy = _("Start the simulation earlier.") if early else _("Make the simulation longer.")
    return f"{text} {remedy}"


def _all_cases(series: CasesSpec, shows: SeriesType, start: datetime.date | None) -> Cases:
    days = _days(series.times, start)
    periods = (_days(series.starts, start), _days(series.ends, start)) if series.starts else None
    cases = Cases(series.name, shows, series.period, days, days, np.array(series.values, float), (), start)
    return with_periods(cases, periods, series.on_date, is_from_totals(series.sources))


def is_from_totals(sources: Sequence[Mapping[str, Any]]) -> bool:
    return any(source.get("convert") == "new" for source in sources)


def saved_cases(series: CasesSpec, shows: SeriesType, start: datetime.date | None) -> Cases:
    """The counts that estimates can use."""
    days = _days(series.censored, start)
    is_censored = np.isin(np.sort(_days(series.times, start)), days)
    bounds = {
        day: (ends[0], ends[1] if len(ends) > 1 else math.inf)
        for day, ends in zip(days.tolist(), series.censored_bounds or [(0.0,)] * len(days), strict=True)
    }
    return without_censored(_all_cases(series, shows, start), is_censored, bounds)


def case_points(spec: ScenarioSpec, series: CasesSpec) -> tuple[Array, Array]:
    """The times and values of a series, on the model's time axis.

    With a calendar, incidence becomes cases per day, in the middle of its period. Without one, each period is a step,
    and the first date is step 0.
    """
    start, length = _start(spec, series), DAYS_IN[series.period]
    if not KINDS[spec.kind].has_calendar:
        days = _days(series.times, start)
        steps = days if length == 1 or not len(days) else np.round((days - days.min()) / length)
        return steps, np.array(series.values, float)
    cases = _all_cases(series, series.shows, start)
    if series.shows == "incidence":
        return (cases.days + cases.ends + 1) / 2, cases.values / (cases.ends - cases.days)
    return cases.ends, cases.values


def first_date(series: CasesSpec) -> datetime.date | None:
    return min((time for time in series.times if isinstance(time, datetime.date)), default=None)


def with_series(draft: Draft, position: int, series: "CaseSeries") -> Draft:
    """With the last column of `series` as the observations. The first dated series gives a scenario its day 0."""

    def as_times(days: Array) -> list[Any]:
        return [datetime.date.fromordinal(int(day)) if series.dated else day for day in days.tolist()]

    def as_numbers(values: list[float]) -> list[float]:
        return [int(value) if value.is_integer() else value for value in values]

    column = list(series.columns.values())[-1]
    known = np.isfinite(column)
    times, values = as_times(series.days[known]), column[known].tolist()
    starts, ends = (as_times(days[known]) if series.periods else [] for days in (series.starts, series.ends))
    if series.dated and times and kind_in(draft).has_calendar and draft.get(("run", "start")) is None:
        draft = draft.set(("run", "start"), (starts or times)[0])
    observations = {"period": series.unit, "times": times, "values": as_numbers(values)}
    draft = draft.set(("data", position), draft.get(("data", position), {}) | observations)
    censored = censored_bounds(series)
    optional = {
        "on_date": series.on_date,
        "starts": starts,
        "ends": ends,
        "censored": as_times(np.array(list(censored))),
        "censored_bounds": [as_numbers([low, high] if high < math.inf else [low]) for low, high in censored.values()]
        if all(math.isfinite(low) for low, _high in censored.values())
        else [],
    }
    for key, value in optional.items():
        draft = draft.set(("data", position, key), value or None)
    return draft


def reread_series(draft: Draft, position: int, progress: Progress) -> "CaseSeries":
    from episuite.data.cases.aggregation import aggregate_series
    from episuite.data.cases.reading import open_file
    from episuite.data.cases.series import derive_column, join_series

    sources: Sequence[Mapping[str, Any]] = draft.get(("data", position, "sources"), [])
    parts = []
    for index, (file, choices) in enumerate(map(_file_and_choices, sources)):
        part = progress.span(index / len(sources), (index + 1) / len(sources))
        parts.append(aggregate_series(open_file(draft.folder / file, choices, part), choices, part.part(None)))
    formula = draft.get(("data", position, "derive"))
    return derive_column(join_series(parts), formula) if formula else join_series(parts)


def refresh_cases(draft: Draft, progress: Progress) -> tuple[Draft, list[str]]:
    """With every series that has sources read again, and the reader's notes."""
    notes = []
    for position, entry in enumerate(draft.get(("data",), [])):
        if entry.get("sources"):
            series = at_key(("data", position), reread_series, draft, position, progress)
            draft = with_series(draft, position, series)
            notes += [f"{entry['name']}: {note}" for note in series.notes]
    return draft, notes
