"""Accumulating the stochastic runs of a compartment model into one result, as they arrive."""

import math
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.compiler.tallies import RunTallies
from episuite.models.compartments.engine.deterministic.solver import Periods, Solution
from episuite.models.compartments.engine.stochastic.batches import RunBatch
from episuite.models.compartments.engine.stochastic.streaming_quantiles import StreamingQuantiles
from episuite.models.compartments.resolution.resolved_model import resolved_model
from episuite.models.compartments.schema import roles
from episuite.models.compartments.simulate.tally_metrics import mean_metrics, tally_metrics
from episuite.simulation.result import Band, Ensemble, Result
from episuite.simulation.result_summary import QUANTILES, summary_of
from episuite.simulation.scenario import Scenario

MAX_SAMPLE_RUNS = 20


class EnsembleAccumulator:
    def __init__(
        self, scenario: Scenario, times: Array, seed: int, metrics: dict[str, Any], deterministic: Solution | None
    ) -> None:
        resolved = resolved_model(scenario)
        self._scenario, self._resolved, self._times, self._seed = scenario, resolved, times, seed
        spec = resolved.spec
        self._metrics, self._deterministic, self._roles = metrics, deterministic, roles.role_columns(spec)
        self._index = {name: position for position, name in enumerate(spec.columns)}
        self._cases = roles.case_transitions(spec)
        self._infected = [self._index[name] for name in roles.infected_compartments(spec)[0]]
        self._daily = [name for name in spec.columns if name in (*self._cases, self._roles.get("deaths"))]
        self._statistics = StreamingQuantiles((len(self._index), len(times)))
        self._daily_statistics = StreamingQuantiles((len(self._daily), len(times) - 1))
        self._tally_sums: list[Array] = [np.zeros(1)] * len(RunTallies._fields)
        self._sums: dict[str, Array] = {}
        self._group_range: tuple[Array, Array] | None = None
        self._per_run: dict[str, list[Array]] = {}
        self._samples = np.zeros((0, len(self._index), len(times)))
        self._periods: tuple[Periods, ...] = ()
        self._minor_outbreak_size = spec.run.minor_outbreak or math.sqrt(resolved.strata.size.sum())

    @property
    def count(self) -> int:
        return self._statistics.count

    def add(self, batch: RunBatch) -> None:
        curves = batch.curves
        if not self.count:
            self._periods, self._group_range = batch.periods, batch.group_range
        elif self._group_range and batch.group_range:
            (minima, maxima), (low, high) = self._group_range, batch.group_range
            self._group_range = np.minimum(minima, low), np.maximum(maxima, high)
        self._sums = {key: self._sums.get(key, 0) + part for key, part in batch.sums.items()}
        if len(self._samples) < MAX_SAMPLE_RUNS:
            self._samples = np.concatenate([self._samples, curves[: MAX_SAMPLE_RUNS - len(self._samples)]])
        for position, tally in enumerate(batch.tallies):
            self._tally_sums[position] = self._tally_sums[position] + tally.sum(axis=0)
        running_totals = curves[:, [self._index[name] for name in self._daily]]
        with np.errstate(invalid="ignore"):
            self._statistics.add(curves)
            self._daily_statistics.add(np.diff(running_totals) / np.diff(self._times))
        for key, values in self._metrics_per_run(curves, batch.tallies).items():
            self._per_run.setdefault(key, []).append(np.array(values, float))

    def _metrics_per_run(self, curves: Array, tallies: RunTallies) -> dict[str, Any]:
        metrics: dict[str, Any] = {}
        if self._cases:
            metrics["final_size"] = curves[:, [self._index[name] for name in self._cases], -1].sum(axis=1)
            extinct = curves[:, self._infected, -1].sum(axis=1) < 0.5
            metrics["early_extinction"] = extinct & (metrics["final_size"] < self._minor_outbreak_size)
        leading = self._index[self._roles.get("ill") or next(iter(self._index))]
        metrics |= {"peak": tallies.peaks[:, leading], "peak_day": tallies.peak_days[:, leading]}
        for k, name in enumerate(self._resolved.spec.capacity):
            metrics[f"days_over_{name}"] = tallies.days_over[:, k]
            metrics[f"first_day_over_{name}"] = tallies.first_day_over[:, k]
        return metrics

    def _by_name(self, frames: Array) -> dict[str, Array]:
        return dict(zip(self._index, frames.swapaxes(0, 1), strict=False))

    def _series(self, bands: dict[str, Band]) -> dict[str, Array]:
        series = {}
        for name, mean, deviation in zip(self._index, self._statistics.mean, self._statistics.deviation, strict=True):
            series[name] = mean
            for suffix, values in ({"sd": deviation} | bands[name]).items() if self._resolved.spec.run.runs > 1 else ():
                key = f"{name}_{suffix}"
                while key in self._index:  # the scenario's own names come first
                    key += "_"
                series[key] = values
        return series

    def _summary(
        self, per_run: dict[str, Array], by_group: dict[str, Array], by_region: dict[str, Array]
    ) -> dict[str, Any]:
        means = RunTallies(*(total[None] / self.count for total in self._tally_sums))
        tallied = mean_metrics(tally_metrics(self._resolved.spec, means))
        for name, use in tallied["capacity"].items():
            over = per_run[f"days_over_{name}"] > 0
            use["first_day"] = per_run[f"first_day_over_{name}"][over].mean() if over.any() else None
            use["chance_over"] = over.mean()
        return self._metrics | {
            "runs": self.count,
            "final": dict(zip(self._index, self._statistics.mean[:, -1], strict=True)),
            "peak": tallied.pop("peak"),
            "final_by_group": {name: frames[-1] for name, frames in by_group.items()},
            "final_by_region": {name: frames[-1] for name, frames in by_region.items()},
            "capacity": tallied.pop("capacity"),
            "measures": {
                measure.name: periods for measure, periods in zip(self._resolved.measures, self._periods, strict=True)
            },
            "early_extinction": per_run["early_extinction"].mean() if self._cases else None,
            **tallied,
        }

    def result(self, threads: int = 1) -> Result:
        """Of the runs so far."""
        spec, deterministic = self._resolved.spec, self._deterministic
        undivided = self._statistics.mean[: len(self._index) - len(spec.outputs)].T[..., None]
        means = {key: part / self.count for key, part in self._sums.items()}
        by_group, by_region = (self._by_name(means.get(axis, undivided)) for axis in ("groups", "regions"))
        cells = {}
        if (frames := means.get("cells")) is not None:
            cells = self._by_name(frames.reshape(*frames.shape[:2], *self._resolved.strata.shape).swapaxes(2, 3))
        per_run = {key: np.concatenate(parts) for key, parts in self._per_run.items()}
        minima, maxima = map(self._by_name, self._group_range) if self._group_range else ({}, {})
        ensemble = Ensemble(
            per_run,
            bands=_bands(list(self._index), self._statistics, threads),
            daily_bands=_bands(self._daily, self._daily_statistics, threads),
            group_range={name: (minima[name], maxima[name]) for name in minima},
            samples=self._by_name(self._samples),
            deterministic=self._by_name(deterministic.totals) if deterministic else {},
            deterministic_by_group=self._by_name(deterministic.by_group) if deterministic else {},
        )
        summary = summary_of(self._scenario, self._seed, self._summary(per_run, by_group, by_region))
        series = self._series(dict(ensemble.bands))
        return Result(self._scenario, summary, self._times, series, by_group, by_region, cells, ensemble=ensemble)


def _bands(names: list[str], statistics: StreamingQuantiles, threads: int) -> dict[str, Band]:
    with np.errstate(invalid="ignore"):
        quantiles = statistics.quantiles(list(QUANTILES.values()), threads)
    # Sorting puts undefined values last, where they would count as large ones.
    levels = dict(zip(QUANTILES, np.where(np.isnan(statistics.minimum), np.nan, quantiles), strict=True))
    levels = {"min": statistics.minimum, **levels, "max": statistics.maximum}
    return {name: {suffix: values[k] for suffix, values in levels.items()} for k, name in enumerate(names)}
