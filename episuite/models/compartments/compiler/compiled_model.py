"""A compiled model: machine code for its right-hand side, and an array of its numbers."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.compiler.breakpoints import breakpoint_times, controls_of
from episuite.models.compartments.compiler.equations import Equations
from episuite.models.compartments.compiler.program import Program
from episuite.models.compartments.compiler.symbol_table import View
from episuite.models.compartments.compiler.tallies import TallyTerms
from episuite.models.compartments.compiler.time_dependence import TimeDependence
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.rounding import rounded_initial_state
from episuite.models.compartments.runtime.layout import Events, Integers, Noise
from episuite.models.compartments.runtime.switching import set_time
from episuite.models.compartments.schema import roles


class CompiledModel:
    """With `counts_unused`, a solver's state ends in a row for each supply, which sums what it left unused."""

    def __init__(
        self,
        resolved: ResolvedModel,
        linearised: bool = False,
        at_day_zero: bool = False,
        stochastic: bool = False,
        counts_unused: bool = False,
    ) -> None:
        spec = resolved.spec
        self.resolved, self.at_day_zero = resolved, at_day_zero
        self.equations = Equations(resolved, linearised, at_day_zero, stochastic)
        self.graph, self.rows, symbols = self.equations.graph, self.equations.rows, self.equations.symbols
        self._observed = [symbols.lookup(name, View.OBSERVED) for name in spec.columns]
        self._observed += [symbols.inputs[name] for name in spec.set_by_events]
        self.first_excess = len(self._observed)
        for name, capacity in spec.capacity.items():
            free_beds = capacity.beds - capacity.baseline
            self._observed.append(symbols.lookup(name, View.OBSERVED) - self.graph.input(free_beds))
        self.wards = [spec.columns.index(name) for name in roles.ward_columns(spec)]
        """The positions of the columns whose integrals are bed-days."""
        self.shortfalls = dict(sorted(self.equations.shortfalls.items()))
        self._unused = list(self.shortfalls.values()) if counts_unused or (stochastic and not symbols.discrete) else []
        self.breakpoints = self._breakpoints()
        """Unsorted, and perhaps beyond the run."""
        self.controls = controls_of(symbols, self.breakpoints, first_condition=len(self._observed))
        for measure in resolved.measures:
            if measure.when:
                self._observed += [symbols.read(text, View.OBSERVED) for text in (measure.when, measure.until or "0")]
        self._first_event = len(self._observed)
        self._observed += [symbols.read(event.when, View.OBSERVED) for event in spec.events]
        # Those in the population come first, so that a tally kept outside it cannot upset their rounding.
        self.assignments = [
            (k, name)
            for k, event in enumerate(spec.events)
            for name in sorted(event.set, key=spec.population.outside.__contains__)
        ]
        self._assigned = [
            symbols.read(spec.events[k].set[name], View.CELL if name in self.rows else View.TOTAL)
            for k, name in self.assignments
        ]
        self.memory = self.graph.memory()
        inputs = (*symbols.switches, *symbols.inputs.values())
        scalar_slots = [term.slot for term in inputs if not self.graph.vertices[term.index].by_cell]
        self.inputs_end = max(scalar_slots, default=-1) + 1
        """The switches, and the parameters that are single numbers, lie before this slot."""
        self.initial = np.zeros((symbols.row_count + len(self._unused), self.graph.cells))
        for name, people in (rounded_initial_state(resolved) if symbols.discrete else resolved.initial).items():
            self.initial[self.rows[name][0]] = people.ravel()
        self.signed = np.isin(np.arange(len(self.initial)), [self.rows[name][0] for name in spec.population.signed])
        size = resolved.strata.size.ravel()
        self.scale: Array = np.where(size > 0, size, size[size > 0].min())

    @cached_property
    def time_dependence(self) -> TimeDependence:
        """An output must not cut a fixed step short, since that would change the run."""
        return TimeDependence(self.resolved, outputs=not self.equations.has_fixed_steps)

    def _breakpoints(self) -> Array:
        run, equations = self.resolved.spec.run, self.equations
        if self.at_day_zero or equations.linearised:
            return np.zeros(0)
        if equations.has_fixed_steps or not equations.symbols.discrete:
            return breakpoint_times(self.time_dependence, run.step if equations.has_fixed_steps else None)
        # The exact engine reads shortfalls and outputs only at its events and stops, and events may be few.
        times = breakpoint_times(self.time_dependence, 0.25 if self.shortfalls else None)
        if self.graph.varies_with_time(self._observed):
            return np.append(times, np.arange(0, run.days, max(0.25, run.days / 1e5)))
        return times

    @cached_property
    def derivative(self) -> Program:
        guards = [guard.term for guard in self.equations.guards]
        return Program(self.graph, [*self.equations.derivatives, *self._unused], guards)

    @cached_property
    def tallies(self) -> TallyTerms:
        """For the engines that count whole people."""
        spec, observed = self.resolved.spec, self._observed
        columns, excesses = observed[: len(spec.columns)], observed[self.first_excess :][: len(spec.capacity)]
        wards = [columns[position] for position in self.wards]
        return TallyTerms(self.graph, len(self.initial), columns, wards, len(self.shortfalls), excesses)

    @cached_property
    def observe(self) -> Program:
        return Program(self.graph, self._observed, on_totals=True)

    @cached_property
    def _assign(self) -> Program | None:
        return Program(self.graph, self._assigned) if self._assigned else None

    def events(self) -> Events:
        """With arrays of their own, for one solver."""
        spec, symbols = self.resolved.spec, self.equations.symbols
        targets = [
            (k, self.rows[name][0], len(self.rows[name]), name in spec.population.signed)
            if name in self.rows
            else (k, symbols.inputs[name].slot, 0, True)
            for k, name in self.assignments
        ]
        return Events(
            self._assign.address if self._assign else 0,
            self._first_event,
            len(self.initial),
            self.graph.cells,
            symbols.discrete,
            at_start=np.array([event.at_start for event in spec.events], bool),
            targets=np.array(targets, np.int64).reshape(-1, 4),
            triggered=np.zeros(len(spec.events), bool),
            values=np.zeros(len(targets) * self.graph.cells),
        )

    def noise(self) -> Noise:
        contacts, symbols, cells = self.resolved.spec.contacts, self.equations.symbols, self.graph.cells
        noisy, entries = symbols.engine == "noisy", self.graph.shape[0] ** 2
        slots = np.array(symbols.contact_slots() if noisy else [], np.int64)
        matrices = self.memory[slots[:, None] + np.arange(entries if len(slots) else 0)]
        summed = matrices.sum(axis=0) * self.resolved.mixing.divisor
        divisor = 1 if contacts.relative_noise else np.where(summed > 0, summed, 1)
        relative_sd = contacts.noise * (summed > 0) / divisor
        travellers = [draw.slot + cell for draw in self.equations.uniform_inputs for cell in range(cells)]
        return Noise(relative_sd, slots, matrices, np.array(travellers, np.int64), np.zeros(2 * noisy, np.uint64))

    @cached_property
    def active_rows(self) -> int:
        """Running totals that no rate refers to need not be known inside a step."""
        terms = [*self.equations.derivatives, *(guard.term for guard in self.equations.guards)]
        vertices = [self.graph.vertices[index] for index in self.graph.dependencies([term.index for term in terms])]
        read = [vertex.data + 1 for vertex in vertices if vertex.op == "state" and isinstance(vertex.data, int)]
        return max(self.equations.people_rows, *read, 0)

    @cached_property
    def infected_rows(self) -> Integers:
        names = roles.infected_compartments(self.resolved.spec)[0]
        return np.array([row for name in names for row in self.rows[name]], np.int64)

    def set_parameters(self, values: Mapping[str, float]) -> None:
        """Change parameters that are single numbers. Nothing is validated or compiled."""
        for name, value in values.items():
            self.memory[self.equations.symbols.inputs[name].slot] = value

    def memory_at(self, time: float, on: Iterable[int] = ()) -> Array:
        """The model's numbers at `time`, with only the measures at these positions on."""
        memory = self.memory.copy()
        set_time(self.controls, memory, float(time))
        switches = [switch.slot for switch in self.equations.symbols.switches]
        memory[switches] = 0
        memory[[switches[position] for position in on]] = 1
        return memory
