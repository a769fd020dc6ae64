"""A scenario as one system of reactions, with a species for each compartment, stage, group and region."""

from collections.abc import Mapping, Sequence

import numpy as np

from episuite.core.problem_collector import at_key
from episuite.core.progress import Progress
from episuite.document.expressions import Node, parse
from episuite.models.compartments.compiler.channels import MIN_EMPTYING_DAYS
from episuite.models.compartments.resolution.mixing import Movement
from episuite.models.compartments.resolution.resolved_model import MAX_ROWS, ResolvedModel, stages_of
from episuite.models.compartments.resolution.semantic_checks import expressions_in
from episuite.models.compartments.sbml.builder import CellFormulas, SystemBuilder, too_large
from episuite.models.compartments.sbml.expansion import ExpressionExpander, safe_divide
from episuite.models.compartments.sbml.formulas import ONE, ZERO, apply, factors, number, product, variable
from episuite.models.compartments.sbml.system import Reaction, ReactionSystem, SbmlEvent
from episuite.models.compartments.schema.spec import Transition


def check_size(resolved: ResolvedModel) -> None:
    """Before anything slow is done."""
    if sum(stages_of(resolved.spec).values()) * resolved.strata.size.size > MAX_ROWS:
        raise too_large("population")


def flatten(resolved: ResolvedModel, solved: Mapping[str, float], progress: Progress) -> ReactionSystem:
    flattener = _Flattener(resolved, solved, progress)
    spec = resolved.spec
    for position, transition in enumerate(spec.transitions):
        progress.report(position / len(spec.transitions))
        at_key("transitions", at_key, transition.name, flattener.add_transition, transition)
    for movement in resolved.movements:
        at_key(movement.place[0], flattener.add_movement, movement)
    at_key("events", flattener.add_events)
    at_key("outputs", flattener.add_columns)
    return flattener.builder.system


class _Flattener:
    def __init__(self, resolved: ResolvedModel, solved: Mapping[str, float], progress: Progress) -> None:
        self.resolved, self.spec = resolved, resolved.spec
        self.builder = SystemBuilder(resolved, progress)
        self.rows = {name: self._species(name, count) for name, count in stages_of(self.spec).items()}
        used = {name for _place, text in expressions_in(self.spec) for name in parse(text).names}
        self.rows |= {move.name: self._species(move.name, 1) for move in self.spec.transitions if move.name in used}
        self.expander = ExpressionExpander(resolved, self.builder, self.rows, solved)
        for name, given in self.spec.compartments.items():
            # A formula for a size sees parameters before any measure, and one number for everyone.
            if isinstance(given, str) and given != "rest" and not resolved.measures and len(self.builder.cells) == 1:
                self.builder.add_symbol(self.rows[name][0][0].name, self.expander.expand_total(given))

    def _species(self, name: str, stages: int) -> list[CellFormulas]:
        builder, rows = self.builder, []
        for stage in range(stages):
            is_filled = name in self.resolved.initial and not stage
            people = self.resolved.initial[name].ravel() if is_filled else np.zeros(len(builder.cells))
            parts = [str(stage + 1)] if stages > 1 else []
            names = [builder.new_id(name, *parts, *builder.cell_labels(cell), own=True) for cell in builder.cells]
            rows.append(list(map(builder.species, names, map(number, people))))
        return rows

    def _add_reaction(self, name: str, flux: Node, changes: Sequence[tuple[Node, float]]) -> None:
        self.builder.add_reaction(Reaction(name, flux, {species.name: number(change) for species, change in changes}))

    def add_transition(self, transition: Transition) -> None:
        builder, strata = self.builder, self.resolved.strata
        chosen = strata.mask("groups", transition.groups) * strata.mask("regions", transition.regions)
        mask = self.expander.numbers(chosen)
        sources = self.rows[transition.source] if transition.source else []
        if transition.people is not None:
            fluxes = self._allocate(transition, mask, sources)
        else:
            fluxes = self._fluxes(transition, mask, sources)
        for stage, row in enumerate(fluxes):
            for cell in (cell for cell in builder.cells if row[cell] != ZERO):
                changes = [(sources[stage][cell], -1.0)] if sources else []
                if transition.stages > 1 and stage + 1 < len(sources):
                    changes.append((sources[stage + 1][cell], 1))
                else:
                    gains = {name: 1.0 for name in (transition.target, transition.name) if name and name in self.rows}
                    changes += [(self.rows[name][0][cell], by) for name, by in (gains | {**transition.changes}).items()]
                parts = [str(stage + 1)] if len(sources) > 1 else []
                parts += builder.cell_labels(cell)
                if transition.name in self.rows:
                    parts.append("step")
                self._add_reaction(builder.new_id(transition.name, *parts, own=True), row[cell], changes)

    def _fluxes(self, transition: Transition, mask: CellFormulas, sources: list[CellFormulas]) -> list[CellFormulas]:
        given = list(map(product, self.expander.expand(parse(transition.formula)), mask))
        if transition.rate is not None:
            return [
                [product(r, number(transition.stages), x) for r, x in zip(given, row, strict=True)] for row in sources
            ]
        if transition.source is None:
            for name, change in transition.changes.items():
                if change < 0:
                    given = self._limit_to_source(given, name, self.rows[name][0], -change)
            return [given]
        source_total = self.expander.expand(variable(transition.source))
        return [
            self._limit_to_source(
                list(map(product, given, map(safe_divide, row, source_total))) if sources[1:] else given,
                transition.source,
                row,
                1,
            )
            for row in sources
        ]

    def _limit_to_source(self, fluxes: CellFormulas, name: str, row: CellFormulas, each: float) -> CellFormulas:
        """A flow stops when what it takes from is empty, which SBML does not do by itself."""
        if name in self.spec.population.signed:
            return fluxes
        return [
            flux
            if flux == ZERO or held in factors(flux)[0]
            else apply("min", flux, apply("/", held, MIN_EMPTYING_DAYS * each))
            for flux, held in zip(fluxes, row, strict=True)
        ]

    def _allocate(self, transition: Transition, mask: CellFormulas, sources: list[CellFormulas]) -> list[CellFormulas]:
        """A daily total, shared in proportion to size. Each priority tier gets what the earlier ones leave."""
        builder, strata = self.builder, self.resolved.strata
        daily_total, earlier = self.expander.expand_total(transition.formula), list[Node]()
        if not sources:
            size = strata.size.ravel() * [node.value for node in mask]
            return [[product(daily_total, number(part / size.sum())) if part else ZERO for part in size]]
        served = [ZERO] * len(builder.cells)
        tiers = [[tier] if isinstance(tier, str) else list(tier) for tier in transition.order] or [[]]
        for tier in tiers:
            chosen = list(map(product, self.expander.numbers(strata.mask("groups", tier)), mask))
            cells = [cell for cell in builder.cells if chosen[cell] != ZERO]
            people = builder.sum(row[cell] for row in sources for cell in cells)
            capacity = builder.add_rule(
                builder.new_id(transition.name, "most", *tier), apply("/", people, MIN_EMPTYING_DAYS)
            )
            remaining = apply("-", daily_total, builder.sum(earlier))
            part = apply("min", apply("/", apply("max", remaining, 0), apply("max", capacity, 1e-200)), 1)
            rate = builder.add_rule(
                builder.new_id(transition.name, "served", *tier), apply("/", part, MIN_EMPTYING_DAYS)
            )
            for cell in cells:
                served[cell] = rate
            earlier.append(capacity)
        return [list(map(product, served, row)) for row in sources]

    def add_movement(self, movement: Movement) -> None:
        builder, expander, by_group = self.builder, self.expander, movement.axis == "groups"
        if np.count_nonzero(movement.matrix) > MAX_ROWS:
            raise too_large()
        stem, stride = str(movement.place[0]), builder.regions if by_group else 1
        positions = [cell // builder.regions if by_group else cell % builder.regions for cell in builder.cells]
        is_open = [ONE] * len(builder.cells) if by_group else expander.open_regions
        routes = []
        for cell, own in enumerate(positions):
            ends = [
                (cell + (int(k) - own) * stride, movement.matrix[own, k]) for k in movement.matrix[own].nonzero()[0]
            ]
            routes.append({end: product(number(weight), is_open[cell], is_open[end]) for end, weight in ends})
        scales = expander.expand(parse(movement.scale))
        if movement.in_people:
            movers = expander.people(movement.compartments)
            movers = movers if by_group else expander.over_groups(f"{stem}_movers", movers)
            drains = [
                apply("max", builder.sum([*ways.values(), number(max(-movement.growth[own], 0))]), 1e-100)
                for ways, own in zip(routes, positions, strict=True)
            ]
            scales = [
                apply("min", apply("/", scale, apply("max", people, 1e-200)), apply("/", 1 / MIN_EMPTYING_DAYS, drain))
                for scale, people, drain in zip(scales, movers, drains, strict=True)
            ]
        scales = builder.define_shared(f"{stem}_rate", scales)
        for row in (row for name in movement.compartments for row in self.rows[name]):
            for cell, people in enumerate(row):
                for end, weight in routes[cell].items():
                    name = builder.new_id(people.name, "to", *builder.cell_labels(end, by_group, not by_group))
                    self._add_reaction(name, product(weight, scales[cell], people), [(people, -1), (row[end], 1)])
                if growth := movement.growth[positions[cell]]:
                    name = builder.new_id(people.name, "growth" if growth > 0 else "decline")
                    flux = product(number(abs(growth)), scales[cell], people)
                    self._add_reaction(name, flux, [(people, np.sign(growth))])

    def add_events(self) -> None:
        for event in self.spec.events:
            values = {}
            for name, text in event.set.items():
                if name not in self.rows:
                    values[self.expander.given[name][0].name] = self.expander.expand_total(text)
                    continue
                first, *later = self.rows[name]
                assigned = self.expander.expand(parse(text))
                values |= {held.name: value for held, value in zip(first, assigned, strict=True)}
                values |= {held.name: ZERO for row in later for held in row}
            name = self.builder.new_id(event.name, own=True)
            self.builder.add_event(SbmlEvent(name, self.expander.expand_total(event.when), values, event.at_start))

    def add_columns(self) -> None:
        """Totals and outputs have the ids that the scenario's columns have."""
        builder = self.builder
        for name, rows in self.rows.items():
            if len(rows) * len(builder.cells) > 1:
                column = builder.new_id(name, own=True)
                builder.add_rule(column, builder.sum(species for row in rows for species in row))
        for name, text in self.spec.outputs.items():
            builder.add_rule(builder.new_id(name, own=True), self.expander.expand_total(text))
