"""The counts that a model predicts for any values of its free parameters, in batches.

Most parameters enter a compiled model's numbers linearly: rates, first cases, the population, a measure's factor or
date. A few probe models find and check that map, and then nothing is validated or compiled. For the other
parameters, each prediction builds its own model.
"""

import contextlib
from collections.abc import Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.naming import unused_name
from episuite.inference.cases import error_at, fittable_model
from episuite.inference.fitting.free_parameters import FreeParameter, with_values
from episuite.inference.fitting.observation_model import MatchedSeries
from episuite.models.compartments import editing
from episuite.models.compartments.runtime.layout import Integers
from episuite.models.compartments.simulate.observing import BatchObserver, PackedModel
from episuite.simulation.scenario import Scenario, validate

MAX_TOLERANCE = 1e-8
"""A looser solver's error would swamp the finite differences."""
MAX_NUMBERS = 4_000_000
"""In one batch."""


class Predictor:
    def __init__(
        self,
        scenario: Scenario,
        series: Sequence[MatchedSeries],
        free_parameters: Sequence[FreeParameter],
        start: Array,
        progress: Progress,
    ) -> None:
        """Raises what is wrong with the scenario at `start`."""
        self.series, self.free_parameters, self._progress = series, free_parameters, progress
        self._own = [k for k, parameter in enumerate(free_parameters) if parameter.place[0] != "fit"]
        self._columns = {parameter.place: k for k, parameter in enumerate(free_parameters)}
        self._outputs: dict[str, MatchedSeries] = {}
        draft = scenario.draft.with_values(dict.fromkeys(("variants", "sweep", "data", "fit")))
        for one in series:
            name = unused_name("observed", editing.declared_names(draft))
            draft, self._outputs[name] = draft.set(("outputs", name), one.match.model), one
        self._draft = draft.set(("run", "tolerance"), min(fittable_model(scenario).spec.run.tolerance, MAX_TOLERANCE))
        # New cases are the difference between a period's two ends.
        self._moments = [
            np.unique(np.concatenate([one.cases.ends, one.cases.days if one.cases.shows == "incidence" else []]))
            for one in series
        ]
        self._picks = [
            (np.searchsorted(moments, one.cases.ends), np.searchsorted(moments, one.cases.days))
            for one, moments in zip(series, self._moments, strict=True)
        ]
        self._offsets = np.cumsum([0, *map(len, self._moments)]).tolist()
        self._horizon = max(float(moments[-1]) for moments in self._moments)
        delayed = any((*one.place, "delay") in self._columns for one in series)
        self._fixed_times = None if delayed else self._times(start[None], shared=True)
        self._origin, self._base = start[self._own], self._numbers(start[self._own])
        self._observer = self._observer_of(self._base)
        self._linear = self._linear_map()

    @property
    def is_linear(self) -> bool:
        return self._linear is not None

    def _numbers(self, values: Array) -> PackedModel:
        draft = with_values(self._draft, [self.free_parameters[k] for k in self._own], values.tolist())
        try:
            return PackedModel(fittable_model(validate(draft)), self._progress.part(None))
        except ScenarioError as error:
            table, name = (*error.problems[0].place, "", "")[:2]
            if table == "outputs" and name in self._outputs:
                raise error_at(error, (*self._outputs[str(name)].place, "model")) from None
            raise

    def _observer_of(self, numbers: PackedModel) -> BatchObserver:
        count = self._offsets[-1] if self._fixed_times is None else len(self._fixed_times[0])
        return BatchObserver(numbers, [one.cells for one in self.series], count, self._horizon)

    def _probe(self, move: Array) -> tuple[Array, Array] | None:
        """The longest valid part of a move from the start, and how it changes the numbers."""
        for share in (1, 0.3, 0.03, 1e-3, -1e-3):
            try:
                numbers = self._numbers(self._origin + share * move)
            except ScenarioError:
                continue
            same = numbers.structure == self._base.structure
            return (share * move, numbers.values - self._base.values) if same else None
        return None

    def _linear_map(self) -> tuple[Integers, Array, Array] | None:
        """The positions of the numbers that change, their values at the start, and their slopes."""
        low, high = (np.array([getattr(self.free_parameters[k], end) for k in self._own]) for end in ("low", "high"))
        down, up = 0.9 * (low - self._origin), 0.9 * (high - self._origin)
        rows = []
        for k, move in enumerate(np.diag(np.where(up > -down, up, down))):
            if (probe := self._probe(move)) is None:
                return None
            rows.append(probe[1] / probe[0][k])
        slopes = np.reshape(rows, (len(rows), len(self._base.values)))
        # Halfway, so that a lone parameter is not checked with the move that gave its slope.
        for move in (up / 2 + down / 7, down + up / 1e4) if rows else ():
            if (probe := self._probe(move)) is None:
                return None
            scale = np.abs(self._base.values) + np.abs(probe[0]) @ np.abs(slopes)
            if (np.abs(probe[0] @ slopes - probe[1]) > 1e-8 * scale).any():
                return None
        slots = np.flatnonzero(slopes.any(axis=0))
        return slots, self._base.values[slots], slopes[:, slots]

    def _setting(self, values: Array, one: MatchedSeries, key: str) -> Array | float:
        column = self._columns.get((*one.place, key))
        return float(getattr(one.match, key)) if column is None else values[:, column, None]

    def _times(self, values: Array, shared: bool) -> tuple[Array, Integers]:
        """When the model is read, in order, and the position of each series' moments among those times."""
        parts = zip(self.series, self._moments, strict=True)
        rows = np.zeros((len(values), 1))
        times = np.maximum(
            np.hstack([rows + moments - self._setting(values, one, "delay") for one, moments in parts]), 0
        )
        if shared:
            return np.unique(times[0], return_inverse=True)
        order = times.argsort(axis=1, kind="stable")
        return np.take_along_axis(times, order, 1), order.argsort(axis=1)

    def _solve(self, values: Array, times: Array) -> Array:
        if self._linear:
            slots, base, slopes = self._linear
            numbers, solved = base + (values - self._origin) @ slopes, np.searchsorted(slots, self._base.edges[-1])
            found = self._observer(slots[:solved], numbers[:, :solved], times, self._progress)
            found[(numbers[:, solved:] < -1e-9).any(axis=1)] = np.nan
            return found
        found = np.full((len(values), len(self.series), times.shape[-1] + 1), np.nan)
        for run, row in enumerate(values):
            with contextlib.suppress(ScenarioError):
                observer, own = self._observer_of(self._numbers(row)), times[run] if times.ndim > 1 else times
                found[run] = observer(np.zeros(0, np.int64), np.zeros((1, 0)), own, self._progress)[0]
        return found

    def __call__(self, values: Array) -> Array:
        """For each row of values, the expected counts of all the series in turn. NaN where the model fails."""
        width = len(self.series) * self._offsets[-1] + (len(self._linear[0]) if self._linear else 0)
        if len(values) > 1 and len(values) * width > MAX_NUMBERS:
            return np.vstack([self(half) for half in np.array_split(values, 2)])
        times, places = self._fixed_times or self._times(values, shared=False)
        found, predicted = self._solve(values[:, self._own], times), []
        for k, (one, (ends, begins)) in enumerate(zip(self.series, self._picks, strict=True)):
            own = places[..., self._offsets[k] : self._offsets[k + 1]]
            curve = found[:, k, own] if own.ndim == 1 else np.take_along_axis(found[:, k], own, 1)
            counted = curve[:, ends] - curve[:, begins] if one.cases.shows == "incidence" else curve[:, ends]
            predicted.append(counted * self._setting(values, one, "share"))
        return predicted[0] if len(predicted) == 1 else np.hstack(predicted)
