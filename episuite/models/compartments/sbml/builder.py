"""The system that an export fills, with a name for each of its parts and a limit on its size."""

from collections.abc import Iterable, Sequence

from episuite.core.i18n import _, number
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.document.expressions import Node
from episuite.models.compartments.resolution.resolved_model import MAX_ROWS, ResolvedModel
from episuite.models.compartments.sbml.formulas import MAX_CHAIN, ZERO, total, variable
from episuite.models.compartments.sbml.names import UniqueNames
from episuite.models.compartments.sbml.system import Reaction, ReactionSystem, SbmlEvent

MAX_SYMBOLS = 4_000
MAX_OPERATIONS = 120_000
"""With `MAX_ROWS`, these keep an export within what can be read back."""

CellFormulas = list[Node]
"""A formula for each group of each region, at `group * regions + region`."""


def too_large(*place: str | int) -> ScenarioError:
    text = _(
        "This makes the model too large for SBML, where each group and region is written out. The most is {rows} "
        "species and reactions, {symbols} parameters and events, and {operations} operations. Use fewer groups, "
        "regions or steps.",
        rows=number(MAX_ROWS),
        symbols=number(MAX_SYMBOLS),
        operations=number(MAX_OPERATIONS),
    )
    return input_error("too-large", place, text)


class SystemBuilder:
    def __init__(self, resolved: ResolvedModel, progress: Progress) -> None:
        spec, self.strata = resolved.spec, resolved.strata
        self.system, self.progress = ReactionSystem(), progress
        self.groups, self.regions = self.strata.shape
        self.cells = range(self.groups * self.regions)
        self._names = UniqueNames(["t"])
        # The scenario's own names go first, and of them those that need no change, so that no other takes their place.
        own = sorted([*spec.columns, *spec.parameters], key=lambda name: not (name.isascii() and name.isidentifier()))
        self._reserved = {name: self._names.fresh(name) for name in own}
        self._labels = {name: spec.label(name) for name in own}
        self._operations = 0

    def new_id(self, stem: str, *parts: str, own: bool = False) -> str:
        """A new id. With `own`, `stem` is a name from the scenario, and keeps its label."""
        if own and not parts and stem in self._reserved:
            name = self._reserved.pop(stem)
        else:
            name = self._names.fresh("_".join([stem, *parts]))
        if own:
            self.system.labels[name] = ", ".join([self._labels.get(stem, stem), *parts])
        return name

    def cell_labels(self, cell: int, by_group: bool = True, by_region: bool = True) -> list[str]:
        group, region = divmod(cell, self.regions)
        parts = [self.strata.groups[group]] if by_group and self.groups > 1 else []
        return parts + ([self.strata.regions[region]] if by_region and self.regions > 1 else [])

    def _count(self, *nodes: Node) -> None:
        self.progress.check()
        system = self.system
        self._operations += sum(1 for node in nodes for _part in node.walk())
        if (
            self._operations > MAX_OPERATIONS
            or len(system.species) + len(system.reactions) > MAX_ROWS
            or len(system.initial_values) + len(system.rules) + len(system.events) - len(system.species) > MAX_SYMBOLS
        ):
            raise too_large()

    def species(self, name: str, amount: Node) -> Node:
        self.system.species.append(name)
        return self.add_symbol(name, amount)

    def add_symbol(self, name: str, value: Node) -> Node:
        self.system.initial_values[name] = value
        self._count(value)
        return variable(name)

    def add_rule(self, name: str, formula: Node) -> Node:
        self.system.rules[name] = formula
        self._count(formula)
        return variable(name)

    def add_reaction(self, reaction: Reaction) -> None:
        if reaction.law != ZERO:
            self.system.reactions.append(reaction)
            self._count(reaction.law)

    def add_event(self, event: SbmlEvent) -> None:
        self.system.events.append(event)
        self._count(event.when, *event.values.values())

    def sum(self, nodes: Iterable[Node]) -> Node:
        """Long sums are made of named parts, since a formula of a scenario has a greatest length."""
        parts = [node for node in nodes if node != ZERO]
        while len(parts) > MAX_CHAIN:
            parts = [
                self.add_rule(self.new_id("sum"), total(parts[k : k + MAX_CHAIN]))
                for k in range(0, len(parts), MAX_CHAIN)
            ]
        return total(parts)

    def define(self, stem: str, formulas: Sequence[Node], own: bool = False) -> CellFormulas:
        """A parameter for each formula: one in all, or one by group, by region or by both, as they differ."""
        by_group = any(formulas[cell] != formulas[cell % self.regions] for cell in self.cells)
        by_region = any(formulas[cell] != formulas[cell - cell % self.regions] for cell in self.cells)
        made: dict[tuple[str, ...], Node] = {}
        places = [tuple(self.cell_labels(cell, by_group, by_region)) for cell in self.cells]
        for place, formula in zip(places, formulas, strict=True):
            if place not in made:
                add = self.add_symbol if formula.op == "number" else self.add_rule
                made[place] = add(self.new_id(stem, *place, own=own), formula)
        return [made[place] for place in places]

    def define_shared(self, stem: str, formulas: Sequence[Node]) -> CellFormulas:
        """Like `define`, for what will be used many times and is more than a name."""
        return self.define(stem, formulas) if any(formula.args for formula in formulas) else list(formulas)
