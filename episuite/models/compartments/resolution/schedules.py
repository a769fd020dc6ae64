"""Schedules and measures, with dates turned into days and policies into factors."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problem_collector import at_key, unknown_name
from episuite.core.problems import input_error
from episuite.document.fields import NEVER, day_of, length_mismatch
from episuite.models.compartments.resolution.strata import Strata, require_not_negative
from episuite.models.compartments.schema.measures import (
    ISOLATED_SETTINGS,
    ISOLATING_POLICIES,
    POLICY_FACTORS,
    Factor,
    Intervention,
)
from episuite.models.compartments.schema.values import Schedule


@dataclass(frozen=True, eq=False)
class ResolvedSchedule:
    days: Array
    values: Array
    linear: bool


@dataclass(frozen=True, eq=False)
class Measure:
    """Factors broadcast to (groups, regions)."""

    name: str
    start: float
    end: float
    when: str | None
    until: str | None
    parameters: Mapping[str, Array]
    rows: Mapping[str, Array]
    columns: Mapping[str, Array]
    open_regions: Array | None


def resolve_schedule(schedule: Schedule, start: datetime.date | None) -> ResolvedSchedule:
    days = np.array([day_of(day, start) for day in schedule.days])
    if len(days) != len(schedule.values):
        raise length_mismatch(len(days), len(schedule.values))
    if (np.diff(days) <= 0).any():
        raise input_error("range", ("days",), _("Each day must come after the one before. Put them in order."))
    return ResolvedSchedule(days, np.array(schedule.values), schedule.between == "linear")


def resolve_measure(
    intervention: Intervention,
    strata: Strata,
    start: datetime.date | None,
    parameters: Sequence[str],
    settings: Sequence[str],
) -> Measure:
    first = 0.0 if intervention.start is None else at_key("start", day_of, intervention.start, start)
    last = NEVER if intervention.end is None else at_key("end", day_of, intervention.end, start)
    if intervention.when and (intervention.start is not None or intervention.end is not None):
        raise input_error("conflict", ("when",), _("Use either dates or conditions. A condition may test t, the day."))
    if intervention.until and not intervention.when:
        raise input_error("missing", ("until",), _("Give also the condition that switches the measure on."))
    if last <= first:
        raise input_error("range", ("end",), _("The measure ends before it starts. Give a later end."))
    rows, columns = at_key("policy", _policy_factors, intervention, strata, settings)
    on_parameters = {}
    for name, factor in intervention.multiply.items():
        values = at_key("multiply", at_key, name, _factor_by_group, factor, strata)
        if name in parameters and name in settings:
            text = _("“{name}” is used twice. Rename one.", name=name)
            raise input_error("duplicate", ("multiply", name), text)
        if name in parameters:
            on_parameters[name] = values
        elif name in settings:
            rows[name] = rows.get(name, 1.0) * values
        else:
            raise unknown_name(name, [*parameters, *settings], "multiply", name)
    for name, factor in intervention.multiply_both.items():
        if name not in settings:
            raise unknown_name(name, settings, "multiply_both", name)
        values = at_key("multiply_both", at_key, name, _factor_by_group, factor, strata)
        rows[name] = rows.get(name, 1.0) * values
        columns[name] = columns.get(name, 1.0) * values
    region_mask = at_key("regions", strata.mask, "regions", intervention.regions)
    on_parameters, rows, columns = (
        {name: np.where(region_mask, values, 1.0) for name, values in factors.items()}
        for factors in (on_parameters, rows, columns)
    )
    open_regions = 1 - at_key("close", strata.mask, "regions", intervention.close) if intervention.close else None
    when, until = intervention.when, intervention.until
    return Measure(intervention.name, first, last, when, until, on_parameters, rows, columns, open_regions)


def _factor_by_group(factor: Factor, strata: Strata) -> Array:
    values = strata.by_group(factor, others=1.0)
    require_not_negative(values)
    return values


def _policy_factors(
    intervention: Intervention, strata: Strata, settings: Sequence[str]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The factors on the rows and on the columns of each setting."""
    policy = intervention.policy or "none"
    rows: dict[str, Array] = {}
    columns: dict[str, Array] = {}
    for name, (young, others) in POLICY_FACTORS[policy].items():
        rows[name] = (
            np.full((1, 1), young)
            if young == others
            else np.where(_younger_than(intervention.young_below, strata), young, others)
        )
    if policy in ISOLATING_POLICIES:
        for name in ISOLATED_SETTINGS:
            columns[name] = _younger_than(intervention.old_from, strata)
            rows[name] = rows.get(name, 1.0) * columns[name]
    if any(name not in settings for name in rows):
        raise input_error(
            "missing", (), _("A policy needs the settings home, work, school and other. Choose a country.")
        )
    return rows, columns


def _younger_than(age: int, strata: Strata) -> Array:
    if not strata.ages:
        raise input_error("missing", (), _("This needs the ages of the groups. Give `ages`, or a country."))
    if age not in strata.ages:
        text = _("No age band starts at {age}. Add that age to the bands, or change who is young or old.", age=age)
        raise input_error("range", (), text)
    return (np.array(strata.ages) < age).astype(float)[:, None]
