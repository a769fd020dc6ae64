"""From reactions and rate rules, whose rates have any sign, to transitions, whose flows are never negative."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.document.expressions import Node
from episuite.models.compartments.sbml.formulas import (
    ZERO,
    apply,
    cancelled,
    per_head,
    plain_number,
    product,
    substituted,
    terms,
    text_of,
    total,
)
from episuite.models.compartments.sbml.names import Names
from episuite.models.compartments.sbml.static_analysis import Survey

MAX_ROUNDS = 8


@dataclass(frozen=True)
class Process:
    name: str
    reverse_name: str
    law: Node
    changes: dict[str, float]
    reversible: bool


@dataclass(frozen=True)
class Move:
    name: str
    flow: Node
    changes: dict[str, float]
    clipped: bool = False
    """Only the part of `flow` that is above zero counts."""
    declared: bool = True
    """False for a way back that hardly ever runs, and so is no reason to let its source fall below zero."""
    infection: bool = False

    @property
    def ends(self) -> tuple[str | None, str | None] | None:
        """Its source and target, if one individual moves at a time."""
        if sorted(self.changes.values()) not in ([-1], [1], [-1, 1]):
            return None
        by_change = {change: name for name, change in self.changes.items()}
        return by_change.get(-1), by_change.get(1)


def moves_of(survey: Survey, names: Names) -> list[Move]:
    """Also finds the states that can fall below zero. One such state can turn other flows round, and so make more."""
    processes = _processes(survey, names)
    for turn in range(MAX_ROUNDS + 1):
        moves = [move for process in processes for move in _directions(process, survey)]
        found = {
            name
            for move in moves
            if move.declared or survey.is_negative_through(move.flow)
            for name, change in move.changes.items()
            if change < 0 and name not in survey.negative and not survey.stops_without(move.flow, [name])
        }
        for event in survey.system.events:
            for name, value in event.values.items():
                low, high = survey.range(value)
                is_parameter = name not in survey.system.species
                if (
                    name in survey.states
                    and low < 0
                    and (high <= 0 or is_parameter or survey.is_negative_through(value))
                ):
                    found.add(name)
        if found <= survey.negative:
            break
        survey.negative |= found if turn < MAX_ROUNDS - 1 else set(survey.states)
        survey.update()
    moved = {name for move in moves for name in move.changes}.intersection(survey.system.species)
    survey.signed = [name for name in survey.states if name in survey.negative or name not in moved]
    return _with_infections(moves, survey)


def _processes(survey: Survey, names: Names) -> list[Process]:
    system, processes = survey.system, []
    for reaction in system.reactions:
        key, fixed = reaction.name, {}
        for species, change in reaction.changes.items():
            if survey.is_constant(change):
                fixed[species] = survey.at_start(change)
                if not abs(fixed[species]) < 1e308:
                    raise input_error(
                        "undefined", ("reaction", key), _("This has no value. Check for a division by zero.")
                    )
                continue
            name = names.fresh(f"{key}_{species}")
            low, high = survey.range(change)
            sign = -1.0 if high <= 0 else 1.0
            law = product(change if sign > 0 else apply("neg", change), reaction.law)
            reversible = reaction.reversible or low < 0 < high
            processes.append(Process(name, names.fresh(f"{name}_reverse"), law, {species: sign}, reversible))
            system.notes.append(_("“{name}” is a transition of its own, because its stoichiometry varies.", name=name))
        if used := [name for species in fixed for name in reaction.changes[species].names]:
            text = _("The changes of “{name}” were computed from {names}, and do not follow edits there.")
            system.notes.append(text.format(name=key, names=", ".join(dict.fromkeys(used))))
        if changes := {species: change for species, change in fixed.items() if change}:
            processes.append(Process(key, names.fresh(f"{key}_reverse"), reaction.law, changes, reaction.reversible))
        elif len(fixed) == len(reaction.changes):
            system.rules[key] = reaction.law
            system.notes.append(_("The reaction “{name}” changes nothing. Its column is its rate.", name=key))
    for name, slope in system.slopes.items():
        processes.append(Process(names.fresh(f"{name}_gain"), names.fresh(f"{name}_loss"), slope, {name: 1.0}, True))
    return processes


def _directions(process: Process, survey: Survey) -> list[Move]:
    name, reverse, law, changes = process.name, process.reverse_name, process.law, process.changes
    back = {species: -change for species, change in changes.items()}
    if survey.range(law)[0] >= 0:
        return [Move(name, law, changes)]
    if process.reversible:
        # Each direction at its own rate is what a random run needs, and it reads better than the balance.
        gain, loss = (cancelled(total(part), survey.system.sizes) for part in terms(law))
        if survey.range(gain)[0] >= 0 and survey.range(loss)[0] >= 0:
            return [move for move in (Move(name, gain, changes), Move(reverse, loss, back)) if move.flow != ZERO]
    # A law that counts pairs, such as P * (P - 1) / 2, is negative only for a fraction of one individual.
    declared = process.reversible or min(changes.values()) > -2
    return [Move(name, law, changes, True), Move(reverse, apply("neg", law), back, True, declared)]


def _with_infections(moves: list[Move], survey: Survey) -> list[Move]:
    """An infection moves one individual, and only while there is someone in a state that infections lead to."""
    onward: dict[str, list[str]] = {}
    contacts: dict[str, tuple[str, str]] = {}
    for move in moves:
        source, target = move.ends or (None, None)
        if source and target and source not in survey.signed:
            onward.setdefault(source, []).append(target)
            others = survey.reads([move.flow]).intersection(survey.states) - {source}
            if others and not move.clipped and survey.range(move.flow)[1] and survey.stops_without(move.flow, others):
                contacts[move.name] = source, target
    infected = {target for _source, target in contacts.values()}
    susceptible = {source for source, _target in contacts.values()} - infected
    waiting = list(infected)
    while waiting:
        fresh = set(onward.get(waiting.pop(), ())) - infected - susceptible
        infected |= fresh
        waiting += fresh
    return [
        replace(move, infection=survey.stops_without(move.flow, infected - {contacts[move.name][0]}))
        if move.name in contacts
        else move
        for move in moves
    ]


def table_of(move: Move, survey: Survey, renamed: Mapping[str, Node]) -> dict[str, Any]:
    """The move as an item of `[[transitions]]`."""
    table: dict[str, Any] = {"name": move.name}
    key, formula = "flow", move.flow
    source = move.ends and move.ends[0]
    if move.ends is None or source in survey.signed:
        table["changes"] = {name: plain_number(change) for name, change in move.changes.items()}
    else:
        table |= {end: name for end, name in zip(("from", "to"), move.ends, strict=True) if name}
        if source:
            rate = per_head(move.flow, source)
            if rate is not None and (move.clipped or survey.range(rate)[0] >= 0):
                key, formula = "rate", rate
    formula = substituted(formula, renamed)
    table[key] = text_of(apply("max", 0, formula) if move.clipped else formula)
    return table | {"infection": True} if move.infection else table
