"""A scenario's transitions and movements as one set of equations. No family of models has code of its own."""

from dataclasses import dataclass

import numpy as np

from episuite.engines.compartments.graph import Term
from episuite.engines.compartments.vocabulary import View, Vocabulary
from episuite.problems import Place
from episuite.scenario.compartments import Transition
from episuite.scenario.expressions import Node, parse
from episuite.scenario.mixing import Movement
from episuite.scenario.world import World

# Nobody is taken from a compartment faster than would empty it in this many days, or in one fixed step.
EMPTYING = 1e-5
SERVING = 0.25
"""For a shared total. It is longer, so that a campaign that moves from group to group does not make a model stiff."""
RATE_SLACK = 1e-7
"""How far below zero rounding may take a rate."""


@dataclass(frozen=True)
class Channel:
    """People per day from one row to another. A transition has one for each stage that it leaves or passes."""

    position: int
    source: int | None
    target: int | None
    flux: Term
    counted: bool


@dataclass(frozen=True)
class Guard:
    place: Place
    name: str
    term: Term


class Equations:
    """`held` reads N and other divisors from a background state; `at_day_zero` stops the clock."""

    def __init__(self, world: World, held: bool = False, at_day_zero: bool = False) -> None:
        self.world, self.held = world, held
        self.words = Vocabulary(world, at_day_zero)
        self.graph, self.rows = self.words.graph, self.words.rows
        self.people_rows = sum(len(self.rows[name]) for name in world.spec.compartments)
        self.channels: list[Channel] = []
        self.guards: list[Guard] = []
        self.changes = [self.graph.zero] * self.words.row_count
        self.moved = [self.graph.zero] * self.people_rows
        self.moved_in_people = [self.graph.zero] * self.people_rows
        run = world.spec.run
        self._step = None if run.engine == "ode" or held or at_day_zero else run.step
        self._flow_slack = self.graph.input(0.1 * max(run.tolerance, 1e-9) * world.strata.size.sum())
        # What is limited by the people available comes last: in a fixed step, it gets what the rest has left.
        limited = [self._is_limited(transition) for transition in world.spec.transitions]
        for last in (False, True):
            for movement in world.movements:
                if movement.in_people == last:
                    self._add_movement(movement)
            for position, transition in enumerate(world.spec.transitions):
                if limited[position] == last:
                    self._add_transition(position, transition, last)

    def _is_limited(self, transition: Transition) -> bool:
        if transition.source is None or transition.rate is not None:
            return False
        return transition.flow is None or not self._is_multiple(parse(transition.flow), transition.source)

    def _is_multiple(self, node: Node, compartment: str) -> bool:
        """Whether a flow stops by itself when its compartment is empty."""
        factors = {"*": node.args, "/": node.args[:1], "min": node.args}.get(node.op, ())
        return node.name == compartment or any(self._is_multiple(factor, compartment) for factor in factors)

    def _guarded(self, place: Place, name: str, text: str, slack: Term | float, view: View = View.CELL) -> Term:
        term = self.words.read(text, view, self.held)
        self.guards.append(Guard(place, name, term + slack))
        return term

    def _available(self, row: int, days: float) -> Term:
        """The most that can be taken from a row, per day."""
        if self._step is None:
            return self.graph.state(row) / days
        return (self.graph.state(row) / self.graph.input(self._step) + self.changes[row].at_most(0)).at_least(0)

    def _add_transition(self, position: int, transition: Transition, limited: bool) -> None:
        graph, strata, place = self.graph, self.world.strata, ("transitions", position)
        chosen = strata.chosen("groups", transition.groups) * strata.chosen("regions", transition.regions)
        mask = graph.input(chosen) if transition.groups or transition.regions else graph.number(1)
        sources = self.rows[transition.source] if transition.source else range(0)
        if transition.rate is not None:
            rate = self._guarded((*place, "rate"), transition.name, transition.rate, RATE_SLACK) * mask
            fluxes = [rate * transition.stages * graph.state(row) for row in sources]
        elif transition.flow is not None:
            flow = self._guarded((*place, "flow"), transition.name, transition.flow, self._flow_slack) * mask
            fluxes = [flow]
            if transition.source and len(sources) > 1:
                everyone = self.words.people([transition.source])
                fluxes = [flow * graph.state(row).at_least(0).share_of(everyone) for row in sources]
            if limited:
                fluxes = [
                    flux.at_most(self._available(row, EMPTYING)) for flux, row in zip(fluxes, sources, strict=True)
                ]
        else:
            total = self._guarded(
                (*place, "people"), transition.name, transition.people or "", self._flow_slack, View.EVERYONE
            )
            fluxes = self._shared_out(total, transition, mask, sources)
        target = self.rows[transition.target][0] if transition.target else None
        for source, flux in zip(sources or [None], fluxes, strict=True):
            if source is not None and transition.stages > 1 and source != sources[-1]:
                self._add_channel(Channel(position, source, source + 1, flux, counted=False))
            else:
                self._add_channel(Channel(position, source, target, flux, counted=True))

    def _add_channel(self, channel: Channel) -> None:
        self.channels.append(channel)
        if channel.source is not None:
            self.changes[channel.source] -= channel.flux
        if channel.target is not None:
            self.changes[channel.target] += channel.flux
        if channel.counted:
            self.changes[self.people_rows + channel.position] += channel.flux

    def _shared_out(self, total: Term, transition: Transition, mask: Term, sources: range) -> list[Term]:
        """`total` people a day over all cells, by size; with an order, each turn gets what the earlier ones leave."""
        graph, strata = self.graph, self.world.strata
        if not sources:
            size = graph.input(strata.size) * mask
            return [total * size.share_of(self.words.everyone(size))]
        if transition.order:
            turns = np.zeros(strata.shape[0])
            for turn, names in enumerate(transition.order, 1):
                turns += turn * strata.chosen("groups", [names] if isinstance(names, str) else names)[:, 0]
            mask *= graph.input(np.sign(turns)[:, None])
        waiting = [self._available(row, SERVING).at_least(0) * mask for row in sources]
        by_group = graph.total("regions", graph.sum(waiting))
        if transition.order:
            total -= graph.mix(graph.operator("groups", 1.0 * (turns[:, None] > turns)), by_group)
            in_turn = graph.mix(graph.operator("groups", 1.0 * (turns[:, None] == turns)), by_group)
        else:
            in_turn = graph.total("groups", by_group)
        served = total.at_least(0).share_of(in_turn).at_most(1)
        return [served * people for people in waiting]

    def _add_movement(self, movement: Movement) -> None:
        graph, axis = self.graph, movement.axis

        def spread(values: np.ndarray) -> Term:
            return graph.input(values[:, None] if axis == "groups" else values[None, :])

        scale = self._guarded(movement.place, movement.scale, movement.scale, RATE_SLACK)
        arrivals = graph.operator(axis, movement.matrix.T, carries=True)
        is_open, leaving = graph.number(1), spread(movement.matrix.sum(axis=1))
        if axis == "regions" and self.words.open_regions != is_open:
            is_open = self.words.open_regions
            leaving = is_open * graph.mix(graph.operator(axis, movement.matrix), is_open)
        if movement.in_people:
            movers = self.words.people(movement.compartments, View.BACKGROUND if self.held else View.CELL)
            scale /= (graph.total("groups", movers) if axis == "regions" else movers).at_least(1e-200)
            drain = (leaving + spread(np.maximum(-movement.growth, 0))).at_least(1e-100)
        balance = spread(movement.growth) - leaving
        for row in (row for name in movement.compartments for row in self.rows[name]):
            if not movement.in_people:
                moving = scale * graph.state(row)
            elif self._step is None:
                moving = scale.at_most(graph.number(1 / EMPTYING) / drain) * graph.state(row)
            else:
                moving = (scale * graph.state(row)).at_most(self._available(row, EMPTYING) / drain)
            change = balance * moving + is_open * graph.mix(arrivals, is_open * moving)
            self.changes[row] += change
            self.moved[row] += change
            if movement.in_people:
                self.moved_in_people[row] += change
