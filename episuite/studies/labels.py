"""Plain words for a study's keys and figures, and for what it found."""

from episuite.core.i18n import _, number
from episuite.output.formatting import amount
from episuite.simulation.kind import kind_of
from episuite.simulation.scenario import Scenario
from episuite.simulation.sweep_axes import SweepAxis
from episuite.studies.study import Study


def label_of(scenario: Scenario, key: str) -> str:
    return kind_of(scenario).key_label(scenario.spec, key)


def value_text(axis: SweepAxis | None, held: float) -> str:
    if axis is None or axis.is_numeric:
        return number(held, 4)
    value = axis.value(held)
    return (_("yes") if value else _("no")) if isinstance(value, bool) else axis.text(held)


def point_text(study: Study, run: int, joint: str = "; ") -> str:
    pairs = zip(study.plan.axes, study.held[run].tolist(), strict=True)
    return joint.join(f"{label_of(study.plan.base, axis.key)} = {value_text(axis, held)}" for axis, held in pairs)


def finding(study: Study) -> str:
    """How far it got, what failed, and for a finished search its answer."""
    done = int(study.done.sum())
    parts = [_("{done} of {count} runs done.", done=number(done), count=number(len(study)))]
    if study.resumed:
        parts.append(_("Saved from before: {count}.", count=number(study.resumed)))
    if study.errors:
        run, reason = next(iter(study.errors.items()))
        parts.append(_("Failed: {count}. Run {run}: {reason}", count=len(study.errors), run=run + 1, reason=reason))
    if study.plan.sweep.goal == "policy" and done == len(study):
        verdict = study.policy()
        if not verdict["best"]:
            parts.append(_("No policy keeps within the limits. Widen the ranges, or ease a limit."))
        if chosen := verdict["best"] or verdict["nearest"]:
            figures = (f"{label_of(study.plan.base, key)} = {amount(x)}" for key, x in chosen["figures"].items())
            text = (
                _("Best: {values}. It gives: {figures}.")
                if verdict["best"]
                else _("Nearest: {values}. It gives: {figures}.")
            )
            parts.append(text.format(values=point_text(study, chosen["run"] - 1), figures="; ".join(figures)))
    return " ".join(parts)
