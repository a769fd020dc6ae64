"""The validated, immutable scenario, and how a draft becomes one."""

import copy
import datetime
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from episuite.core.i18n import _
from episuite.core.problem_collector import ProblemCollector
from episuite.core.problems import Problem, ScenarioError, dotted_key, input_error
from episuite.core.progress import Progress
from episuite.document import migrations
from episuite.document.draft import Draft, line_of, to_toml_types
from episuite.document.schema_validation import validate_schema
from episuite.simulation.cases import check_cases
from episuite.simulation.kind_registry import KINDS, kind_in
from episuite.simulation.scenario_schema import ScenarioSpec, Variant
from episuite.simulation.sweep_axes import axes_of
from episuite.simulation.sweep_schema import Sweep, SweepRoot

MAX_VARIANTS = 50


@dataclass(frozen=True)
class Scenario:
    """A model with everything needed to run it. Get one from `load`, and derive others with `with_values`."""

    draft: Draft = field(repr=False)
    spec: ScenarioSpec = field(compare=False, repr=False)
    resolved: Any = field(compare=False, repr=False)
    """What its kind made of the spec. Only that kind's code looks inside."""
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
    def engine(self) -> str | None:
        """The kernels that must be compiled before it runs."""
        return KINDS[self.kind].engine(self.spec)

    @property
    def is_stochastic(self) -> bool:
        return KINDS[self.kind].is_stochastic(self.spec)

    @property
    def start_date(self) -> datetime.date | None:
        return KINDS[self.kind].start_date(self.spec)

    def date(self, day: float) -> datetime.date | None:
        start = self.start_date
        return start and start + datetime.timedelta(days=math.floor(day + 1e-9))

    @property
    def variants(self) -> dict[str, "Scenario"]:
        return {variant.name: variant for variant in self.variant_scenarios}

    def accuracy_warnings(self, progress: Progress) -> list[Problem]:
        """Those that take solving the model, and so are not in `warnings`: its own, or else a variant's."""
        if found := KINDS[self.kind].accuracy_warnings(self, progress):
            return found
        for position, variant in enumerate(self.variant_scenarios):
            for problem in variant.accuracy_warnings(progress):
                text = _("In the variant “{name}”: {problem}", name=variant.name, problem=problem)
                return [Problem(problem.code, ("variants", position), text)]
        return []

    def to_dict(self) -> dict[str, Any]:
        """A copy of what the file says."""
        return copy.deepcopy(self.draft.data)

    def to_toml(self) -> str:
        return self.draft.text

    def save(self, path: str | os.PathLike[str]) -> None:
        self.draft.save(Path(path))

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A scenario with other values at dotted keys, such as `{"parameters.beta": 0.3}`. None removes a key."""
        if not (isinstance(values, Mapping) and all(isinstance(key, str) for key in values)):
            raise input_error("type", (), _('Give values by their keys, such as {"parameters.beta": 0.3}.'))
        return validate_with_values(self.draft, values)


ScenarioSource = Scenario | str | os.PathLike[str]
"""What the public API takes for a scenario: one that is loaded, its file, or the name of an example."""


def validate_with_values(draft: Draft, values: Mapping[str, Any]) -> Scenario:
    """Validate `draft` with `values` set at their dotted keys."""
    for key in values:
        tables = [name for name, table in draft.data.items() if isinstance(table, dict) and key in table]
        if tables and key not in kind_in(draft).schema.model_fields:
            remedy = _("Did you mean “{name}”?", name=f"{tables[0]}.{key}")
            raise input_error("unknown-key", (key,), f"{_('This key is not known.')} {remedy}")
    scenario = validate(draft.with_values(values))
    KINDS[scenario.kind].check_new_keys(draft, scenario.spec)
    return scenario


def validate(draft: Draft, variants: bool = True) -> Scenario:
    """Raises a `ScenarioError` with every problem found. Without `variants`, those are neither checked nor derived."""
    collector = ProblemCollector()
    spec = _spec(draft, collector)
    sweep = _sweep(draft, collector)
    schema_problems, resolved = list(collector.problems), None
    if spec is not None:
        kind = KINDS[spec.kind]
        resolved = kind.resolve(spec, draft.folder, collector)
        check_cases(spec, collector)
    derived = _variants(draft, spec, collector) if spec and variants and not collector.problems else ()
    # What the schema set aside looks absent to the later checks. They must not report it a second time.
    invalid_places = {problem.place[: 2 if len(problem.place) < 3 else -1] for problem in schema_problems}
    invalid_places |= {problem.place for problem in schema_problems}
    later = [problem for problem in collector.problems[len(schema_problems) :] if problem.place not in invalid_places]
    if spec is None or collector.problems:
        raise ScenarioError(_with_line_numbers(draft, list(dict.fromkeys(schema_problems + later))))
    for note in draft.migration_notes:
        collector.warn("migrated", ("format",), note)
    return Scenario(draft, spec, resolved, tuple(_with_line_numbers(draft, collector.warnings)), derived, sweep)


def _spec(draft: Draft, collector: ProblemCollector) -> ScenarioSpec | None:
    current = migrations.FORMAT
    with collector.at():
        schema = kind_in(draft).schema
        if (version := draft.data.get("format")) != current or version is True:
            collector.add("format", ("format",), _("Start the file with the line: format = {format}", format=current))
        model = {key: value for key, value in draft.data.items() if key != "sweep"}
        return validate_schema(schema, model | {"format": current}, collector)
    return None


def _sweep(draft: Draft, collector: ProblemCollector) -> Sweep | None:
    """Whether its keys exist is checked when the study starts, since that takes a validation for each."""
    root = validate_schema(SweepRoot, {"sweep": draft.data["sweep"]}, collector) if "sweep" in draft.data else None
    if root:
        axes_of(root.sweep, collector)
    return root.sweep if root else None


def _with_line_numbers(draft: Draft, problems: list[Problem]) -> list[Problem]:
    if draft.edited:
        return problems
    located = [replace(problem, line=line_of(draft.source_text, problem.place)) for problem in problems[:100]]
    return sorted(located, key=lambda problem: problem.line or 0) + problems[100:]


def _variants(draft: Draft, spec: ScenarioSpec, collector: ProblemCollector) -> tuple[Scenario, ...]:
    if len(spec.variants) > MAX_VARIANTS:
        text = _("There may be at most {most}. Join some together.", most=MAX_VARIANTS)
        collector.add("too-large", ("variants",), text)
        return ()
    derived: list[Scenario] = []
    for position, variant in enumerate(spec.variants):
        with collector.at("variants", position):
            if variant.name in [other.name for other in spec.variants[:position]]:
                raise input_error("duplicate", ("name",), _("“{name}” is used twice. Rename one.", name=variant.name))
            derived.append(_variant(draft, spec, position))
    return tuple(derived)


def _variant(draft: Draft, spec: ScenarioSpec, position: int) -> Scenario:
    kind, variant = KINDS[spec.kind], spec.variants[position]
    base, locate = kind.variant_base(draft, spec, position)
    base = base.set(("variants",), None).set(("name",), variant.name).set(("sweep",), None)
    values = variant_values(spec, variant)
    for key in values:
        if key.partition(".")[0] in ("format", "kind", "name", "variants"):
            raise input_error("conflict", ("set",), _("A variant cannot change “{name}”. Remove it.", name=key))
    try:
        return validate_with_values(base, values)
    except ScenarioError as error:
        raise ScenarioError(
            locate(problem) or Problem(problem.code, ("set",), f"{dotted_key(problem.place)}: {problem.message}")
            for problem in error.problems
        ) from None


def variant_values(spec: ScenarioSpec, variant: Variant) -> dict[str, Any]:
    """By dotted key. TOML reads capacity.L.beds as nested tables. It has no null, so "" removes a key."""

    def flatten(table: dict[str, Any], place: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
        holds_values = bool(place) and place[-1] in KINDS[spec.kind].value_tables
        for key, value in table.items():
            if isinstance(value, dict) and "." not in key and not holds_values:
                yield from flatten(value, (*place, key))
            else:
                yield ".".join((*place, key)), None if value == "" else value

    return dict(flatten(to_toml_types(variant.set), ()))
