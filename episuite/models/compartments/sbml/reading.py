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
from episuite.document.fields import FORMAT
from episuite.models.compartments.sbml.credit import counts_days, description_of
from episuite.models.compartments.sbml.elements import Elements
from episuite.models.compartments.sbml.events import plain_events
from episuite.models.compartments.sbml.formulas import named, number, plain_number, substituted, text_of
from episuite.models.compartments.sbml.input_checks import open_document
from episuite.models.compartments.sbml.names import Names, one_line
from episuite.models.compartments.sbml.static_analysis import Survey
from episuite.models.compartments.sbml.system import Event
from episuite.models.compartments.sbml.transitions import Move, moves_of, table_of
from episuite.simulation.scenario import validate

DAYS = 100
MAX_PROBLEMS = 100
MAX_PEOPLE = 1e15


def read_sbml(path: Path) -> Draft:
    """A valid scenario. Raises `ScenarioError` with every element that cannot be represented."""
    document = open_document(path)  # it owns the model's memory
    model = document.getModel()
    elements = Elements(model)
    findings = ProblemCollector(elements.problems)
    if findings.problems:
        _add_event_problems(elements, findings)
        raise ScenarioError(findings.problems[:MAX_PROBLEMS])
    survey = Survey(elements.system)
    events = plain_events(survey, findings)
    if not survey.states:
        findings.add("sbml-unsupported", ("model",), _("It has no species or rate rule, so there is nothing to run."))
    if findings.problems:
        raise ScenarioError(findings.problems[:MAX_PROBLEMS])
    data = {
        "format": FORMAT,
        "name": one_line(model.getName(), 200) or one_line(model.getId() or path.stem, 200) or "SBML",
        "kind": "compartments",
        "description": description_of(model, path.name),
        "run": {"days": DAYS},
        **_tables(survey, moves_of(survey, elements.names), events, elements.names),
    }
    notes = [_("From SBML Level {level}. Species are amounts.", level=document.getLevel())]
    if not counts_days(model):
        notes.append(_("Each unit of the model's time is shown as a day."))
    draft = Draft.parse(_toml(data, notes + survey.system.notes), path.absolute().parent)
    try:
        validate(draft)
    except ScenarioError as error:
        raise ScenarioError(_by_name(problem, draft) for problem in error.problems[:MAX_PROBLEMS]) from None
    return draft


def _add_event_problems(elements: Elements, findings: ProblemCollector) -> None:
    """Events are judged with stand-ins for what could not be read, so that one report lists everything."""
    system = elements.system
    for name in elements.symbols - system.rules.keys():
        system.starts.setdefault(name, number(1))
    with findings.at():
        plain_events(Survey(system), findings)


def _by_name(problem: Problem, draft: Draft) -> Problem:
    """The user has not seen the scenario's lines or positions, but knows its names."""
    name = draft.get((*problem.place[:2], "name"))
    return Problem(problem.code, (name,) if isinstance(name, str) else problem.place[1:2], problem.message)


def _value(node: Node) -> str | float:
    return plain_number(node.value) if node.op == "number" else text_of(node)


def _aliases(survey: Survey) -> dict[str, Node]:
    """COPASI writes a copy of each constant that a formula uses. The original's name says more."""
    found: dict[str, Node] = {}
    for name, start in survey.starts.items():
        is_copy = re.fullmatch(r"ModelValue_\d+", name) and name in survey.system.starts and start.op == "name"
        if is_copy and name not in survey.varying:
            found[name] = found.get(start.name, start)
    return found


def _tables(survey: Survey, moves: list[Move], events: list[Event], names: Names) -> dict[str, Any]:
    system = survey.system
    species, states, assigned = set(system.species), set(survey.states), system.assigned
    formulas = [move.flow for move in moves] + [node for e in events for node in (e.when, *e.values.values())]
    needed = survey.reads([*formulas, *(survey.starts[name] for name in system.starts)])
    fixed = survey.values.keys() - survey.varying - species
    needed |= survey.reads(rule for name, rule in system.rules.items() if name in fixed)
    # Rates cannot use outputs. A species that they need is computed as a parameter, and its column repeats that.
    inner = {n: named(names.fresh(f"{n}_amount")) for n in system.species if n in system.rules and n in needed}

    aliases = _aliases(survey)
    renamed = inner | aliases

    def written(node: Node) -> str | float:
        return _value(substituted(node, renamed))

    parameters, outputs = {}, {}
    for name in system.starts:
        if name not in states and name not in aliases:
            parameters[name] = written(number(survey.values[name]) if name in assigned else survey.starts[name])
            if name in assigned and survey.starts[name].names:
                text = _("“{name}” starts from a number, computed from its formula, because an event changes it.")
                system.notes.append(text.format(name=name))
    for name, rule in system.rules.items():
        if name in inner:
            parameters[inner[name].name], outputs[name] = written(rule), inner[name].name
        elif name in needed or name in fixed:
            parameters[name] = written(rule)
        else:
            outputs[name] = str(written(rule))
    for name in sorted(assigned - states - needed):  # what events only record would otherwise never be seen
        outputs[names.fresh(f"{name}_value")] = name
    apart = survey.signed
    if overdrawn := [name for name in system.species if name in survey.negative]:
        text = _("Nothing in the model keeps these from falling below zero: {names}.", names=", ".join(overdrawn))
        system.notes.append(text)
    size = sum(survey.values[name] for name in survey.states if name not in apart)
    transitions = [table_of(move, survey, renamed) for move in moves]
    declared = [*survey.states, *parameters, *(move.name for move in moves), *outputs]
    titles = Counter(event.name for event in events)
    return {
        "population": {"size": plain_number(min(float(size), MAX_PEOPLE)) or 1}
        | ({"outside": apart, "signed": apart} if apart else {}),
        "compartments": {name: written(survey.starts[name]) for name in survey.states},
        "parameters": parameters,
        "transitions": transitions,
        "events": [
            {
                "name": event.name if titles[event.name] == 1 else f"{event.name} ({position})",
                "when": str(written(event.when)),
                "set": {name: str(written(node)) for name, node in event.values.items()},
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
