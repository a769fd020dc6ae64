"""Reproduction numbers and the growth rate, from the next-generation matrix (van den Driessche and Watmough 2002)."""

import math
from collections.abc import Callable

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.models.compartments.analysis import eigen
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.program import Program
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.runtime.layout import COUPLED
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.values import FromR0

LARGEST_DENSE = 300
WIDEST_BLOCK = 100
BATCH = 2_000_000


class NextGeneration:
    """The equations of the infected, made linear around a state with no infection: dx/dt = F x - V x."""

    def __init__(self, resolved: ResolvedModel, progress: Progress) -> None:
        self.model, self._progress = CompiledModel(resolved, held=True), progress
        model, spec = self.model, resolved.spec
        self.names = roles.infected(spec)[0]
        self.rows = [row for name in self.names for row in model.rows[name]]
        infections = [channel for channel in model.equations.channels if spec.transitions[channel.position].infection]
        new = [model.graph.sum([c.flux for c in infections if c.target == row]) for row in self.rows]
        self._program = Program(model.graph, new + [model.equations.changes[row] for row in self.rows])
        # Vectors are in these units, which make mixing between cells of different sizes nearly symmetric.
        self._unit = np.sqrt(model.scale)
        self._probe = np.minimum(1e-6 * model.scale, 0.1)
        self._vector = np.tile(self._unit, len(self.rows))
        self.before_outbreak = model.initial.copy()
        self.before_outbreak[self.rows] = 0
        for name, origin in roles.origins(spec, self.names).items():
            self.before_outbreak[model.rows[origin][0]] += model.initial[model.rows[name]].sum(axis=0)
        self._has_slope = not self.rows or self._choose_probe()

    def _choose_probe(self) -> bool:
        """Shrink the probe while saturating rates bend within it. False if they always do, as sqrt(I) does."""
        memory, largest = self.model.memory_at(0), self._probe
        with np.errstate(all="ignore"):
            maps = self._maps(0, memory, self.before_outbreak, self.before_outbreak)
            responses, gaps = [np.array(maps(self._vector[None]))], list[float]()
            while len(gaps) < 5 and min(gaps, default=1) > 1e-7:
                self._probe = self._probe / 100
                responses.append(np.array(maps(self._vector[None])))
                gaps.append(np.abs(responses[-1] - responses[-2]).max() / (np.abs(responses[-1]).max() or 1))
        self._probe = largest / 100 ** int(np.argmin(gaps))
        return not min(gaps) > 1e-2

    def basic(self, immune: float = 0) -> float:
        """R0, with a share of the susceptible people made immune. NaN where the model has no infection."""
        spec, state = self.model.resolved.spec, self.before_outbreak.copy()
        sources = {move.source for move in spec.transitions if move.infection and move.source}
        for name in sources - set(spec.population.outside):
            state[self.model.rows[name]] *= 1 - immune
        return self._dominant(self._maps(0, self.model.memory_at(0), state, self.before_outbreak), 1e-9)

    def effective(self, time: float, measures_on: list[int], state: Array) -> float:
        if not self.rows:
            return math.nan
        # The search starts from the last vector, which may have left out the region that now leads.
        self._vector = np.abs(self._vector) + 1e-2 * np.abs(self._vector).mean()
        return self._dominant(
            self._maps(time, self.model.memory_at(time, measures_on), state, state), 1e-4, reuse=False
        )

    def growth_rate(self) -> float:
        """The dominant eigenvalue of F - V, per day."""
        if not self.rows:
            return math.nan
        maps = self._maps(0, self.model.memory_at(0), self.before_outbreak, self.before_outbreak)
        # Adding the fastest exit to the diagonal leaves no negative entry, so the dominant eigenvalue is the radius.
        shift = float(np.abs(self._blocks(maps)[1]).max()) + 1

        def shifted(vectors: Array, coupled: bool = True) -> tuple[Array, Array]:
            gains, losses = maps(vectors, coupled)
            return gains - losses + shift * vectors, vectors

        return round(self._dominant(shifted, 1e-9, digits=15) - shift, 10)

    def discounted(self, rate: float) -> float:
        """The radius of F (V + rate)^-1, which is 1 if the model grows at this rate (the Euler-Lotka equation)."""
        if not self.rows:
            return math.nan
        maps = self._maps(0, self.model.memory_at(0), self.before_outbreak, self.before_outbreak)

        def faster(vectors: Array, coupled: bool = True) -> tuple[Array, Array]:
            gains, losses = maps(vectors, coupled)
            return gains, losses + rate * vectors

        return self._dominant(faster, 1e-9)

    def matrices(self) -> tuple[Array, Array, list[str]]:
        """F and V in people, and each entry's compartment. For a large model, of the place that leads, by itself."""
        gains, losses = self._blocks(self._maps(0, self.model.memory_at(0), self.before_outbreak, self.before_outbreak))
        leader = int(np.argmax([eigen.radius(f[None], v[None]) for f, v in zip(gains, losses, strict=True)]))
        unit = np.tile(self._unit, len(self.rows)).reshape(-1, len(gains))[:, leader]
        names = [name for name in self.names for _row in self.model.rows[name]]
        each = [name for name in names for _cell in range(len(unit) // len(names))]
        return unit[:, None] * gains[leader] / unit, unit[:, None] * losses[leader] / unit, each

    def _maps(self, time: float, memory: Array, state: Array, background: Array) -> Callable[..., tuple[Array, Array]]:
        base = np.concatenate([state, background])
        base[self.rows] = 0
        at_base = self._program(time, base[None], memory)

        def maps(vectors: Array, coupled: bool = True) -> tuple[Array, Array]:
            memory[COUPLED] = coupled
            answers: list[Array] = []
            for batch in np.array_split(vectors, min(len(vectors), 1 + len(vectors) * base.size // BATCH)):
                self._progress.check()
                people = batch.reshape(len(batch), len(self.rows), -1) * self._unit
                size = (np.abs(people) / self._probe).max(axis=(1, 2), keepdims=True)
                # Rates never see a negative number of people, so each sign is probed apart.
                for sign in (1, -1) if people.min() < 0 else (1,):
                    states = np.repeat(base[None], len(batch), axis=0)
                    states[:, self.rows] = np.maximum(sign * people / size, 0)
                    response = (self._program(time, states, memory) - at_base) * (size / self._unit)
                    answers.append(response if sign > 0 else answers.pop() - response)
            new, change = np.concatenate(answers).reshape(len(vectors), 2, -1).swapaxes(0, 1)
            return new, new - change

        return maps

    def _blocks(self, maps: Callable[..., tuple[Array, Array]]) -> tuple[Array, Array]:
        """F and V: whole if they are small, else a block for each region, or for each cell."""
        size, (groups, regions) = len(self._vector), self.model.graph.shape
        count = 1 if size <= LARGEST_DENSE else regions if size <= regions * WIDEST_BLOCK else groups * regions
        width = size // count
        gains, losses = maps(np.repeat(np.eye(width), count, axis=1), count == 1)
        return gains.reshape(width, width, count).T, losses.reshape(width, width, count).T

    def _dominant(
        self, maps: Callable[..., tuple[Array, Array]], tolerance: float, digits: int = 9, reuse: bool = True
    ) -> float:
        """With `reuse` the last vector may be accepted as it is, which is safe only at a tight tolerance."""
        if not (self.rows and self._has_slope):
            return math.nan
        with np.errstate(all="ignore"):
            reuse &= len(self._vector) > LARGEST_DENSE
            value = eigen.confirmed(maps, self._vector, tolerance) if reuse else None
            if value is None:
                blocks = self._blocks(maps)
                if not np.isfinite(blocks).all():
                    value = math.nan
                elif len(blocks[0]) == 1:
                    value = eigen.radius(*blocks)
                else:
                    value, self._vector = eigen.dominant(maps, blocks, self._vector, tolerance, self._progress)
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
        miss = math.log(value / target)
        if abs(miss) < 1e-8:
            return math.exp(x)
        if previous is not None:
            slope = (miss - previous[1]) / (x - previous[0])
        if abs(slope) < 1e-7 or abs(x) > 100:
            return None
        previous = x, miss
        x -= max(-30, min(30, miss / slope))
    return None


def calibrate(linear: NextGeneration) -> tuple[float, dict[str, float]]:
    """R0, and the value of the parameter that is given by its R0, if any. That value is set in `linear`."""
    for name, given in linear.model.resolved.parameters.items():
        if isinstance(given, FromR0):

            def r0_at(value: float, name: str = name) -> float:
                linear.model.set_parameters({name: value})
                return linear.basic()

            # A chance, used as p and as 1 - p, gives no negative rate at the first guess.
            if (value := solve_power_law(r0_at, given.r0, first=0.5)) is None:
                text = _(
                    "No value gives this R0. It must act on a transition marked as an infection; or give a number."
                )
                raise input_error("unreachable", ("parameters", name), text)
            return given.r0, {name: value}
    return linear.basic(), {}


def calibrated(resolved: ResolvedModel, progress: Progress) -> tuple[CompiledModel, float, dict[str, float]]:
    """The model ready to run, its R0, and the parameter that was found from R0."""
    model = CompiledModel(resolved)
    r0, solved = calibrate(NextGeneration(resolved, progress))
    model.set_parameters(solved)
    return model, r0, solved
