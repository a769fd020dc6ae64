"""The error that fixed steps add: a model's mean course in such steps, against its solution in continuous time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.expressions import parse
from episuite.models.compartments.analysis.reproduction import NextGeneration, calibrate
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.engine.deterministic.solver import Solver
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, stages_of

TARGET_ERROR = 0.01
"""Half of the 2% that is promised, since chance adds an error of its own: in how many outbreaks die out."""
TIMING_WEIGHT = 0.1
"""A curve that is early or late by a tenth of its height counts as an error of 1%."""
MAX_REFINEMENT = 10
"""The error is proportional to the step only when it is small, so a large one says little of the step needed."""
MIN_SAMPLES, MAX_SAMPLES, MAX_SAMPLED_VALUES = 200, 2000, 2_000_000


def round_step(step: float, up: bool = False) -> float:
    """To 1, 2 or 5 times a power of ten, so that short steps divide a day."""
    power = math.floor(math.log10(step))
    steps = [float(f"{digit}e{power}") for digit in (0.5, 1, 2, 5, 10)]
    if up:
        return min(each for each in steps if each >= step * (1 - 1e-9))
    return max(each for each in steps if each <= step * (1 + 1e-9))


def with_run(resolved: ResolvedModel, **keys: Any) -> ResolvedModel:
    return replace(resolved, spec=resolved.spec.model_copy(update={"run": resolved.spec.run.model_copy(update=keys)}))


@dataclass(frozen=True)
class Discrepancy:
    """Relative errors, with a sign, by column."""

    sizes: Mapping[str, float]
    """Of each compartment's peak, and of each transition's total."""
    timing: float
    """The widest gap between two curves, as a share of their height."""

    @property
    def error(self) -> float:
        return max(TIMING_WEIGHT * self.timing, *map(abs, self.sizes.values()))

    def scaled(self, factor: float) -> "Discrepancy":
        return Discrepancy({name: factor * size for name, size in self.sizes.items()}, factor * self.timing)


class StepErrors:
    """Of the scenario's own engine. Steps below `shortest` are not solved: their error is taken as proportional."""

    def __init__(self, resolved: ResolvedModel, shortest: float, progress: Progress) -> None:
        self._resolved, self._shortest, self._progress = resolved, shortest, progress.part(None)
        self._is_binomial, spec = resolved.spec.run.engine == "binomial", resolved.spec
        self._names = [*spec.compartments, *(transition.name for transition in spec.transitions)]
        width = (sum(stages_of(spec).values()) + len(spec.transitions)) * sum(resolved.strata.shape)
        self._times = np.linspace(0, spec.run.days, 1 + min(max(MAX_SAMPLED_VALUES // width, MIN_SAMPLES), MAX_SAMPLES))
        self._continuous = with_run(resolved, engine="ode", tolerance=1e-7)
        self._next_generation = NextGeneration(self._continuous, self._progress)
        self.r0, self._solved = calibrate(self._next_generation)
        self._measured: dict[float, Discrepancy | None] = {}
        self._exact = self._solve(self._continuous)

    @property
    def is_measurable(self) -> bool:
        """A rate such as X (X - 1) makes sense only for whole people, and has no solution to compare with."""
        return self._exact is not None

    def _solve(self, resolved: ResolvedModel) -> Array | None:
        model = CompiledModel(resolved)
        model.set_parameters(self._solved)
        try:
            solver = Solver(model, peaks=False, times=self._times)
            solver.run(self._progress)
        except ScenarioError:
            return None
        return np.asarray(solver.solution().by_group.sum(axis=2))

    def _in_steps(self, step: float) -> ResolvedModel:
        return replace(with_run(self._resolved, engine="euler", step=step), is_binomial_mean=self._is_binomial)

    @cached_property
    def _heights(self) -> Array:
        """Never below one person, or a thousandth of a population that is given in shares."""
        assert self._exact is not None
        least = min(1.0, 1e-3 * float(self._resolved.strata.size.sum()))
        return np.asarray(np.abs(self._exact).max(axis=0, initial=least))

    def _measure(self, step: float) -> Discrepancy | None:
        if self._exact is None or (stepped := self._solve(self._in_steps(step))) is None:
            return None
        sizes = (np.abs(stepped).max(axis=0) - np.abs(self._exact).max(axis=0)) / self._heights
        # A gap must last for two samples, or a jump that comes a moment late would count in full.
        timing = _lasting(np.abs(stepped - self._exact) / self._heights)
        return Discrepancy(dict(zip(self._names, sizes.tolist(), strict=True)), timing)

    def at(self, step: float) -> Discrepancy | None:
        """None where the equations cannot be solved in such steps."""
        solved_step = max(step, self._shortest)
        if solved_step not in self._measured:
            self._measured[solved_step] = self._measure(solved_step)
        found = self._measured[solved_step]
        return found and found.scaled(step / solved_step)

    @cached_property
    def _trigger_pace(self) -> float:
        """How fast, for its height, anything changes that an event watches. Binomial steps notice half a step late."""
        spec = self._resolved.spec
        watched = {name for event in spec.events for name in parse(event.when).names} - {"t", *self._resolved.constants}
        if self._exact is None or not (watched and self._is_binomial):
            return 0.0
        columns = np.isin(self._names, list(watched)) | (not watched <= set(self._names))
        return _lasting((np.abs(np.diff(self._exact, axis=0)) / self._heights)[:, columns]) / float(self._times[1])

    def error(self, step: float) -> float:
        found = self.at(step)
        return math.inf if found is None else found.error + self._trigger_pace * step / 2

    def accurate_step(self, longest: float) -> float:
        """A round step, of at most `longest`, that meets the target. If none can be solved, the last that was tried."""
        step = round_step(longest)
        while (error := self.error(step)) > TARGET_ERROR and (step > self._shortest or error < math.inf):
            step = round_step(step * max(min(TARGET_ERROR / error, 0.9), 1 / MAX_REFINEMENT))
        return step

    def implied_r0(self, step: float) -> float:
        """Binomial steps lengthen each stay, and so change R0. Euler's keep it, but change the rate of growth.

        For those, this is the R0 that would grow at their rate in continuous time.
        """
        if self._is_binomial:
            in_steps = NextGeneration(self._in_steps(step), self._progress)
            in_steps.model.set_parameters(self._solved)
            return in_steps.basic()
        factor = 1 + step * self._next_generation.growth_rate() if math.isfinite(self.r0) else 0
        discounted = self._next_generation.discounted(math.log(factor) / step) if factor > 0 else 0
        return self.r0 / discounted if discounted > 0 else math.nan


def _lasting(values: Array) -> float:
    """The greatest value that some column reaches in two rows running."""
    return float(np.minimum(values[1:], values[:-1]).max())
