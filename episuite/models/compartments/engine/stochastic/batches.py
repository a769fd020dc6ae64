"""Batches of random runs of a compiled model."""

from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.models.compartments.compiler.breakpoints import longest_step, report_times
from episuite.models.compartments.compiler.channels import Channel
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.program import Program, compiled
from episuite.models.compartments.engine.deterministic.diagnosis import bad_event, bad_rate
from episuite.models.compartments.engine.deterministic.solver import (
    MAX_NUMBERS,
    Periods,
    Solver,
    join_stages,
    periods_of,
    too_many_numbers,
)
from episuite.models.compartments.engine.stochastic import driver, layout
from episuite.models.compartments.engine.stochastic.burst import MAX_CHANNELS, burst_text
from episuite.models.compartments.engine.stochastic.layout import NONE, Plan, Routes, Work
from episuite.models.compartments.runtime import layout as statuses
from episuite.native.random_streams import key_of

WORK_PER_CHUNK = 20_000_000
HOURS_A_UNIT = 0.35e-9 / 3600
PATIENCE = 200
"""Chunks of work before the exact engine's pace is judged."""
FEW_RATES = 8
"""The exact engine sums this many rates without a loop, so there are never fewer."""


@dataclass(frozen=True, eq=False)
class Batch:
    curves: Array
    """Totals, by run, column and time."""
    sums: dict[str, Array]
    """Over the runs, by time and row: "groups", "regions" and "cells", where they were kept."""
    group_range: tuple[Array, Array] | None
    periods: tuple[Periods, ...]
    """When each measure was on, in the first run."""


class NoisyRuns:
    def __init__(self, model: CompiledModel, seed: int, detail: bool) -> None:
        self.model, self._seed, self._detail = model, seed, detail

    def batch(self, first: int, count: int, progress: Progress) -> Batch:
        solver, curves, periods = Solver(self.model, self._detail), [], []
        sums: dict[str, Array] = {}
        for run in range(count):
            solver.plan.noise.stream[1] = key_of(self._seed, first + run)
            solver.run(progress.span(run / count, (run + 1) / count))
            progress.report((run + 1) / count)
            found = solver.solution()
            curves.append(np.hstack([found.by_group.sum(axis=2), found.outputs]).T)
            periods.append(found.periods)
            parts = {"groups": found.by_group, "regions": found.by_region}
            parts |= (
                {"cells": join_stages(self.model, found.states)} if self._detail and found.states is not None else {}
            )
            sums = {key: sums.get(key, 0) + part for key, part in parts.items()}
            if not run:
                least, most = found.by_group.copy(), found.by_group.copy()
            least, most = np.minimum(least, found.by_group), np.maximum(most, found.by_group)
        return Batch(np.array(curves), sums, (least, most), periods[0])


class WholeRuns:
    """The exact and binomial engines. Batches may be run on several threads at once."""

    def __init__(self, model: CompiledModel, seed: int, detail: bool) -> None:
        resolved, graph, equations = model.resolved, model.graph, model.equations
        self.model, self._seed, self._detail, run = model, seed, detail, resolved.spec.run
        channels = sorted(
            equations.channels + equations.trips,
            key=lambda c: (np.inf if c.source is None else c.source, equations.is_quota(c)),
        )
        terms = [
            c.flux
            if run.engine == "exact" or c.source is None or equations.is_quota(c)
            else c.rate or c.flux.share_of(graph.state(c.source))
            for c in channels
        ]
        routes = _routes(model, channels, run.engine == "exact")
        terms += [graph.zero] * (len(routes.entries) // graph.cells - len(terms))
        terms += [equations.words.open_regions] * bool(routes.movements[:, 3].any())
        guards = [guard.term for guard in equations.guards]
        self._program = Program(graph, terms, guards)
        self.cost = graph.cells * len(graph.needed([term.index for term in terms])) // 4 + _products(model) + 40
        """Of one evaluation of the rates, in about a third of a nanosecond."""
        self._burst: tuple[object, int] = None, 0
        if run.engine == "exact" and graph.cells == 1 and 0 < len(channels) <= MAX_CHANNELS:
            effects = [_effects(model, channel) for channel in channels]
            self._burst = compiled(burst_text(graph, terms[: len(channels)], effects, guards, len(model.initial)))
        times = report_times(run.days, run.report_every)
        if detail and len(times) * model.initial.size > MAX_NUMBERS:
            raise too_many_numbers()
        self.plan = Plan(
            self._program.address,
            self._burst[1],
            model.observe.address,
            step=0.0 if run.engine == "exact" else float(run.step),
            varies=bool(longest_step(resolved) < np.inf or model.controls.schedules[:, 3].any()),
            conditional=any(measure.when for measure in resolved.measures),
            rows=len(model.initial),
            groups=graph.shape[0],
            regions=graph.shape[1],
            initial=model.initial.ravel(),
            memory=model.memory[: model.inputs_end],
            times=times,
            controls=model.controls,
            events=model.events(),
            routes=routes,
        )
        self.expected_events = 0.0
        """In one run, where that is known."""

    def check_duration(self, events: float) -> None:
        """Refuse runs of `events` each if they would take too long. It uses no clock, so all machines agree."""
        plan, run = self.plan, self.model.resolved.spec.run
        tested = len(plan.events.held) > 0
        each = self.cost + (0 if plan.burst and not (plan.varies or tested) else 60 + len(plan.routes.entries))
        each = each * (5 if plan.varies else 1) + tested * (80 + len(plan.initial))
        hours = run.runs * events * each * HOURS_A_UNIT
        if hours > run.hours_allowed:
            text = _(
                "The exact engine would need about {hours} hours of one processor, for {events} events a run. "
                'Use the binomial engine (engine = "binomial"), or raise `hours_allowed`.',
                hours=number(hours, 2),
                events=number(float(f"{events:.2g}")),
            )
            raise input_error("too-slow", ("run", "engine"), text)

    def _work(self, count: int) -> Work:
        plan, model = self.plan, self.model
        times, measures = len(plan.times), len(model.resolved.measures)
        by_group = np.zeros((times * (plan.groups > 1), 3, plan.rows * plan.groups))
        by_group[:, 1], by_group[:, 2] = np.inf, -np.inf
        return Work(
            model.memory.copy(),
            clock=np.zeros(layout.CLOCK_WIDTH + layout.DRAWS),
            tally=np.zeros(5, np.int64),
            stream=np.array([0, 0, key_of(self._seed)], np.uint64),
            state=np.zeros(model.initial.size + 1),
            arriving=np.zeros(model.initial.size + 1),
            rates=np.zeros(max(FEW_RATES, self._program.rows * model.graph.cells)),
            totals=np.zeros(plan.rows),
            seen=np.zeros(model.observe.rows),
            curves=np.empty((count, len(model.resolved.spec.columns), times)),
            by_group=by_group,
            by_region=np.zeros((times * (plan.regions > 1), plan.rows * plan.regions)),
            states=np.zeros((times * self._detail, model.initial.size)),
            switches=np.zeros((int(plan.times[-1]) + 2 if plan.conditional else 0, measures), np.uint8),
            spare_switches=np.zeros(measures, np.uint8),
        )

    def batch(self, first: int, count: int, progress: Progress) -> Batch:
        plan, work, model = self.plan._replace(events=self.model.events()), self._work(count), self.model
        budget = max(1, WORK_PER_CHUNK // (self.cost + (20 * len(plan.routes.entries) if plan.step else 0)))
        chunks, done = 0, 0.0
        while (status := driver.advance(plan, work, first, count, budget)) != statuses.DONE:
            if status != statuses.UNFINISHED:
                raise self._explain(work, status)
            under_way = work.tally[layout.STARTED] * work.clock[layout.NOW] / plan.times[-1]
            chunks, before, done = chunks + 1, done, float(work.tally[layout.RUN] + under_way)
            progress.report(done / count)
            # Where the equations foresaw far fewer events, or nothing, the present pace is the best guess.
            events = budget / (8 if plan.varies else 1)
            if not plan.step and chunks > PATIENCE and chunks * events > 10 * self.expected_events * (done + 1):
                self.check_duration(events / max(done - before, 1e-16) * (1 - done / count))
        progress.report(1)

        def joined(frames: Array) -> Array:
            return join_stages(model, frames.reshape(len(plan.times), plan.rows, -1))

        kept = {"groups": work.by_group[:, 0], "regions": work.by_region, "cells": work.states}
        sums = {key: joined(frames) for key, frames in kept.items() if len(frames)}
        extremes = (joined(work.by_group[:, 1]), joined(work.by_group[:, 2])) if plan.groups > 1 else None
        return Batch(work.curves, sums, extremes, periods_of(model, work.switches, plan.times[-1]))

    def _explain(self, work: Work, status: int) -> ScenarioError:
        time, state = float(work.clock[layout.NOW]), work.state[:-1].reshape(self.model.initial.shape)
        if status == statuses.BAD_EVENT:
            return bad_event(self.model, time, int(work.tally[layout.ASSIGNMENT]))
        text = _(
            "The model blows up near day {day}, with more people than can be counted. Check its rates.",
            day=number(time),
        )
        asked = min(max(time, work.clock[layout.EARLIEST]), work.clock[layout.LATEST])
        return bad_rate(self.model, asked, state, work.memory) or input_error("unbounded", ("transitions",), text)


def _effects(model: CompiledModel, channel: Channel) -> dict[int, float]:
    total = model.equations.people_rows + channel.position if channel.counted else None
    ends = ((channel.source, -1.0), (channel.target, 1.0), (total, 1.0))
    return {row: change for row, change in (*ends, *channel.changes) if row is not None}


def _products(model: CompiledModel) -> int:
    operators = [vertex.data for vertex in model.graph.vertices if isinstance(vertex.data, tuple)]
    return sum(
        60 + model.graph.cells * (operator.length if operator.kind != statuses.SUM else 1) // 4
        for operator in operators
    )


def _routes(model: CompiledModel, channels: list[Channel], exact: bool) -> Routes:
    resolved, (groups, regions), cells = model.resolved, model.graph.shape, model.graph.cells
    table, changes = [], list[tuple[int, float, bool]]()
    for channel in channels:
        total = model.equations.people_rows + channel.position if channel.counted else None
        movement = None if channel.movement is None else resolved.movements.index(channel.movement)
        ends = [NONE if row is None else row for row in (channel.source, channel.target, total, movement)]
        table.append([*ends, len(changes), len(changes) + len(channel.changes), model.equations.is_quota(channel)])
        changes += [(row, change, model.signed[row]) for row, change in channel.changes]
    closable = any(measure.open_regions is not None for measure in resolved.measures)
    # The exact engine must find no other number among the first few rates.
    table += [[NONE] * 4 + [0, 0, 0]] * max(0, (-(-FEW_RATES // cells) if closable and exact else 1) - len(table))
    rows = np.array(table, np.int64)
    entries = np.where(
        rows[:, None, :4] == NONE, model.initial.size, rows[:, None, :4] * cells + np.arange(cells)[:, None]
    )
    entries[..., 3] = ((rows[:, 3] != NONE) | (rows[:, 5] > rows[:, 4]))[:, None]
    starts = np.cumsum([0, *(movement.matrix.size for movement in resolved.movements)])
    movements = [
        (start, groups, regions, False) if movement.axis == "groups" else (start, regions, 1, closable)
        for start, movement in zip(starts, resolved.movements, strict=False)
    ]
    return Routes(
        rows,
        entries.reshape(-1, 4).astype(np.uint32),
        np.array(changes, float).reshape(-1, 3),
        np.array(movements, np.int64).reshape(-1, 4),
        np.concatenate([np.zeros(0), *(movement.matrix.cumsum(axis=1).ravel() for movement in resolved.movements)]),
    )
