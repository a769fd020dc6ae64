"""The keys that are worth offering to vary, each with values to start from."""

from collections.abc import Iterator
from typing import Any

from episuite.document.fields import About, SchemaTable, is_number
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.models.compartments.schema.values import FromR0
from episuite.simulation.scenario import Scenario


def _around(value: float, most: float = float("inf")) -> dict[str, Any]:
    ends = sorted((value / 2, min(most, value * 1.5))) if value else (0, 1)
    return {"uniform": [float(f"{end:.4g}") for end in ends]}


def _of_compartments(scenario: Scenario, spec: CompartmentSpec) -> Iterator[tuple[str, Any]]:
    for name, value in spec.parameters.items():
        if isinstance(value, FromR0):
            yield f"parameters.{name}.r0", _around(value.r0)
        elif isinstance(value, int | float):
            yield f"parameters.{name}", _around(value)
    days = max(2, int(spec.run.days))
    for position, measure in enumerate(spec.interventions, 1):
        own = f"interventions.{position if '.' in measure.name else measure.name}"
        if not measure.when:
            yield f"{own}.start", {"integers": [0, days // 3]}
            yield f"{own}.length", {"integers": [1, days // 2]}
        yield from ((f"{own}.multiply.{name}", {"uniform": [0.2, 1]}) for name in measure.multiply)
    groups = list(scenario.resolved.strata.groups) if scenario.resolved else []
    for move in spec.transitions:
        if move.people and len(groups) > 1:
            orders = {"orders": groups} if len(groups) <= 6 else [groups, groups[::-1]]
            yield f"transitions.{move.name}.order", orders
    for name, people in spec.compartments.items():
        if isinstance(people, int | float) and people:
            yield f"compartments.{name}", _around(people)
    yield from ((f"capacity.{name}.beds", _around(capacity.beds)) for name, capacity in spec.capacity.items())


def offered(scenario: Scenario) -> dict[str, Any]:
    if isinstance(spec := scenario.spec, CompartmentSpec):
        return dict(_of_compartments(scenario, spec))
    found: dict[str, Any] = {}
    for table in ("lattice", "disease", "offspring", "vaccination", "control"):
        values = getattr(spec, table, None)
        for name, field in type(values).model_fields.items() if isinstance(values, SchemaTable) else ():
            key, value = f"{table}.{name}", getattr(values, name)
            about = next((item for item in field.metadata if isinstance(item, About)), None)
            if isinstance(value, bool):
                found[key] = [True, False]
            elif about and about.choices and table != "offspring":
                found[key] = [choice for choice, _label in about.choices]
            elif about and about.slider and is_number(value):
                ends, whole = list(about.slider), isinstance(value, int) and field.annotation is not float
                found[key] = {
                    "integers" if whole else "log_uniform" if about.logarithmic and ends[0] else "uniform": ends
                }
    return found
