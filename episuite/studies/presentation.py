"""Labels for a study's keys and metrics, and a sentence on its status and outcome."""

from episuite.core.i18n import _, ngettext, number
from episuite.output.formatting import amount
from episuite.simulation.kind import kind_of
from episuite.simulation.scenario import Scenario
from episuite.simulation.sweep_axes import SweepAxis
from episuite.studies.study import Study


def label_of(scenario: Scenario, key: str) -> str:
    return kind_of(scenario).key_label(scenario.spec, key)


def value_text(axis: SweepAxis | None, code: float) -> str:
    if axis is None or axis.is_numeric:
        return number(code, 4)
    value = axis.value(code)
    return (_("yes") if value else _("no")) if isinstance(value, bool) else axis.text(code)


def point_text(study: Study, run: int, separator: str = "; ") -> str:
    pairs = zip(study.plan.axes, study.inputs[run].tolist(), strict=True)
    return separator.join(f"{label_of(study.plan.base, axis.key)} = {value_text(axis, code)}" for axis, code in pairs)


def lost_text(count: int) -> str:
    return ngettext(
        "The study is incomplete: {count} run was lost for lack of memory or of a worker. Run it again to retry.",
        "The study is incomplete: {count} runs were lost for lack of memory or of a worker. Run it again to retry.",
        count,
    )


def status_text(study: Study) -> str:
    """How far it got, what failed, and for a finished search its answer."""
    done = int(study.done.sum())
    parts = [
        ngettext(
            "{done} of {count} run done.", "{done} of {count} runs done.", len(study), done=number(done - study.lost)
        )
    ]
    if study.lost:
        parts.append(lost_text(study.lost))
    if study.resumed:
        parts.append(_("Saved from before: {count}.", count=number(study.resumed)))
    if study.errors:
        run, reason = next(iter(study.errors.items()))
        parts.append(_("Failed: {count}. Run {run}: {reason}", count=len(study.errors), run=run + 1, reason=reason))
    if done == len(study) and study.accuracy_warning:
        parts.append(study.accuracy_warning)
    if study.plan.sweep.goal == "policy" and done - study.lost == len(study):
        summary = study.policy()
        if not summary["best"]:
            parts.append(_("No policy keeps within the limits. Widen the ranges, or ease a limit."))
        if chosen := summary["best"] or summary["nearest"]:
            metrics = (f"{label_of(study.plan.base, key)} = {amount(x)}" for key, x in chosen["figures"].items())
            text = (
                _("Best: {values}. It gives: {figures}.")
                if summary["best"]
                else _("Nearest: {values}. It gives: {figures}.")
            )
            parts.append(text.format(values=point_text(study, chosen["run"] - 1), figures="; ".join(metrics)))
    return " ".join(parts)
