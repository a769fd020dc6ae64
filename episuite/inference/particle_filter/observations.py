"""Real cases as the filter reads them: at most one figure for each series in each day or week."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.data.cases.day_axis import DAYS_IN, Cases
from episuite.document.expressions import parse
from episuite.inference.cases import placed
from episuite.inference.fitting.observation_model import Matched
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.surveillance.forecasts.quantiles import WEEK
from episuite.surveillance.incidence import looks_like_totals, require_usable

SETTLING = 6 * WEEK
"""Shorter series are followed by day, and no backtest starts sooner."""


class Observation(NamedTuple):
    """New cases from `start` to `end`, or the people in a state at `end`. Times are those of the records."""

    series: int
    start: float
    end: float
    value: float = np.nan
    """NaN where it cannot be used."""
    covered: float = 1.0
    """The share of the period that has figures."""


@dataclass(frozen=True, eq=False)
class ObservedSeries:
    matched: Matched
    is_total: bool
    """Running totals are followed by their rises, since their errors add up."""
    unit: float
    """The size of one case."""
    early: float
    """How long before the filter's steps its periods end."""

    @property
    def cases(self) -> Cases:
        return self.matched.cases

    @property
    def name(self) -> str:
        return self.cases.name

    @property
    def is_new(self) -> bool:
        return self.is_total or self.cases.shows == "incidence"

    def doubts(self, person: float) -> list[str]:
        cases, texts = self.cases, [note.text for note in looks_like_totals(self.cases)]
        missing = int(np.round(np.diff(cases.days) / DAYS_IN[cases.period] - 1).clip(0).sum())
        if missing and cases.shows == "incidence":
            text = _("Dates with no figure: {count}. They are taken as unknown. If they had no case, write 0.")
            texts.append(text.format(count=number(missing)))
        if person == 1 and (cases.values % 1).any():
            texts.append(_("Some figures are not whole. If they are rates or averages, use counts."))
        return [*(note.message for note in self.matched.notes), *(f"{self.name}: {text}" for text in texts)]

    def last_day(self, end: float) -> float:
        """The date of a figure whose period ends then."""
        return end - (self.cases.shows == "incidence")

    def moments(self, reading: Observation) -> tuple[float, float]:
        """When the model is read."""
        start, end = (max(round(time - self.matched.match.delay, 6), 0.0) for time in (reading.start, reading.end))
        return start if self.is_new else end, end

    def period(self, series: int, end: float, length: int) -> Observation:
        return Observation(series, end - self.early - length, end - self.early)

    def readings(self, series: int, ends: Array, length: int) -> dict[int, Observation]:
        """By the position in `ends` of the step in which each is complete."""
        cases, found, before = self.cases, {}, 0
        steps = np.searchsorted(ends, cases.ends - 1e-6)
        for step in np.unique(steps).tolist():
            first, after = np.searchsorted(steps, [step, step + 1]).tolist()
            last = after - 1
            end, value, covered = cases.ends[last], cases.values[last], 1.0
            if self.is_total:
                start, value, before = cases.ends[before], value - cases.values[before], last
            elif self.is_new:
                start, value = cases.days[first], cases.values[first:after].sum()
                covered = min((cases.ends - cases.days)[first:after].sum() / (end - start), 1.0)
            else:
                start = end - length
            if start < end:
                found[step] = Observation(series, *map(float, (start, end, value if value >= 0 else np.nan, covered)))
        return found


def person(resolved: ResolvedModel) -> float:
    """A population of a few people stands for shares."""
    size = float(resolved.strata.size.sum())
    return 1.0 if size > 10 else 1e-6 * size


def _unit(resolved: ResolvedModel, cases: Cases) -> float:
    """Told from the first weeks alone, which every forecast has seen."""
    early = np.abs(cases.values[cases.ends <= cases.days[0] + SETTLING])
    if not early.any():
        return person(resolved)
    return 1.0 if (early == np.round(early)).all() else min(1.0, float(early.max()) / 1000)


def _only_grows(spec: CompartmentSpec, formula: str) -> bool:
    left = {name for move in spec.transitions for name in move.taken} | {n for e in spec.events for n in e.set}
    growing = {*spec.compartments, *(move.name for move in spec.transitions)} - left
    nodes = list(parse(formula).walk())
    return all(node.op in ("+", "*", "number") or node.name in growing for node in nodes)


def tracks_of(resolved: ResolvedModel, series: list[Matched]) -> tuple[list[ObservedSeries], float]:
    """With the end of the last figure, on which the steps are laid."""
    origin, tracks = max(float(one.cases.ends[-1]) for one in series), []
    for one in series:
        cases, formula = one.cases, one.match.model
        if not cases.is_daily_or_weekly:
            text = _("A forecast needs figures by day or by week, which “{name}” does not have.", name=cases.name)
            raise input_error("choice", one.place, text)
        try:
            require_usable(cases, 1)
        except ScenarioError as error:
            raise placed(error, one.place) from None
        is_total = cases.shows == "cumulative" or (cases.shows == "prevalence" and _only_grows(resolved.spec, formula))
        early = (origin - float(cases.ends[-1])) % WEEK if cases.period == "week" else 0.0
        tracks.append(ObservedSeries(one, is_total, _unit(resolved, cases), early))
    return tracks, origin
