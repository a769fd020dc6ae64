"""From a growth rate to the R0, and the value of a parameter, at which a model grows so."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from episuite.core.problem_collector import unknown_name
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.document.expressions import parse
from episuite.document.fields import is_number
from episuite.inference.cases import fittable_model
from episuite.models.compartments.analysis.reproduction import NextGeneration, calibrate, solve_power_law
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.models.compartments.schema.values import FromR0
from episuite.simulation.scenario import Scenario, validate


@dataclass(frozen=True)
class Transmission:
    """Each list has an entry for each rate, which is NaN where the model cannot follow it."""

    r0: list[float]
    parameter: str | None = None
    values: Sequence[float] = ()
    is_factor: bool = False
    """The parameter is not a single number, and `values` multiply it."""


def _used_in(formulas: Iterable[str], spec: CompartmentSpec) -> list[str]:
    found: dict[str, None] = {}
    waiting = [name for formula in formulas for name in parse(formula).names]
    while waiting:
        if (name := waiting.pop(0)) in spec.parameters and name not in found:
            found[name] = None
            if isinstance(formula := spec.parameters[name], str):
                waiting += parse(formula).names
    return [name for name in spec.parameters if name in found]


def transmission_candidates(spec: CompartmentSpec) -> list[str]:
    """The parameters that act on infection, the likeliest first. One given by its R0 would undo any other's change."""
    if by_r0 := [name for name, given in spec.parameters.items() if isinstance(given, FromR0)]:
        return by_r0
    acting = _used_in((move.formula for move in spec.transitions if move.infection), spec)
    others = _used_in((move.formula for move in spec.transitions if not move.infection), spec)
    names = [name for name in acting if not (isinstance(given := spec.parameters[name], str) and parse(given).names)]
    return sorted(names, key=lambda name: (name in others, not name.casefold().startswith(("beta", "β", "r0"))))


def round_estimate(value: float) -> float:
    return float(f"{value:.6g}")


def _multiply(given: Any, factor: float) -> Any:
    if isinstance(given, dict):
        timed = "days" in given and "values" in given
        return {key: item if timed and key != "values" else _multiply(item, factor) for key, item in given.items()}
    if isinstance(given, list):
        return [_multiply(item, factor) for item in given]
    return float(f"{given * factor:.12g}") if is_number(given) else given


def scale_parameter(draft: Draft, name: str, factor: float) -> Draft:
    """With every value of a schedule, or of a parameter by group or by region, multiplied."""
    return draft.set(("parameters", name), _multiply(draft.get(("parameters", name)), factor))


def _by_parameter(
    scenario: Scenario, next_generation: NextGeneration, name: str, rates: Sequence[float], progress: Progress
) -> Transmission:
    given = fittable_model(scenario).spec.parameters[name]
    is_factor = not isinstance(given, int | float | str | FromR0)

    def model_at(value: float) -> NextGeneration:
        if isinstance(given, int | float | FromR0):
            next_generation.model.set_parameters({name: value})
            return next_generation
        draft = (
            scale_parameter(scenario.draft, name, value)
            if is_factor
            else scenario.draft.set(("parameters", name), value)
        )
        return NextGeneration(fittable_model(validate(draft, variants=False)), progress)

    guess, values = given if isinstance(given, float) and given > 0 else 0.5, list[float]()
    for rate in rates:
        progress.report(len(values) / (len(rates) + 1))
        values.append(solve_power_law(lambda value: model_at(value).discounted(rate), 1, guess) or math.nan)  # noqa: B023
    r0 = [value if math.isnan(value) else model_at(value).basic() for value in values]
    return Transmission(r0, name, values, is_factor)


def transmission_for(scenario: Scenario, name: str | None, rates: Sequence[float], progress: Progress) -> Transmission:
    """Unless a parameter gives the first rate, R0 is that of every infection made faster or slower alike."""
    resolved = fittable_model(scenario)
    names, next_generation = transmission_candidates(resolved.spec), NextGeneration(resolved, progress)
    if name is not None and name not in names:
        raise unknown_name(name, names, "parameter")
    memory = next_generation.model.memory.copy()
    for tried in [name] if name else names[:3]:
        if math.isfinite((found := _by_parameter(scenario, next_generation, tried, rates, progress)).values[0]):
            return found
        next_generation.model.memory[:] = memory
    r0, radii = calibrate(next_generation)[0], [next_generation.discounted(rate) for rate in rates]
    return Transmission([r0 / radius if 0 < radius < math.inf else math.nan for radius in radii])
