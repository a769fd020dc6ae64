"""Rt from a scenario's cases. The model gives the serial interval, if the settings do not."""

from episuite.core.problem_collector import at_key
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import Cases
from episuite.inference.cases import cases_named, fittable_model, in_fit_range, series_names
from episuite.inference.generation_interval import generation_interval
from episuite.simulation.scenario import Scenario
from episuite.surveillance.rt.cori import RtEstimate, cori_rt, require_incidence
from episuite.surveillance.rt.serial_interval import given_interval
from episuite.surveillance.rt.settings import RtSettings


def incidence_series(scenario: Scenario, name: str | None, progress: Progress) -> Cases:
    """Unless one is named, the first series that is not of prevalence."""
    place = ("fit", "rt", "series")
    cases = first = cases_named(scenario, name, place, progress)
    for other in [] if name else series_names(scenario)[1:]:
        if cases.shows == "prevalence":
            cases = cases_named(scenario, other, place, progress.part(None))
    return first if cases.shows == "prevalence" else cases


def run_rt(scenario: Scenario, progress: Progress) -> RtEstimate:
    resolved = fittable_model(scenario)
    settings = resolved.spec.fit.rt or RtSettings()
    cases = in_fit_range(scenario, incidence_series(scenario, settings.series, progress.span(0, 0.7)))

    def estimate() -> RtEstimate:
        require_incidence(cases)
        interval = given_interval(settings, scenario.draft.folder) or generation_interval(resolved, progress)
        return cori_rt(cases, settings, interval)

    return at_key(("fit", "rt"), estimate)
