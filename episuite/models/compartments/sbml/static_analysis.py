"""What is known of a system before it runs: what varies, how everything starts, and between which bounds it stays."""

import graphlib
import math
from collections.abc import Collection, Iterable, Mapping
from itertools import count, islice

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError, input_error
from episuite.document.evaluation import evaluate
from episuite.document.expressions import Node
from episuite.models.compartments.sbml.formulas import ZERO, number, substitute
from episuite.models.compartments.sbml.interval_arithmetic import (
    EXACTLY_ZERO,
    NON_NEGATIVE,
    UNBOUNDED,
    Bounds,
    bounds,
    hull,
)
from episuite.models.compartments.sbml.system import ReactionSystem

MAX_INITIAL_OPERATIONS = 60
"""A starting value that would take more operations than this to write out becomes a number."""


def _topological_order(formulas: Mapping[str, Node]) -> list[str]:
    try:
        order = graphlib.TopologicalSorter({name: node.names for name, node in formulas.items()}).static_order()
        return [name for name in order if name in formulas]
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        text = _("This is defined in a circle: {names}. Give one of them a value.", names=" → ".join(cycle[:20]))
        raise input_error("circular", (cycle[0],), text) from None


class StaticAnalysis:
    def __init__(self, system: ReactionSystem) -> None:
        self.system = system
        formulas = system.initial_values | system.rules
        order = _topological_order(formulas)
        self._rules = {name: system.rules[name].names for name in order if name in system.rules}
        self._position = {name: position for position, name in enumerate(order)}
        self.states = [
            name for name in dict.fromkeys([*system.species, *system.rate_rules]) if name not in system.rules
        ]
        self.varying = {"t", *self.states, *system.assigned}
        self.values: dict[str, float] = {"t": 0.0}
        self.initial_values: dict[str, Node] = {"t": ZERO}
        """Each value at time 0, in terms of what never varies."""
        replacements = {"t": ZERO}
        for name in order:
            if not self.varying.isdisjoint(self._rules.get(name, ())):
                self.varying.add(name)
            self.values[name] = self.at_start(formulas[name])
            start = formulas[name]
            if not self.varying.isdisjoint(start.names):
                start = (
                    substitute(start, replacements)
                    if start.depth < MAX_INITIAL_OPERATIONS
                    else number(self.values[name])
                )
            self.initial_values[name] = start
            if name in self.varying:
                is_long = next(islice(start.walk(), MAX_INITIAL_OPERATIONS, None), None) is not None
                # What an event changes starts from a number, so the formulas that mention its start must too.
                is_number = is_long or (name in system.assigned and name not in self.states)
                replacements[name] = number(self.values[name]) if is_number else start
        text = _("This has no value at the start. Check for a division by zero.")
        needed = [name for name in order if name in system.initial_values or name not in self.varying]
        if undefined := [name for name in needed if not abs(self.values[name]) < 1e308]:
            raise ScenarioError(Problem("undefined", (name,), text) for name in undefined)
        self.negative = {name for name in self.states if self.values[name] < 0}
        """The states that may fall below zero. Whoever adds to it calls `update`."""
        self.signed: list[str] = []
        """The states that are not counts of individuals: those, the ones that never react, and parameters."""
        self._bounds: dict[str, Bounds] = {}
        self.update()

    def at_start(self, node: Node) -> float:
        value: Array | None = evaluate(node, self.values)
        return math.nan if value is None else float(value)

    def is_constant(self, node: Node) -> bool:
        return self.varying.isdisjoint(node.names)

    def dependencies(self, nodes: Iterable[Node]) -> set[str]:
        """Every name that these depend on, also through rules."""
        found = {name for node in nodes for name in node.names}
        waiting = list(found)
        while waiting:
            fresh = set(self._rules.get(waiting.pop(), ())) - found
            found |= fresh
            waiting += fresh
        return found

    def update(self) -> None:
        ranges = self._bounds = {name: (value, value) for name, value in self.values.items()}
        ranges |= {"t": NON_NEGATIVE} | {
            name: UNBOUNDED if name in self.negative else NON_NEGATIVE for name in self.states
        }
        states = set(self.states)
        settings = [item for event in self.system.events for item in event.values.items() if item[0] not in states]
        for iteration in count():
            for name in self._rules:
                if name in self.varying:
                    ranges[name] = self.bounds_of(self.system.rules[name])
            converged = True
            for name, node in settings:
                if (wider := hull(ranges[name], self.bounds_of(node))) != ranges[name]:
                    # Widening: an event may halve or double a value any number of times.
                    ranges[name] = wider if iteration < 3 else NON_NEGATIVE if wider[0] >= 0 else UNBOUNDED
                    converged = False
            if iteration > 10:
                ranges |= {name: UNBOUNDED for name, _node in settings}
            elif converged:
                return
            if iteration > 11:
                return

    def bounds_of(self, node: Node) -> Bounds:
        return bounds(node, self._bounds.__getitem__)

    def vanishes_without(self, flow: Node, empty: Collection[str]) -> bool:
        """Whether `flow` is sure not to be above zero while these states are empty."""
        ranges = dict.fromkeys(empty, EXACTLY_ZERO)

        def known(name: str) -> Bounds:
            return ranges.get(name) or self._bounds[name]

        if bounds(flow, known)[1] <= 0:
            return True
        for name in sorted(
            self.dependencies([flow]) & self._rules.keys() & self.varying, key=self._position.__getitem__
        ):
            ranges[name] = bounds(self.system.rules[name], known)
        return bounds(flow, known)[1] <= 0

    def reads_negative_state(self, node: Node) -> bool:
        return not self.negative.isdisjoint(self.dependencies([node]))
