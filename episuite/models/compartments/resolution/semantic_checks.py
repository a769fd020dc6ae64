"""Semantic checks of a compartment scenario: its names, the scope of each expression, and the signs of rates."""

import graphlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import KeyPath, ScenarioError, input_error
from episuite.document.evaluation import evaluate
from episuite.document.expressions import NAME, RESERVED, Node, parse
from episuite.document.fields import is_number
from episuite.models.compartments.resolution.schedules import Measure, ResolvedSchedule
from episuite.models.compartments.resolution.strata import Strata
from episuite.models.compartments.schema.spec import CompartmentSpec, Transition
from episuite.models.compartments.schema.values import FromR0

MAX_NESTING = 160
"""Of operations and names inside one another. Reading them is recursive, and Python's stack is finite."""


def rates_in(spec: CompartmentSpec) -> Iterator[tuple[KeyPath, str]]:
    """The expressions that move people."""
    for position, transition in enumerate(spec.transitions):
        for key in ("rate", "flow", "people"):
            if (text := getattr(transition, key)) is not None:
                yield ("transitions", position, key), text
    for position, flow in enumerate(spec.flows):
        yield ("flows", position, "scale"), flow.scale
    if spec.mobility.outflow is not None:
        yield ("mobility", "outflow"), spec.mobility.outflow


def expressions_on_totals(spec: CompartmentSpec) -> Iterator[tuple[KeyPath, str]]:
    """The expressions on totals over all groups and regions."""
    for name, text in spec.outputs.items():
        yield ("outputs", name), text
    for position, intervention in enumerate(spec.interventions):
        for key in ("when", "until"):
            if (text := getattr(intervention, key)) is not None:
                yield ("interventions", position, key), text
    for position, event in enumerate(spec.events):
        yield ("events", position, "when"), event.when
        yield from ((("events", position, "set", n), text) for n, text in event.set.items() if n in spec.parameters)


def expressions_in(spec: CompartmentSpec) -> Iterator[tuple[KeyPath, str]]:
    yield from ((("parameters", name), value) for name, value in spec.parameters.items() if isinstance(value, str))
    yield from rates_in(spec)
    yield from expressions_on_totals(spec)
    for position, event in enumerate(spec.events):
        yield from ((("events", position, "set", n), text) for n, text in event.set.items() if n not in spec.parameters)
    for name, initial in spec.compartments.items():
        if isinstance(initial, str) and initial != "rest":
            yield ("compartments", name), initial
    if spec.mobility.kernel is not None:
        yield ("mobility", "kernel"), spec.mobility.kernel


def check_names(spec: CompartmentSpec, collector: ProblemCollector) -> list[str]:
    """Returns the valid parameters, in topological order."""
    known = _check_declarations(spec, collector)
    dependencies: dict[str, list[str]] = {name: [] for name in (*spec.parameters, *spec.outputs)}
    for path, text in expressions_in(spec):
        with collector.at(*path):
            node = parse(text)
            on_totals = path[0] in ("outputs", "interventions") or (path[0], path[-1]) == ("events", "when")
            scope = [name for name in known if on_totals or name not in spec.outputs]
            if path[0] == "compartments" and not node.args and node.name != "rest":
                scope.append("rest")  # so that it can be suggested
            if path[-1] == "kernel":
                scope += ["d", "n"]
            _check_capacity_use(node, spec, on_totals)
            if unknown := [name for name in node.names if name not in scope]:
                raise ScenarioError(unknown_name(name, scope).problems[0] for name in unknown[:10])
            if path[0] in ("parameters", "outputs"):
                dependencies[str(path[1])] = [name for name in node.names if name in dependencies]
    for position, transition in enumerate(spec.transitions):
        with collector.at("transitions", position):
            _check_transition(transition, spec)
    compartments = list(spec.compartments)
    settable = compartments + [name for name, value in spec.parameters.items() if is_number(value)]
    references: list[tuple[KeyPath, Sequence[str], Sequence[str]]] = [
        (("population", "outside"), spec.population.outside, compartments),
        *((("flows", k, "compartments"), flow.compartments, compartments) for k, flow in enumerate(spec.flows)),
        (("population", "signed"), spec.population.signed, spec.population.outside),
        *((("events", k, "set"), list(event.set), settable) for k, event in enumerate(spec.events)),
        *((("capacity", name), [name], [*spec.compartments, *spec.outputs]) for name in spec.capacity),
        *((("labels", name), [name], known) for name in spec.labels),
        *((("diagram", name), [name], compartments) for name in spec.diagram),
    ]
    for path, names, allowed in references:
        collector.problems += [unknown_name(name, allowed, *path).problems[0] for name in names if name not in allowed]
    while True:
        try:
            order = list(graphlib.TopologicalSorter(dependencies).static_order())
            _check_nesting(spec, order, dependencies, collector)
            parameters = [name for name in order if name in spec.parameters]
            return [name for name in parameters if not collector.has_problem_at("parameters", name)]
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            text = _("This is defined in a circle: {names}. Give one of them a value.", names=" → ".join(cycle))
            collector.add("circular", ("parameters" if cycle[0] in spec.parameters else "outputs", cycle[0]), text)
            dependencies[cycle[0]] = []


def _check_nesting(
    spec: CompartmentSpec, order: list[str], dependencies: Mapping[str, list[str]], collector: ProblemCollector
) -> None:
    depths: dict[str, int] = {}
    for name in order:
        table, entries = ("parameters", spec.parameters) if name in spec.parameters else ("outputs", spec.outputs)
        inner = max((depths[other] for other in dependencies[name]), default=0)
        depths[name] = inner + 1 + parse(str(entries[name])).depth if dependencies[name] else 0
        if inner <= MAX_NESTING < depths[name]:
            text = _("This is defined through too many other names. Shorten the chain.")
            collector.add("expression", (table, name), text)


def _check_declarations(spec: CompartmentSpec, collector: ProblemCollector) -> list[str]:
    declared: list[tuple[KeyPath, str]] = [
        *((("compartments", name), name) for name in spec.compartments),
        *((("parameters", name), name) for name in spec.parameters),
        *((("transitions", k, "name"), transition.name) for k, transition in enumerate(spec.transitions)),
        *((("outputs", name), name) for name in spec.outputs),
    ]
    for path, name in declared:
        if name in RESERVED:
            collector.add("reserved", path, _("“{name}” has a meaning of its own. Choose another name.", name=name))
        elif path[0] != "transitions" and not NAME.fullmatch(name):
            collector.add("name", path, _("A name has only letters, digits and _, and does not start with a digit."))
    measures: list[tuple[KeyPath, str]] = [
        (("interventions", k, "name"), m.name) for k, m in enumerate(spec.interventions)
    ]
    for family in (declared, measures):
        seen = set()
        for path, name in family:
            if name in seen:
                collector.add("duplicate", path, _("“{name}” is used twice. Rename one.", name=name))
            seen.add(name)
    if not spec.compartments:
        collector.add("missing", ("compartments",), _("Add at least one compartment."))
    for name in [name for name, value in spec.parameters.items() if isinstance(value, FromR0)][1:]:
        collector.add("conflict", ("parameters", name), _("Only one parameter can be found from R0. Give a value."))
    return ["t", "N", *(name for _path, name in declared)]


def _check_capacity_use(node: Node, spec: CompartmentSpec, on_totals: bool) -> None:
    for call in node.walk():
        if call.op == "use" and not (on_totals and call.args[0].name in spec.capacity):
            raise input_error("scope", (), _("use() works in outputs and conditions, on a name that has a capacity."))


def _check_transition(transition: Transition, spec: CompartmentSpec) -> None:
    ends = (("from", transition.source), ("to", transition.target))
    if unknown := [(key, name) for key, name in ends if name and name not in spec.compartments]:
        raise ScenarioError(unknown_name(name, spec.compartments, key).problems[0] for key, name in unknown)
    if transition.changes:
        _check_changes(transition, spec)
    elif transition.source == transition.target:
        raise input_error("conflict", (), _("Give `from`, `to` or both, and make them differ."))
    if sum(text is not None for text in (transition.rate, transition.flow, transition.people)) != 1:
        raise input_error("conflict", (), _("Give exactly one of `rate`, `flow` and `people`."))
    if transition.rate is not None and not transition.source:
        raise input_error("conflict", ("rate",), _("A rate is per person in `from`. Add that, or give a `flow`."))
    if transition.infection and not transition.target:
        raise input_error("missing", ("infection",), _("An infection leads to a compartment. Add `to`."))
    if transition.order and (transition.people is None or not transition.source):
        raise input_error("conflict", ("order",), _("An order of groups needs `people` and `from`. Add them."))
    if transition.stages > 1:
        counts = {other.stages for other in spec.transitions if other.source == transition.source} - {1}
        if transition.rate is None or len(counts) > 1:
            text = _("Stages need a `rate`, and the same number on all staged exits of a compartment.")
            raise input_error("conflict", ("stages",), text)


def _check_changes(transition: Transition, spec: CompartmentSpec) -> None:
    if transition.source or transition.target or transition.flow is None:
        raise input_error("conflict", ("changes",), _("Give `changes` with a `flow`, and without `from` and `to`."))
    staged = {other.source for other in spec.transitions if other.stages > 1}
    for name, change in transition.changes.items():
        if name not in spec.compartments:
            raise unknown_name(name, spec.compartments, "changes")
        if change < 0 and name in staged:
            text = _("This compartment has stages. Take from it with `from`.")
            raise input_error("conflict", ("changes", name), text)
        if change % 1 and spec.run.engine in ("exact", "binomial") and name not in spec.population.signed:
            raise input_error("type", ("changes", name), _("This engine counts whole people. Give a whole number."))


def check_rates(
    spec: CompartmentSpec,
    strata: Strata,
    parameters: Mapping[str, object],
    constants: Mapping[str, Array],
    measures: Sequence[Measure],
    collector: ProblemCollector,
) -> None:
    """Find rates that are plainly negative, and totals that would differ from one group to the next."""
    signs: dict[str, Sign] = dict.fromkeys([*spec.population.signed, *spec.set_by_events])
    stratified: set[str] = set()
    for name, value in parameters.items():
        numbers = value.values if isinstance(value, ResolvedSchedule) else constants.get(name)
        if numbers is not None:
            signs[name] = [name] if numbers.min() < 0 else []
        elif isinstance(value, Node):
            signs[name] = _sign(value, signs, constants)
        factors = [measure.parameters[name] for measure in measures if name in measure.parameters]
        if any(isinstance(part, np.ndarray) and part.size > 1 for part in (value, *factors)) or (
            isinstance(value, Node) and _varies_by_stratum(value, stratified, spec)
        ):
            stratified.add(name)
    for path, text in rates_in(spec):
        if collector.has_problem_at(*path):
            continue
        constant = evaluate(parse(text), constants)
        if constant is not None and not np.isfinite(constant).all():
            collector.add("undefined", path, _("This has no value. Check for a division by zero."))
        elif negative_names := _sign(parse(text), signs, constants):
            name = spec.transitions[int(path[1])].name if path[0] == "transitions" else text
            values = constants.get(negative_names[0], constant)
            where = ""
            if values is not None and values.size > 1:
                where = strata.cell_text(int(np.broadcast_to(values, strata.shape).argmin()))
            message = _("The rate of “{name}” is negative{where}. A rate must be 0 or more.", name=name, where=where)
            collector.add("negative-rate", ("parameters", negative_names[0]) if negative_names[0] else path, message)
    shared = [(path, text) for path, text in rates_in(spec) if path[-1] == "people"]
    for path, text in (*expressions_on_totals(spec), *shared) if strata.size.size > 1 else ():
        if not collector.has_problem_at(*path) and _varies_by_stratum(parse(text), stratified, spec):
            message = _("This is one number for everyone, so it cannot use what differs by group or region.")
            collector.add("scope", path, message + " " + _("Count it with a transition instead."))


Sign = list[str] | None
"""Empty if never negative; the parameters to blame (or "") if negative; None if that cannot be told."""


def _sign(node: Node, signs: Mapping[str, Sign], constants: Mapping[str, Array]) -> Sign:
    if (constant := evaluate(node, constants)) is not None:
        return ([name for name in node.names if signs.get(name)] or [""]) if constant.min() < 0 else []
    if node.op == "name":
        return signs.get(node.name, [])
    parts = [_sign(arg, signs, constants) for arg in node.args]
    if node.op in ("total", "contact"):
        return parts[0]
    if node.op == "neg" and parts == [[]]:
        return [""]
    if node.op in ("*", "/") and None not in parts and not all(parts):
        return parts[0] or parts[1]
    return [] if node.op == "+" and parts == [[], []] else None


def _varies_by_stratum(node: Node, stratified: set[str], spec: CompartmentSpec) -> bool:
    has_settings = bool(spec.contacts.settings or spec.population.country or spec.contacts.regions)
    return any(part.name in stratified or (part.op == "contact" and has_settings) for part in node.walk())
