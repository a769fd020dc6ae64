"""What a model's compartments are for, read from its transitions: who is infected, and what the headlines count."""

from collections.abc import Iterable, Mapping
from enum import IntEnum

from episuite.document.expressions import COMPARISONS, Node, parse
from episuite.models.compartments.schema.spec import CompartmentSpec, Transition


class _Effect(IntEnum):
    """What an expression is like when only one of the possibly infected compartments has anyone in it."""

    ZERO = 0
    FIXED = 1
    DRIVEN = 2


def _effect(node: Node, known: dict[str, _Effect], spec: CompartmentSpec) -> _Effect:
    if node.op == "name":
        if node.name not in known:
            formula = spec.parameters.get(node.name)
            known[node.name] = _effect(parse(formula), known, spec) if isinstance(formula, str) else _Effect.FIXED
        return known[node.name]
    if node.op in ("number", "and", "or", "not", *COMPARISONS):
        return _Effect.FIXED
    parts = [_effect(arg, known, spec) for arg in node.args]
    if node.op == "if":
        return max(parts[1:])
    if node.op == "/":
        return parts[0]
    if (node.op in ("*", "min") and _Effect.ZERO in parts) or (node.op == "^" and parts[0] == _Effect.ZERO):
        return _Effect.ZERO
    return max(*parts, _Effect.FIXED if node.op in ("exp", "cos", "log") else _Effect.ZERO)


def _drivers(transition: Transition, among: Iterable[str], spec: CompartmentSpec) -> set[str]:
    node = parse(transition.formula)
    mentioned, waiting = set[str](), node.names
    while waiting:
        mentioned.add(name := waiting.pop())
        if isinstance(formula := spec.parameters.get(name), str):
            waiting += [inner for inner in parse(formula).names if inner not in mentioned]
    empty = dict.fromkeys(mentioned.intersection(among), _Effect.ZERO)
    return {name for name in empty if _effect(node, empty | {name: _Effect.DRIVEN}, spec) == _Effect.DRIVEN}


def reached(starts: Iterable[str], edges: Iterable[tuple[str, str]]) -> set[str]:
    found, edges = set(starts), list(edges)
    while fresh := {end for start, end in edges if start in found} - found:
        found |= fresh
    return found


def infected(spec: CompartmentSpec) -> tuple[list[str], list[str]]:
    """Those from an infection's target up to the ones that drive infections, and those last ones alone."""
    infections = [transition for transition in spec.transitions if transition.infection]
    targets = {transition.target for transition in infections if transition.target}
    susceptible = {transition.source for transition in infections} - targets
    others = [name for name in spec.compartments if name not in susceptible]
    edges = [
        (source, target)
        for transition in spec.transitions
        for target in transition.given
        if target not in susceptible and not transition.infection
        # What the infected shed, or pass to their newborn, arrives by a transition with no source.
        for source in transition.taken or _drivers(transition, others, spec)
    ]
    downstream = reached(targets, edges)
    infectious = {name for transition in infections for name in _drivers(transition, downstream, spec)}
    found = downstream & reached(infectious, [(end, start) for start, end in edges])
    return [name for name in spec.compartments if name in found], [n for n in spec.compartments if n in infectious]


def origins(spec: CompartmentSpec, names: Iterable[str]) -> dict[str, str]:
    """For each of these infected compartments, where its people were before their infection."""
    names = set(names)
    moves = [(move.source, move.target) for move in spec.transitions if move.source and move.target in names]
    found: dict[str, str] = {}
    for transition in spec.transitions:
        if transition.infection and transition.source and transition.target and transition.source not in names:
            onward = reached([transition.target], [(start, end) for start, end in moves if end])
            found = dict.fromkeys(onward & names, transition.source) | found
    return found


def case_counts(spec: CompartmentSpec) -> list[str]:
    """The transitions that infect people, not insects."""
    return [move.name for move in spec.transitions if move.infection and move.target not in spec.population.outside]


def roles(spec: CompartmentSpec) -> Mapping[str, str]:
    """Role -> column. Labels decide; without them, the ill and the dead are known by their usual names."""
    found: dict[str, str] = {}
    if ill := ["I"] * ("I" in spec.compartments) or infected(spec)[1]:
        found["ill"] = ill[0]
    left = {name for transition in spec.transitions for name in transition.taken}
    if dead := [name for name in ("D", "deaths") if name in spec.columns and name not in left]:
        found["deaths"] = dead[0]
    return found | {label.role: name for name, label in spec.labels.items() if label.role and name in spec.columns}
