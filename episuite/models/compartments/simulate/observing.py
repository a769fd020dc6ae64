"""One compiled model solved for many parameter vectors, and observed at the times and strata of the data."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.models.compartments.analysis.reproduction import calibrated_model
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.engine.batched.kernels import BatchInputs, observe_each
from episuite.models.compartments.engine.deterministic.solver import Solver
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.runtime.layout import STARTED, Integers
from episuite.models.compartments.schema.values import FromR0

FAR_FUTURE = 1e12
"""A finite stand-in for an infinite time, so that differences stay defined."""


class PackedModel:
    """Every number of a model in one array, so that two models of one structure can be subtracted.

    First come those that a solver reads; then the times at which it must stop; then constraints that must be 0 or more.
    """

    def __init__(self, resolved: ResolvedModel, progress: Progress) -> None:
        needs_calibration = any(isinstance(value, FromR0) for value in resolved.parameters.values())
        self.model = model = calibrated_model(resolved, progress)[0] if needs_calibration else CompiledModel(resolved)
        controls = model.controls
        measures = np.minimum(controls.measures, FAR_FUTURE)
        solver_inputs = [model.memory, model.initial.ravel(), measures.ravel(), controls.knots.ravel()]
        changes = np.minimum(model.breakpoints, FAR_FUTURE)
        gaps = [np.diff(controls.knots[first:end, 0]) for _slot, first, end, _linear in controls.schedules]
        constraints = [model.initial[~model.signed].ravel(), np.minimum(measures[:, 2], 1e7) - measures[:, 1], *gaps]
        self.values: Array = np.concatenate([*solver_inputs, changes, *constraints])
        self.edges = np.cumsum([len(part) for part in (*solver_inputs, changes)]).tolist()
        self.structure = model.derivative.address, model.observe.address, *self.edges, len(self.values)


class BatchObserver:
    """Reads the model's last outputs, one for each of `cells`, at `count` times up to `horizon`."""

    def __init__(self, packed: PackedModel, cells: list[Array], count: int, horizon: float) -> None:
        model, edges = packed.model, packed.edges
        needs_cells = any(np.ptp(mask, axis=0).any() and np.ptp(mask, axis=1).any() for mask in cells)
        solver = Solver(model, detail=needs_cells, peaks=False, times=np.full(count + 1, float(horizon)))
        # From the start, so that a stiff run is solved alike whichever came before it.
        solver.allocate_jacobian()
        self._weights = np.array([mask.ravel() if solver.full_state else _marginal_weights(mask) for mask in cells])
        self._inputs_end, self._changes = edges[3], packed.values[edges[3] : edges[4]]
        self._start = np.concatenate([packed.values[: edges[4]], [horizon], solver.plan.times])
        self._vector, self._horizon = self._start.copy(), horizon
        memory, initial, measures, knots, breakpoints, times = np.split(self._vector, [*edges[:4], edges[4] + 1])
        controls = model.controls._replace(
            breakpoints=breakpoints, measures=measures.reshape(-1, 4), knots=knots.reshape(-1, 2)
        )
        self._plan = solver.plan._replace(initial=initial, times=times, controls=controls, outputs=0)
        self._work, self._report, self._attempts = solver.work._replace(memory=memory), solver.report, solver.attempts
        self._stop_slots = np.arange(edges[3], edges[4])
        self._time_slots = np.arange(count) + edges[4] + 1
        self._start[self._stop_slots] = np.sort(np.clip(self._changes, 0, horizon))

    def __call__(self, slots: Integers, values: Array, times: Array, progress: Progress) -> Array:
        """By run, output and time. `values` has a row for each run; `times`, in order, has one too or is shared."""
        if len(slots) and slots[-1] >= self._inputs_end:
            breakpoints, moved = np.tile(self._changes, (len(values), 1)), slots >= self._inputs_end
            breakpoints[:, slots[moved] - self._inputs_end] = values[:, moved]
            slots = np.concatenate([slots[~moved], self._stop_slots])
            values = np.hstack([values[:, ~moved], np.sort(np.clip(breakpoints, 0, self._horizon))])
        if times.ndim > 1:
            slots, values = np.concatenate([slots, self._time_slots]), np.hstack([values, times])
        else:
            self._start[self._time_slots] = times
        inputs, done = BatchInputs(self._start, slots, np.ascontiguousarray(values)), 0
        out = np.empty((len(values), len(self._weights), len(self._plan.times)))
        self._work.counters[STARTED] = 0
        while done < len(values):
            done = observe_each(
                self._plan, self._work, self._report, inputs, self._vector, self._weights, out, done, self._attempts
            )
            progress.check()
        return out


def _marginal_weights(mask: Array) -> Array:
    """For frames that hold totals by group, then by region."""
    if np.ptp(mask, axis=1).any():
        return np.concatenate([np.zeros_like(mask[:, 0]), mask[0]])
    return np.concatenate([mask[:, 0], np.zeros_like(mask[0])])


def warm_up(resolved: ResolvedModel) -> None:
    observer = BatchObserver(PackedModel(resolved, Progress()), [np.ones(resolved.strata.shape)], 1, 1)
    observer(np.zeros(0, np.int64), np.zeros((1, 0)), np.ones(1), Progress())
