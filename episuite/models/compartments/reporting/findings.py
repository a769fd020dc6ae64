"""The findings and caveats of a compartment model, in sentences for someone who must decide."""

from collections.abc import Collection, Iterator

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext, number
from episuite.data.names import fold
from episuite.models.compartments.presentation.curves import resolved_of
from episuite.models.compartments.presentation.metrics import unused_supplies, unused_text
from episuite.models.compartments.schema import roles
from episuite.output.formatting import amount, day_text, join_names, quoted, share_text
from episuite.output.presentation import Message
from episuite.simulation.caveats import MIN_RELIABLE_RUNS, stochastic_caveat
from episuite.simulation.comparison import compare_outcomes, results_by_label
from episuite.simulation.kind import Outcome
from episuite.simulation.result import Result

TIE_TOLERANCE = 0.005
"""Values that differ by a smaller share than this are not told apart."""


def _day_text(result: Result, day: float) -> str:
    start = resolved_of(result).spec.run.start
    return day_text(start, round(day) if day > 10 and start is None else day)


def count_text(result: Result, value: float | None) -> str:
    """A trace of a person is none, unless the model counts in shares or in other units."""
    resolved = resolved_of(result)
    counts_people = resolved.strata.size.sum() >= 100 and roles.case_transitions(resolved.spec)
    return amount(round(value, 1) if counts_people and value is not None and abs(value) < 10 else value)


def _median_peak_text(result: Result) -> str:
    """A mean over runs of which some died out at once would be the peak of none."""
    runs = result.each_run
    major = runs["early_extinction"] == 0
    count, day = (float(np.median(runs[key][major])) for key in ("peak", "peak_day"))
    return ngettext(
        "In the runs that do not die out early, the median peak has {count} person ill at once ({day}).",
        "In the runs that do not die out early, the median peak has {count} people ill at once ({day}).",
        round(count),
        day=_day_text(result, day),
    )


def _prevalence_text(result: Result, name: str) -> str:
    values, peak = result[name], result.summary["peak"][name]
    if peak["value"] is None or not np.isfinite(values).all():
        return _trajectory_text(result, name)
    count = count_text(result, peak["value"])
    if has_plateaued(result, name):
        return _("The number of the ill levels off at {count}, and stays there until the period ends.", count=count)
    if 0 < (result.summary.get("early_extinction") or 0) < 1 and not is_rising(result, name):
        return _median_peak_text(result)
    if is_rising(result, name):
        return ngettext(
            "When the period ends, {count} person is ill: the most so far. Any peak lies beyond it.",
            "When the period ends, {count} people are ill: the most so far. Any peak lies beyond it.",
            peak["value"],
            count=count,
        )
    if peak["value"] <= values[0]:
        return _("The ill never pass their first number, {count}.", count=count)
    return ngettext(
        "At the peak ({day}), {count} person is ill at once.",
        "At the peak ({day}), {count} people are ill at once.",
        peak["value"],
        day=_day_text(result, peak["time"]),
        count=count,
    )


def _trajectory_text(result: Result, name: str) -> str:
    values, peak = result[name], result.summary["peak"][name]
    label = quoted(resolved_of(result).spec.label(name))
    fields = {"name": label, "first": amount(values[0]), "last": amount(values[-1])}
    if peak["value"] is None or not np.isfinite(values).all():
        return _("{name} has no value during part of the period.", **fields)
    if peak["value"] - values.min() <= 1e-9 * abs(peak["value"]):
        return _("{name} stays at {first}.", **fields)
    if has_plateaued(result, name):
        return _("{name} levels off at {last}.", **fields)
    if is_rising(result, name):
        return _("{name} is at its highest, {last}, when the period ends. Any peak lies beyond it.", **fields)
    if peak["value"] <= values[0]:
        return _("{name} never passes its first value, {first}, and ends at {last}.", **fields)
    fields |= {"peak": amount(peak["value"]), "day": _day_text(result, peak["time"])}
    return _("{name} peaks at {peak} ({day}), and ends the period at {last}.", **fields)


def _highest(result: Result, name: str) -> float:
    """Between the reported rows too. For a stochastic engine, of the reported curve, which lies below its peaks."""
    peak = None if result.scenario.is_stochastic else result.summary["peak"][name]["value"]
    return float(result[name].max() if peak is None else peak)


def has_plateaued(result: Result, name: str) -> bool:
    """At its maximum over the last fifth of the period. The day of such a peak means nothing."""
    values = result[name]
    return bool(values[len(values) * 4 // 5 - 1 :].min() >= 0.9995 * _highest(result, name) > values[0])


def is_rising(result: Result, name: str) -> bool:
    values = result[name]
    return bool(values[-1] + 1e-9 * abs(values[-1]) >= _highest(result, name) > values[0])


def _totals(result: Result) -> Iterator[str]:
    resolved, final = resolved_of(result), result.summary["final"]
    by_role, people = roles.role_columns(resolved.spec), resolved.strata.size.sum()
    if cases := roles.case_transitions(resolved.spec):
        total = sum(final[name] for name in cases)
        text = _(
            "The model gives {infections} in {days}: {rate} for every 100 people.",
            infections=ngettext("{count} infection", "{count} infections", total, count=count_text(result, total)),
            days=ngettext("{count} day", "{count} days", resolved.spec.run.days),
            rate=number(round(100 * total / people, 9), 2),
        )
        if total > people * (1 + TIE_TOLERANCE):
            text += " " + _("That is more than the population, since people are infected again or newly arrive.")
        if "deaths" in by_role:
            deaths = final[by_role["deaths"]]
            text += " " + ngettext(
                "It gives {count} death.", "It gives {count} deaths.", deaths or 0, count=count_text(result, deaths)
            )
        yield text
    yield from _ensemble_spread(result)
    if "ill" in by_role:
        yield (_prevalence_text if cases else _trajectory_text)(result, by_role["ill"])
    else:
        yield from (_trajectory_text(result, name) for name in list(resolved.spec.compartments)[:4])


def _capacity_findings(result: Result) -> Iterator[Message]:
    spec = resolved_of(result).spec
    by_role = roles.role_columns(spec)
    wards = {by_role.get("icu"): _("The ICU beds"), by_role.get("hospital"): _("The hospital beds")}
    worst = sorted(result.summary["capacity"].items(), key=lambda item: -item[1]["days_over"])
    for name, use in worst[:2]:
        beds = wards.get(name) or _("The beds for {name}", name=quoted(spec.label(name)))
        free = max(0, spec.capacity[name].beds - spec.capacity[name].baseline)
        peak, days = result.summary["peak"][name]["value"], use["days_over"]
        if not days:
            text = ngettext(
                "{beds} suffice: at most {count} is needed, of the {free} available.",
                "{beds} suffice: at most {count} are needed, of the {free} available.",
                peak or 0,
                count=count_text(result, peak),
                beds=beds,
                free=amount(free),
            )
        elif result.summary.get("runs", 1) > 1:
            text = ngettext(
                "{beds} run out in {share} of the runs. There is {count} available.",
                "{beds} run out in {share} of the runs. There are {count} available.",
                free,
                count=amount(free),
                beds=beds,
                share=share_text(use["chance_over"]),
            )
        else:
            text = ngettext(
                "{beds} run out ({day}), and are short for {count} day.",
                "{beds} run out ({day}), and are short for {count} days.",
                days,
                count=amount(days),
                beds=beds,
                day=_day_text(result, use["first_day"] or 0),
            )
            needed = ngettext("{count} is needed", "{count} are needed", peak or 0, count=count_text(result, peak))
            text += " " + ngettext(
                "At the worst, {needed}, and only {count} is available.",
                "At the worst, {needed}, and only {count} are available.",
                free,
                count=amount(free),
                needed=needed,
            )
        yield Message(text, "failure") if days else Message(text)


def _ensemble_spread(result: Result) -> Iterator[str]:
    if (runs := result.summary.get("runs", 1)) == 1 or "final_size" not in result.each_run:
        return
    sizes, few = result.each_run["final_size"], runs < MIN_RELIABLE_RUNS
    low, high = (amount(round(end)) for end in np.quantile(sizes, [0, 1] if few else [0.05, 0.95]))
    text = (
        _("That is a mean. The runs have between {low} and {high} infections.")
        if few
        else _("That is a mean. Nine runs in ten have between {low} and {high} infections.")
    ).format(low=low, high=high)
    if share := result.summary["early_extinction"]:
        text += " " + _("In {share} of the runs the outbreak dies out early.", share=share_text(share))
    if 0 < share < 1:
        others = sizes[result.each_run["early_extinction"] == 0].mean()
        text += " " + ngettext(
            "The others have {count} infection on average.",
            "The others have {count} infections on average.",
            round(others),
        )
    yield text


def baseline_of(results: dict[str, Result]) -> int:
    """The first with no measures, as in the window."""
    return next((k for k, each in enumerate(results.values()) if not resolved_of(each).measures), 0)


def _comparator(values: Array, base: int) -> int:
    """What the lowest value is set against: the baseline, or the highest if the baseline ties with the lowest."""
    return base if values[base] > values.min() * (1 + TIE_TOLERANCE) else int(values.argmax())


def _lowest_peak(names: list[str], rows: list[dict[str, Outcome]], base: int) -> Iterator[str]:
    """A measure may flatten an outbreak far more than it shrinks it."""
    texts = {
        "icu_peak": _("The lowest peak in the ICU is that of {best}: {least}, against {count} in {name}."),
        "ill_peak": _("The lowest peak of the ill is that of {best}: {least}, against {count} in {name}."),
    }
    if key := next((key for key in texts if key in rows[0]), None):
        values = np.array([row[key].value for row in rows], float)
        best = int(values.argmin())
        other = _comparator(values, base)
        if values[other] > values[best] * (1 + TIE_TOLERANCE):
            fields = {"least": amount(values[best]), "count": amount(values[other])}
            yield texts[key].format(best=quoted(names[best]), name=quoted(names[other]), **fields)


def _variant_findings(result: Result) -> Iterator[str]:
    results = results_by_label(result)
    names, rows, base = list(results), compare_outcomes(list(results.values())), baseline_of(results)
    fewest = {
        "deaths": _("Of the {count} scenarios compared, {best} has the fewest deaths: {least}."),
        "cases": _("Of the {count} scenarios compared, {best} has the fewest infections: {least}."),
    }
    same = {
        "deaths": _("The scenarios compared have almost the same number of deaths."),
        "cases": _("The scenarios compared have almost the same number of infections."),
    }
    for key, text in fewest.items():
        values = np.array([row[key].value if key in row else None for row in rows], float)
        if not np.isfinite(values).all() or not values.any():
            continue
        best = int(values.argmin())
        if np.ptp(values) <= TIE_TOLERANCE * values.max():
            yield same[key]
            break
        parts = [text.format(count=len(names), best=quoted(names[best]), least=amount(values[best]))]
        other = _comparator(values, base)
        reduction, against = share_text(1 - values[best] / values[other]), amount(values[other])
        name = quoted(names[other])
        parts.append(_("That is {share} less than the {count} of {name}.", share=reduction, count=against, name=name))
        tied = np.flatnonzero(values <= values[best] * (1 + TIE_TOLERANCE))
        if close := [quoted(names[k]) for k in tied if k != best]:
            parts.append(_("Almost as few: {names}.", names=join_names(close, 3)))
        worse = [quoted(names[k]) for k in np.flatnonzero(values > values[base] * (1 + TIE_TOLERANCE))]
        if worse and not resolved_of(results[names[base]]).measures and other == base:
            parts.append(_("Worse than {name}: {names}.", name=quoted(names[base]), names=join_names(worse, 3)))
        yield " ".join(parts)
        break
    if not any(map(_is_unfinished, results.values())):
        yield from _lowest_peak(names, rows, base)
    if all(each.summary["capacity"] for each in results.values()):
        within = [
            quoted(name)
            for name, each in results.items()
            if not any(use["days_over"] for use in each.summary["capacity"].values())
        ]
        if not within:
            yield _("None of the scenarios compared keeps within the beds.")
        elif len(within) < len(results):
            yield _("Beds suffice only with: {names}.", names=join_names(within, 3))


def burden_columns(result: Result) -> tuple[list[str], list[str]]:
    """Those that count infections, and deaths."""
    spec = resolved_of(result).spec
    deaths = roles.role_columns(spec).get("deaths")
    return roles.case_transitions(spec), [deaths] if deaths and deaths in result.by_group else []


def _hardest_hit(result: Result) -> Iterator[str]:
    strata, (cases, deaths) = resolved_of(result).strata, burden_columns(result)
    if len(strata.groups) > 1 and (columns := deaths or cases):
        counts = np.sum([result.by_group[name][-1] for name in columns], axis=0)
        if counts.sum() > 0:
            people = strata.size.sum(axis=1) / strata.size.sum()
            k = int((counts / np.where(people > 0, people, np.inf)).argmax())
            text = (
                _("For its size, group {name} is hit hardest: {people} of the people, and {share} of the deaths.")
                if deaths
                else _(
                    "For its size, group {name} is hit hardest: {people} of the people, and {share} of the infections."
                )
            )
            if (share := counts[k] / counts.sum()) > 1.1 * people[k] > 0:
                yield text.format(name=quoted(strata.groups[k]), people=share_text(people[k]), share=share_text(share))
    if len(strata.regions) > 1 and cases:
        counts = np.sum([result.by_region[name][-1] for name in cases], axis=0)
        if counts.sum() > 0:
            name, share = quoted(strata.regions[int(counts.argmax())]), share_text(counts.max() / counts.sum())
            yield _("The region with the most infections is {name}, with {share} of them.", name=name, share=share)


def _reproduction(result: Result) -> Iterator[str]:
    if (r0 := result.summary["r0"]) is not None:
        text = (
            _("With nobody immune and no measures, 10 cases cause {count} more (R0 = {r0}), so an outbreak can grow.")
            if r0 > 1
            else _(
                "With nobody immune and no measures, 10 cases cause only {count} more (R0 = {r0}), so it cannot grow."
            )
        )
        yield text.format(count=number(10 * r0, 2 if abs(r0 - 1) > 0.1 else 3), r0=amount(r0))


def findings(result: Result) -> list[str | Message]:
    compared = _variant_findings(result) if result.variants else ()
    unused = [unused_text(*supply) for supply in unused_supplies(result).items()]
    limits: list[str | Message] = [*_capacity_findings(result), *unused]
    return [*_totals(result), *limits, *compared, *_hardest_hit(result), *_reproduction(result)]


def caveats(result: Result, fitted: Collection[str]) -> Iterator[str]:
    resolved, results = resolved_of(result), results_by_label(result)
    spec = resolved.spec
    fixed = [name for name, value in spec.parameters.items() if not isinstance(value, str) and name not in fitted]
    sources = [spec.labels[name].source if name in spec.labels else "" for name in fixed]
    unsourced = sum(not source or fold(source).startswith(("illustrat", "ilustrat")) for source in sources)
    if unsourced:
        yield _(
            "Parameters that are illustrative or name no source: {count} of {total}. Check them before deciding.",
            count=number(unsourced),
            total=number(len(fixed) + len(fitted)),
        )
    if result.scenario.is_stochastic:
        yield stochastic_caveat(spec.run.runs)
    else:
        yield _(
            "Each projected figure is one calculation, with no margin of error. Other plausible values would change it."
        )
    if not result.variants:
        return
    if unfinished := [quoted(name) for name, each in results.items() if _is_unfinished(each)]:
        yield _(
            "The outbreak is not over when the period ends in: {names}. What seems averted may only be delayed.",
            names=join_names(unfinished, 3),
        )
    models = map(resolved_of, results.values())
    if len({(model.spec.run.days, round(model.strata.size.sum())) for model in models}) > 1:
        yield _("The scenarios compared differ in their period or population, so their totals are not like for like.")


def _is_unfinished(result: Result) -> bool:
    ill = roles.role_columns(resolved_of(result).spec).get("ill")
    return bool(ill and result[ill][-1] > max(0.1 * _highest(result, ill), min(1, result[ill][0])))
