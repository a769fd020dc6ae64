"""The early growth of a scenario's cases, turned into R0 and beta for its model."""

import math
from dataclasses import dataclass, field

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problem_collector import at_key
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import Cases
from episuite.data.cases.options import Note
from episuite.document.draft import Draft
from episuite.inference.cases import cases_named, fittable_model, in_fit_range
from episuite.inference.growth_model import Transmission, round_estimate, scale_parameter, transmission_for
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.resolution.schedules import ResolvedSchedule
from episuite.models.compartments.schema.fitting import ModelGrowthSettings
from episuite.models.compartments.schema.values import FromR0
from episuite.output.json_files import as_json
from episuite.output.presentation import Presentation
from episuite.simulation.scenario import Scenario
from episuite.surveillance.growth.estimation import GrowthEstimate, estimate_growth, with_interval
from episuite.surveillance.growth.presentation import growth_presentation
from episuite.surveillance.presenting import interval_texts, notes_as_data


@dataclass(frozen=True, eq=False)
class ModelGrowthEstimate(GrowthEstimate):
    """Its summary also has `r0` and `parameter`."""

    scenario: Scenario = field(repr=False)

    def apply_to(self, draft: Draft) -> Draft:
        """The draft with the parameter at its estimate."""
        if (found := self.summary["parameter"]) is None:
            text = _("No parameter was found, so there is nothing to apply.")
            raise input_error("unreachable", ("fit", "growth"), text)
        name, place = found["name"], ("parameters", found["name"])
        if isinstance(fittable_model(self.scenario).spec.parameters[name], FromR0):
            return draft.set((*place, "r0"), round_estimate(self.summary["r0"]["estimate"]))
        if found["is_factor"]:
            scaled = scale_parameter(self.scenario.draft, name, round_estimate(found["estimate"]))
            return draft.set(place, scaled.get(place))
        return draft.set(place, round_estimate(found["estimate"]))


def _changes_before(value: object, day: float) -> bool:
    if not isinstance(value, ResolvedSchedule):
        return False
    return len(set(value.values[: np.searchsorted(value.days, day) + value.linear])) > 1


def _model_diagnostics(resolved: ResolvedModel, days: Array, found: Transmission) -> list[Note]:
    texts, first, last = {}, days[0], days[-1]
    if found.parameter is None and math.isnan(found.r0[0]):
        texts["no-r0"] = _(
            "This model has no R0 at this rate. It needs a transition marked as an infection, "
            "and its cases cannot fall faster than people stop being infected."
        )
    elif found.parameter is None:
        texts["no-parameter"] = _("No parameter alone gives this rate. R0 is that of all infections scaled alike.")
    changing = [each.name for each in resolved.measures if not each.when and each.start < last and each.end > first]
    changing += [name for name, value in resolved.parameters.items() if _changes_before(value, last)]
    if changing and "no-r0" not in texts:
        texts["changes"] = _(
            "The model is taken as on day 0, with no measures, but these act during the stretch: {names}.",
            names=", ".join(changing),
        )
    return [Note(code, text, serious=True) for code, text in texts.items()]


def _estimate(
    scenario: Scenario, cases: Cases, settings: ModelGrowthSettings, progress: Progress
) -> ModelGrowthEstimate:
    growth = estimate_growth(cases, settings, progress)
    found = transmission_for(scenario, settings.parameter, growth.trend.rate, progress)
    notes = (*growth.notes, *_model_diagnostics(fittable_model(scenario), growth.table["day"], found))
    summary = {key: value for key, value in growth.summary.items() if key != "notes"} | {
        "r0": with_interval(found.r0) if math.isfinite(found.r0[0]) else None,
        "parameter": found.parameter
        and {"name": found.parameter, "is_factor": found.is_factor, **with_interval(found.values)},
        "notes": notes_as_data(notes),
    }
    return ModelGrowthEstimate(as_json(summary), growth.table, growth.cases, growth.trend, notes, scenario)


def run_growth(scenario: Scenario, progress: Progress) -> ModelGrowthEstimate:
    """An end of the early curve that is not given is that of the fit's range of dates."""
    fit, place = fittable_model(scenario).spec.fit, ("fit", "growth")
    settings = fit.growth or ModelGrowthSettings()
    settings = settings.model_copy(
        update={end: getattr(fit, end) for end in ("first", "last") if getattr(settings, end) is None}
    )
    cases = in_fit_range(scenario, cases_named(scenario, settings.series, (*place, "series"), progress.span(0, 0.5)))
    return at_key(place, _estimate, scenario, cases, settings, progress.span(0.5, 1))


def model_growth_presentation(found: ModelGrowthEstimate) -> Presentation:
    r0, parameter, sentences = found.summary["r0"], found.summary["parameter"], []
    rows = {_("R0"): r0}
    if r0:
        sentences.append(_("In this model, that means an R0 of {value} ({low} to {high}).", **interval_texts(r0)))
    if parameter:
        label = _("The factor on {name}", name=parameter["name"]) if parameter["is_factor"] else parameter["name"]
        sentences.append(_("{name} is then {value} ({low} to {high}).", name=label, **interval_texts(parameter)))
        rows[label] = parameter
    return growth_presentation(found, sentences, rows)
