"""A scenario's transitions and movements as one set of equations. No family of models has code of its own."""

import numpy as np

from episuite.core.problems import KeyPath
from episuite.document.expressions import Node, parse
from episuite.models.compartments.compiler.binomial_mean import slow_to_binomial_mean
from episuite.models.compartments.compiler.channels import RATE_SLACK, Channel
from episuite.models.compartments.compiler.graph import Term
from episuite.models.compartments.compiler.movements import add_movement
from episuite.models.compartments.compiler.right_hand_side import RightHandSide
from episuite.models.compartments.compiler.symbol_table import View
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.spec import Transition


class Equations(RightHandSide):
    def __init__(
        self, resolved: ResolvedModel, linearised: bool = False, at_day_zero: bool = False, stochastic: bool = False
    ) -> None:
        super().__init__(resolved, linearised, at_day_zero, stochastic)
        run = resolved.spec.run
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
            if resolved.is_binomial_mean and not last:
                slow_to_binomial_mean(self)

    def is_quota(self, channel: Channel) -> bool:
        """Whether it takes a number of people, however many there are to take them from."""
        if channel.source is None or channel.rate is not None:
            return False
        return channel.position < 0 or self._is_limited(self.resolved.spec.transitions[channel.position])

    def _is_limited(self, transition: Transition) -> bool:
        if transition.rate is not None or set(transition.consumed) <= set(self.resolved.spec.population.signed):
            return False
        flow, source = transition.flow, transition.source
        return not (flow and source and self._is_multiple(parse(flow), source))

    def _is_multiple(self, node: Node, compartment: str) -> bool:
        """Whether a flow stops by itself when its compartment is empty."""
        factors = {"*": node.args, "/": node.args[:1], "min": node.args}.get(node.op, ())
        return node.name == compartment or any(self._is_multiple(factor, compartment) for factor in factors)

    def _add_transition(self, position: int, transition: Transition, limited: bool) -> None:
        graph, strata, path = self.graph, self.resolved.strata, ("transitions", position)
        chosen = strata.mask("groups", transition.groups) * strata.mask("regions", transition.regions)
        mask = graph.input(chosen) if transition.groups or transition.regions else graph.number(1)
        sources = self.rows[transition.source] if transition.source else range(0)
        rate, needs = None, self._has_reactants(transition) if self.symbols.discrete else None
        changes = tuple((self.rows[name][0], change) for name, change in transition.changes.items())
        if transition.rate is not None:
            rate = self.guarded_term((*path, "rate"), transition.name, transition.rate, RATE_SLACK, needs=needs)
            rate *= mask * transition.stages
            fluxes = [rate * graph.state(row) for row in sources]
        elif transition.flow is not None:
            flow = self.guarded_term((*path, "flow"), transition.name, transition.flow, self._flow_slack, needs=needs)
            flow *= mask
            limited &= not self.symbols.discrete
            for name in transition.consumed if limited and changes else ():
                if name not in self.resolved.spec.population.signed:
                    available = self.available(self.rows[name][0])
                    flow = flow.at_most(available / -transition.changes[name])
            fluxes = [flow]
            if transition.source and len(sources) > 1:
                in_source = self.symbols.people([transition.source])
                fluxes = [flow * graph.state(row).at_least(0).safe_divide(in_source) for row in sources]
            if limited and sources:
                fluxes = [flux.at_most(self.available(row)) for flux, row in zip(fluxes, sources, strict=True)]
        else:
            total = self.guarded_term(
                (*path, "people"), transition.name, transition.people or "", self._flow_slack, View.TOTAL
            )
            fluxes = self._allocate(self.mean_over_step(total), path, transition, mask, sources)
        target = self.rows[transition.target][0] if transition.target else None
        for source, flux in zip(sources or [None], fluxes, strict=True):
            if source is not None and transition.stages > 1 and source != sources[-1]:
                self._add_channel(Channel(position, source, source + 1, flux, False, rate))
            else:
                self._add_channel(Channel(position, source, target, flux, True, rate, changes))

    def _has_reactants(self, transition: Transition) -> Term | None:
        """Whether there are the whole people that one occurrence takes."""
        enough = None
        for name in transition.consumed:
            if name not in self.resolved.spec.population.signed:
                holds = self.symbols.people([name])
                holds = self.graph.apply(">=", holds, -transition.changes[name]) if transition.changes else holds
                enough = self.graph.apply("and", enough, holds) if enough else holds
        return enough

    def _add_channel(self, channel: Channel) -> None:
        self.channels.append(channel)
        if channel.source is not None:
            self.derivatives[channel.source] -= channel.flux
        if channel.target is not None:
            self.derivatives[channel.target] += channel.flux
        for row, change in channel.changes:
            self.derivatives[row] += channel.flux * change
        if channel.counted:
            self.derivatives[self.people_rows + channel.position] += channel.flux

    def _allocate(self, total: Term, path: KeyPath, transition: Transition, mask: Term, sources: range) -> list[Term]:
        """Ration `total` people a day over all cells, by size. With an order, each tier gets what is left."""
        graph, strata = self.graph, self.resolved.strata
        if not sources:
            size = graph.input(strata.size) * mask
            return [total * size.safe_divide(self.symbols.grand_total(size))]
        if transition.order:
            priorities = np.zeros(strata.shape[0])
            for priority, names in enumerate(transition.order, 1):
                priorities += priority * strata.mask("groups", [names] if isinstance(names, str) else names)[:, 0]
            mask *= graph.input(np.sign(priorities)[:, None])
        waiting = [self.available(row).at_least(0) * mask for row in sources]
        by_group = graph.total("regions", graph.sum(waiting))
        self.shortfalls[path] = (total - graph.total("groups", by_group)).at_least(0) / graph.cells
        if transition.order:
            # What an emptied tier takes is very sensitive to its size, and must stay out of the later tiers' Jacobians.
            earlier = graph.operator("groups", 1.0 * (priorities[:, None] > priorities), couples=not self.linearised)
            total -= graph.mix(earlier, by_group)
            in_tier = graph.mix(graph.operator("groups", 1.0 * (priorities[:, None] == priorities)), by_group)
        else:
            in_tier = graph.total("groups", by_group)
        served = total.at_least(0).safe_divide(in_tier).at_most(1)
        return [served * people for people in waiting]
