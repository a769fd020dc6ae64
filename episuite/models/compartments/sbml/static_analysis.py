"""What is known of a system before it runs: what varies, how everything starts, and between which bounds it stays."""

import graphlib
import math
from collections.abc import Collection, Iterable, Mapping
from itertools import count, islice

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError, input_error
from episuite.document.arithmetic import evaluate
from episuite.document.expressions import Node
from episuite.models.compartments.sbml.bounds import ANY, NOTHING, POSITIVE, Range, bounds, hull
from episuite.models.compartments.sbml.formulas import ZERO, number, substituted
from episuite.models.compartments.sbml.system import System

LONGEST_START = 60
"""A starting value that would take more operations than this to write out becomes a number."""


def _in_order(formulas: Mapping[str, Node]) -> list[str]:
    try:
        order = graphlib.TopologicalSorter({name: node.names for name, node in formulas.items()}).static_order()
        return [name for name in order if name in formulas]
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        text = _("This is defined in a circle: {names}. Give one of them a value.", names=" → ".join(circle[:20]))
        raise input_error("circular", (circle[0],), text) from None


class Survey:
    def __init__(self, system: System) -> None:
        self.system = system
        formulas = system.starts | system.rules
        order = _in_order(formulas)
        self._rules = {name: system.rules[name].names for name in order if name in system.rules}
        self._position = {name: position for position, name in enumerate(order)}
        self.states = [name for name in dict.fromkeys([*system.species, *system.slopes]) if name not in system.rules]
        self.varying = {"t", *self.states, *system.assigned}
        self.values: dict[str, float] = {"t": 0.0}
        self.starts: dict[str, Node] = {"t": ZERO}
        """Each value at time 0, in terms of what never varies."""
        standing_for = {"t": ZERO}
        for name in order:
            if not self.varying.isdisjoint(self._rules.get(name, ())):
                self.varying.add(name)
            self.values[name] = self.at_start(formulas[name])
            start = formulas[name]
            if not self.varying.isdisjoint(start.names):
                start = substituted(start, standing_for) if start.depth < LONGEST_START else number(self.values[name])
            self.starts[name] = start
            if name in self.varying:
                is_long = next(islice(start.walk(), LONGEST_START, None), None) is not None
                # What an event changes starts from a number, so the formulas that mention its start must too.
                is_number = is_long or (name in system.assigned and name not in self.states)
                standing_for[name] = number(self.values[name]) if is_number else start
        text = _("This has no value at the start. Check for a division by zero.")
        needed = [name for name in order if name in system.starts or name not in self.varying]
        if undefined := [name for name in needed if not abs(self.values[name]) < 1e308]:
            raise ScenarioError(Problem("undefined", (name,), text) for name in undefined)
        self.negative = {name for name in self.states if self.values[name] < 0}
        """The states that may fall below zero. Whoever adds to it calls `update`."""
        self.signed: list[str] = []
        """The states that are not counts of individuals: those, the ones that never react, and parameters."""
        self._ranges: dict[str, Range] = {}
        self.update()

    def at_start(self, node: Node) -> float:
        value: Array | None = evaluate(node, self.values)
        return math.nan if value is None else float(value)

    def is_constant(self, node: Node) -> bool:
        return self.varying.isdisjoint(node.names)

    def reads(self, nodes: Iterable[Node]) -> set[str]:
        """Every name that these depend on, also through rules."""
        found = {name for node in nodes for name in node.names}
        waiting = list(found)
        while waiting:
            fresh = set(self._rules.get(waiting.pop(), ())) - found
            found |= fresh
            waiting += fresh
        return found

    def update(self) -> None:
        ranges = self._ranges = {name: (value, value) for name, value in self.values.items()}
        ranges |= {"t": POSITIVE} | {name: ANY if name in self.negative else POSITIVE for name in self.states}
        states = set(self.states)
        settings = [item for event in self.system.events for item in event.values.items() if item[0] not in states]
        for turn in count():
            for name in self._rules:
                if name in self.varying:
                    ranges[name] = self.range(self.system.rules[name])
            settled = True
            for name, node in settings:
                if (wider := hull(ranges[name], self.range(node))) != ranges[name]:
                    # An event may halve or double a value any number of times, so what keeps growing has no bound.
                    ranges[name] = wider if turn < 3 else POSITIVE if wider[0] >= 0 else ANY
                    settled = False
            if turn > 10:
                ranges |= {name: ANY for name, _node in settings}
            elif settled:
                return
            if turn > 11:
                return

    def range(self, node: Node) -> Range:
        return bounds(node, self._ranges.__getitem__)

    def stops_without(self, flow: Node, empty: Collection[str]) -> bool:
        """Whether `flow` is sure not to be above zero while these states are empty."""
        ranges = dict.fromkeys(empty, NOTHING)

        def known(name: str) -> Range:
            return ranges.get(name) or self._ranges[name]

        if bounds(flow, known)[1] <= 0:
            return True
        for name in sorted(self.reads([flow]) & self._rules.keys() & self.varying, key=self._position.__getitem__):
            ranges[name] = bounds(self.system.rules[name], known)
        return bounds(flow, known)[1] <= 0

    def is_negative_through(self, node: Node) -> bool:
        return not self.negative.isdisjoint(self.reads([node]))
