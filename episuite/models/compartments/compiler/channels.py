"""Reaction channels, by which people pass between the rows of a state, and the checks on their rates."""

from dataclasses import dataclass

from episuite.core.problems import KeyPath
from episuite.models.compartments.compiler.graph import Term
from episuite.models.compartments.resolution.mixing import Movement

# Nobody is taken from a compartment faster than would empty it in this many days, or in one fixed step.
MIN_EMPTYING_DAYS = 1e-5
UNLIMITED_RATE = 1e15
"""Per person and day. The exact engine has no stiffness to fear, so one person can take a whole supply."""
RATE_SLACK = 1e-7
"""How far below zero rounding may take a rate."""


@dataclass(frozen=True)
class Channel:
    """People per day from one row to another. A transition has one for each stage that it leaves or passes."""

    position: int
    source: int | None
    target: int | None
    flux: Term
    counted: bool = False
    rate: Term | None = None
    """Per person in the source, where it was given so."""
    changes: tuple[tuple[int, float], ...] = ()
    """The stoichiometry: rows with what each occurrence adds to them, in place of a source and a target."""
    movement: Movement | None = None
    """Where those who leave go, in place of a target."""


@dataclass(frozen=True)
class Guard:
    """A term that must stay defined and not negative, and the key to blame if it does not."""

    path: KeyPath
    name: str
    term: Term
