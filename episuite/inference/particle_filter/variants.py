"""Which variants can branch from the filtered state, and which of their changes a forecast cannot honour."""

import numpy as np

from episuite.core.i18n import _
from episuite.document.expressions import parse
from episuite.inference.particle_filter.plan import MAX_NUMBERS, FilterPlan, equations_in
from episuite.inference.transmission_parameters import parameters_in
from episuite.models.compartments.resolution.resolved_model import ResolvedModel


def incompatibility(plan: FilterPlan, variant: ResolvedModel) -> str | None:
    """Why a variant cannot take over the scenario's people."""
    own, spec = plan.resolved, variant.spec
    strata = [(resolved.strata.groups, resolved.strata.regions, resolved.strata.shape) for resolved in (own, variant)]
    if strata[0] != strata[1] or not np.allclose(own.strata.size, variant.strata.size):
        return _("it has another population")
    if spec.run.start != own.spec.run.start:
        return _("it starts on another date")
    counted = [name for series in plan.series for name in parse(series.matched.match.model).names]
    known = {"t", "N", *spec.columns, *spec.parameters}
    missing = [name for name in own.spec.compartments if name not in spec.compartments]
    missing += [name for name in counted if name not in known]
    if plan.parameter not in parameters_in(variant, [move.formula for move in spec.transitions]):
        missing.append(plan.parameter)
    if missing:
        return _("it does not use “{name}”", name=missing[0])
    return _("it is too large") if equations_in(variant) * plan.particles > 2 * MAX_NUMBERS else None


def differs_in_the_past(plan: FilterPlan, variant: ResolvedModel) -> bool:
    """In its first cases, or in dated measures that began before the records end."""
    own = plan.resolved

    def begun(resolved: ResolvedModel) -> list[object]:
        pairs = zip(resolved.spec.interventions, resolved.measures, strict=True)
        return [
            (given.model_copy(update={"end": None}), min(measure.end, plan.origin))
            for given, measure in pairs
            if not measure.when and measure.start < plan.origin - 1 and (measure.start or measure.end < np.inf)
        ]

    starts = any(not np.allclose(people, variant.initial[name]) for name, people in own.initial.items())
    return starts or begun(own) != begun(variant)
