"""Other models fitted to the same counts, so that their AIC can be compared."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episuite.core.bundle import resource
from episuite.core.i18n import _
from episuite.core.problem_collector import unknown_name
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document import expressions
from episuite.document.draft import Draft
from episuite.document.naming import unused_name
from episuite.inference.cases import fittable_model
from episuite.inference.fitting.estimation import Fit, fit_model
from episuite.inference.fitting.free_parameters import candidate_parameters, free_parameter_named
from episuite.models.compartments import editing
from episuite.models.compartments.schema import roles
from episuite.simulation.scenario import Scenario, validate


def _as_family(scenario: Scenario, preset: Draft) -> Scenario:
    """What both models have keeps its value, and stays free or fixed. The family's other parameters are free."""
    before, spec = scenario.draft, fittable_model(scenario).spec
    draft = editing.with_model_of(before.with_values(dict.fromkeys(("variants", "sweep"))), preset)
    for table in ("parameters", "compartments"):
        for name in preset.table(table).keys() & before.table(table).keys():
            given = before.get((table, name))
            needs = expressions.parse(given).names if isinstance(given, str) and given != "rest" else []
            draft = draft.set((table, name), given) if {*needs} <= {"t", *editing.declared_names(draft)} else draft
    infections = roles.case_transitions(fittable_model(validate(preset)).spec)
    for name, match in spec.fit.observe.items():
        if {*expressions.parse(match.model).names} == {*roles.case_transitions(spec)}:
            place = ("fit", "observe", name)
            draft = draft.set((*place, "model") if draft.table(*place) else place, " + ".join(infections))
    other = validate(draft)
    usual, free = candidate_parameters(other, {}), {}
    for key, bounds in before.table("fit", "free").items():
        with contextlib.suppress(ScenarioError):
            free[free_parameter_named(other, key, usual).key] = bounds
    added = {("parameters", name) for name in preset.table("parameters") if name not in spec.parameters}
    free |= {one.key: [one.low, one.high] for one in usual if one.place in added}
    return validate(draft.set(("fit", "free"), free))


def _alternative(scenario: Scenario, name: str) -> tuple[str, Scenario | str]:
    if name in scenario.variants:
        return name, scenario.variants[name]
    families = {path.stem: path for path in sorted(resource("presets").glob("*.toml"))}
    if name not in families:
        raise unknown_name(name, [*scenario.variants, *families], "fit", "compare")
    preset = Draft.read(families[name])
    try:
        return _(preset.data["name"]), _as_family(scenario, preset)
    except ScenarioError as error:
        return _(preset.data["name"]), str(error.problems[0])


def _fit_alternative(fit: Fit, other: Scenario | str, progress: Progress) -> Fit | str:
    if isinstance(other, str):
        return other
    try:
        found = fit_model(validate(other.draft.set(("fit", "posterior"), None), variants=False), progress)
    except ScenarioError as error:
        return str(error.problems[0])
    if (fit.statistics["method"] == "least-squares") != (found.statistics["method"] == "least-squares"):
        return _("AIC cannot compare least squares with a method for counts. Use one method for both.")
    if not np.array_equal(np.sort(fit.table["observed"]), np.sort(found.table["observed"])):
        return _("It is fitted to other figures, so its AIC cannot be compared. Use the same cases and dates.")
    return found


def run_fit(scenario: Scenario, progress: Progress, against: Sequence[Scenario] = ()) -> Fit:
    """With the models of `fit.compare`, and those in `against`."""
    names = fittable_model(scenario).spec.fit.compare
    others = [*(_alternative(scenario, name) for name in names), *((other.name, other) for other in against)]
    share = 1 / (1 + len(others))
    fit, alternatives = fit_model(scenario, progress.span(0, share)), dict[str, Fit | str]()
    for position, (name, other) in enumerate(others, 1):
        part = progress.span(position * share, (position + 1) * share)
        alternatives[unused_name(name, [scenario.name, *alternatives], " ")] = _fit_alternative(
            fit, other, part.without_preview()
        )
    return replace(fit, model_comparison=alternatives)
