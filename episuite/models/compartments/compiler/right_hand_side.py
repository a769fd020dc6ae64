"""The right-hand side of a model's equations, to which transitions and movements add their terms."""

from episuite.core.problems import KeyPath
from episuite.models.compartments.compiler.channels import Channel, Guard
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

    def available(self, row: int, days: float) -> Term:
        """The maximum outflow from a row, per day."""
        if self.step is None:
            return self.graph.state(row) / days
        return (self.graph.state(row) / self.graph.input(self.step) + self.derivatives[row].at_most(0)).at_least(0)
