"""From libSBML's model to a system of equations: what each element means, and which ones are refused."""

import contextlib
from collections.abc import Iterator
from typing import Any

from episuite.core.i18n import _, number
from episuite.core.problems import Problem, ScenarioError, input_error
from episuite.document.expressions import RESERVED, Node
from episuite.models.compartments.resolution.resolved_model import MAX_ROWS
from episuite.models.compartments.sbml.formulas import ONE, ZERO, apply, cancel_factors, product, total, variable
from episuite.models.compartments.sbml.mathml import MathTranslator, finite_number
from episuite.models.compartments.sbml.names import IDENTIFIER, UniqueNames, one_line
from episuite.models.compartments.sbml.system import Reaction, ReactionSystem, SbmlEvent

RESERVED_IDS = RESERVED | {"rest", "neg"}


def _unsupported(message: str) -> ScenarioError:
    return input_error("sbml-unsupported", (), message)


def _invalid(message: str) -> ScenarioError:
    return input_error("sbml-invalid", (), message)


class ModelReader:
    """Reads the whole model, and keeps in `problems` all that it could not read."""

    def __init__(self, model: Any) -> None:
        self.model, self.system = model, ReactionSystem()
        self.problems: list[Problem] = []
        if model.getNumSpecies() + model.getNumReactions() > MAX_ROWS:
            raise input_error(
                "too-large", (), _("A model may have {most} species and reactions.", most=number(MAX_ROWS))
            )
        reactions = list(model.getListOfReactions())
        references = [r for reaction in reactions for _sign, r in _references(reaction) if r.isSetId()]
        self._variables: dict[str, Any] = {}
        holders = [*model.getListOfCompartments(), *model.getListOfSpecies(), *model.getListOfParameters(), *references]
        for element in (*holders, *reactions):
            with self._at(element):
                if not IDENTIFIER.fullmatch(element.getId()) or element.getId() in self._variables:
                    raise _invalid(_("The id is missing, malformed, too long or used twice. Give another."))
                self._variables[element.getId()] = element
        if self.problems:
            raise ScenarioError(self.problems)
        self.names = UniqueNames([*RESERVED_IDS, *self._variables])
        self._name = {key: self.names.fresh(key) if key in RESERVED_IDS else key for key in self._variables}
        for key, name in self._name.items():
            self.system.labels[name] = one_line(self._variables[key].getName() or key, 200)
            if name != key:
                self.system.notes.append(_("“{old}” is a reserved name, and became “{new}”.", old=key, new=name))
        self.system.sizes = {self._name[compartment.getId()] for compartment in model.getListOfCompartments()}
        self._defined = {rule.getVariable() for rule in model.getListOfRules()}
        self._defined |= {assignment.getSymbol() for assignment in model.getListOfInitialAssignments()}
        self._set = {a.getVariable() for event in model.getListOfEvents() for a in event.getListOfEventAssignments()}
        self._rates: dict[str, str] = {}
        self._derivatives: dict[str, str] = {}
        self._unset: dict[str, None] = {}
        functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self._translate = MathTranslator(functions, self._value, self._derivative)
        self._read_definitions()
        for element in holders:
            with self._at(element):
                self._read_start(element)
        for reaction in reactions:
            with self._at(reaction):
                self._read_reaction(reaction)
        for position, event in enumerate(model.getListOfEvents(), 1):
            with self._at(event, event.getId() or str(position)):
                self._read_event(event, position)
        for position, constraint in enumerate(model.getListOfConstraints(), 1):
            with self._at(constraint, str(position)):
                self._read_constraint(constraint, position)
        self._finish()

    @property
    def symbols(self) -> set[str]:
        """Every name that a formula may mention, but for local parameters."""
        return {*self._name.values(), *self._rates.values(), *self._derivatives.values()}

    @contextlib.contextmanager
    def _at(self, element: Any, name: str = "") -> Iterator[None]:
        try:
            yield
        except ScenarioError as error:
            place = (element.getElementName(), one_line(name or element.getId() or "?", 80))
            self.problems += [Problem(p.code, place, p.message, element.getLine() or None) for p in error.problems]

    def _variable(self, key: str, *kinds: str) -> Any:
        element = self._variables.get(key)
        if element is None or (kinds and element.getElementName() not in kinds):
            raise _invalid(_("“{name}” is not defined in the model, or cannot stand here.", name=one_line(key, 60)))
        return element

    def _target(self, key: str) -> str:
        self._variable(key, "compartment", "species", "parameter", "speciesReference")
        return self._name[key]

    def _is_plain_one(self, element: Any) -> bool:
        """Volumes and stoichiometries that are always 1 would only clutter the formulas."""
        if element.getId() in self._defined or element.getId() in self._set:
            return False
        if element.getElementName() == "speciesReference":
            return bool(element.getStoichiometry() == 1)
        return element.getElementName() == "compartment" and (not element.isSetSize() or element.getSize() == 1)

    def _size(self, species: Any) -> Node:
        """A compartment of zero dimensions has no size in Level 2. In Level 3 it may have one, like any other."""
        compartment = self._variable(species.getCompartment(), "compartment")
        is_point = compartment.getSpatialDimensionsAsDouble() == 0
        if is_point and (compartment.getLevel() < 3 or self._is_plain_one(compartment)):
            return ONE
        return self._value(compartment.getId())

    def _scale(self, key: str) -> Node:
        """What turns the value that a symbol has in formulas into an amount."""
        element = self._variables[key]
        is_concentration = element.getElementName() == "species" and not element.getHasOnlySubstanceUnits()
        return self._size(element) if is_concentration else ONE

    def _value(self, key: str) -> Node:
        element = self._variable(key)
        if element.getElementName() == "reaction":
            if key not in self._rates:
                self._rates[key] = self.names.fresh(f"{key}_rate")
            return variable(self._rates[key])
        if self._is_plain_one(element):
            if element.getElementName() == "compartment" and not element.isSetSize():
                self._unset[key] = None
            return ONE
        return apply("/", variable(self._name[key]), self._scale(key))

    def _derivative(self, key: str) -> Node:
        self._target(key)
        if key not in self._derivatives:
            self._derivatives[key] = self.names.fresh(f"{key}_slope")
        return variable(self._derivatives[key])

    def _amount(self, key: str, formula: Any) -> Node:
        return cancel_factors(apply("*", self._translate(formula), self._scale(key)), self.system.sizes)

    def _read_definitions(self) -> None:
        system = self.system
        for position, element in enumerate(
            (*self.model.getListOfRules(), *self.model.getListOfInitialAssignments()), 1
        ):
            kind = element.getElementName()
            key = element.getSymbol() if kind == "initialAssignment" else element.getVariable()
            with self._at(element, key or str(position)):
                if kind == "algebraicRule":
                    raise _unsupported(_("Algebraic rules cannot be solved. Rewrite it as an assignment rule."))
                name = self._target(key)
                table = {"assignmentRule": system.rules, "rateRule": system.rate_rules}.get(kind, system.initial_values)
                if name in table or name in system.rules or (table is system.rules and name in system.rate_rules):
                    raise _invalid(_("“{name}” is defined twice. Remove one definition.", name=key))
                table[name] = self._amount(key, element.getMath())

    def _read_start(self, element: Any) -> None:
        kind, name, system = element.getElementName(), self._name[element.getId()], self.system
        if kind == "species":
            system.species.append(name)
        if name in system.rules or name in system.initial_values or self._is_plain_one(element):
            return
        if kind == "species" and element.isSetInitialAmount():
            system.initial_values[name] = finite_number(element.getInitialAmount())
        elif kind == "species" and element.isSetInitialConcentration():
            system.initial_values[name] = product(finite_number(element.getInitialConcentration()), self._size(element))
        elif kind == "compartment" and element.isSetSize():
            system.initial_values[name] = finite_number(element.getSize())
        elif kind == "parameter" and element.isSetValue():
            system.initial_values[name] = finite_number(element.getValue())
        elif kind == "speciesReference" and (element.isSetStoichiometry() or element.getLevel() == 2):
            system.initial_values[name] = finite_number(element.getStoichiometry())
        elif not any(problem.place[1:] == (element.getId(),) for problem in self.problems):
            raise _invalid(_("It has no value at the start. Give it one."))

    def _read_reaction(self, reaction: Any) -> None:
        key, law = reaction.getId(), reaction.getKineticLaw()
        if reaction.isSetFast() and reaction.getFast():
            raise _unsupported(_("A fast reaction needs an equilibrium to be solved. Give it a high rate instead."))
        if law is None:
            raise _invalid(_("The reaction has no kinetic law, so it cannot be simulated. Add one."))
        local = {}
        for parameter in law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters():
            if not parameter.isSetValue():
                raise _invalid(_("The local parameter “{name}” has no value.", name=one_line(parameter.getId(), 60)))
            name = self.names.fresh(f"{key}_{parameter.getId()}")
            local[parameter.getId()] = variable(name)
            self.system.initial_values[name] = finite_number(parameter.getValue())
            if parameter.getName() not in ("", parameter.getId()):
                self.system.labels[name] = one_line(parameter.getName(), 200)
        changes: dict[str, list[Node]] = {}
        for sign, reference in _references(reaction):
            species = self._variable(reference.getSpecies(), "species")
            if species.getBoundaryCondition():
                continue
            name = self._name[species.getId()]
            if species.getConstant() or name in self.system.rules or name in self.system.rate_rules:
                text = _("“{name}” is constant or has a rule, so it must be a boundary species to react.", name=name)
                raise _invalid(text)
            factor = species.getConversionFactor() or self.model.getConversionFactor()
            change = apply("*", self._stoichiometry(reference), self._value(factor) if factor else ONE)
            changes.setdefault(name, []).append(change if sign > 0 else apply("neg", change))
        rate = cancel_factors(self._translate(law.getMath(), local), self.system.sizes)
        net = {name: total(parts) for name, parts in changes.items()}
        self.system.reactions.append(Reaction(self._name[key], rate, net, reaction.getReversible()))

    def _stoichiometry(self, reference: Any) -> Node:
        if reference.isSetStoichiometryMath():
            return self._translate(reference.getStoichiometryMath().getMath())
        if reference.isSetId():
            return self._value(reference.getId())
        if reference.getLevel() > 2 and not reference.isSetStoichiometry():
            raise _invalid(_("The stoichiometry of “{name}” is missing. Give it.", name=reference.getSpecies()))
        return finite_number(reference.getStoichiometry() / reference.getDenominator())

    def _read_event(self, event: Any, position: int) -> None:
        trigger, values = event.getTrigger(), {}
        when = self._translate(trigger.getMath() if trigger else None)
        for assignment in event.getListOfEventAssignments():
            name = self._target(assignment.getVariable())
            if name in self.system.rules or name in values:
                raise _invalid(_("“{name}” is defined twice. Remove one definition.", name=name))
            values[name] = self._amount(assignment.getVariable(), assignment.getMath())
        for assignment in event.getListOfEventAssignments():
            if self._scale(assignment.getVariable()).name in values:
                raise _unsupported(_("It sets both a concentration and its compartment's size. Set the amount."))
        priority, delay = (
            self._translate(part.getMath()) if part is not None else None
            for part in (event.getPriority(), event.getDelay())
        )
        name = one_line(event.getName() or event.getId(), 150) or f"event_{position}"
        depends_on_order = not (event.getUseValuesFromTriggerTime() and trigger.getPersistent())
        self.system.events.append(
            SbmlEvent(name, when, values, not trigger.getInitialValue(), priority, delay, depends_on_order)
        )

    def _read_constraint(self, constraint: Any, position: int) -> None:
        name = self.names.fresh(f"constraint_{position}")
        self.system.rules[name] = self._translate(constraint.getMath())
        self.system.notes.append(_("“{name}” is 1 while the constraint holds. It does not stop the run.", name=name))

    def _finish(self) -> None:
        """What could be known only once all the reactions and rules were read."""
        system = self.system
        for key, name in self._name.items():
            if name in system.rate_rules:
                with self._at(self._variables[key]):
                    system.rate_rules[name] = apply("+", system.rate_rules[name], self._dilution(key))
        rates = {self._name[key]: rate for key, rate in self._rates.items()}
        system.rules |= {rates[r.name]: r.law for r in system.reactions if r.name in rates}
        for key, derivative in self._derivatives.items():
            with self._at(self._variables[key]):
                name = self._name[key]
                if name in system.rules:
                    raise _unsupported(_("rateOf cannot be taken of what an assignment rule defines."))
                parts = [product(r.changes[name], r.law) for r in system.reactions if name in r.changes]
                change = apply("-", system.rate_rules.get(name, total(parts)), self._dilution(key))
                system.rules[derivative] = apply("/", change, self._scale(key))
        system.notes += [_("The compartment “{name}” has no size, so it is 1.", name=key) for key in self._unset]

    def _dilution(self, key: str) -> Node:
        """The amount that a species must gain to keep its concentration while its compartment grows."""
        size = self._scale(key)
        if size.name in self.system.rules and not self._is_fixed(size.name):
            raise _unsupported(_("Its rate of change is needed, but its compartment's size follows a formula."))
        return product(self._value(key), self.system.rate_rules.get(size.name, ZERO))

    def _is_fixed(self, name: str) -> bool:
        system, found, waiting = self.system, {name}, [name]
        while waiting:
            fresh = set(system.rules.get(waiting.pop(), ZERO).names) - found
            found |= fresh
            waiting += fresh
        return found.isdisjoint(
            ["t", *system.species, *system.rate_rules, *self._rates.values(), *self._derivatives.values()]
        )


def _references(reaction: Any) -> list[tuple[int, Any]]:
    return [(-1, r) for r in reaction.getListOfReactants()] + [(1, r) for r in reaction.getListOfProducts()]
