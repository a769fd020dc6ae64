"""Which of SBML's events a scenario can hold, and in what order."""

from dataclasses import replace

from episuite.core.i18n import _
from episuite.core.problem_collector import ProblemCollector
from episuite.document.expressions import Node
from episuite.models.compartments.sbml.formulas import TIME, ZERO, apply, substitute
from episuite.models.compartments.sbml.static_analysis import StaticAnalysis
from episuite.models.compartments.sbml.system import SbmlEvent


def simplify_events(analysis: StaticAnalysis, collector: ProblemCollector) -> list[SbmlEvent]:
    """The events with no delays or priorities left, in the order in which they assign."""

    def refuse(event: SbmlEvent, message: str) -> None:
        collector.add("sbml-unsupported", ("event", event.name), message)

    events = []
    for event in analysis.system.events:
        when = _equality_as_threshold(event.when, analysis)
        if any(part.op == "==" and TIME in part.args for part in when.walk()):
            refuse(event, _("Its trigger holds only for an instant, which can be missed. Compare the time with >=."))
        if event.priority and not analysis.is_constant(event.priority):
            refuse(event, _("A priority that changes during the run is not supported. Give a fixed one."))
        if event.delay and not (analysis.is_constant(event.delay) and analysis.at_start(event.delay) == 0):
            if _can_shift(event, analysis):
                when = apply("and", apply(">=", TIME, event.delay), _shift_time(when, event.delay))
                event = replace(event, at_start=False)
            else:
                refuse(event, _("A delay is supported only if it, the trigger's time and the new values are fixed."))
        if event.values:
            events.append(replace(event, when=when))
        else:
            analysis.system.notes.append(_("The event “{name}” sets nothing, and was left out.", name=event.name))
    events.sort(key=lambda event: -analysis.at_start(event.priority or ZERO))
    set_at: dict[Node | None, set[str]] = {}
    for event in events:
        # Two events are sure to meet if they share a trigger, and are expected to if both have priorities.
        occasions = [event.when, None] if event.priority else [event.when]
        earlier = set().union(*(set_at.get(occasion, set()) for occasion in occasions))
        if event.depends_on_order and earlier & analysis.dependencies([event.when, *event.values.values()]):
            refuse(event, _("It depends on what another event sets at the same instant. Join the two events."))
        for occasion in occasions:
            set_at.setdefault(occasion, set()).update(event.values)
    return events


def _equality_as_threshold(when: Node, analysis: StaticAnalysis) -> Node:
    """`t == day` turns true when `t >= day` does, and only the second can be found by a solver."""
    if when.op in ("==", "and"):
        for own, other in (when.args, when.args[::-1]):
            if analysis.is_constant(other) and when.op == "==" and own == TIME and analysis.at_start(other) >= 0:
                return apply(">=", TIME, other)
            if analysis.is_constant(other) and when.op == "and":
                return apply("and", *(_equality_as_threshold(arg, analysis) for arg in when.args))
    return when


def _can_shift(event: SbmlEvent, analysis: StaticAnalysis) -> bool:
    """A fixed wait after a fixed time is just a later time."""
    assert event.delay is not None
    return (
        all(map(analysis.is_constant, (event.delay, *event.values.values())))
        and analysis.at_start(event.delay) > 0
        and analysis.varying.intersection(event.when.names) == {"t"}
        and (event.at_start or not analysis.at_start(event.when))
        and (not event.depends_on_order or (event.when.op in (">", ">=") and _is_time_threshold(event.when, analysis)))
    )


def _is_time_threshold(when: Node, analysis: StaticAnalysis) -> bool:
    return when.args[0] == TIME and analysis.is_constant(when.args[1])


def _shift_time(when: Node, delay: Node) -> Node:
    return substitute(when, {"t": apply("-", TIME, delay)})
