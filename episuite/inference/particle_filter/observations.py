"""The filter's observations: at most one count for each series in each day or week."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.data.cases.day_axis import Cases
from episuite.document.expressions import parse
from episuite.inference.cases import error_at
from episuite.inference.fitting.observation_model import MatchedSeries
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.surveillance.forecasts.quantiles import WEEK
from episuite.surveillance.incidence import looks_like_totals, require_usable

MIN_HISTORY = 6 * WEEK
"""In days. Shorter series are filtered by day, and no backtest starts sooner."""


class Observation(NamedTuple):
    """Incidence from `start` to `end`, or prevalence at `end`. Times are those of the records."""

    series_index: int
    start: float
    end: float
    value: float = np.nan
    """NaN where it cannot be used."""
    covered: float = 1.0
    """The share of the period that has counts."""


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    matched: MatchedSeries
    is_cumulative: bool
    """Cumulative counts are differenced, since their errors add up."""
    unit: float
    """The size of one case."""
    offset: float
    """How long before the filter's steps its periods end."""

    @property
    def cases(self) -> Cases:
        return self.matched.cases

    @property
    def name(self) -> str:
        return self.cases.name

    @property
    def is_incidence(self) -> bool:
        return self.is_cumulative or self.cases.shows == "incidence"

    def warnings(self, person: float) -> list[str]:
        cases, texts = self.cases, [note.text for note in looks_like_totals(self.cases)]
        missing = int(np.round((cases.days[1:] - cases.ends[:-1]) / cases.step).clip(0).sum())
        if missing and cases.shows == "incidence":
            text = _("Dates with no figure: {count}. They are taken as unknown. If they had no case, write 0.")
            texts.append(text.format(count=number(missing)))
        if person == 1 and (cases.values % 1).any():
            texts.append(_("Some figures are not whole. If they are rates or averages, use counts."))
        return [*(note.message for note in self.matched.notes), *(f"{self.name}: {text}" for text in texts)]

    def last_day(self, end: float) -> float:
        """The date of a count whose period ends then."""
        return end - (self.cases.shows == "incidence")

    def moments(self, observation: Observation) -> tuple[float, float]:
        """When the model is read."""
        start, end = (
            max(round(time - self.matched.match.delay, 6), 0.0) for time in (observation.start, observation.end)
        )
        return start if self.is_incidence else end, end

    def period(self, series_index: int, end: float, step_days: int) -> Observation:
        return Observation(series_index, end - self.offset - step_days, end - self.offset)

    def observations(self, series_index: int, ends: Array, step_days: int) -> dict[int, Observation]:
        """By the position in `ends` of the step in which each is complete."""
        cases, found, before = self.cases, {}, 0
        steps = np.searchsorted(ends, cases.ends - 1e-6)
        for step in np.unique(steps).tolist():
            first, after = np.searchsorted(steps, [step, step + 1]).tolist()
            last = after - 1
            end, value, covered = cases.ends[last], cases.values[last], 1.0
            if self.is_cumulative:
                start, value, before = cases.ends[before], value - cases.values[before], last
            elif self.is_incidence:
                start, value = cases.days[first], cases.values[first:after].sum()
                covered = min((cases.ends - cases.days)[first:after].sum() / (end - start), 1.0)
            else:
                start = end - step_days
            if start < end:
                found[step] = Observation(
                    series_index, *map(float, (start, end, value if value >= 0 else np.nan, covered))
                )
        return found


def person_size(resolved: ResolvedModel) -> float:
    """The size of one person. A population of ten or fewer stands for proportions."""
    size = float(resolved.strata.size.sum())
    return 1.0 if size > 10 else 1e-6 * size


def _unit(resolved: ResolvedModel, cases: Cases) -> float:
    """Taken from the first weeks alone, which every forecast has seen."""
    first_weeks = np.abs(cases.values[cases.ends <= cases.days[0] + MIN_HISTORY])
    if not first_weeks.any():
        return person_size(resolved)
    return 1.0 if (first_weeks == np.round(first_weeks)).all() else min(1.0, float(first_weeks.max()) / 1000)


def _only_grows(spec: CompartmentSpec, formula: str) -> bool:
    left = {name for move in spec.transitions for name in move.consumed} | {n for e in spec.events for n in e.set}
    growing = {*spec.compartments, *(move.name for move in spec.transitions)} - left
    nodes = list(parse(formula).walk())
    return all(node.op in ("+", "*", "number") or node.name in growing for node in nodes)


def observed_series(resolved: ResolvedModel, matched: list[MatchedSeries]) -> tuple[list[ObservedSeries], float]:
    """With the end of the last count, to which the steps are aligned."""
    origin, all_series = max(float(one.cases.ends[-1]) for one in matched), []
    for one in matched:
        cases, formula = one.cases, one.match.model
        if not cases.is_daily_or_weekly:
            text = _("A forecast needs figures by day or by week, which “{name}” does not have.", name=cases.name)
            raise input_error("choice", one.place, text)
        try:
            require_usable(cases, 1)
        except ScenarioError as error:
            raise error_at(error, one.place) from None
        is_cumulative = cases.shows == "cumulative" or (
            cases.shows == "prevalence" and _only_grows(resolved.spec, formula)
        )
        offset = (origin - float(cases.ends[-1])) % WEEK if cases.period == "week" else 0.0
        all_series.append(ObservedSeries(one, is_cumulative, _unit(resolved, cases), offset))
    return all_series, origin
