"""Solving a compiled model with a deterministic engine."""

from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.models.compartments.compiler.breakpoints import report_times
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.tallies import RunTallies
from episuite.models.compartments.engine.deterministic import driver
from episuite.models.compartments.engine.deterministic.diagnosis import solver_error
from episuite.models.compartments.runtime import layout
from episuite.models.compartments.runtime.layout import TERMS, ReportBuffers, SolverPlan, SolverWorkspace
from episuite.native.simd import LANES
from episuite.simulation.sweep_axes import round_significant

MAX_FULL_JACOBIAN, MAX_FALLBACK_JACOBIAN = 250, 1200
MAX_BLOCK_STEPS = 20_000
"""If a run with a block-diagonal Jacobian is heading for more steps than this, the stiffness lies between cells."""
MAX_NUMBERS = 100_000_000
WORK_PER_CHUNK = 2_000_000
Periods = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays have a row for each time, then one for each compartment and transition."""

    times: Array
    by_group: Array
    by_region: Array
    states: Array | None
    """The whole state, by row and cell, where it was kept."""
    outputs: Array
    set_by_events: dict[str, Array]
    periods: tuple[Periods, ...]
    """For each measure, when it was on."""

    @property
    def totals(self) -> Array:
        """By time and column, the outputs included."""
        return np.hstack([self.by_group.sum(axis=2), self.outputs])


class Solver:
    """Allocates once. `run` can then be called again and again, with the model's parameters changed in between."""

    def __init__(
        self, model: CompiledModel, detail: bool = False, peaks: bool = True, times: Array | None = None
    ) -> None:
        resolved, spec = model.resolved, model.resolved.spec
        groups, regions = resolved.strata.shape
        (rows, cells), size = model.initial.shape, model.initial.size
        times = report_times(spec.run.days, spec.run.report_every) if times is None else times
        self.model, self.full_state = model, detail or 1 in (groups, regions)
        width = size if self.full_state else rows * (groups + regions)
        if len(times) * width > MAX_NUMBERS:
            raise too_large_error()
        self.attempts = max(1, WORK_PER_CHUNK // (4 * size + len(model.memory) + 100))
        adaptive = model.equations.step is None
        totals, breakpoints = np.abs(model.initial.sum(axis=1)), model.controls.breakpoints
        self.plan = SolverPlan(
            model.derivative.address,
            model.observe.address,
            rows,
            groups,
            regions,
            frame=width,
            people=model.equations.people_rows * cells,
            active=model.active_rows * cells,
            columns=len(spec.columns),
            outputs=len(spec.outputs) + len(spec.set_by_events),
            first_output=len(model.rows),
            first_excess=model.first_excess,
            capacities=len(spec.capacity),
            method=layout.ADAMS if adaptive else layout.EULER,
            fixed_step=float(spec.run.step),
            max_step=np.inf if model.at_day_zero else model.time_dependence.max_step,
            rtol=spec.run.tolerance,
            # The first cases decide when the wave comes, so errors must be small beside them, and beside one person.
            atol=spec.run.tolerance * float(totals[totals > 0].min(initial=min(1.0, model.scale.sum()))),
            tracks_peaks=peaks,
            initial=model.initial.ravel(),
            infected=model.infected_rows,
            scale=model.scale,
            times=times,
            controls=model.controls._replace(breakpoints=np.append(breakpoints[breakpoints < times[-1]], times[-1])),
            events=model.events(),
            noise=model.noise(),
            signed=model.signed,
        )
        self.work = SolverWorkspace(
            model.memory.copy(),
            np.zeros(layout.CLOCK_WIDTH),
            np.zeros(layout.COUNTERS_WIDTH, np.int64),
            nordsieck=np.zeros(TERMS * simd_length(size)),
            trial=np.zeros(simd_length(size)),
            slope=np.zeros(simd_length(size)),
            predicted_slope=np.zeros(simd_length(size)),
            weights=np.zeros(simd_length(size)),
            entry_atol=np.zeros(simd_length(size)),
            correction=np.zeros(simd_length(size)),
            last_correction=np.zeros(simd_length(size)),
            scratch=np.zeros(0),
            jacobian=np.zeros((0, 0, 0)),
            lu=np.zeros((0, 0, 0)),
            pivots=np.zeros((0, 0), np.int64),
        )
        conditional = any(measure.when for measure in resolved.measures)
        self.report = ReportBuffers(
            frames=np.empty(len(times) * width + LANES),
            outputs=np.empty((len(times), self.plan.outputs)),
            peaks=np.empty((len(spec.columns), 3)),
            overload=np.empty((len(spec.capacity), 2)),
            switches=np.zeros((int(times[-1]) + 1 if conditional else 0, len(resolved.measures)), np.uint8),
            marginals=np.zeros(0 if self.full_state else TERMS * simd_length(width)),
            totals=np.zeros(TERMS * simd_length(rows)),
            point=np.zeros(simd_length(rows)),
            observed=np.empty((len(layout.SAMPLES) + 1, model.observe.rows)),
        )

    def run(self, progress: Progress) -> None:
        clock, counters, before = self.work.clock, self.work.counters, 0.0
        counters[layout.STARTED] = 0
        self.work.memory[: self.model.inputs_end] = self.model.memory[: self.model.inputs_end]
        while (status := driver.advance(self.plan, self.work, self.report, self.attempts)) != layout.DONE:
            if status == layout.NEEDS_JACOBIAN:
                self.allocate_jacobian()
            elif status != layout.UNFINISHED:
                raise solver_error(self.model, self.work, status)
            elif self._needs_full_jacobian(clock[layout.NOW] - before):
                self.allocate_jacobian(full=True)
                self.attempts, counters[layout.RESTART] = 4, 1
            before = clock[layout.NOW]
            progress.report(before / self.plan.times[-1])

    def _needs_full_jacobian(self, days_in_chunk: float) -> bool:
        if len(self.work.pivots) <= 1 or self.model.initial.size > MAX_FALLBACK_JACOBIAN:
            return False
        remaining = self.plan.times[-1] - self.work.clock[layout.NOW]
        return bool(
            self.work.counters[layout.ATTEMPTS] > MAX_BLOCK_STEPS / 10
            and remaining * self.attempts > MAX_BLOCK_STEPS * days_in_chunk
        )

    def allocate_jacobian(self, full: bool = False) -> None:
        """A small model's is always full. A large one's is block-diagonal, unless `full`."""
        size = self.model.initial.size
        blocks, width = (1, size) if full or size <= MAX_FULL_JACOBIAN else self.model.initial.shape[::-1]
        if size * width > MAX_NUMBERS:
            text = _("The model has very fast rates and is too large for them. Remove the fastest, or join regions.")
            raise input_error("too-large", ("transitions",), text)
        self.work = self.work._replace(
            scratch=np.zeros(2 * simd_length(size)),
            jacobian=np.zeros((blocks, width, width)),
            lu=np.zeros((blocks, width, width)),
            pivots=np.zeros((blocks, width), np.int64),
        )

    def solution(self) -> Solution:
        """Of the last run. It shares the solver's arrays."""
        plan, report, model = self.plan, self.report, self.model
        frames = report.frames[:-LANES].reshape(len(plan.times), len(model.initial), -1)
        spec, count = model.resolved.spec, len(model.resolved.spec.outputs)
        np.maximum(frames, np.where(model.signed, -np.inf, 0)[:, None], out=frames)
        if self.full_state:
            grid = frames.reshape(*frames.shape[:2], plan.groups, plan.regions)
            by_group, by_region = grid.sum(axis=3), grid.sum(axis=2)
        else:
            by_group, by_region = frames[..., : plan.groups], frames[..., plan.groups :]
        return Solution(
            plan.times,
            join_stages(model, by_group),
            join_stages(model, by_region),
            frames if self.full_state else None,
            report.outputs[:, :count],
            dict(zip(spec.set_by_events, report.outputs[:, count:].T, strict=True)),
            periods_of(model, report.switches, plan.times[-1]),
        )

    def tallies(self) -> RunTallies:
        """Of the last run, if peaks were tracked."""
        report = self.report
        state = self.work.nordsieck[: self.model.initial.size]
        return solver_tallies(self.model, state[None], report.peaks[None].copy(), report.overload[None].copy())


def solver_tallies(model: CompiledModel, states: Array, peaks: Array, overload: Array) -> RunTallies:
    """From each run's final state, and its rows of `ReportBuffers.peaks` and `.overload`."""
    unused = states.reshape(len(states), *model.initial.shape)[:, model.equations.symbols.row_count :].sum(axis=2)
    values = np.where(peaks[..., 0] == -np.inf, np.nan, peaks[..., 0])
    days = peaks[..., 1] if model.equations.step is None else round_significant(peaks[..., 1], 12)
    # Less than the solver's own error is nothing.
    unused[unused < model.resolved.spec.run.tolerance] = 0
    return RunTallies(values, days, peaks[:, model.wards, 2], unused, overload[..., 0], overload[..., 1])


def too_large_error() -> ScenarioError:
    text = _("The results would hold over {most} numbers. Report less often.", most=number(MAX_NUMBERS))
    return input_error("too-large", ("run", "report_every"), text)


def simd_length(count: int) -> int:
    return -(-count // LANES) * LANES


def join_stages(model: CompiledModel, frames: Array) -> Array:
    starts = [rows[0] for rows in model.rows.values()]
    frames = frames[:, : model.equations.symbols.row_count]
    return frames if len(starts) == frames.shape[1] else np.add.reduceat(frames, starts, axis=1)


def periods_of(model: CompiledModel, switches: np.ndarray, days: float) -> tuple[Periods, ...]:
    periods = []
    for position, measure in enumerate(model.resolved.measures):
        edges = [*np.flatnonzero(switches[:, position]), days] if measure.when else [measure.start, measure.end]
        edges = np.clip(edges, 0, days).tolist()
        periods.append(tuple((start, end) for start, end in zip(edges[::2], edges[1::2], strict=False) if start < end))
    return tuple(periods)
