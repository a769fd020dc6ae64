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
    cancel_factors,
    formula_text,
    per_capita,
    plain_number,
    product,
    substitute,
    terms,
    total,
)
from episuite.models.compartments.sbml.names import UniqueNames
from episuite.models.compartments.sbml.static_analysis import StaticAnalysis
from episuite.models.compartments.schema.roles import reachable

MAX_ROUNDS = 8


@dataclass(frozen=True)
class SignedReaction:
    name: str
    reverse_name: str
    law: Node
    changes: dict[str, float]
    reversible: bool


@dataclass(frozen=True)
class ImportedTransition:
    name: str
    flow: Node
    changes: dict[str, float]
    clipped: bool = False
    """Only the part of `flow` that is above zero counts."""
    declared: bool = True
    """False for a reverse direction that hardly ever runs, and so is no reason to let its source fall below zero."""
    infection: bool = False

    @property
    def ends(self) -> tuple[str | None, str | None] | None:
        """Its source and target, if one individual moves at a time."""
        if sorted(self.changes.values()) not in ([-1], [1], [-1, 1]):
            return None
        by_change = {change: name for name, change in self.changes.items()}
        return by_change.get(-1), by_change.get(1)


def derive_transitions(analysis: StaticAnalysis, names: UniqueNames) -> list[ImportedTransition]:
    """Also finds the states that can fall below zero. One such state can reverse other flows, and so make more."""
    reactions = _signed_reactions(analysis, names)
    for iteration in range(MAX_ROUNDS + 1):
        transitions = [transition for signed in reactions for transition in _split_directions(signed, analysis)]
        found = {
            name
            for transition in transitions
            if transition.declared or analysis.reads_negative_state(transition.flow)
            for name, change in transition.changes.items()
            if change < 0 and name not in analysis.negative and not analysis.vanishes_without(transition.flow, [name])
        }
        for event in analysis.system.events:
            for name, value in event.values.items():
                low, high = analysis.bounds_of(value)
                is_parameter = name not in analysis.system.species
                if (
                    name in analysis.states
                    and low < 0
                    and (high <= 0 or is_parameter or analysis.reads_negative_state(value))
                ):
                    found.add(name)
        if found <= analysis.negative:
            break
        analysis.negative |= found if iteration < MAX_ROUNDS - 1 else set(analysis.states)
        analysis.update()
    moved = {name for transition in transitions for name in transition.changes}.intersection(analysis.system.species)
    analysis.signed = [name for name in analysis.states if name in analysis.negative or name not in moved]
    return _mark_infections(transitions, analysis)


def _signed_reactions(analysis: StaticAnalysis, names: UniqueNames) -> list[SignedReaction]:
    system, reactions = analysis.system, []
    for reaction in system.reactions:
        key, fixed = reaction.name, {}
        for species, change in reaction.changes.items():
            if analysis.is_constant(change):
                fixed[species] = analysis.at_start(change)
                if not abs(fixed[species]) < 1e308:
                    raise input_error(
                        "undefined", ("reaction", key), _("This has no value. Check for a division by zero.")
                    )
                continue
            name = names.fresh(f"{key}_{species}")
            low, high = analysis.bounds_of(change)
            sign = -1.0 if high <= 0 else 1.0
            law = product(change if sign > 0 else apply("neg", change), reaction.law)
            reversible = reaction.reversible or low < 0 < high
            reactions.append(SignedReaction(name, names.fresh(f"{name}_reverse"), law, {species: sign}, reversible))
            system.notes.append(_("“{name}” is a transition of its own, because its stoichiometry varies.", name=name))
        if used := [name for species in fixed for name in reaction.changes[species].names]:
            text = _("The changes of “{name}” were computed from {names}, and do not follow edits there.")
            system.notes.append(text.format(name=key, names=", ".join(dict.fromkeys(used))))
        if changes := {species: change for species, change in fixed.items() if change}:
            reactions.append(
                SignedReaction(key, names.fresh(f"{key}_reverse"), reaction.law, changes, reaction.reversible)
            )
        elif len(fixed) == len(reaction.changes):
            system.rules[key] = reaction.law
            system.notes.append(_("The reaction “{name}” changes nothing. Its column is its rate.", name=key))
    for name, derivative in system.rate_rules.items():
        reactions.append(
            SignedReaction(names.fresh(f"{name}_gain"), names.fresh(f"{name}_loss"), derivative, {name: 1.0}, True)
        )
    return reactions


def _split_directions(signed: SignedReaction, analysis: StaticAnalysis) -> list[ImportedTransition]:
    name, reverse, law, changes = signed.name, signed.reverse_name, signed.law, signed.changes
    back = {species: -change for species, change in changes.items()}
    if analysis.bounds_of(law)[0] >= 0:
        return [ImportedTransition(name, law, changes)]
    if signed.reversible:
        # Each direction at its own rate is what a stochastic run needs, and it reads better than the net rate.
        gain, loss = (cancel_factors(total(part), analysis.system.sizes) for part in terms(law))
        if analysis.bounds_of(gain)[0] >= 0 and analysis.bounds_of(loss)[0] >= 0:
            directions = ImportedTransition(name, gain, changes), ImportedTransition(reverse, loss, back)
            return [transition for transition in directions if transition.flow != ZERO]
    # A law that counts pairs, such as P * (P - 1) / 2, is negative only for a fraction of one individual.
    declared = signed.reversible or min(changes.values()) > -2
    return [
        ImportedTransition(name, law, changes, True),
        ImportedTransition(reverse, apply("neg", law), back, True, declared),
    ]


def _mark_infections(transitions: list[ImportedTransition], analysis: StaticAnalysis) -> list[ImportedTransition]:
    """An infection moves one individual, and only while there is someone in a state that infections lead to."""
    edges: list[tuple[str, str]] = []
    contacts: dict[str, tuple[str, str]] = {}
    for transition in transitions:
        source, target = transition.ends or (None, None)
        if source and target and source not in analysis.signed:
            edges.append((source, target))
            others = analysis.dependencies([transition.flow]).intersection(analysis.states) - {source}
            if (
                others
                and not transition.clipped
                and analysis.bounds_of(transition.flow)[1]
                and analysis.vanishes_without(transition.flow, others)
            ):
                contacts[transition.name] = source, target
    infected = {target for _source, target in contacts.values()}
    susceptible = {source for source, _target in contacts.values()} - infected
    infected = reachable(infected, [(source, target) for source, target in edges if target not in susceptible])
    return [
        replace(each, infection=analysis.vanishes_without(each.flow, infected - {contacts[each.name][0]}))
        if each.name in contacts
        else each
        for each in transitions
    ]


def transition_table(
    transition: ImportedTransition, analysis: StaticAnalysis, renamed: Mapping[str, Node]
) -> dict[str, Any]:
    """The transition as an item of `[[transitions]]`."""
    table: dict[str, Any] = {"name": transition.name}
    key, formula = "flow", transition.flow
    source = transition.ends and transition.ends[0]
    if transition.ends is None or source in analysis.signed:
        table["changes"] = {name: plain_number(change) for name, change in transition.changes.items()}
    else:
        table |= {end: name for end, name in zip(("from", "to"), transition.ends, strict=True) if name}
        if source:
            rate = per_capita(transition.flow, source)
            if rate is not None and (transition.clipped or analysis.bounds_of(rate)[0] >= 0):
                key, formula = "rate", rate
    formula = substitute(formula, renamed)
    table[key] = formula_text(apply("max", 0, formula) if transition.clipped else formula)
    return table | {"infection": True} if transition.infection else table
