"""The validated, immutable scenario, and how a draft becomes one."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from episuite.core.i18n import _
from episuite.core.problem_collector import ProblemCollector, unknown_name
from episuite.core.problems import Problem, ScenarioError, dotted, input_error
from episuite.document.draft import Draft, line_of, plain
from episuite.document.expressions import parse
from episuite.document.fields import FORMAT, Spec
from episuite.document.schema_validation import validate_schema
from episuite.models.branching.schema import BranchingSpec, check_branching
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, resolve
from episuite.models.compartments.resolution.semantic_checks import expressions_in
from episuite.models.compartments.schema.spec import STOCHASTIC_ENGINES, CompartmentSpec
from episuite.models.lattice.schema.semantic_checks import check_lattice
from episuite.models.lattice.schema.spec import LatticeSpec
from episuite.simulation.sweep_axes import axes_of
from episuite.simulation.sweep_schema import Sweep, WithSweep

KINDS: dict[str, type[Spec]] = {
    "compartments": CompartmentSpec,
    "lattice": LatticeSpec,
    "branching": BranchingSpec,
}
MAX_VARIANTS = 50


@dataclass(frozen=True)
class Scenario:
    """A model with everything needed to run it. Get one from `load`, and derive others with `with_values`."""

    draft: Draft = field(repr=False)
    spec: Spec = field(compare=False, repr=False)
    resolved: ResolvedModel | None = field(compare=False, repr=False)
    warnings: tuple[Problem, ...] = field(compare=False)
    variant_scenarios: tuple["Scenario", ...] = field(default=(), compare=False, repr=False)
    sweep: Sweep | None = field(default=None, compare=False, repr=False)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r} ({self.kind})>"

    def __hash__(self) -> int:
        return hash((self.name, self.kind))

    def __reduce__(self) -> tuple[Any, ...]:
        return validate, (self.draft,)

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def kind(self) -> str:
        return self.spec.kind

    @property
    def engine(self) -> str:
        """The package of kernels that runs it."""
        return "stochastic" if self.resolved and self.resolved.spec.run.engine in STOCHASTIC_ENGINES else self.kind

    @property
    def is_stochastic(self) -> bool:
        return self.engine != "compartments"

    @property
    def variants(self) -> dict[str, "Scenario"]:
        return {variant.name: variant for variant in self.variant_scenarios}

    def to_dict(self) -> dict[str, Any]:
        """A copy of what the file says."""
        return copy.deepcopy(self.draft.data)

    def to_toml(self) -> str:
        return self.draft.text

    def save(self, path: str | os.PathLike[str]) -> None:
        self.draft.save(Path(path))

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A scenario with other values at dotted keys, such as `{"parameters.beta": 0.3}`. None removes a key."""
        return changed(self.draft, values)


def changed(draft: Draft, values: Mapping[str, Any]) -> Scenario:
    """Validate `draft` with `values` set. A new parameter or compartment that nothing uses is a misspelling."""
    for key in values:
        tables = [name for name, table in draft.data.items() if isinstance(table, dict) and key in table]
        if tables and key not in schema_of(draft).model_fields:
            remedy = _("Did you mean “{name}”?", name=f"{tables[0]}.{key}")
            raise input_error("unknown-key", (key,), f"{_('This key is not known.')} {remedy}")
    scenario = validate(draft.with_values(values))
    if isinstance(spec := scenario.spec, CompartmentSpec):
        used = {name for _place, text in expressions_in(spec) for name in parse(text).names}
        used |= {end for move in spec.transitions for end in (move.source, move.target) if end}
        for table, names in (("parameters", spec.parameters), ("compartments", spec.compartments)):
            before = draft.get((table,), {})
            for name in names:
                if isinstance(before, dict) and name not in before and name not in used:
                    raise unknown_name(name, before, table, name)
    return scenario


def schema_of(draft: Draft) -> type[Spec]:
    """The schema that a draft asks for. Nothing else can be checked without it."""
    version, kind = draft.data.get("format"), draft.data.get("kind")
    if isinstance(version, int) and version > FORMAT:
        text = _("This file has format {found}, from a newer EpiSuite. Update EpiSuite to open it.", found=version)
        raise input_error("newer-format", ("format",), text)
    if not isinstance(kind, str) or kind not in KINDS:
        raise input_error(
            "choice", ("kind",), _("Say what kind of model this is. Choose from: {names}.", names=", ".join(KINDS))
        )
    return KINDS[kind]


def validate(draft: Draft, variants: bool = True) -> Scenario:
    """Raises a `ScenarioError` with every problem found. Without `variants`, those are neither checked nor derived."""
    collector = ProblemCollector()
    spec = resolved = None
    with collector.at():
        schema = schema_of(draft)
        if (version := draft.data.get("format")) != FORMAT or version is True:
            collector.add("format", ("format",), _("Start the file with the line: format = {format}", format=FORMAT))
        model = {key: value for key, value in draft.data.items() if key != "sweep"}
        spec = validate_schema(schema, model | {"format": FORMAT}, collector)
    sweep = _sweep(draft, collector)
    misshapen = list(collector.problems)
    if isinstance(spec, LatticeSpec):
        check_lattice(spec, draft.folder, collector)
    elif isinstance(spec, BranchingSpec):
        check_branching(spec, draft.folder, collector)
    elif isinstance(spec, CompartmentSpec):
        resolved = resolve(spec, draft.folder, collector)
    derived = (
        _variants(draft, spec, collector)
        if variants and isinstance(spec, CompartmentSpec) and not collector.problems
        else ()
    )
    # What was set aside as misshapen looks absent to the later checks. Their echo of it helps nobody.
    faulty = {problem.place[: 2 if len(problem.place) < 3 else -1] for problem in misshapen}
    faulty |= {problem.place for problem in misshapen}
    later = [problem for problem in collector.problems[len(misshapen) :] if problem.place not in faulty]
    if spec is None or collector.problems:
        raise ScenarioError(with_lines(draft, list(dict.fromkeys(misshapen + later))))
    return Scenario(draft, spec, resolved, tuple(with_lines(draft, collector.warnings)), derived, sweep)


def _sweep(draft: Draft, collector: ProblemCollector) -> Sweep | None:
    """Whether its keys exist is checked when the study starts, since that takes a validation for each."""
    found = validate_schema(WithSweep, {"sweep": draft.data["sweep"]}, collector) if "sweep" in draft.data else None
    if found:
        axes_of(found.sweep, collector)
    return found.sweep if found else None


def with_lines(draft: Draft, problems: list[Problem]) -> list[Problem]:
    if draft.edited:
        return problems
    located = [replace(problem, line=line_of(draft.written, problem.place)) for problem in problems[:100]]
    return sorted(located, key=lambda problem: problem.line or 0) + problems[100:]


def _variants(draft: Draft, spec: CompartmentSpec, collector: ProblemCollector) -> tuple[Scenario, ...]:
    if len(spec.variants) > MAX_VARIANTS:
        collector.add(
            "too-large", ("variants",), _("There may be at most {most}. Join some together.", most=MAX_VARIANTS)
        )
        return ()
    derived = []
    for position in range(len(spec.variants)):
        with collector.at("variants", position):
            derived.append(_variant(draft, spec, position))
    return tuple(derived)


def _dotted_values(table: dict[str, Any], place: tuple[str, ...]) -> dict[str, Any]:
    """Without quotes, TOML reads capacity.L.beds as tables inside tables. It has no null, so "" removes a key."""
    values: dict[str, Any] = {}
    holds_values = bool(place) and place[-1] in ("parameters", "compartments", "multiply", "multiply_both")
    for key, value in table.items():
        if isinstance(value, dict) and "." not in key and not holds_values:
            values |= _dotted_values(value, (*place, key))
        else:
            values[".".join((*place, key))] = None if value == "" else value
    return values


def _variant(draft: Draft, spec: CompartmentSpec, position: int) -> Scenario:
    variant = spec.variants[position]
    own = [intervention.name for intervention in spec.interventions]
    for name in variant.without:
        if name not in own:
            raise unknown_name(name, own, "without")
    kept = [measure for measure in draft.get(("interventions",), []) if measure["name"] not in variant.without]
    measures = kept + draft.get(("variants", position, "interventions"), [])
    base = draft.set(("variants",), None).set(("name",), variant.name).set(("interventions",), measures or None)
    base, values = base.set(("sweep",), None), _dotted_values(plain(variant.set), ())
    for key in values:
        if key.partition(".")[0] in ("format", "kind", "name", "variants"):
            raise input_error("conflict", ("set",), _("A variant cannot change “{name}”. Remove it.", name=key))
    try:
        return changed(base, values)
    except ScenarioError as error:

        def placed(problem: Problem) -> Problem:
            table, index = (*problem.place, None, None)[:2]
            if table == "interventions" and isinstance(index, int) and index >= len(kept):
                return replace(problem, place=("interventions", index - len(kept), *problem.place[2:]))
            return Problem(problem.code, ("set",), f"{dotted(problem.place)}: {problem.message}")

        raise ScenarioError(map(placed, error.problems)) from None
