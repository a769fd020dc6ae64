"""Batches of stochastic runs of a compiled model."""

from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext, number
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.models.compartments.compiler.breakpoints import report_times
from episuite.models.compartments.compiler.channels import Channel
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.program import Program, compile_ir
from episuite.models.compartments.compiler.tallies import RunTallies
from episuite.models.compartments.engine.deterministic.diagnosis import event_error, rate_error
from episuite.models.compartments.engine.deterministic.solver import (
    MAX_NUMBERS,
    Periods,
    Solver,
    join_stages,
    periods_of,
    too_large_error,
)
from episuite.models.compartments.engine.stochastic import driver, layout
from episuite.models.compartments.engine.stochastic.inner_loop import MAX_CHANNELS, inner_loop_ir
from episuite.models.compartments.engine.stochastic.layout import (
    NONE,
    ChannelTables,
    StochasticPlan,
    StochasticWorkspace,
)
from episuite.models.compartments.runtime import layout as statuses
from episuite.native.random_streams import seed_key

WORK_PER_CHUNK = 20_000_000
HOURS_PER_COST_UNIT = 0.35e-9 / 3600
CHUNKS_BEFORE_ESTIMATE = 200
"""Chunks of work before the exact engine's pace is judged."""
MIN_PROPENSITIES = 8
"""The exact engine sums this many propensities without a loop, so there are never fewer."""


@dataclass(frozen=True, eq=False)
class RunBatch:
    curves: Array
    """Totals, by run, column and time."""
    sums: dict[str, Array]
    """Over the runs, by time and row: "groups", "regions" and "cells", where they were kept."""
    group_range: tuple[Array, Array] | None
    periods: tuple[Periods, ...]
    """When each measure was on, in the first run."""
    tallies: RunTallies


class NoisyRuns:
    def __init__(self, model: CompiledModel, seed: int, detail: bool) -> None:
        self.model, self._seed, self._detail = model, seed, detail

    def batch(self, first: int, count: int, progress: Progress) -> RunBatch:
        solver, curves, periods, tallies = Solver(self.model, self._detail), [], [], []
        sums: dict[str, Array] = {}
        for run in range(count):
            solver.plan.noise.rng[1] = seed_key(self._seed, first + run)
            solver.run(progress.span(run / count, (run + 1) / count))
            progress.report((run + 1) / count)
            solution = solver.solution()
            curves.append(solution.totals.T)
            periods.append(solution.periods)
            tallies.append(solver.tallies())
            parts = {"groups": solution.by_group, "regions": solution.by_region}
            if self._detail and solution.states is not None:
                parts["cells"] = join_stages(self.model, solution.states)
            sums = {key: sums.get(key, 0) + part for key, part in parts.items()}
            if not run:
                low, high = solution.by_group.copy(), solution.by_group.copy()
            low, high = np.minimum(low, solution.by_group), np.maximum(high, solution.by_group)
        joined = RunTallies(*map(np.concatenate, zip(*tallies, strict=True)))
        return RunBatch(np.array(curves), sums, (low, high), periods[0], joined)


class DiscreteRuns:
    """The exact and binomial engines. Batches may be run on several threads at once."""

    def __init__(self, model: CompiledModel, seed: int, detail: bool) -> None:
        resolved, graph, equations = model.resolved, model.graph, model.equations
        self.model, self._seed, self._detail, run = model, seed, detail, resolved.spec.run
        channels = sorted(
            equations.channels + equations.movement_channels,
            key=lambda c: (np.inf if c.source is None else c.source, equations.is_quota(c)),
        )
        terms = [
            c.flux
            if run.engine == "exact" or c.source is None or equations.is_quota(c)
            else c.rate or c.flux.safe_divide(graph.state(c.source))
            for c in channels
        ]
        tables = _channel_tables(model, channels, run.engine == "exact")
        terms += [graph.zero] * (len(tables.entries) // graph.cells - len(terms))
        if tables.movements[:, 3].any():
            terms.append(equations.symbols.open_regions)
        guards = [guard.term for guard in equations.guards]
        shortfalls, tallies = list(model.shortfalls.values()), model.tallies
        self._program = Program(graph, terms + shortfalls, guards)
        self._tally = Program(graph, tallies.terms, on_totals=True)
        operations = len(graph.dependencies([term.index for term in terms]))
        self.cost = graph.cells * operations // 4 + _operator_cost(model) + 40
        """Of one evaluation of the propensities, in about a third of a nanosecond."""
        self._inner_loop: tuple[object, int] = None, 0
        is_small = graph.cells == 1 and 0 < len(channels) <= MAX_CHANNELS
        if run.engine == "exact" and is_small and not graph.varies_with_time(tallies.terms):
            stoichiometry = [_stoichiometry(model, channel) for channel in channels]
            rows = len(model.initial)
            source = inner_loop_ir(graph, terms[: len(channels)], stoichiometry, guards, rows, tallies, shortfalls)
            self._inner_loop = compile_ir(source)
        times = report_times(run.days, run.report_every)
        if detail and len(times) * model.initial.size > MAX_NUMBERS:
            raise too_large_error()
        self.plan = StochasticPlan(
            self._program.address,
            self._inner_loop[1],
            model.observe.address,
            self._tally.address,
            first_shortfall=len(terms) * graph.cells,
            initial_tallies=tallies.initial,
            step=0.0 if run.engine == "exact" else float(run.step),
            time_varying=model.time_dependence.varies,
            conditional=any(measure.when for measure in resolved.measures),
            rows=len(model.initial),
            groups=graph.shape[0],
            regions=graph.shape[1],
            initial=model.initial.ravel(),
            memory=model.memory[: model.inputs_end],
            times=times,
            controls=model.controls,
            events=model.events(),
            tables=tables,
        )
        self.expected_events = 0.0
        """In one run, where that is known."""

    def check_duration(self, events: float) -> None:
        """Refuse runs of `events` each if they would take too long. It uses no clock, so all machines agree."""
        plan, run = self.plan, self.model.resolved.spec.run
        has_events = len(plan.events.triggered) > 0
        stays_in_inner_loop = plan.inner_loop and not (plan.time_varying or has_events)
        cost_per_event = self.cost + (0 if stays_in_inner_loop else 60 + len(plan.tables.entries))
        cost_per_event *= 5 if plan.time_varying else 1
        cost_per_event += 80 + len(plan.initial) if has_events else 0
        hours = run.runs * events * cost_per_event * HOURS_PER_COST_UNIT
        if hours > run.hours_allowed:
            text = ngettext(
                "The exact engine would need about {count} hour of one processor, for {events} events a run. "
                'Use the binomial engine (engine = "binomial"), or raise `hours_allowed`.',
                "The exact engine would need about {count} hours of one processor, for {events} events a run. "
                'Use the binomial engine (engine = "binomial"), or raise `hours_allowed`.',
                hours,
                count=number(hours, 2),
                events=number(float(f"{events:.2g}")),
            )
            raise input_error("too-slow", ("run", "engine"), text)

    def _workspace(self, count: int) -> StochasticWorkspace:
        plan, model = self.plan, self.model
        times, measures = len(plan.times), len(model.resolved.measures)
        by_group = np.zeros((times if plan.groups > 1 else 0, 3, plan.rows * plan.groups))
        by_group[:, 1], by_group[:, 2] = np.inf, -np.inf
        tallies = len(plan.initial_tallies)
        clock = np.zeros(layout.TOTALS + model.tallies.first + tallies)
        return StochasticWorkspace(
            model.memory.copy(),
            clock=clock,
            counters=np.zeros(5, np.int64),
            rng=np.array([0, 0, seed_key(self._seed)], np.uint64),
            state=np.zeros(model.initial.size + 1),
            arriving=np.zeros(model.initial.size + 1),
            propensities=np.zeros(max(MIN_PROPENSITIES, self._program.rows * model.graph.cells)),
            totals=clock[layout.TOTALS :],
            next_tallies=np.zeros(tallies),
            tallies=np.empty((count, tallies)),
            observed=np.zeros(model.observe.rows),
            curves=np.empty((count, len(model.resolved.spec.columns), times)),
            by_group=by_group,
            by_region=np.zeros((times if plan.regions > 1 else 0, plan.rows * plan.regions)),
            states=np.zeros((times if self._detail else 0, model.initial.size)),
            switches=np.zeros((int(plan.times[-1]) + 2 if plan.conditional else 0, measures), np.uint8),
            spare_switches=np.zeros(measures, np.uint8),
        )

    def batch(self, first: int, count: int, progress: Progress) -> RunBatch:
        plan, work, model = self.plan._replace(events=self.model.events()), self._workspace(count), self.model
        budget = max(1, WORK_PER_CHUNK // (self.cost + (20 * len(plan.tables.entries) if plan.step else 0)))
        chunks, done = 0, 0.0
        while (status := driver.advance(plan, work, first, count, budget)) != statuses.DONE:
            if status != statuses.UNFINISHED:
                raise self._error(work, status)
            under_way = work.counters[layout.STARTED] * work.clock[layout.NOW] / plan.times[-1]
            chunks, before, done = chunks + 1, done, float(work.counters[layout.RUN] + under_way)
            progress.report(done / count)
            # Where the equations foresaw far fewer events, or nothing, the present pace is the best guess.
            events = budget / (8 if plan.time_varying else 1)
            is_underestimated = chunks * events > 10 * self.expected_events * (done + 1)
            if not plan.step and chunks > CHUNKS_BEFORE_ESTIMATE and is_underestimated:
                self.check_duration(events / max(done - before, 1e-16) * (1 - done / count))
        progress.report(1)

        def joined(frames: Array) -> Array:
            return join_stages(model, frames.reshape(len(plan.times), plan.rows, -1))

        kept = {"groups": work.by_group[:, 0], "regions": work.by_region, "cells": work.states}
        sums = {key: joined(frames) for key, frames in kept.items() if len(frames)}
        extremes = (joined(work.by_group[:, 1]), joined(work.by_group[:, 2])) if plan.groups > 1 else None
        periods = periods_of(model, work.switches, plan.times[-1])
        return RunBatch(work.curves, sums, extremes, periods, model.tallies.read(work.tallies))

    def _error(self, work: StochasticWorkspace, status: int) -> ScenarioError:
        time, state = float(work.clock[layout.NOW]), work.state[:-1].reshape(self.model.initial.shape)
        if status == statuses.BAD_EVENT:
            return event_error(self.model, time, int(work.counters[layout.ASSIGNMENT]))
        text = _(
            "The model blows up near day {day}, with more people than can be counted. Check its rates.",
            day=number(time),
        )
        rate_time = min(max(time, work.clock[layout.EARLIEST]), work.clock[layout.LATEST])
        return rate_error(self.model, rate_time, state, work.memory) or input_error("unbounded", ("transitions",), text)


def _stoichiometry(model: CompiledModel, channel: Channel) -> dict[int, float]:
    total = model.equations.people_rows + channel.position if channel.counted else None
    ends = ((channel.source, -1.0), (channel.target, 1.0), (total, 1.0))
    return {row: change for row, change in (*ends, *channel.changes) if row is not None}


def _operator_cost(model: CompiledModel) -> int:
    operators = [vertex.data for vertex in model.graph.vertices if isinstance(vertex.data, tuple)]
    return sum(
        60 + model.graph.cells * (operator.length if operator.kind != statuses.SUM else 1) // 4
        for operator in operators
    )


def _channel_tables(model: CompiledModel, channels: list[Channel], exact: bool) -> ChannelTables:
    resolved, (groups, regions), cells = model.resolved, model.graph.shape, model.graph.cells
    table, changes = [], list[tuple[int, float, bool]]()
    for channel in channels:
        total = model.equations.people_rows + channel.position if channel.counted else None
        movement = None if channel.movement is None else resolved.movements.index(channel.movement)
        ends = [NONE if row is None else row for row in (channel.source, channel.target, total, movement)]
        table.append([*ends, len(changes), len(changes) + len(channel.changes), model.equations.is_quota(channel)])
        changes += [(row, change, model.signed[row]) for row, change in channel.changes]
    closable = any(measure.open_regions is not None for measure in resolved.measures)
    # The exact engine must find nothing but propensities among the first few entries.
    min_rows = -(-MIN_PROPENSITIES // cells) if (closable or model.shortfalls) and exact else 1
    table += [[NONE] * 4 + [0, 0, 0] for _row in range(len(table), min_rows)]
    rows = np.array(table, np.int64)
    indices = rows[:, None, :4]
    entries = np.where(indices == NONE, model.initial.size, indices * cells + np.arange(cells)[:, None])
    entries[..., 3] = ((rows[:, 3] != NONE) | (rows[:, 5] > rows[:, 4]))[:, None]
    starts = np.cumsum([0, *(movement.matrix.size for movement in resolved.movements)])
    movements = [
        (start, groups, regions, False) if movement.axis == "groups" else (start, regions, 1, closable)
        for start, movement in zip(starts, resolved.movements, strict=False)
    ]
    return ChannelTables(
        rows,
        entries.reshape(-1, 4).astype(np.uint32),
        np.array(changes, float).reshape(-1, 3),
        np.array(movements, np.int64).reshape(-1, 4),
        np.concatenate([np.zeros(0), *(movement.matrix.cumsum(axis=1).ravel() for movement in resolved.movements)]),
    )
