"""Real cases in a scenario: checking them, putting a clean series in, and reading its files again."""

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problem_collector import ProblemCollector, at_key
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import DAYS_IN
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
            for number, source in enumerate(series.sources):
                at_key(("sources", number), _file_and_choices, source)
            if len(series.times) != len(series.values):
                raise length_mismatch(len(series.times), len(series.values))
            case_points(spec, series)
            if not series.values:
                collector.warn("no-data", ("data", position), _("This has no figures yet. Read its files again."))


def case_points(spec: ScenarioSpec, series: CasesSpec) -> tuple[Array, Array]:
    """The times and values of a series, on the model's time axis.

    With a calendar, incidence becomes cases per day, in the middle of its period. Without one, each period is a step,
    and the first date is step 0.
    """
    kind, length, values = KINDS[spec.kind], DAYS_IN[series.period], np.array(series.values, float)
    start = kind.start_date(spec) if kind.has_calendar else first_date(series)
    days = np.array([day_of(time, start) for time in series.times], float)
    if not kind.has_calendar:
        return (days if length == 1 or not len(days) else np.round((days - days.min()) / length)), values
    if series.shows == "incidence":
        return days + (length + 1) / 2, values / length
    return days + (0 if series.on_date else length - 1), values


def first_date(series: CasesSpec) -> datetime.date | None:
    return min((time for time in series.times if isinstance(time, datetime.date)), default=None)


def with_series(draft: Draft, position: int, series: "CaseSeries") -> Draft:
    """With the last column of `series` as the observations. The first dated series gives a scenario its day 0."""
    values = list(series.columns.values())[-1]
    days, values = series.days[np.isfinite(values)].tolist(), values[np.isfinite(values)].tolist()
    times = [datetime.date.fromordinal(int(day)) for day in days] if series.dated else days
    if series.dated and times and kind_in(draft).has_calendar and draft.get(("run", "start")) is None:
        draft = draft.set(("run", "start"), times[0])
    observations = {"period": series.unit, "times": times, "values": [int(v) if v.is_integer() else v for v in values]}
    draft = draft.set(("data", position), draft.get(("data", position), {}) | observations)
    return draft.set(("data", position, "on_date"), series.on_date or None)


def reread_series(draft: Draft, position: int, progress: Progress) -> "CaseSeries":
    from episuite.data.cases.aggregation import aggregate_series
    from episuite.data.cases.reading import open_file
    from episuite.data.cases.series import derive_column, join_series

    sources: Sequence[Mapping[str, Any]] = draft.get(("data", position, "sources"), [])
    parts = []
    for number, (file, choices) in enumerate(map(_file_and_choices, sources)):
        part = progress.span(number / len(sources), (number + 1) / len(sources))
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
