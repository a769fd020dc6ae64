"""A scenario's transitions and movements as one set of equations. No family of models has code of its own."""

import numpy as np

from episuite.core.problems import KeyPath
from episuite.document.expressions import Node, parse
from episuite.models.compartments.compiler.channels import EMPTYING, RATE_SLACK, SERVING, Channel, Guard
from episuite.models.compartments.compiler.graph import Term
from episuite.models.compartments.compiler.movements import add_movement
from episuite.models.compartments.compiler.symbol_table import SymbolTable, View
from episuite.models.compartments.resolution.mixing import Movement
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.spec import Transition


class Equations:
    """`held` reads N and other divisors from a background state; `at_day_zero` stops the clock.

    Without `chance`, a scenario for a random engine gets its deterministic twin.
    """

    def __init__(
        self, resolved: ResolvedModel, held: bool = False, at_day_zero: bool = False, chance: bool = False
    ) -> None:
        self.resolved, self.held = resolved, held
        self.words = SymbolTable(resolved, at_day_zero, resolved.spec.run.engine if chance else "")
        self.graph, self.rows = self.words.graph, self.words.rows
        self.people_rows = sum(len(self.rows[name]) for name in resolved.spec.compartments)
        self.channels: list[Channel] = []
        self.trips: list[Channel] = []
        """Movements, for the engines that count whole people."""
        self.draws: list[Term] = []
        """Inputs that the noisy engine fills with uniform numbers."""
        self.guards: list[Guard] = []
        self.changes = [self.graph.zero] * self.words.row_count
        self.moved = [self.graph.zero] * self.people_rows
        self.moved_in_people = [self.graph.zero] * self.people_rows
        run = resolved.spec.run
        self.step = run.step if run.engine in ("euler", "noisy") and not (held or at_day_zero) else None
        self.serving = run.step if self.words.chance == "binomial" else SERVING
        self._flow_slack = self.graph.input(0.1 * max(run.tolerance, 1e-9) * resolved.strata.size.sum())
        # What is limited by the people available comes last: in a fixed step, it gets what the rest has left.
        limited = [self._is_limited(transition) for transition in resolved.spec.transitions]
        for last in (False, True):
            for movement in resolved.movements:
                if (movement.in_people or self.has_random_travellers(movement)) == last:
                    add_movement(self, movement)
            for position, transition in enumerate(resolved.spec.transitions):
                if limited[position] == last:
                    self._add_transition(position, transition, last)

    def has_random_travellers(self, movement: Movement) -> bool:
        ageing = movement.place[0] == "population"
        return self.words.chance == "noisy" and self.resolved.spec.run.random_travellers and not ageing

    def is_quota(self, channel: Channel) -> bool:
        """Whether it takes a number of people, however many there are to take them from."""
        if channel.source is None or channel.rate is not None:
            return False
        return channel.position < 0 or self._is_limited(self.resolved.spec.transitions[channel.position])

    def _is_limited(self, transition: Transition) -> bool:
        if transition.rate is not None or set(transition.taken) <= set(self.resolved.spec.population.signed):
            return False
        return not (
            transition.flow and transition.source and self._is_multiple(parse(transition.flow), transition.source)
        )

    def _is_multiple(self, node: Node, compartment: str) -> bool:
        """Whether a flow stops by itself when its compartment is empty."""
        factors = {"*": node.args, "/": node.args[:1], "min": node.args}.get(node.op, ())
        return node.name == compartment or any(self._is_multiple(factor, compartment) for factor in factors)

    def guarded(
        self,
        place: KeyPath,
        name: str,
        text: str,
        slack: Term | float,
        view: View = View.CELL,
        needs: Term | None = None,
    ) -> Term:
        """Where `needs` is 0 nothing can happen, so the rate need not have a value."""
        term = self.words.read(text, view, self.held)
        term = self.graph.apply("if", needs, term, 0) if needs else term
        self.guards.append(Guard(place, name, term + slack))
        return term

    def available(self, row: int, days: float) -> Term:
        """The most that can be taken from a row, per day."""
        if self.step is None:
            return self.graph.state(row) / days
        return (self.graph.state(row) / self.graph.input(self.step) + self.changes[row].at_most(0)).at_least(0)

    def _add_transition(self, position: int, transition: Transition, limited: bool) -> None:
        graph, strata, place = self.graph, self.resolved.strata, ("transitions", position)
        chosen = strata.chosen("groups", transition.groups) * strata.chosen("regions", transition.regions)
        mask = graph.input(chosen) if transition.groups or transition.regions else graph.number(1)
        sources = self.rows[transition.source] if transition.source else range(0)
        rate, needs = None, self._enough(transition) if self.words.whole else None
        changes = tuple((self.rows[name][0], change) for name, change in transition.changes.items())
        if transition.rate is not None:
            rate = self.guarded((*place, "rate"), transition.name, transition.rate, RATE_SLACK, needs=needs)
            rate *= mask * transition.stages
            fluxes = [rate * graph.state(row) for row in sources]
        elif transition.flow is not None:
            flow = (
                self.guarded((*place, "flow"), transition.name, transition.flow, self._flow_slack, needs=needs) * mask
            )
            limited &= not self.words.whole
            for name in transition.taken if limited and changes else ():
                if name not in self.resolved.spec.population.signed:
                    flow = flow.at_most(self.available(self.rows[name][0], EMPTYING) / -transition.changes[name])
            fluxes = [flow]
            if transition.source and len(sources) > 1:
                everyone = self.words.people([transition.source])
                fluxes = [flow * graph.state(row).at_least(0).share_of(everyone) for row in sources]
            if limited and sources:
                fluxes = [
                    flux.at_most(self.available(row, EMPTYING)) for flux, row in zip(fluxes, sources, strict=True)
                ]
        else:
            total = self.guarded(
                (*place, "people"), transition.name, transition.people or "", self._flow_slack, View.EVERYONE
            )
            fluxes = self._shared_out(total, transition, mask, sources)
        target = self.rows[transition.target][0] if transition.target else None
        for source, flux in zip(sources or [None], fluxes, strict=True):
            if source is not None and transition.stages > 1 and source != sources[-1]:
                self._add_channel(Channel(position, source, source + 1, flux, False, rate))
            else:
                self._add_channel(Channel(position, source, target, flux, True, rate, changes))

    def _enough(self, transition: Transition) -> Term | None:
        """Whether there are the whole people that one occurrence takes."""
        enough = None
        for name in transition.taken:
            if name not in self.resolved.spec.population.signed:
                holds = self.words.people([name])
                holds = self.graph.apply(">=", holds, -transition.changes[name]) if transition.changes else holds
                enough = self.graph.apply("and", enough, holds) if enough else holds
        return enough

    def _add_channel(self, channel: Channel) -> None:
        self.channels.append(channel)
        if channel.source is not None:
            self.changes[channel.source] -= channel.flux
        if channel.target is not None:
            self.changes[channel.target] += channel.flux
        for row, change in channel.changes:
            self.changes[row] += channel.flux * change
        if channel.counted:
            self.changes[self.people_rows + channel.position] += channel.flux

    def _shared_out(self, total: Term, transition: Transition, mask: Term, sources: range) -> list[Term]:
        """`total` people a day over all cells, by size; with an order, each turn gets what the earlier ones leave."""
        graph, strata = self.graph, self.resolved.strata
        if not sources:
            size = graph.input(strata.size) * mask
            return [total * size.share_of(self.words.everyone(size))]
        if transition.order:
            turns = np.zeros(strata.shape[0])
            for turn, names in enumerate(transition.order, 1):
                turns += turn * strata.chosen("groups", [names] if isinstance(names, str) else names)[:, 0]
            mask *= graph.input(np.sign(turns)[:, None])
        waiting = [self.available(row, self.serving).at_least(0) * mask for row in sources]
        by_group = graph.total("regions", graph.sum(waiting))
        if transition.order:
            total -= graph.mix(graph.operator("groups", 1.0 * (turns[:, None] > turns)), by_group)
            in_turn = graph.mix(graph.operator("groups", 1.0 * (turns[:, None] == turns)), by_group)
        else:
            in_turn = graph.total("groups", by_group)
        served = total.at_least(0).share_of(in_turn).at_most(1)
        return [served * people for people in waiting]
