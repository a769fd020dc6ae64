"""A scenario's expressions, expanded into a formula for each cell: each group of each region."""

from collections.abc import Mapping, Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.problem_collector import at_key
from episuite.document.evaluation import evaluate
from episuite.document.expressions import Node, parse
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.schedules import ResolvedSchedule
from episuite.models.compartments.sbml.builder import MAX_OPERATIONS, CellFormulas, SystemBuilder, too_large
from episuite.models.compartments.sbml.formulas import ONE, TIME, ZERO, apply, number, product
from episuite.models.compartments.sbml.system import SbmlEvent
from episuite.models.compartments.schema.values import FromR0

KNOTS_PER_RULE = 16


def safe_divide(part: Node, whole: Node) -> Node:
    """A quotient that is 0 where `whole` is."""
    return apply("if", apply("==", whole, 0), 0, apply("/", part, whole))


class ExpressionExpander:
    """`rows` holds the species: for each compartment its stages, and the running totals that formulas use."""

    def __init__(
        self,
        resolved: ResolvedModel,
        builder: SystemBuilder,
        rows: Mapping[str, list[CellFormulas]],
        solved: Mapping[str, float],
    ) -> None:
        self.resolved, self.builder, self.rows = resolved, builder, rows
        self._expanded: dict[tuple[Node, bool], CellFormulas] = {}
        self._pulses: dict[Node, Node] = {}
        self._switches = [
            builder.add_symbol(
                builder.new_id(measure.name, "on"), number(not measure.when and measure.start <= 0 < measure.end)
            )
            for measure in resolved.measures
        ]
        self.given: dict[str, CellFormulas] = {}
        """The parameters that are not expressions, before any measure."""
        for name, value in resolved.parameters.items():
            if isinstance(value, ResolvedSchedule):
                formula = at_key("parameters", at_key, name, self._schedule, name, value, 0, len(value.days))
                self.given[name] = builder.define(name, self._everywhere(formula), own=True)
            elif not isinstance(value, Node):
                numbers = self.numbers(np.array(solved[name]) if isinstance(value, FromR0) else value)
                self.given[name] = builder.define(name, numbers, own=True)
        for name in resolved.parameters:
            self.expand(Node("name", name=name))
        self.open_regions = self._factor("open", [measure.open_regions for measure in resolved.measures])
        self._switch_measures()

    def numbers(self, values: Array) -> CellFormulas:
        return [number(value) for value in np.broadcast_to(values, self.resolved.strata.shape).flat]

    def _everywhere(self, node: Node) -> CellFormulas:
        return [node] * len(self.builder.cells)

    def _schedule(self, name: str, table: ResolvedSchedule, first: int, end: int) -> Node:
        """A binary search for the last knot that has been reached."""
        if end - first > 1:
            middle = (first + end) // 2
            halves = self._schedule(name, table, first, middle), self._schedule(name, table, middle, end)
            node = apply("if", apply("<", TIME, table.days[middle]), *halves)
            is_part = KNOTS_PER_RULE <= end - first < len(table.days)
            return self.builder.add_rule(self.builder.new_id(name, "part"), node) if is_part else node
        day, value = table.days[first], table.values[first]
        if not table.linear or end == len(table.days):
            return number(value)
        # Held between its ends, it is flat before the first day, and plainly has the sign of its values.
        following = table.values[end]
        line = apply("+", value, apply("*", (following - value) / (table.days[end] - day), apply("-", TIME, day)))
        return apply("min", apply("max", line, min(value, following)), max(value, following))

    def _switch_measures(self) -> None:
        """Events make a solver stop at a measure's edges, where a formula in time could be stepped over."""
        builder, tested = self.builder, {}
        for measure, on in zip(self.resolved.measures, self._switches, strict=True):
            builder.system.labels[on.name] = measure.name
            if measure.when:
                when, until = self.expand_total(measure.when), self.expand_total(measure.until or "0")
                tested[on.name] = apply("if", on, apply("if", until, 0, 1), apply("if", when, 1, 0))
                continue
            for edge, day, value in (("start", measure.start, ONE), ("end", measure.end, ZERO)):
                if 0 < day < np.inf:
                    name = builder.new_id(measure.name, edge)
                    builder.add_event(SbmlEvent(name, apply(">=", TIME, day), {on.name: value}, at_start=False))
        if tested:
            day_of_test = builder.add_symbol(builder.new_id("next_test"), ZERO)
            tested[day_of_test.name] = apply("+", day_of_test, 1)
            when = apply(">=", TIME, day_of_test)
            builder.add_event(SbmlEvent(builder.new_id("daily_test"), when, tested, at_start=True))

    def _factor(self, stem: str, factors: Sequence[Array | None]) -> CellFormulas:
        """The product of the factors of the measures that are on."""
        parts = [(on, self.numbers(f)) for on, f in zip(self._switches, factors, strict=True) if f is not None]
        products = [
            product(*(apply("if", on, values[cell], 1) for on, values in parts if values[cell] != ONE))
            for cell in self.builder.cells
        ]
        return self.builder.define_shared(stem, products)

    def people(self, names: Sequence[str]) -> CellFormulas:
        return [self.builder.sum(row[cell] for name in names for row in self.rows[name]) for cell in self.builder.cells]

    def over_groups(self, stem: str, values: CellFormulas) -> CellFormulas:
        builder = self.builder
        sums = [builder.sum(values[region :: builder.regions]) for region in range(builder.regions)]
        return builder.define_shared(stem, sums * builder.groups) if builder.groups > 1 else values

    def expand_total(self, text: str) -> Node:
        """An expression on totals over all groups and regions."""
        return self.expand(parse(text), on_totals=True)[0]

    def expand(self, node: Node, on_totals: bool = False) -> CellFormulas:
        key = node, on_totals and len(self.builder.cells) > 1
        if key not in self._expanded:
            self._expanded[key] = self._expand_node(*key)
        return self._expanded[key]

    def _expand_node(self, node: Node, on_totals: bool) -> CellFormulas:
        if node.op == "number" or node == TIME:
            return self._everywhere(node)
        if node.op == "name":
            return self._expand_name(node.name, on_totals)
        args = [self.expand(arg, on_totals) for arg in node.args]
        stem = "_".join([node.op, *node.args[0].names[:3]])
        if node.op == "total":
            return args[0] if on_totals else self.over_groups(stem, args[0])
        if node.op == "contact":
            population = self.expand(parse("N"), on_totals)
            met = list(map(safe_divide, args[0], population)) if on_totals else self._contact(stem, args[0], population)
            return self.builder.define(stem, met)
        if node.op == "use":
            capacity = self.resolved.spec.capacity[node.args[0].name]
            return [apply("/", apply("+", used, capacity.baseline), capacity.beds) for used in args[0]]
        formulas = [apply(node.op, *operands) for operands in zip(*args, strict=True)]
        return self._pulse(node, formulas) if node.op in ("<", "<=", ">", ">=") else formulas

    def _pulse(self, node: Node, formulas: CellFormulas) -> CellFormulas:
        """Rounding makes a test on a wave flicker where it flips, which stalls solvers. Events hold it steady."""
        constants = self.resolved.constants
        at_start = evaluate(node, {**constants, "t": 0.0})
        is_wave = any(part.op in ("sin", "cos") and "t" in part.names for part in node.walk())
        if not is_wave or at_start is None or len(set(formulas)) > 1:
            return formulas
        if formulas[0] not in self._pulses:
            builder, name = self.builder, self.builder.new_id("pulse")
            self._pulses[formulas[0]] = builder.add_symbol(name, number(at_start.flat[0]))
            # At the start they put right a value that an edit, or a measure, has made wrong.
            for edge, when, value in (("start", formulas[0], ONE), ("end", apply("not", formulas[0]), ZERO)):
                builder.add_event(SbmlEvent(builder.new_id(name, edge), when, {name: value}, at_start=True))
        return self._everywhere(self._pulses[formulas[0]])

    def _expand_name(self, name: str, on_totals: bool) -> CellFormulas:
        builder, spec = self.builder, self.resolved.spec
        if name == "N" or name in self.rows:
            living = [other for other in spec.compartments if other not in spec.population.outside]
            people = self.people(living if name == "N" else [name])
            if on_totals:
                return builder.define_shared(f"all_{name}", self._everywhere(builder.sum(people)))
            return builder.define_shared("population" if name == "N" else f"{name}_stages", people)
        if name in spec.outputs:
            return builder.define_shared(f"{name}_value", self._everywhere(self.expand_total(spec.outputs[name])))
        value = self.resolved.parameters[name]
        if on_totals and (not isinstance(value, Node) or self.expand(value, True) == self.expand(value)):
            return self.expand(Node("name", name=name))
        if isinstance(value, Node):
            formulas = self.expand(value, on_totals)
            base = (
                builder.define_shared(f"{name}_overall", formulas)
                if on_totals
                else builder.define(name, formulas, own=True)
            )
        else:
            base = self.given[name]
        factors = self._factor(f"{name}_factor", [measure.parameters.get(name) for measure in self.resolved.measures])
        return list(map(product, base, factors))

    def _contact(self, stem: str, values: CellFormulas, population: CellFormulas) -> CellFormulas:
        builder, mixing, divide_by = self.builder, self.resolved.mixing, self.resolved.spec.contacts.divide_by
        if mixing.settings and len(builder.cells) * builder.groups > MAX_OPERATIONS:
            raise too_large("contacts")
        if not mixing.settings:
            met = list(map(safe_divide, self.over_groups(f"{stem}_all", values), self.expand(parse("total(N)"))))
        else:
            sources = list(map(safe_divide, values, population)) if divide_by == "source" else values
            met = self._apply_matrices(builder.define_shared(f"{stem}_met", sources))
            if divide_by != "source":
                divisors = population if divide_by == "target" else self.expand(parse("total(N)"))
                met = list(map(safe_divide, met, divisors))
        if mixing.regions is None:
            return met
        met = builder.define_shared(f"{stem}_within", met)
        return [
            builder.sum(product(number(w), met[cell - cell % builder.regions + k]) for k, w in enumerate(weights))
            for cell in builder.cells
            for weights in [mixing.regions[cell % builder.regions]]
        ]

    def _apply_matrices(self, sources: CellFormulas) -> CellFormulas:
        """The settings that measures treat alike are one matrix."""
        builder, mixing, measures = self.builder, self.resolved.mixing, self.resolved.measures
        summed: dict[tuple[tuple[Node, ...], tuple[Node, ...]], Array] = {}
        for name, matrix in mixing.settings.items():
            rows = self._factor(f"{name}_rows", [measure.rows.get(name) for measure in measures])
            columns = self._factor(f"{name}_columns", [measure.columns.get(name) for measure in measures])
            key = tuple(rows), tuple(columns)
            summed[key] = summed.get(key, 0) + matrix / mixing.divisor
        met = []
        for cell in builder.cells:
            group, region = divmod(cell, builder.regions)
            parts = []
            for (row_factors, column_factors), matrix in summed.items():
                others = zip(matrix[group], builder.cells[region :: builder.regions], strict=True)
                row = builder.sum(product(number(count), column_factors[k], sources[k]) for count, k in others)
                if row.args and len(summed) > 1:
                    row = builder.add_rule(builder.new_id("contacts", *builder.cell_labels(cell)), row)
                parts.append(product(row_factors[cell], row))
            met.append(builder.sum(parts))
        return met
