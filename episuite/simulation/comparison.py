"""The figures that a decision rests on, and variants set side by side."""

from dataclasses import dataclass

import numpy as np

from episuite.core.i18n import _
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.simulation.result import Result

AVERTED = ("cases", "deaths", "hospital_bed_days", "icu_bed_days")


@dataclass(frozen=True)
class Outcome:
    label: str
    value: float | None
    is_day: bool = False


def burden(result: Result) -> dict[str, Outcome]:
    """By a key that stays the same in every language."""
    spec, summary = result.scenario.spec, result.summary
    assert isinstance(spec, CompartmentSpec)
    found = roles.roles(spec)
    figures = {}
    if cases := roles.case_counts(spec):
        figures["cases"] = Outcome(_("Cases"), sum(summary["final"][name] for name in cases))
    if "deaths" in found:
        figures["deaths"] = Outcome(_("Deaths"), summary["final"][found["deaths"]])
    peaks = {
        "ill": (_("Peak of the ill"), _("Day of the peak"), ""),
        "hospital": (_("Hospital peak"), _("Day of the hospital peak"), _("Hospital bed-days")),
        "icu": (_("ICU peak"), _("Day of the ICU peak"), _("ICU bed-days")),
    }
    for role, (peak, day, bed_days) in peaks.items():
        if name := found.get(role):
            figures[f"{role}_peak"] = Outcome(peak, summary["peak"][name]["value"])
            figures[f"{role}_peak_day"] = Outcome(day, summary["peak"][name]["time"], is_day=True)
            if bed_days:
                figures[f"{role}_bed_days"] = Outcome(bed_days, float(np.trapezoid(result[name], result.time)))
    for name, use in summary["capacity"].items():
        figures[f"days_over_{name}"] = Outcome(_("Days over capacity: {name}", name=spec.label(name)), use["days_over"])
    return figures


def comparison(results: list[Result], baseline: int = 0) -> list[dict[str, Outcome]]:
    """A row for each result, all with the same keys, and with what it averts against the baseline."""
    labels = {
        "cases": _("Cases averted"),
        "deaths": _("Deaths averted"),
        "hospital_bed_days": _("Hospital bed-days averted"),
        "icu_bed_days": _("ICU bed-days averted"),
    }
    own = [burden(result) for result in results]
    blank = {key: Outcome(figure.label, None, figure.is_day) for row in own for key, figure in row.items()}
    rows = [blank | row for row in own]
    for key in (key for key in AVERTED if key in blank):
        before = rows[baseline][key].value
        for row in rows:
            after = row[key].value
            row[f"{key}_averted"] = Outcome(labels[key], None if before is None or after is None else before - after)
    return rows
