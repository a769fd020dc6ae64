"""Reproduction numbers and the growth rate, from the next-generation matrix (van den Driessche and Watmough 2002)."""

import math
from collections.abc import Callable

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.models.compartments.analysis import eigen
from episuite.models.compartments.analysis.eigen import Operators
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.program import Program
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.runtime.layout import COUPLED
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.values import FromR0

MAX_DENSE_SIZE = 300
MAX_BLOCK_SIZE = 100
NUMBERS_PER_BATCH = 2_000_000


class NextGeneration:
    """The infected subsystem, linearised at the disease-free state: dx/dt = F x - V x.

    F holds the new infections, and V all other transitions.
    """

    def __init__(self, resolved: ResolvedModel, progress: Progress) -> None:
        self.model, self._progress = CompiledModel(resolved, linearised=True), progress
        model, spec = self.model, resolved.spec
        self.names = roles.infected_compartments(spec)[0]
        self.rows = [row for name in self.names for row in model.rows[name]]
        infections = [channel for channel in model.equations.channels if spec.transitions[channel.position].infection]
        new = [model.graph.sum([c.flux for c in infections if c.target == row]) for row in self.rows]
        self._program = Program(model.graph, new + [model.equations.derivatives[row] for row in self.rows])
        # Vectors are in these units, which make mixing between cells of different sizes nearly symmetric.
        self._unit = np.sqrt(model.scale)
        self._perturbation = np.minimum(1e-6 * model.scale, 0.1)
        self._vector = np.tile(self._unit, len(self.rows))
        self.disease_free_state = model.initial.copy()
        self.disease_free_state[self.rows] = 0
        for name, origin in roles.susceptible_origins(spec, self.names).items():
            self.disease_free_state[model.rows[origin][0]] += model.initial[model.rows[name]].sum(axis=0)
        self._differentiable = not self.rows or self._choose_perturbation()

    def _choose_perturbation(self) -> bool:
        """Shrink the finite difference while saturating rates bend within it. False if they always do, as sqrt(I)."""
        largest = self._perturbation
        with np.errstate(all="ignore"):
            operators = self._disease_free_operators()
            responses, gaps = [np.array(operators(self._vector[None]))], list[float]()
            while len(gaps) < 5 and min(gaps, default=1) > 1e-7:
                self._perturbation = self._perturbation / 100
                responses.append(np.array(operators(self._vector[None])))
                gaps.append(np.abs(responses[-1] - responses[-2]).max() / (np.abs(responses[-1]).max() or 1))
        self._perturbation = largest / 100 ** int(np.argmin(gaps))
        return not min(gaps) > 1e-2

    def basic(self, immune: float = 0) -> float:
        """R0, with a share of the susceptible people made immune. NaN where the model has no infection."""
        spec, state = self.model.resolved.spec, self.disease_free_state.copy()
        sources = {move.source for move in spec.transitions if move.infection and move.source}
        for name in sources - set(spec.population.outside):
            state[self.model.rows[name]] *= 1 - immune
        return self._dominant(self._operators(0, self.model.memory_at(0), state, self.disease_free_state), 1e-9)

    def effective(self, time: float, measures_on: list[int], state: Array) -> float:
        if not self.rows:
            return math.nan
        # The search starts from the last vector, which may have left out the region that now leads.
        self._vector = np.abs(self._vector) + 1e-2 * np.abs(self._vector).mean()
        operators = self._operators(time, self.model.memory_at(time, measures_on), state, state)
        return self._dominant(operators, 1e-4, reuse=False)

    def growth_rate(self) -> float:
        """The dominant eigenvalue of F - V, per day."""
        if not self.rows:
            return math.nan
        operators = self._disease_free_operators()
        # Adding the fastest exit to the diagonal leaves no negative entry, so Perron-Frobenius applies.
        shift = float(np.abs(self._blocks(operators)[1]).max()) + 1

        def shifted(vectors: Array, coupled: bool = True) -> tuple[Array, Array]:
            f, v = operators(vectors, coupled)
            return f - v + shift * vectors, vectors

        return round(self._dominant(shifted, 1e-9, digits=15) - shift, 10)

    def discounted(self, rate: float) -> float:
        """The spectral radius of F (V + rate)^-1, which is 1 if the model grows at this rate (Euler-Lotka)."""
        if not self.rows:
            return math.nan
        operators = self._disease_free_operators()

        def with_rate(vectors: Array, coupled: bool = True) -> tuple[Array, Array]:
            f, v = operators(vectors, coupled)
            return f, v + rate * vectors

        return self._dominant(with_rate, 1e-9)

    def matrices(self) -> tuple[Array, Array, list[str]]:
        """F and V in people, and each entry's compartment. For a large model, those of the dominant block alone."""
        fs, vs = self._blocks(self._disease_free_operators())
        top_block = int(np.argmax([eigen.spectral_radius(f[None], v[None]) for f, v in zip(fs, vs, strict=True)]))
        unit = np.tile(self._unit, len(self.rows)).reshape(-1, len(fs))[:, top_block]
        names = [name for name in self.names for _row in self.model.rows[name]]
        entry_names = [name for name in names for _cell in range(len(unit) // len(names))]
        return unit[:, None] * fs[top_block] / unit, unit[:, None] * vs[top_block] / unit, entry_names

    def _disease_free_operators(self) -> Operators:
        return self._operators(0, self.model.memory_at(0), self.disease_free_state, self.disease_free_state)

    def _operators(self, time: float, memory: Array, state: Array, background: Array) -> Operators:
        """F and V as matrix-free operators, by finite differences."""
        base = np.concatenate([state, background])
        base[self.rows] = 0
        at_base = self._program(time, base[None], memory)

        def operators(vectors: Array, coupled: bool = True) -> tuple[Array, Array]:
            memory[COUPLED] = coupled
            products: list[Array] = []
            for batch in np.array_split(vectors, min(len(vectors), 1 + len(vectors) * base.size // NUMBERS_PER_BATCH)):
                self._progress.check()
                people = batch.reshape(len(batch), len(self.rows), -1) * self._unit
                size = (np.abs(people) / self._perturbation).max(axis=(1, 2), keepdims=True)
                # Rates never see a negative number of people, so each sign is perturbed apart.
                for sign in (1, -1) if people.min() < 0 else (1,):
                    states = np.repeat(base[None], len(batch), axis=0)
                    states[:, self.rows] = np.maximum(sign * people / size, 0)
                    response = (self._program(time, states, memory) - at_base) * (size / self._unit)
                    products.append(response if sign > 0 else products.pop() - response)
            new, change = np.concatenate(products).reshape(len(vectors), 2, -1).swapaxes(0, 1)
            return new, new - change

        return operators

    def _blocks(self, operators: Operators) -> tuple[Array, Array]:
        """F and V: whole if they are small, else a block for each region, or for each cell."""
        size, (groups, regions) = len(self._vector), self.model.graph.shape
        count = 1 if size <= MAX_DENSE_SIZE else regions if size <= regions * MAX_BLOCK_SIZE else groups * regions
        width = size // count
        f, v = operators(np.repeat(np.eye(width), count, axis=1), count == 1)
        return f.reshape(width, width, count).T, v.reshape(width, width, count).T

    def _dominant(self, operators: Operators, tolerance: float, digits: int = 9, reuse: bool = True) -> float:
        """With `reuse` the last vector may be accepted as it is, which is safe only at a tight tolerance."""
        if not (self.rows and self._differentiable):
            return math.nan
        with np.errstate(all="ignore"):
            reuse &= len(self._vector) > MAX_DENSE_SIZE
            value = eigen.eigenvalue_if_dominant(operators, self._vector, tolerance) if reuse else None
            if value is None:
                blocks = self._blocks(operators)
                if not np.isfinite(blocks).all():
                    value = math.nan
                elif len(blocks[0]) == 1:
                    value = eigen.spectral_radius(*blocks)
                else:
                    value, self._vector = eigen.davidson(operators, blocks, self._vector, tolerance, self._progress)
        return float(f"{value:.{digits}g}")


def solve_power_law(function: Callable[[float], float], target: float, first: float) -> float | None:
    """A positive x with `function(x) = target`. The secant method on logarithms is exact at once for a power of x."""
    x, slope, previous = math.log(first), 1.0, None
    for _attempt in range(60):
        value = function(math.exp(x))
        if not 0 < value < math.inf:
            if previous is None:
                return None
            x = (x + previous[0]) / 2
            continue
        residual = math.log(value / target)
        if abs(residual) < 1e-8:
            return math.exp(x)
        if previous is not None:
            slope = (residual - previous[1]) / (x - previous[0])
        if abs(slope) < 1e-7 or abs(x) > 100:
            return None
        previous = x, residual
        x -= max(-30, min(30, residual / slope))
    return None


def calibrate(ngm: NextGeneration) -> tuple[float, dict[str, float]]:
    """R0, and the value of the parameter that is given by its R0, if any. That value is set in `ngm`."""
    for name, given in ngm.model.resolved.parameters.items():
        if isinstance(given, FromR0):

            def r0_at(value: float, name: str = name) -> float:
                ngm.model.set_parameters({name: value})
                return ngm.basic()

            # A probability, used as p and as 1 - p, gives no negative rate at the first guess.
            if (value := solve_power_law(r0_at, given.r0, first=0.5)) is None:
                text = _(
                    "No value gives this R0. It must act on a transition marked as an infection; or give a number."
                )
                raise input_error("unreachable", ("parameters", name), text)
            return given.r0, {name: value}
    return ngm.basic(), {}


def calibrated_model(
    resolved: ResolvedModel, progress: Progress, counts_unused: bool = False
) -> tuple[CompiledModel, float, dict[str, float]]:
    """The model ready to run, its R0, and the parameter that was found from R0."""
    model = CompiledModel(resolved, counts_unused=counts_unused)
    r0, solved = calibrate(NextGeneration(resolved, progress))
    model.set_parameters(solved)
    return model, r0, solved
