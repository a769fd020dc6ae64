"""Labels for the dotted keys of a compartment scenario and of its summary."""

from episuite.core.i18n import N_, _
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.simulation.sweep_schema import RESTRICTION_DAYS

LABELS = {"r0": N_("R0"), RESTRICTION_DAYS: N_("Days of restriction")}
PATTERNS = {
    "final": N_("{name} at the end"),
    "peak.value": N_("Peak: {name}"),
    "peak.time": N_("Day of the peak: {name}"),
    "capacity.beds": N_("Beds: {name}"),
    "capacity.days_over": N_("Days over capacity: {name}"),
    "capacity.peak_use": N_("Peak use of capacity: {name}"),
    "bed_days": N_("Bed-days: {name}"),
    "unused": N_("Unused: {name}"),
    "unused_flows": N_("Unused: flow {name}"),
    "parameters": "{name}",
    "parameters.r0": N_("R0, through {name}"),
    "compartments": N_("{name} at the start"),
    "interventions.start": N_("{name}: first day"),
    "interventions.end": N_("{name}: end"),
    "interventions.length": N_("{name}: days"),
    "transitions.order": N_("{name}: order of groups"),
}
"""By a key without its second part, which is the name."""


def key_label(spec: CompartmentSpec, key: str) -> str:
    """Empty for a key that the schema labels, or that has no label."""
    if key in LABELS or "." not in key:
        return _(LABELS[key]) if key in LABELS else spec.label(key)
    table, name, *rest = key.split(".")
    if pattern := PATTERNS.get(".".join([table, *rest])):
        return _(pattern, name=name if rest == ["r0"] else spec.label(name))
    if table == "interventions" and len(rest) == 2 and rest[0] == "multiply":
        return _("{name}: factor on {what}", name=name, what=rest[1])
    return ""
