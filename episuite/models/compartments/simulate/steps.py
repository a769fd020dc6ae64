"""The length of fixed steps: the binomial engine's own choice, and the warning for a step that changes the results."""

import contextlib
import math
from weakref import WeakKeyDictionary

from episuite.core.i18n import _, number
from episuite.core.problems import Problem, ScenarioError
from episuite.core.progress import Progress
from episuite.models.compartments.analysis.step_error import Discrepancy, StepErrors, round_step
from episuite.models.compartments.resolution.resolved_model import ResolvedModel, resolved_model, stages_of
from episuite.models.compartments.schema import roles
from episuite.output.formatting import percent, quoted
from episuite.simulation.scenario import Scenario, validate

LONGEST_AUTOMATIC_STEP = 0.1
UNCHECKED_STEP = 0.01
"""For a model that has no solution in continuous time to compare with."""
RUN_LIMIT, TRIAL_LIMIT, ADVICE_LIMIT = (2e6, 1e9), (2e6, 3e7), (4e4, 1e7)
"""The most steps, and the most steps times channels: in a run, and in a solution that serves to choose or to advise."""
WARNING_ERROR = 0.02
PLACE = ("run", "step")

_own_steps: WeakKeyDictionary[ResolvedModel, float] = WeakKeyDictionary()


def _shortest_step(resolved: ResolvedModel, limit: tuple[float, float]) -> float:
    """That the work allows. It depends on no clock, nor on the number of runs, so a seed always gives the same runs."""
    spec, stages = resolved.spec, stages_of(resolved.spec)
    channels = sum(stages.get(transition.source or "", 1) for transition in spec.transitions)
    for movement in resolved.movements:
        channels += sum(stages[name] for name in movement.compartments) * (1 + len(movement.matrix) // 100)
    steps = min(limit[0], limit[1] / max(1, channels * resolved.strata.size.size))
    return min(1.0, round_step(spec.run.days / steps, up=True))


def _own_step(resolved: ResolvedModel, progress: Progress) -> float:
    if resolved not in _own_steps:
        shortest = _shortest_step(resolved, RUN_LIMIT)
        longest = min(LONGEST_AUTOMATIC_STEP, resolved.spec.run.report_every)
        if longest <= shortest:
            return shortest
        errors = StepErrors(resolved, _shortest_step(resolved, TRIAL_LIMIT), progress)
        step = errors.accurate_step(longest) if errors.is_measurable else min(longest, UNCHECKED_STEP)
        _own_steps[resolved] = max(step, shortest)
    return _own_steps[resolved]


def automatic_step(scenario: Scenario, progress: Progress) -> float:
    """The shortest that the scenario or a variant needs: runs share their random numbers only if they share a step."""
    family = [scenario, *scenario.variant_scenarios]
    if scenario.spec.variants and not scenario.variant_scenarios:
        with contextlib.suppress(ScenarioError):
            family += validate(scenario.draft).variant_scenarios
    step = _own_step(resolved_model(scenario), progress)
    for variant in map(resolved_model, family[1:]):
        if variant.spec.run.has_automatic_step:
            with contextlib.suppress(ScenarioError):  # it is reported when the variant runs
                step = min(step, _own_step(variant, progress))
    return max(step, _shortest_step(resolved_model(scenario), RUN_LIMIT))


def can_share_step(variant: Scenario, step: float, progress: Progress) -> bool:
    resolved = resolved_model(variant)
    if not resolved.spec.run.has_automatic_step:
        return False
    return _shortest_step(resolved, RUN_LIMIT) <= step <= _own_step(resolved, progress)


def _effect_text(resolved: ResolvedModel, found: Discrepancy) -> str:
    """Of the infections or the ill if they are far off, else of whatever is furthest."""
    spec = resolved.spec
    leading = [name for name in (*roles.case_transitions(spec), roles.role_columns(spec).get("ill")) if name]
    names = [name for name in leading if abs(found.sizes.get(name, 0)) > WARNING_ERROR] or list(found.sizes)
    name = max(names, key=lambda each: abs(found.sizes[each]))
    if abs(size := found.sizes[name]) <= WARNING_ERROR:
        return _("The curves come early or late, and are off by up to {share}.", share=percent(round(found.timing, 2)))
    if name in spec.compartments:
        text = _("The peak of {name} is {factor} times what it is in continuous time.")
    else:
        text = _("The total of {name} is {factor} times what it is in continuous time.")
    return text.format(name=quoted(spec.label(name)), factor=number(1 + size, 3))


def _r0_text(errors: StepErrors, step: float, is_binomial: bool) -> str:
    implied = errors.implied_r0(step)
    if not (math.isfinite(implied) and math.isfinite(errors.r0)) or number(implied, 3) == number(errors.r0, 3):
        return ""
    if is_binomial:
        text = _("R0 is in effect {implied}, not {r0}.")
    else:
        text = _("Cases start as if R0 were {implied}, not {r0}.")
    return text.format(implied=number(implied, 3), r0=number(errors.r0, 3))


def _advice_text(engine: str, is_limited: bool) -> str:
    if is_limited:
        return _("Set the step to {better} and wait longer, or use the exact engine.")
    return {
        "euler": _("Set it to {better}, or use the adaptive engine."),
        "noisy": _("Set it to {better}, which also evens out more of the noise."),
        "binomial": _("Set it to {better}, or leave it out to have one chosen."),
    }[engine]


def step_warnings(scenario: Scenario, progress: Progress) -> list[Problem]:
    resolved = resolved_model(scenario)
    run = resolved.spec.run
    step = automatic_step(scenario, progress) if run.has_automatic_step else run.step
    is_limited = run.has_automatic_step and step <= _shortest_step(resolved, RUN_LIMIT)
    shortest = max(_shortest_step(resolved, TRIAL_LIMIT), min(step, _shortest_step(resolved, ADVICE_LIMIT)))
    errors = StepErrors(resolved, shortest, progress)
    if run.has_automatic_step and not errors.is_measurable:
        text = _(
            "The step (in days: {step}) could not be checked, since the model has no solution without chance. "
            "Compare with a shorter step, or with the exact engine.",
            step=number(step),
        )
        return [Problem("step-unchecked", PLACE, text)]
    if not errors.is_measurable or (run.has_automatic_step and not is_limited):
        return []
    if (found := errors.at(step)) and found.error <= WARNING_ERROR:
        return []
    if is_limited:
        opening = _("To limit the work, the step (in days: {step}) is longer than this model needs.", step=number(step))
    else:
        opening = _("The step (in days: {step}) changes the results.", step=number(step))
    sentences = [
        opening,
        _r0_text(errors, step, run.engine == "binomial"),
        _effect_text(resolved, found) if found else "",
        _advice_text(run.engine, is_limited).format(better=number(errors.accurate_step(step / 2))),
    ]
    return [Problem("step-error", PLACE, " ".join(filter(None, sentences)))]
