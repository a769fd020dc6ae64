"""The burden of an outbreak: the numbers by which variants are compared."""

from episuite.core.i18n import _
from episuite.models.compartments.resolution.resolved_model import resolved_model
from episuite.models.compartments.schema import roles
from episuite.simulation.kind import Outcome
from episuite.simulation.result import Result


def burden(result: Result) -> dict[str, Outcome]:
    spec, summary = resolved_model(result.scenario).spec, result.summary
    by_role, outcomes = roles.role_columns(spec), {}
    if cases := roles.case_transitions(spec):
        total = sum(summary["final"][name] for name in cases)
        outcomes["cases"] = Outcome(_("Cases"), total, averted_label=_("Cases averted"))
    if dead := by_role.get("deaths"):
        outcomes["deaths"] = Outcome(_("Deaths"), summary["final"][dead], averted_label=_("Deaths averted"))
    peaks = {
        "ill": (_("Peak of the ill"), _("Day of the peak")),
        "hospital": (_("Hospital peak"), _("Day of the hospital peak")),
        "icu": (_("ICU peak"), _("Day of the ICU peak")),
    }
    bed_days = {
        "hospital": (_("Hospital bed-days"), _("Hospital bed-days averted")),
        "icu": (_("ICU bed-days"), _("ICU bed-days averted")),
    }
    for role, (peak, day) in peaks.items():
        if name := by_role.get(role):
            outcomes[f"{role}_peak"] = Outcome(peak, summary["peak"][name]["value"])
            outcomes[f"{role}_peak_day"] = Outcome(day, summary["peak"][name]["time"], is_day=True)
            if role in bed_days:
                (label, averted), total = bed_days[role], summary["bed_days"][name]
                outcomes[f"{role}_bed_days"] = Outcome(label, total, averted_label=averted)
    for name, use in summary["capacity"].items():
        label = _("Days over capacity: {name}", name=spec.label(name))
        outcomes[f"days_over_{name}"] = Outcome(label, use["days_over"])
    return outcomes
