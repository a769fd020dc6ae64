"""Plain words for a study's keys and figures, and for what it found."""

from episuite.core.i18n import N_, _, number
from episuite.document.fields import About, SchemaTable
from episuite.document.schema_validation import tables_in
from episuite.models.lattice.presentation.charts import COLUMN_LABELS
from episuite.output.formatting import amount
from episuite.simulation.scenario import Scenario
from episuite.simulation.sweep_axes import SweepAxis
from episuite.studies.study import Study

_WHOLE = {
    "r0": N_("R0"),
    "temperature": N_("Temperature (T)"),
    "mean_group_size": N_("Mean group size (G)"),
    "extinct_share": N_("Share died out"),
    "restriction_days": N_("Days of restriction"),
    "simulated.extinct_by_end": N_("Share died out"),
    "simulated.mean_at_end": N_("Mean cases at the end"),
    "simulated.variance_at_end": N_("Variance at the end"),
    "exact.extinct_by_end": N_("Exact share died out"),
    "exact.mean_at_end": N_("Exact mean at the end"),
    "exact.variance_at_end": N_("Exact variance at the end"),
    "exact.extinction": N_("Chance of ever dying out"),
    "simulated_extinct": N_("Share died out"),
    "simulated_mean": N_("Mean cases"),
    "simulated_variance": N_("Variance of the cases"),
    "exact_extinct": N_("Exact share died out"),
    "exact_mean": N_("Exact mean"),
    "exact_variance": N_("Exact variance"),
}
_AROUND = {
    "final": N_("{name} at the end"),
    "steady": N_("{name}, steady"),
    "peak.value": N_("Peak: {name}"),
    "peak.time": N_("Day of the peak: {name}"),
    "capacity.beds": N_("Beds: {name}"),
    "capacity.days_over": N_("Days over capacity: {name}"),
    "capacity.peak_use": N_("Peak use of capacity: {name}"),
    "parameters": "{name}",
    "parameters.r0": N_("R0, through {name}"),
    "compartments": N_("{name} at the start"),
    "interventions.start": N_("{name}: first day"),
    "interventions.end": N_("{name}: end"),
    "interventions.length": N_("{name}: days"),
    "transitions.order": N_("{name}: order of groups"),
}


def label_of(scenario: Scenario, key: str) -> str:
    def word(name: str) -> str:
        return scenario.resolved.spec.label(name) if scenario.resolved else _(COLUMN_LABELS.get(name, name))

    parts = key.split(".")
    if key in _WHOLE or len(parts) == 1:
        return _(_WHOLE[key]) if key in _WHOLE else word(key)
    if around := _AROUND.get(".".join([parts[0], *parts[2:]])):
        return _(around, name=parts[1] if around.startswith("R0") else word(parts[1]))
    if parts[0] == "interventions" and parts[2:3] == ["multiply"] and len(parts) == 4:
        return _("{name}: factor on {what}", name=parts[1], what=parts[3])
    outer = type(scenario.spec).model_fields.get(parts[0])
    tables: list[type[SchemaTable]] = list(tables_in(outer.annotation)) if outer and len(parts) == 2 else []
    fields = [table.model_fields[parts[1]] for table in tables if parts[1] in table.model_fields]
    return next((_(item.label) for field in fields for item in field.metadata if isinstance(item, About)), key)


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
