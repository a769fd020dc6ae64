"""Which parameters drive a model's formulas, and which one drives infection."""

from episuite.document.expressions import Node, parse
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.values import FromR0


def parameters_in(resolved: ResolvedModel, formulas: list[str]) -> list[str]:
    """In order, and also through the parameters and outputs that they name."""
    found = [name for formula in formulas for name in parse(formula).names]
    for name in found:
        inner = parse(resolved.spec.outputs[name]) if name in resolved.spec.outputs else resolved.parameters.get(name)
        found += [other for other in inner.names if other not in found] if isinstance(inner, Node) else []
    return [name for name in dict.fromkeys(found) if name in resolved.parameters]


def _factors(node: Node) -> list[str]:
    parts = {"*": node.args, "/": node.args[:1]}.get(node.op, ())
    return [node.name] if node.op == "name" else [name for part in parts for name in _factors(part)]


def transmission_parameter(resolved: ResolvedModel) -> str | None:
    """Beta, or the one that is given by R0, or the first factor in the rate of an infection."""
    formulas = [move.formula for move in resolved.spec.transitions if move.infection]
    names = parameters_in(resolved, formulas or [move.formula for move in resolved.spec.transitions])
    factors = [name for formula in formulas for name in _factors(parse(formula)) if name in names]
    by_r0 = [name for name in names if isinstance(resolved.parameters[name], FromR0)]
    if "beta" in names:
        return "beta"
    return next(iter(by_r0 + factors + (names if formulas else [])), None)
