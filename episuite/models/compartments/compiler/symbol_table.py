"""What each name and function of an expression means, as terms of the graph."""

from enum import Enum, auto

import numpy as np

from episuite.core.arrays import Array
from episuite.document.expressions import Node, parse
from episuite.models.compartments.compiler.graph import ExpressionGraph, Operator, Term
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, stages_of
from episuite.models.compartments.resolution.rounding import rounded_initial_state
from episuite.models.compartments.resolution.schedules import ResolvedSchedule
from episuite.models.compartments.schema.values import FromR0


class View(Enum):
    """Which state an expression reads."""

    CELL = auto()
    TOTAL = auto()
    """Totals over the cells, inside the equations."""
    OBSERVED = auto()
    """Totals over the cells, handed to a function of their own."""
    BACKGROUND = auto()
    """A second state, after the first. Linearisation holds populations and other divisors at it."""


def _keeps_size(resolved: ResolvedModel) -> bool:
    spec = resolved.spec
    living = set(spec.compartments) - set(spec.population.outside)
    changed = any(
        living & {*move.changes} or (move.source in living) != (move.target in living) for move in spec.transitions
    )
    return bool(living) and not (changed or resolved.movements or any(living & {*event.set} for event in spec.events))


class SymbolTable:
    """`engine` names the stochastic engine that the terms are for, if any."""

    def __init__(self, resolved: ResolvedModel, at_day_zero: bool, engine: str = "") -> None:
        spec = resolved.spec
        self.engine, self.discrete = engine, engine in ("exact", "binomial")
        self.resolved, self.graph = resolved, ExpressionGraph(*resolved.strata.shape, spec.run.step)
        self.rows: dict[str, range] = {}
        self.row_count = 0
        for name, count in (stages_of(spec) | {transition.name: 1 for transition in spec.transitions}).items():
            self.rows[name] = range(self.row_count, self.row_count + count)
            self.row_count += count
        self.living = [name for name in spec.compartments if name not in spec.population.outside]
        self.time = self.graph.zero if at_day_zero else self.graph.time()
        self.switches = [self.graph.input(0.0) for _measure in resolved.measures]
        self.inputs: dict[str, Term] = {}
        """The parameters that are not expressions. A schedule's is followed in memory by a slope and an origin."""
        self._base_values = {
            name: self._input(name, value) for name, value in resolved.parameters.items() if not isinstance(value, Node)
        }
        self._factors = {
            name: self._factor([m.parameters.get(name) for m in resolved.measures]) for name in resolved.parameters
        }
        self._settings = self._contact_settings()
        self._fixed_size = (
            self.graph.input(sum(rounded_initial_state(resolved)[name] for name in self.living))
            if self.discrete and _keeps_size(resolved)
            else None
        )
        self._regions = (
            None if resolved.mixing.regions is None else self.graph.operator("regions", resolved.mixing.regions)
        )
        self.open_regions = self._factor([measure.open_regions for measure in resolved.measures])
        self._named: dict[tuple[str, View, bool], Term] = {}

    def _input(self, name: str, value: Array | ResolvedSchedule | FromR0) -> Term:
        term = self.inputs[name] = self.graph.input(value if isinstance(value, np.ndarray) else 1.0)
        if not isinstance(value, ResolvedSchedule):
            return term
        slope, origin = self.graph.input(0.0), self.graph.input(0.0)
        return term + slope * (self.time - origin) if value.linear else term

    def _factor(self, factors: list[Array | None]) -> Term:
        """The product of the factors of the measures that are on."""
        product = self.graph.number(1)
        for switch, factor in zip(self.switches, factors, strict=True):
            if factor is not None:
                product *= self.graph.apply("if", switch, self.graph.input(factor), 1)
        return product

    def _contact_settings(self) -> list[tuple[Term, Operator | Term, Term]]:
        """Row factors, matrix and column factors. The settings that no measure touches are one matrix."""
        measures, mixing = self.resolved.measures, self.resolved.mixing
        summed: dict[tuple[Term, Term], Array] = {}
        for name, matrix in mixing.settings.items():
            key = (
                self._factor([m.rows.get(name) for m in measures]),
                self._factor([m.columns.get(name) for m in measures]),
            )
            summed[key] = summed.get(key, 0) + matrix / mixing.divisor
        return [
            (rows, self.graph.operator("groups", matrix, dense=self.engine == "noisy"), columns)
            for (rows, columns), matrix in summed.items()
        ]

    def people(self, names: list[str] | tuple[str, ...], view: View = View.CELL) -> Term:
        """Solvers may stray a little below zero; expressions never see that."""
        skip = self.row_count if view is View.BACKGROUND else 0
        term = self.graph.sum([self.graph.state(skip + row) for name in names for row in self.rows[name]])
        if self._fixed_size and names is self.living and view is not View.OBSERVED:
            term = self._fixed_size
        elif not (self.discrete or set(names) & set(self.resolved.spec.population.signed)):
            term = term.at_least(0)
        return self.grand_total(term) if view is View.TOTAL else term

    def grand_total(self, term: Term) -> Term:
        return self.graph.total("groups", self.graph.total("regions", term))

    def read(self, text: str, view: View = View.CELL, linearised: bool = False) -> Term:
        """With `linearised`, N and every divisor are read from the background."""
        return self._term(parse(text), view, linearised)

    def _term(self, node: Node, view: View, linearised: bool) -> Term:
        if node.op == "number":
            return self.graph.number(node.value)
        if node.op == "name":
            return self.lookup(node.name, view, linearised)
        divisor = View.BACKGROUND if linearised and view is View.CELL else view
        args = [
            self._term(arg, divisor if node.op == "/" and k else view, linearised) for k, arg in enumerate(node.args)
        ]
        on_totals = view in (View.TOTAL, View.OBSERVED)
        if node.op == "total":
            return args[0] if on_totals else self.graph.total("groups", args[0])
        if node.op == "contact":
            population = self.people(self.living, divisor)
            if on_totals and self.graph.cells > 1:
                return args[0].safe_divide(population)
            return self._contact(args[0], population)
        if node.op == "use":
            capacity = self.resolved.spec.capacity[node.args[0].name]
            return (args[0] + self.graph.input(capacity.baseline)) / self.graph.input(capacity.beds)
        if node.op in ("min", "max"):  # undefined on either side is undefined
            return self.graph.apply(
                "if", self.graph.apply("==", args[1], args[1]), self.graph.apply(node.op, *args), args[1]
            )
        if node.op == "/" and args[1] == self._fixed_size:
            return args[0] * (self.graph.number(1) / args[1])  # the exact engine waits for each division
        return self.graph.apply(node.op, *args)

    def lookup(self, name: str, view: View, linearised: bool = False) -> Term:
        key = name, view, linearised
        if key not in self._named:
            self._define(name, view, linearised)
        return self._named[key]

    def _define(self, name: str, view: View, linearised: bool) -> None:
        if name == "t":
            term = self.time
        elif name == "N":
            term = self.people(self.living, View.BACKGROUND if linearised and view is View.CELL else view)
        elif name in self.rows:
            term = self.people([name], view)
        elif name in self.resolved.spec.outputs:
            term = self.read(self.resolved.spec.outputs[name], view)
        else:
            value = self.resolved.parameters[name]
            base = self._term(value, view, linearised) if isinstance(value, Node) else self._base_values[name]
            term = base * self._factors[name]
        self._named[name, view, linearised] = term

    def _per_capita(self, term: Term, population: Term) -> Term:
        return term * self.graph.number(1).safe_divide(population) if self._fixed_size else term.safe_divide(population)

    def contact_slots(self) -> list[int]:
        """Where each contact matrix starts in memory. For the noisy engine they are dense, and laid out alike."""
        return [
            matrix.slot if isinstance(matrix, Term) else matrix.matrix for _rows, matrix, _columns in self._settings
        ]

    def _contact(self, term: Term, population: Term) -> Term:
        graph, divide_by = self.graph, self.resolved.spec.contacts.divide_by
        if not self._settings:
            prevalence = self._per_capita(graph.total("groups", term), graph.total("groups", population))
        else:
            source = term.safe_divide(population) if divide_by == "source" else term
            prevalence = graph.sum(
                [rows * graph.mix(matrix, columns * source) for rows, matrix, columns in self._settings]
            )
            if divide_by != "source":
                prevalence = prevalence.safe_divide(
                    population if divide_by == "target" else graph.total("groups", population)
                )
        return prevalence if self._regions is None else graph.mix(self._regions, prevalence)
