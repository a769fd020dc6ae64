"""How a model's expressions depend on time, read from their form: which of their parts could hide a pulse."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from episuite.core.arrays import Array
from episuite.document.evaluation import OPERATIONS
from episuite.document.expressions import COMPARISONS, Node, parse
from episuite.models.compartments.compiler.enclosures import NONSMOOTH_OPS
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.schedules import ResolvedSchedule
from episuite.models.compartments.resolution.semantic_checks import rates_in

MAX_STEP_DAYS = 1.0
"""With a formula in t. Narrower features get breakpoints."""
MAX_STEP_DAYS_AFTER_EVENTS = 1 / 16
"""With a pulse whose timing an event sets, which cannot be located beforehand."""


@dataclass(frozen=True, eq=False)
class Part:
    """A subexpression. A leaf is `t`, a `constant`, a `schedule`, the measures' `factor`, or the `state`."""

    op: str
    args: tuple["Part", ...] = ()
    name: str = ""
    """Of the parameter that it stands for."""
    value: Array | None = None
    """If it is the same all through the run."""
    known: bool = True
    """Whether it can be computed before the run."""
    set_by_event: bool = False
    varies: bool = False
    """Between the breakpoints of schedules, measures and comparisons of t with a constant."""
    linear: bool = False
    monotone: bool = True
    steep: bool = False
    """Whether it may rise or fall abruptly, as a logistic curve does."""
    pulse: bool = False
    """Whether its own operation may make a jump, a kink or a narrow pulse."""
    holds_pulse: bool = False
    """Whether that of any of its parts may."""


def subparts(roots: Iterable[Part]) -> list[Part]:
    """With the roots, each after its arguments."""
    found: dict[Part, None] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        part, expanded = stack.pop()
        if expanded:
            found[part] = None
        elif part not in found:
            stack += [(part, True), *((arg, False) for arg in reversed(part.args))]
    return list(found)


def threshold_of(part: Part) -> Array | None:
    """The constant that a comparison tests t against."""
    if part.op in COMPARISONS and any(arg.op == "t" for arg in part.args):
        return next((arg.value for arg in part.args if arg.value is not None), None)
    return None


def combine(op: str, *args: Part) -> Part:
    known, set_by_event = op in OPERATIONS and all(arg.known for arg in args), any(arg.set_by_event for arg in args)
    if known and all(arg.value is not None for arg in args):
        with np.errstate(all="ignore"):
            return Part(op, args, value=np.asarray(OPERATIONS[op](*(arg.value for arg in args)), float))
    part, varying = Part(op, args, known=known, set_by_event=set_by_event), [arg for arg in args if arg.varies]
    if not varying or threshold_of(part) is not None:
        return part
    linear, steep = all(arg.linear for arg in varying), sum(arg.steep for arg in varying)
    monotone = len(varying) == 1 and varying[0].monotone
    if op in ("sin", "cos"):
        pulse, linear, monotone = not linear, False, False
    elif op in NONSMOOTH_OPS and (op != "if" or args[0].varies):
        pulse = True
    elif op in ("exp", "log", "sqrt", "^") or (op == "/" and args[1].varies):
        is_power = op == "^" and args[0].varies
        pulse, linear, monotone, steep = not monotone, False, monotone and not is_power, not is_power or steep
    else:
        pulse = steep > 1 or (steep > 0 and any(arg.linear for arg in varying))
        if op == "*" and known and len(varying) > 1 and not linear:
            pulse |= all(arg.holds_pulse or arg.linear for arg in varying)
        linear &= op != "*" or len(varying) == 1
        monotone |= linear
    if pulse:
        return replace(part, varies=True, monotone=False, pulse=True, holds_pulse=True)
    holds_pulse = any(arg.holds_pulse for arg in varying)
    return replace(part, varies=True, linear=linear, monotone=monotone, steep=bool(steep), holds_pulse=holds_pulse)


class TimeDependence:
    """Of the rates and the events' triggers, and perhaps the outputs."""

    def __init__(self, resolved: ResolvedModel, outputs: bool) -> None:
        self.resolved, spec = resolved, resolved.spec
        self._named = {"t": Part("t", varies=True, linear=True)}
        self._parts: dict[Node, Part] = {}
        for name in resolved.parameters:
            self._named[name] = self._parameter(name)
        rates = [self._part(parse(text)) for _path, text in rates_in(spec)]
        self._dynamics = rates + [self._part(parse(event.when)) for event in spec.events]
        self._quantities = rates + [self._part(parse(text)) for text in spec.outputs.values() if outputs]
        self.parts = subparts(self._dynamics + self._quantities)

    def _parameter(self, name: str) -> Part:
        value = self.resolved.parameters[name]
        if name in self.resolved.spec.set_by_events:
            return Part("state", known=False, set_by_event=True)
        if isinstance(value, Node):
            part = self._part(value)
        elif isinstance(value, ResolvedSchedule):
            part = Part("schedule", name=name, varies=value.linear, linear=True)
        else:
            part = Part("constant", name=name, value=value) if isinstance(value, np.ndarray) else self._state()
        if any(name in measure.parameters for measure in self.resolved.measures):
            return combine("*", part, Part("factor", name=name))
        return part

    @staticmethod
    def _state() -> Part:
        return Part("state", known=False)

    def _part(self, node: Node) -> Part:
        if node.op == "number":
            return Part("constant", value=np.array(node.value))
        if node.op == "name":
            if node.name not in self._named:
                output = self.resolved.spec.outputs.get(node.name)
                self._named[node.name] = self._state() if output is None else self._part(parse(output))
            return self._named[node.name]
        if node not in self._parts:
            self._parts[node] = combine(node.op, *map(self._part, node.args))
        return self._parts[node]

    @property
    def varies(self) -> bool:
        """Whether a rate or a trigger changes between breakpoints while the state stays as it is."""
        return any(root.varies for root in self._dynamics)

    @property
    def max_step(self) -> float:
        if any(part.pulse and part.set_by_event for part in subparts(self._quantities)):
            return MAX_STEP_DAYS_AFTER_EVENTS
        used = [*self._quantities, *(arg for part in self.parts if part.varies for arg in part.args)]
        has_formula = any(part.op == "t" for part in used) or any(part.pulse for part in self.parts)
        return MAX_STEP_DAYS if has_formula else np.inf

    @property
    def timing_parameters(self) -> set[str]:
        """Those whose values may move a pulse's breakpoints."""
        timed = [part for part in subparts(part for part in self.parts if part.pulse) if part.known and part.varies]
        return {part.name for part in subparts(timed) if part.name}
