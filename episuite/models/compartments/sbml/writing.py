"""A compartment scenario as SBML Level 3 Version 2.

The XML is written here rather than by libSBML, which keeps only 15 digits of a number.
"""

import os
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from episuite.core.files import save_bytes
from episuite.core.i18n import _, ngettext
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.document.expressions import COMPARISONS, Node
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.sbml.flattening import check_size, flatten
from episuite.models.compartments.sbml.formulas import ONE, ZERO, plain_number
from episuite.models.compartments.sbml.names import UniqueNames, one_line
from episuite.models.compartments.sbml.system import Reaction, ReactionSystem, SbmlEvent
from episuite.models.compartments.schema.values import FromR0
from episuite.simulation.examples import load
from episuite.simulation.scenario import Scenario, ScenarioSource

CORE = "http://www.sbml.org/sbml/level3/version2/core"
_TAGS = {"+": "plus", "-": "minus", "neg": "minus", "*": "times", "/": "divide", "^": "power"}
_TAGS |= {"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq"}
_TAGS |= {"log": "ln", "sqrt": "root", "ceil": "ceiling"}
_TAGS |= {name: name for name in ("and", "or", "not", "exp", "sin", "cos", "abs", "min", "max", "floor")}
_LOGIC = ("and", "or", "not")


def save_sbml(scenario: ScenarioSource, path: str | os.PathLike[str]) -> None:
    """Save a compartment scenario as SBML Level 3. What SBML cannot hold is refused by name."""
    save_bytes(Path(path), sbml_text(load(scenario), Progress()).encode())


def sbml_text(scenario: Scenario, progress: Progress) -> str:
    """The scenario itself, without its variants. Raises `ScenarioError` with what SBML cannot hold."""
    resolved = scenario.resolved
    if not isinstance(resolved, ResolvedModel):
        raise input_error("choice", ("kind",), _("Only compartment models can be exported as SBML."))
    check_size(resolved)
    solved: dict[str, float] = {}
    if any(isinstance(value, FromR0) for value in resolved.parameters.values()):
        from episuite.models.compartments.analysis.reproduction import calibrated_model

        solved = calibrated_model(resolved, progress.span(0, 0.3))[2]
    system = flatten(resolved, solved, progress.span(0.3, 0.9))
    root = Element("sbml", xmlns=CORE, level="3", version="2")
    root.append(_model(system, resolved, _notes(resolved, solved)))
    indent(root)
    progress.report(1)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _notes(resolved: ResolvedModel, solved: dict[str, float]) -> list[str]:
    """What the scenario says and SBML has no place for."""
    spec = resolved.spec
    origin = ngettext(
        "Exported from EpiSuite, where it runs for {count} day.",
        "Exported from EpiSuite, where it runs for {count} days.",
        spec.run.days,
    )
    notes = [spec.description, origin]
    if spec.run.start:
        notes.append(_("Day 0 is {date}.", date=spec.run.start.isoformat()))
    if spec.run.engine != "ode":
        notes.append(_("Its engine, “{name}”, is not part of this file.", name=spec.run.engine))
    notes += [_("“{name}” was found from R0, and is now a fixed number.", name=name) for name in solved]
    if spec.variants:
        names = ", ".join(variant.name for variant in spec.variants)
        notes.append(_("These variants are not part of this file: {names}.", names=names))
    notes += [f"{name}: {label.source}" for name, label in spec.labels.items() if label.source]
    return [one_line(note, 10_000) for note in notes if note]


def _model(system: ReactionSystem, resolved: ResolvedModel, notes: list[str]) -> Element:
    ids = UniqueNames(
        [*system.initial_values, *system.rules, *(r.name for r in system.reactions), *(e.name for e in system.events)]
    )
    place = ids.fresh("world")
    model = Element("model", id=ids.fresh(resolved.spec.name), name=one_line(resolved.spec.name, 200), timeUnits="day")
    model.attrib |= {"substanceUnits": "item", "extentUnits": "item"}
    body = SubElement(SubElement(model, "notes"), "body", xmlns="http://www.w3.org/1999/xhtml")
    for note in notes:
        SubElement(body, "p").text = note
    day = SubElement(SubElement(SubElement(model, "listOfUnitDefinitions"), "unitDefinition", id="day"), "listOfUnits")
    SubElement(day, "unit", kind="second", exponent="1", scale="0", multiplier="86400")

    def part(tag: str, name: str, **attributes: str) -> Element:
        label = one_line(system.labels.get(name, name), 200)
        return Element(tag, {"id": name} | ({"name": label} if label != name else {}) | attributes)

    def start(key: str, name: str) -> dict[str, str]:
        node = system.initial_values.get(name)
        return {key: repr(plain_number(node.value))} if node and node.op == "number" else {}

    amounts = {"compartment": place, "hasOnlySubstanceUnits": "true", "boundaryCondition": "false", "constant": "false"}
    species, varying = set(system.species), system.assigned | system.rules.keys()
    lists = {
        "Compartments": [part("compartment", place, spatialDimensions="3", size="1", constant="true")],
        "Species": [part("species", name, **start("initialAmount", name), **amounts) for name in system.species],
        "Parameters": [
            part("parameter", name, **start("value", name), constant=_boolean(name not in varying))
            for name in (*system.initial_values, *system.rules)
            if name not in species
        ],
        "InitialAssignments": [
            _with_math(Element("initialAssignment", symbol=name), node)
            for name, node in system.initial_values.items()
            if node.op != "number"
        ],
        "Rules": [_with_math(Element("assignmentRule", variable=name), node) for name, node in system.rules.items()],
        "Reactions": [_reaction(part("reaction", r.name, reversible="false"), r, species) for r in system.reactions],
        "Events": [
            _event(part("event", event.name, useValuesFromTriggerTime="true"), event, len(system.events) - position)
            for position, event in enumerate(system.events)
        ],
    }
    for title, items in lists.items():
        if items:
            SubElement(model, f"listOf{title}").extend(items)
    return model


def _boolean(value: bool) -> str:
    return "true" if value else "false"


def _reaction(element: Element, reaction: Reaction, species: set[str]) -> Element:
    for title, sign in (("listOfReactants", -1), ("listOfProducts", 1)):
        counts = {name: sign * change.value for name, change in reaction.changes.items() if sign * change.value > 0}
        if counts:
            SubElement(element, title).extend(
                Element("speciesReference", species=name, stoichiometry=repr(plain_number(count)), constant="true")
                for name, count in counts.items()
            )
    changed = {name for name, change in reaction.changes.items() if change.value}
    if modifiers := [name for name in reaction.law.names if name in species and name not in changed]:
        SubElement(element, "listOfModifiers").extend(Element("modifierSpeciesReference", species=n) for n in modifiers)
    element.append(_with_math(Element("kineticLaw"), reaction.law))
    return element


def _event(element: Element, event: SbmlEvent, priority: int) -> Element:
    """Without priorities, SBML leaves open the order of events that fire together."""
    trigger = Element("trigger", initialValue=_boolean(not event.at_start), persistent="true")
    element.append(_with_math(trigger, event.when, is_condition=True))
    element.append(_with_math(Element("priority"), Node("number", value=float(priority))))
    assignments = [_with_math(Element("eventAssignment", variable=name), node) for name, node in event.values.items()]
    SubElement(element, "listOfEventAssignments").extend(assignments)
    return element


def _with_math(element: Element, node: Node, is_condition: bool = False) -> Element:
    SubElement(element, "math", xmlns="http://www.w3.org/1998/Math/MathML").append(_mathml(node, is_condition))
    return element


def _element(tag: str, *children: Element, text: str | None = None, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(children)
    element.text = text
    return element


def _mathml(node: Node, is_condition: bool = False) -> Element:
    """A scenario mixes booleans and numbers freely. Many tools do not, so each is converted where needed."""
    if is_condition != (node.op in (*COMPARISONS, *_LOGIC)):
        return _mathml(Node("!=", (node, ZERO)) if is_condition else Node("if", (node, ONE, ZERO)), is_condition)
    if node.op == "number":
        mantissa, _e, exponent = repr(plain_number(node.value)).partition("e")
        if not exponent:
            return _element("cn", text=mantissa)
        element = _element("cn", Element("sep"), text=mantissa, type="e-notation")
        element[0].tail = str(int(exponent))
        return element
    if node.name == "t":
        return _element("csymbol", text="time", encoding="text", definitionURL="http://www.sbml.org/sbml/symbols/time")
    if node.op == "name":
        return _element("ci", text=node.name)
    if node.op == "if":
        condition, yes, no = node.args
        piece = _element("piece", _mathml(yes), _mathml(condition, is_condition=True))
        return _element("piecewise", piece, _element("otherwise", _mathml(no)))
    args = list(node.args)
    while node.op in ("+", "*") and args[0].op == node.op:
        args[:1] = args[0].args
    return _element("apply", Element(_TAGS[node.op]), *(_mathml(arg, node.op in _LOGIC) for arg in args))
