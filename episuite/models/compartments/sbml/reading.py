"""An SBML file as an ordinary compartment scenario."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from episuite.core.i18n import _
from episuite.core.problem_collector import ProblemCollector
from episuite.core.problems import Problem, ScenarioError
from episuite.document.draft import Draft
from episuite.document.expressions import Node
from episuite.document.migrations import FORMAT
from episuite.models.compartments.sbml.elements import ModelReader
from episuite.models.compartments.sbml.events import simplify_events
from episuite.models.compartments.sbml.formulas import formula_text, number, plain_number, substitute, variable
from episuite.models.compartments.sbml.input_checks import open_document
from episuite.models.compartments.sbml.metadata import model_description, time_unit_is_day
from episuite.models.compartments.sbml.names import UniqueNames, one_line
from episuite.models.compartments.sbml.static_analysis import StaticAnalysis
from episuite.models.compartments.sbml.system import SbmlEvent
from episuite.models.compartments.sbml.transitions import ImportedTransition, derive_transitions, transition_table
from episuite.simulation.scenario import validate

DAYS = 100
MAX_PROBLEMS = 100
MAX_PEOPLE = 1e15


def read_sbml(path: Path) -> Draft:
    """A valid scenario. Raises `ScenarioError` with every element that cannot be represented."""
    document = open_document(path)  # it owns the model's memory
    model = document.getModel()
    reader = ModelReader(model)
    collector = ProblemCollector(reader.problems)
    if collector.problems:
        _add_event_problems(reader, collector)
        raise ScenarioError(collector.problems[:MAX_PROBLEMS])
    analysis = StaticAnalysis(reader.system)
    events = simplify_events(analysis, collector)
    if not analysis.states:
        collector.add("sbml-unsupported", ("model",), _("It has no species or rate rule, so there is nothing to run."))
    if collector.problems:
        raise ScenarioError(collector.problems[:MAX_PROBLEMS])
    data = {
        "format": FORMAT,
        "name": one_line(model.getName(), 200) or one_line(model.getId() or path.stem, 200) or "SBML",
        "kind": "compartments",
        "description": model_description(model, path.name),
        "run": {"days": DAYS},
        **_tables(analysis, derive_transitions(analysis, reader.names), events, reader.names),
    }
    notes = [_("From SBML Level {level}. Species are amounts.", level=document.getLevel())]
    if not time_unit_is_day(model):
        notes.append(_("Each unit of the model's time is shown as a day."))
    draft = Draft.parse(_toml(data, notes + analysis.system.notes), path.absolute().parent)
    try:
        validate(draft)
    except ScenarioError as error:
        raise ScenarioError(_locate_by_name(problem, draft) for problem in error.problems[:MAX_PROBLEMS]) from None
    return draft


def _add_event_problems(reader: ModelReader, collector: ProblemCollector) -> None:
    """Events are judged with stand-ins for what could not be read, so that one report lists everything."""
    system = reader.system
    for name in reader.symbols - system.rules.keys():
        system.initial_values.setdefault(name, number(1))
    with collector.at():
        simplify_events(StaticAnalysis(system), collector)


def _locate_by_name(problem: Problem, draft: Draft) -> Problem:
    """The user has not seen the scenario's lines or positions, but knows its names."""
    name = draft.get((*problem.place[:2], "name"))
    return Problem(problem.code, (name,) if isinstance(name, str) else problem.place[1:2], problem.message)


def _value(node: Node) -> str | float:
    return plain_number(node.value) if node.op == "number" else formula_text(node)


def _aliases(analysis: StaticAnalysis) -> dict[str, Node]:
    """COPASI writes a copy of each constant that a formula uses. The original's name says more."""
    found: dict[str, Node] = {}
    for name, start in analysis.initial_values.items():
        is_copy = re.fullmatch(r"ModelValue_\d+", name) and start.op == "name"
        if is_copy and name in analysis.system.initial_values and name not in analysis.varying:
            found[name] = found.get(start.name, start)
    return found


def _tables(
    analysis: StaticAnalysis, imported: list[ImportedTransition], events: list[SbmlEvent], names: UniqueNames
) -> dict[str, Any]:
    system = analysis.system
    species, states, assigned = set(system.species), set(analysis.states), system.assigned
    formulas = [transition.flow for transition in imported]
    formulas += [node for event in events for node in (event.when, *event.values.values())]
    needed = analysis.dependencies([*formulas, *(analysis.initial_values[name] for name in system.initial_values)])
    fixed = analysis.values.keys() - analysis.varying - species
    needed |= analysis.dependencies(rule for name, rule in system.rules.items() if name in fixed)
    # Rates cannot use outputs. A species that they need is computed as a parameter, and its column repeats that.
    inner = {n: variable(names.fresh(f"{n}_amount")) for n in system.species if n in system.rules and n in needed}

    aliases = _aliases(analysis)
    renamed = inner | aliases

    def to_toml(node: Node) -> str | float:
        return _value(substitute(node, renamed))

    parameters, outputs = {}, {}
    for name in system.initial_values:
        if name not in states and name not in aliases:
            start = number(analysis.values[name]) if name in assigned else analysis.initial_values[name]
            parameters[name] = to_toml(start)
            if name in assigned and analysis.initial_values[name].names:
                text = _("“{name}” starts from a number, computed from its formula, because an event changes it.")
                system.notes.append(text.format(name=name))
    for name, rule in system.rules.items():
        if name in inner:
            parameters[inner[name].name], outputs[name] = to_toml(rule), inner[name].name
        elif name in needed or name in fixed:
            parameters[name] = to_toml(rule)
        else:
            outputs[name] = str(to_toml(rule))
    for name in sorted(assigned - states - needed):  # what events only record would otherwise never be seen
        outputs[names.fresh(f"{name}_value")] = name
    signed = analysis.signed
    if overdrawn := [name for name in system.species if name in analysis.negative]:
        text = _("Nothing in the model keeps these from falling below zero: {names}.", names=", ".join(overdrawn))
        system.notes.append(text)
    size = sum(analysis.values[name] for name in analysis.states if name not in signed)
    transitions = [transition_table(transition, analysis, renamed) for transition in imported]
    declared = [*analysis.states, *parameters, *(transition.name for transition in imported), *outputs]
    titles = Counter(event.name for event in events)
    return {
        "population": {"size": plain_number(min(float(size), MAX_PEOPLE)) or 1}
        | ({"outside": signed, "signed": signed} if signed else {}),
        "compartments": {name: to_toml(analysis.initial_values[name]) for name in analysis.states},
        "parameters": parameters,
        "transitions": transitions,
        "events": [
            {
                "name": event.name if titles[event.name] == 1 else f"{event.name} ({position})",
                "when": str(to_toml(event.when)),
                "set": {name: str(to_toml(node)) for name, node in event.values.items()},
            }
            | ({"at_start": True} if event.at_start else {})
            for position, event in enumerate(events, 1)
        ],
        "outputs": outputs,
        "labels": {name: {"text": system.labels[name]} for name in declared if system.labels.get(name, name) != name},
    }


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    # JSON's texts, numbers and lists are TOML's too. Keys need no quotes, since all are identifiers.
    return json.dumps(value, ensure_ascii=False)


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{key} = {_inline(value)}" for key, value in table.items()]


def _toml(data: dict[str, Any], notes: Iterable[str]) -> str:
    lines = [f"# {one_line(note, 1000)}" for note in notes]
    for key, value in data.items():
        if isinstance(value, list):
            lines += [line for table in value for line in ("", f"[[{key}]]", *_pairs(table))]
        elif isinstance(value, dict):
            lines += ["", f"[{key}]", *_pairs(value)] if value else []
        else:
            lines += _pairs({key: value})
    return "\n".join(lines) + "\n"
