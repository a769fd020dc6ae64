"""The summary's figures that come from a run's whole path, and so do not depend on its reported times."""

from typing import Any

from episuite.models.compartments.compiler.tallies import RunTallies
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.spec import CompartmentSpec


def tally_metrics(spec: CompartmentSpec, tallies: RunTallies) -> dict[str, dict[str, Any]]:
    """Nested as in the summary. Each figure is an array with a value for each run."""
    peaks = {
        name: {"value": value, "time": day}
        for name, value, day in zip(spec.columns, tallies.peaks.T, tallies.peak_days.T, strict=True)
    }
    overload = zip(spec.capacity.items(), tallies.days_over.T, tallies.first_day_over.T, strict=True)
    flows = [str(position) for position, flow in enumerate(spec.flows, 1) if flow.unit == "people"]
    supplies = [each.name for each in spec.transitions if each.people is not None and each.source]
    optional = {
        "bed_days": dict(zip(roles.ward_columns(spec), tallies.bed_days.T, strict=True)),
        "unused": dict(zip(supplies, tallies.unused.T[len(flows) :], strict=True)),
        "unused_flows": dict(zip(flows, tallies.unused.T, strict=False)),
    }
    return {
        "peak": peaks,
        "capacity": {
            name: {"days_over": days, "first_day": first, "peak_use": (peaks[name]["value"] + has.baseline) / has.beds}
            for (name, has), days, first in overload
        },
        **{key: table for key, table in optional.items() if table},
    }


def mean_metrics(table: dict[str, Any]) -> dict[str, Any]:
    """The same tables, with the means over the runs."""
    return {key: mean_metrics(item) if isinstance(item, dict) else item.mean() for key, item in table.items()}
