"""The right-hand side of a model's equations, to which transitions and movements add their terms."""

from episuite.core.problems import KeyPath
from episuite.models.compartments.compiler.channels import MIN_EMPTYING_DAYS, UNLIMITED_RATE, Channel, Guard
from episuite.models.compartments.compiler.graph import Term
from episuite.models.compartments.compiler.symbol_table import SymbolTable, View
from episuite.models.compartments.resolution.mixing import Movement
from episuite.models.compartments.resolution.resolved_model import ResolvedModel


class RightHandSide:
    """`linearised` reads N and other divisors from a background state; `at_day_zero` stops the clock.

    Without `stochastic`, a scenario for a stochastic engine gets its deterministic counterpart.
    """

    def __init__(self, resolved: ResolvedModel, linearised: bool, at_day_zero: bool, stochastic: bool) -> None:
        self.resolved, self.linearised, run = resolved, linearised, resolved.spec.run
        self.symbols = SymbolTable(resolved, at_day_zero, run.engine if stochastic else "")
        self.graph, self.rows = self.symbols.graph, self.symbols.rows
        self.people_rows = sum(len(self.rows[name]) for name in resolved.spec.compartments)
        self.channels: list[Channel] = []
        self.movement_channels: list[Channel] = []
        """Only for the engines that count whole people."""
        self.uniform_inputs: list[Term] = []
        """The noisy engine fills them from its RNG."""
        self.guards: list[Guard] = []
        self.derivatives = [self.graph.zero] * self.symbols.row_count
        self.moved = [self.graph.zero] * self.people_rows
        self.moved_in_people = [self.graph.zero] * self.people_rows
        self.travel_rates = [self.graph.zero] * self.people_rows
        """Per person, of the movements that are given as shares."""
        self.step = run.step if run.engine in ("euler", "noisy") and not (linearised or at_day_zero) else None
        self.has_fixed_steps = self.step is not None or self.symbols.engine == "binomial"
        self.shortfalls: dict[KeyPath, Term] = {}
        """For each supply given in people, how many a day find nobody to take, as a sum over the cells."""

    def has_random_travellers(self, movement: Movement) -> bool:
        ageing = movement.place[0] == "population"
        return self.symbols.engine == "noisy" and self.resolved.spec.run.random_travellers and not ageing

    def guarded_term(
        self,
        path: KeyPath,
        name: str,
        text: str,
        slack: Term | float,
        view: View = View.CELL,
        needs: Term | None = None,
    ) -> Term:
        """Where `needs` is 0 nothing can happen, so the rate need not have a value."""
        term = self.symbols.read(text, view, self.linearised)
        term = self.graph.apply("if", needs, term, 0) if needs else term
        self.guards.append(Guard(path, name, term + slack))
        return term

    def mean_over_step(self, supply: Term) -> Term:
        """The midpoint rule, so that fixed steps deliver all of a supply that rises or falls."""
        return self.graph.at_midstep(supply) if self.has_fixed_steps else supply

    def available(self, row: int) -> Term:
        """The maximum outflow from a row, per day."""
        people = self.graph.state(row)
        if self.step is not None:
            return (people / self.graph.step_length + self.derivatives[row].at_most(0)).at_least(0)
        if self.has_fixed_steps:
            return people / self.graph.step_length
        return people * UNLIMITED_RATE if self.symbols.discrete else people / MIN_EMPTYING_DAYS
