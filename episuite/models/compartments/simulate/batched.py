"""One compiled model solved for many values of its parameters, with R0 found in batches too."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.models.compartments.analysis.eigen import MAX_RESIDENCE_DAYS
from episuite.models.compartments.analysis.reproduction import NextGeneration
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.engine.batched.kernels import BatchInputs, BatchOutputs, evaluate_runs, solve_each
from episuite.models.compartments.engine.deterministic.solver import Solver, solver_tallies
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, resolved_model
from episuite.models.compartments.runtime.layout import COUPLED, DONE
from episuite.models.compartments.schema.values import FromR0
from episuite.models.compartments.simulate import deterministic, observing, particles
from episuite.models.compartments.simulate.tally_metrics import tally_metrics
from episuite.simulation.sweep_axes import round_significant
from episuite.simulation.warm_up import run_text

WORK_PER_CALL = 2_000_000


def _inputs(model: CompiledModel, memory: Array, values: dict[str, Array], count: int) -> BatchInputs:
    slots = np.array([model.equations.symbols.inputs[name].slot for name in values], np.int64)
    return BatchInputs(memory, slots, np.column_stack([np.zeros((count, 0)), *values.values()]))


def _by_dotted_key(table: dict[str, Any], prefix: str = "") -> dict[str, Array]:
    flat: dict[str, Array] = {}
    for key, item in table.items():
        flat |= _by_dotted_key(item, f"{prefix}{key}.") if isinstance(item, dict) else {prefix + key: item}
    return flat


class _BatchR0:
    """R0 of each run: the spectral radius of F V⁻¹, by finite differences. NaN where a run must be solved singly."""

    def __init__(self, resolved: ResolvedModel) -> None:
        self._next_generation = next_generation = NextGeneration(resolved, Progress())
        self._memory = next_generation.model.memory_at(0)
        self.width = len(next_generation.rows) * next_generation.model.graph.cells
        self._memory[COUPLED] = 1
        # Two finite-difference steps, whose slopes agree unless a saturating rate bends within them.
        self._steps = np.outer([1, 0.25], np.tile(next_generation._perturbation, len(next_generation.rows)))
        states = np.tile(np.concatenate([next_generation.disease_free_state] * 2), (1 + 2 * self.width, 1, 1))
        for position, size in enumerate(self._steps.ravel()):
            row, cell = divmod(position % self.width, next_generation.model.graph.cells)
            states[1 + position, next_generation.rows[row], cell] = size
        self._states = states.reshape(len(states), -1)

    @np.errstate(all="ignore")
    def __call__(self, values: dict[str, Array], count: int) -> Array:
        next_generation, width, r0 = self._next_generation, self.width, np.full(count, np.nan)
        out = np.empty((count, len(self._states), 2 * width))
        inputs = _inputs(next_generation.model, self._memory, values, count)
        evaluate_runs(next_generation._program.address, inputs, self._memory.copy(), self._states, out)
        slopes = (out[:, 1:] - out[:, :1]) / self._steps.reshape(-1, 1)
        coarse, fine = slopes[:, :width], slopes[:, width:]
        # F and V, in the notation of van den Driessche and Watmough (2002).
        new_infections = coarse[..., :width].swapaxes(1, 2)
        transfers = new_infections - coarse[..., width:].swapaxes(1, 2)
        valid = np.abs(coarse - fine).max(axis=(1, 2)) <= 1e-6 * np.abs(coarse).max(axis=(1, 2))
        valid &= np.abs(np.linalg.det(transfers)) > 0
        residence_times = np.linalg.inv(transfers[valid])
        longest, matrices = residence_times.max(axis=(1, 2)), new_infections[valid] @ residence_times
        transient = (longest < MAX_RESIDENCE_DAYS) & (residence_times.min(axis=(1, 2)) > -1e-6 * longest)
        # Only the rows with new infections give nonzero eigenvalues, and mostly there is one.
        rows = np.flatnonzero(matrices.any(axis=(0, 2)))
        reduced = np.nan_to_num(matrices[:, rows][:, :, rows])
        eigenvalues = np.linalg.eigvals(reduced) if len(rows) > 1 else reduced.sum(axis=2)
        r0[valid] = np.where(transient, np.abs(eigenvalues).max(axis=1, initial=0), np.nan)
        return r0


class BatchSolver:
    """For the adaptive engine, and one thread. Its metrics are named as in the summary of a single run."""

    def __init__(self, resolved: ResolvedModel, curves: Sequence[str] = ()) -> None:
        self._resolved, self._r0 = resolved, _BatchR0(resolved)
        self._model = CompiledModel(resolved, counts_unused=True)
        model, cells, outputs = self._model, self._model.graph.cells, list(resolved.spec.outputs)
        self._solver = Solver(model, detail=True, times=None if curves else np.array([0.0, resolved.spec.run.days]))
        # From the start, so that a stiff run is solved alike whichever came before it.
        self._solver.allocate_jacobian()
        sources = [
            (outputs.index(name), -1)
            if name in outputs
            else (model.rows[name][0] * cells, (model.rows[name][-1] + 1) * cells)
            for name in curves
        ]
        self._sources = np.array(sources, np.int64).reshape(-1, 2)
        signed = (*outputs, *resolved.spec.population.signed)
        self._floors = np.array([-np.inf if name in signed else 0 for name in curves])

    @np.errstate(all="ignore")
    def _calibrate(self, values: dict[str, Array], targets: dict[str, Array], count: int) -> dict[str, Array]:
        for name, parameter in self._resolved.parameters.items():
            if isinstance(parameter, FromR0) and name not in values:
                target = targets.get(name, np.full(count, parameter.r0))
                values[name] = 0.5 * target / self._r0(values | {name: np.full(count, 0.5)}, count)
                on_target = (np.abs(self._r0(values, count) / target - 1) < 1e-8) & (target > 0) & (target <= 1000)
                return {"r0": np.where(on_target, target, np.nan), f"solved.{name}": values[name]}
        return {"r0": round_significant(self._r0(values, count), 9) if self._r0.width else np.full(count, np.nan)}

    def solve(
        self, values: dict[str, Array], targets: dict[str, Array], count: int, progress: Progress
    ) -> tuple[dict[str, Array], Array, np.ndarray]:
        """The metrics, the curves, and which runs are valid. `targets` are the R0s of parameters given by one."""
        model, solver, spec, values = self._model, self._solver, self._resolved.spec, dict(values)
        metrics, plan = self._calibrate(values, targets, count), solver.plan
        out = BatchOutputs(
            np.zeros(count, np.int64),
            np.empty((count, plan.frame)),
            np.empty((count, len(spec.outputs))),
            np.empty((count, plan.columns, 3)),
            np.empty((count, plan.capacities, 2)),
            np.empty((count, len(self._sources), len(plan.times))),
        )
        inputs, done = _inputs(model, model.memory[: model.inputs_end], values, count), 0
        attempts = max(5000, WORK_PER_CALL // (4 * plan.frame + 20))
        while done < count:
            done = solve_each(plan, solver.work, solver.report, inputs, self._sources, out, done, attempts)
            progress.report(done / count)
        states = out.states.reshape(count, plan.rows, plan.groups, plan.regions)
        states = np.maximum(states, np.where(model.signed, -np.inf, 0)[:, None, None])
        cells = {name: states[:, list(rows)].sum(axis=1) for name, rows in model.rows.items()}
        metrics |= {f"final.{name}": people.sum(axis=2).sum(axis=1) for name, people in cells.items()}
        metrics |= {f"final.{name}": out.outputs[:, k] for k, name in enumerate(spec.outputs)}
        tallied = tally_metrics(spec, solver_tallies(model, out.states, out.peaks, out.overload))
        metrics |= _by_dotted_key(tallied.pop("peak"), "peak.")
        for table, parts, summed in (("final_by_group", plan.groups, 2), ("final_by_region", plan.regions, 1)):
            for name, people in cells.items() if parts > 1 else ():
                metrics |= {f"{table}.{name}.{k}": part for k, part in enumerate(people.sum(axis=summed).T, 1)}
        metrics |= _by_dotted_key(tallied)
        valid = (out.status == DONE) & (np.isfinite(metrics["r0"]) | (not self._r0.width))
        return metrics, np.maximum(out.curves, self._floors[:, None]), valid


def warm_up() -> None:
    resolved = resolved_model(run_text(deterministic.SMALLEST_SCENARIO))
    BatchSolver(resolved).solve({}, {}, 2, Progress())
    observing.warm_up(resolved)
    particles.warm_up(resolved)
