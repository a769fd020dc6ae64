"""Gathering random runs of a compartment model into one result, as they arrive."""

import math
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.engine.deterministic.solver import Periods, Solution
from episuite.models.compartments.engine.stochastic.batches import Batch
from episuite.models.compartments.engine.stochastic.streaming_quantiles import StreamingQuantiles
from episuite.models.compartments.schema import roles
from episuite.models.compartments.simulate.deterministic import time_above_zero
from episuite.simulation.result import Band, Ensemble, Result
from episuite.simulation.scenario import Scenario
from episuite.simulation.summary import QUANTILES, summary_of

SAMPLES = 20


class EnsembleAccumulator:
    def __init__(
        self, scenario: Scenario, times: Array, seed: int, figures: dict[str, Any], expected: Solution | None
    ) -> None:
        assert scenario.resolved is not None
        self._scenario, self._world, self._times, self._seed = scenario, scenario.resolved, times, seed
        spec = scenario.resolved.spec
        self._figures, self._expected, self._roles = figures, expected, roles.roles(spec)
        self._at = {name: position for position, name in enumerate(spec.columns)}
        self._cases = roles.case_counts(spec)
        self._infected = [self._at[name] for name in roles.infected(spec)[0]]
        self._daily = [name for name in spec.columns if name in (*self._cases, self._roles.get("deaths"))]
        self._spread, self._daily_spread = (
            StreamingQuantiles((len(self._at), len(times))),
            StreamingQuantiles((len(self._daily), len(times) - 1)),
        )
        self._peaks = np.zeros((2, len(self._at)))
        self._sums: dict[str, Array] = {}
        self._group_range: tuple[Array, Array] | None = None
        self._each: dict[str, list[Array]] = {}
        self._samples = np.zeros((0, len(self._at), len(times)))
        self._periods: tuple[Periods, ...] = ()
        self._minor = spec.run.minor_outbreak or math.sqrt(scenario.resolved.strata.size.sum())

    @property
    def count(self) -> int:
        return self._spread.count

    def add(self, batch: Batch) -> None:
        curves = batch.curves
        if not self.count:
            self._periods, self._group_range = batch.periods, batch.group_range
        elif self._group_range and batch.group_range:
            (least, most), (low, high) = self._group_range, batch.group_range
            self._group_range = np.minimum(least, low), np.maximum(most, high)
        self._sums = {key: self._sums.get(key, 0) + part for key, part in batch.sums.items()}
        if len(self._samples) < SAMPLES:
            self._samples = np.concatenate([self._samples, curves[: SAMPLES - len(self._samples)]])
        with np.errstate(invalid="ignore"):
            self._spread.add(curves)
            self._daily_spread.add(np.diff(curves[:, [self._at[name] for name in self._daily]]) / np.diff(self._times))
        peaks = np.fmax.reduce(curves, axis=2)
        peak_days = self._times[(curves == peaks[..., None]).argmax(axis=2)]
        with np.errstate(invalid="ignore"):
            self._peaks += peaks.sum(axis=0), np.where(np.isnan(peaks), np.nan, peak_days).sum(axis=0)
        for key, values in self._figures_of_each(curves, peaks, peak_days).items():
            self._each.setdefault(key, []).append(np.array(values, float))

    def _figures_of_each(self, curves: Array, peaks: Array, peak_days: Array) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if self._cases:
            found["final_size"] = curves[:, [self._at[name] for name in self._cases], -1].sum(axis=1)
            found["early_extinction"] = (curves[:, self._infected, -1].sum(axis=1) < 0.5) & (
                found["final_size"] < self._minor
            )
        leading = self._at[self._roles.get("ill") or next(iter(self._at))]
        found |= {"peak": peaks[:, leading], "peak_day": peak_days[:, leading]}
        for name, capacity in self._world.spec.capacity.items():
            excess = curves[:, self._at[name]] + capacity.baseline - capacity.beds
            found[f"days_over_{name}"], found[f"first_day_over_{name}"] = np.array(
                [time_above_zero(self._times, run) for run in excess]
            ).T
        return found

    def _by_name(self, frames: Array) -> dict[str, Array]:
        return dict(zip(self._at, frames.swapaxes(0, 1), strict=False))

    def _series(self, bands: dict[str, Band]) -> dict[str, Array]:
        series = {}
        for name, mean, deviation in zip(self._at, self._spread.mean, self._spread.deviation, strict=True):
            series[name] = mean
            for suffix, values in ({"sd": deviation} | bands[name]).items() if self._world.spec.run.runs > 1 else ():
                key = f"{name}_{suffix}"
                while key in self._at:  # the scenario's own names come first
                    key += "_"
                series[key] = values
        return series

    def _summary(
        self, each: dict[str, Array], by_group: dict[str, Array], by_region: dict[str, Array]
    ) -> dict[str, Any]:
        spec, (values, days) = self._world.spec, self._peaks / self.count
        capacities = {}
        for name, capacity in spec.capacity.items():
            over = each[f"days_over_{name}"] > 0
            capacities[name] = {
                "days_over": each[f"days_over_{name}"].mean(),
                "first_day": each[f"first_day_over_{name}"][over].mean() if over.any() else None,
                "peak_use": (values[self._at[name]] + capacity.baseline) / capacity.beds,
                "chance_over": over.mean(),
            }
        return self._figures | {
            "runs": self.count,
            "final": dict(zip(self._at, self._spread.mean[:, -1], strict=True)),
            "peak": {name: {"value": values[k], "time": days[k]} for name, k in self._at.items()},
            "final_by_group": {name: frames[-1] for name, frames in by_group.items()},
            "final_by_region": {name: frames[-1] for name, frames in by_region.items()},
            "capacity": capacities,
            "measures": {measure.name: on for measure, on in zip(self._world.measures, self._periods, strict=True)},
            "early_extinction": each["early_extinction"].mean() if self._cases else None,
        }

    def result(self, threads: int = 1) -> Result:
        """Of the runs so far."""
        spec, expected = self._world.spec, self._expected
        undivided = self._spread.mean[: len(self._at) - len(spec.outputs)].T[..., None]
        means = {"groups": undivided, "regions": undivided} | {
            key: part / self.count for key, part in self._sums.items()
        }
        by_group, by_region = self._by_name(means["groups"]), self._by_name(means["regions"])
        cells = {}
        if "cells" in means:
            cells = self._by_name(
                means["cells"].reshape(*means["cells"].shape[:2], *self._world.strata.shape).swapaxes(2, 3)
            )
        each = {key: np.concatenate(parts) for key, parts in self._each.items()}
        least, most = map(self._by_name, self._group_range) if self._group_range else ({}, {})
        ensemble = Ensemble(
            each,
            bands=_bands(list(self._at), self._spread, threads),
            daily_bands=_bands(self._daily, self._daily_spread, threads),
            group_range={name: (least[name], most[name]) for name in least},
            samples=self._by_name(self._samples),
            expected=self._by_name(np.hstack([expected.by_group.sum(axis=2), expected.outputs])) if expected else {},
            expected_by_group=self._by_name(expected.by_group) if expected else {},
        )
        summary = summary_of(self._scenario, self._seed, self._summary(each, by_group, by_region))
        series = self._series(dict(ensemble.bands))
        return Result(self._scenario, summary, self._times, series, by_group, by_region, cells, ensemble=ensemble)


def _bands(names: list[str], spread: StreamingQuantiles, threads: int) -> dict[str, Band]:
    with np.errstate(invalid="ignore"):
        found = spread.quantiles(list(QUANTILES.values()), threads)
    # Sorting puts undefined values last, where they would count as large ones.
    levels = dict(zip(QUANTILES, np.where(np.isnan(spread.least), np.nan, found), strict=True))
    levels = {"min": spread.least, **levels, "max": spread.most}
    return {name: {suffix: values[k] for suffix, values in levels.items()} for k, name in enumerate(names)}
