"""A scenario's real cases on the model's days, from its own figures or from the file that its fit names."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episuite.data.cases.choices import Choices
from episuite.data.cases.periods import Unit
from episuite.data.cases.series import CaseSeries
from episuite.i18n import _
from episuite.problems import Place, ScenarioError, mistake
from episuite.progress import Progress
from episuite.scenario.arithmetic import Array
from episuite.scenario.calendar import day_of
from episuite.scenario.draft import plain
from episuite.scenario.findings import at_key, unknown_name
from episuite.scenario.observations import DAYS_IN, read_again
from episuite.scenario.observed import MOST_POINTS, Shows
from episuite.scenario.scenario import Scenario
from episuite.scenario.world import World


@dataclass(frozen=True, eq=False)
class Cases:
    name: str
    shows: Shows
    period: Unit
    days: Array
    """The date of each figure, in order. New cases are those from then until `ends`."""
    ends: Array
    """When each figure is complete: for a state or a running total, the moment that it describes."""
    values: Array
    notes: tuple[str, ...] = ()
    """The reader's serious warnings."""

    def __len__(self) -> int:
        return len(self.days)

    def only(self, kept: NDArray[Any]) -> "Cases":
        return replace(self, days=self.days[kept], ends=self.ends[kept], values=self.values[kept])


def world_of(scenario: Scenario) -> World:
    if scenario.world is None:
        raise mistake("choice", ("kind",), _("Only compartment models can be fitted. Open one of those."))
    return scenario.world


def series_names(scenario: Scenario) -> list[str]:
    spec = world_of(scenario).spec
    return list(dict.fromkeys([*(series.name for series in spec.data), *(spec.fit.observe if spec.fit.data else ())]))


def _lengths(days: Array, period: Unit, start: datetime.date | None) -> Array:
    if period in ("day", "week") or start is None:
        return np.full(len(days), float(DAYS_IN[period]))
    dates = np.datetime64(start) + days.astype("timedelta64[D]")
    whole = dates.astype("datetime64[M]" if period == "month" else "datetime64[Y]")
    return np.asarray(((whole + 1).astype("datetime64[D]") - whole.astype("datetime64[D]")).astype(float))


def _on_model_days(series: CaseSeries, start: datetime.date | None) -> tuple[Array, Array, tuple[str, ...]]:
    values = list(series.columns.values())[-1]
    origin = day_of(datetime.date.fromordinal(1), start) - 1 if series.dated else 0
    known = np.isfinite(values)
    if known.sum() > MOST_POINTS:
        raise mistake("too-large", (), _("This is too long. Its length may be at most {most}.", most=MOST_POINTS))
    return series.days[known] + origin, values[known], tuple(note.text for note in series.notes if note.serious)


def _from_file(scenario: Scenario, column: str, progress: Progress) -> CaseSeries:
    from episuite.data.cases.reading import open_file
    from episuite.data.cases.summing import series_of

    fit = world_of(scenario).spec.fit
    choices = Choices.from_dict(plain(fit.read) | {"column": column} | ({"time": fit.time} if fit.time else {}))
    frame = open_file(scenario.draft.folder / str(fit.data), choices, progress.span(0, 0.9))
    return series_of(frame, choices, progress.span(0.9, 1))


def placed(error: ScenarioError, place: Place) -> ScenarioError:
    return ScenarioError(replace(problem, place=place, line=None) for problem in error.problems)


def cases_named(scenario: Scenario, name: str | None, place: Place, progress: Progress) -> Cases:
    """All of a series, or of the first one. `place` is the key that names it."""
    spec = world_of(scenario).spec
    names, start, own = series_names(scenario), spec.run.start, [series.name for series in spec.data]
    if not (names or (name and spec.fit.data)):
        raise mistake("no-data", ("data",), _("There are no real cases yet. Import a case file."))
    name = name or names[0]
    if name not in own and not spec.fit.data:
        raise unknown_name(name, names, *place)
    notes: tuple[str, ...] = ()
    given = spec.data[own.index(name)] if name in own else None
    if given and (given.values or not given.sources):
        days, values = np.array([day_of(time, start) for time in given.times], float), np.array(given.values, float)
        period = given.period
    else:
        try:
            read = (
                read_again(scenario.draft, own.index(name), progress) if given else _from_file(scenario, name, progress)
            )
            (days, values, notes), period = _on_model_days(read, start), read.unit
        except ScenarioError as error:
            raise placed(error, ("data", own.index(name)) if given else ("fit", "data")) from None
    match = spec.fit.observe.get(name)
    shows = (match and match.shows) or (given.shows if given else "prevalence")
    order = np.argsort(days, kind="stable")
    days, values, lengths = days[order], values[order], _lengths(days[order], period, start)
    # A state in a scenario's own figures is drawn on its period's last day; one in a bare column, at its time.
    ends = days + lengths if shows == "incidence" else days + lengths - 1 if given else days
    return Cases(name, shows, period, days, ends, values, notes)


def chosen_days(world: World) -> tuple[float, float]:
    """The range of dates that the fit uses."""
    fit, start = world.spec.fit, world.spec.run.start
    first = -np.inf if fit.first is None else at_key("fit", at_key, "first", day_of, fit.first, start)
    last = np.inf if fit.last is None else at_key("fit", at_key, "last", day_of, fit.last, start)
    if last < first:
        raise mistake("range", ("fit", "last"), _("The range of dates ends before it starts. Give a later end."))
    return first, last
