"""A model as plain equations, which is what both reading and writing pass through. Species are amounts."""

from dataclasses import dataclass, field

from episuite.document.expressions import Node


@dataclass(frozen=True)
class Reaction:
    name: str
    law: Node
    changes: dict[str, Node]
    reversible: bool = False


@dataclass(frozen=True)
class SbmlEvent:
    name: str
    when: Node
    values: dict[str, Node]
    at_start: bool
    priority: Node | None = None
    delay: Node | None = None
    depends_on_order: bool = False
    """Whether events that fire just before it can change its values or cancel it."""


@dataclass
class ReactionSystem:
    species: list[str] = field(default_factory=list)
    initial_values: dict[str, Node] = field(default_factory=dict)
    """The value at time 0 of everything that has no rule."""
    rules: dict[str, Node] = field(default_factory=dict)
    rate_rules: dict[str, Node] = field(default_factory=dict)
    reactions: list[Reaction] = field(default_factory=list)
    events: list[SbmlEvent] = field(default_factory=list)
    sizes: set[str] = field(default_factory=set)
    """The names of SBML's compartments, which are volumes."""
    labels: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What a reader of the result should know about the translation."""

    @property
    def assigned(self) -> set[str]:
        """What events change."""
        return {name for event in self.events for name in event.values}
