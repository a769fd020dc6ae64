"""What a compartment model found, in sentences for someone who must decide, and what to beware of."""

from collections.abc import Collection, Iterator

import numpy as np

from episuite.core.i18n import _, number
from episuite.data.names import fold
from episuite.models.compartments.presentation.curves import resolved_of
from episuite.models.compartments.schema import roles
from episuite.output.formatting import amount, day_text, listed, quoted, share_text
from episuite.output.presentation import Message
from episuite.simulation.caveats import FEW_RUNS, stochastic_caveat
from episuite.simulation.comparison import comparison, with_labels
from episuite.simulation.kind import Outcome
from episuite.simulation.result import Result

ALIKE = 0.005
"""Figures that differ by a smaller share than this are not told apart."""


def _day(result: Result, day: float) -> str:
    start = resolved_of(result).spec.run.start
    return day_text(start, round(day) if day > 10 and start is None else day)


def count_text(result: Result, value: float | None) -> str:
    """A trace of a person is none, unless the model counts in shares or in other units."""
    resolved = resolved_of(result)
    counts_people = resolved.strata.size.sum() >= 100 and roles.case_counts(resolved.spec)
    return amount(round(value, 1) if counts_people and value is not None and abs(value) < 10 else value)


def _typical_peak(result: Result) -> str:
    """A mean over runs of which some died out at once would be the peak of none."""
    runs = result.each_run
    lasting = runs["early_extinction"] == 0
    count, day = (float(np.median(runs[key][lasting])) for key in ("peak", "peak_day"))
    text = _("In the runs that do not die out early, the median peak has {count} people ill at once ({day}).")
    return text.format(count=amount(round(count)), day=_day(result, day))


def _illness(result: Result, name: str) -> str:
    values, peak = result[name], result.summary["peak"][name]
    if peak["value"] is None or not np.isfinite(values).all():
        return _course(result, name)
    count = count_text(result, peak["value"])
    if has_levelled(result, name):
        return _("The number of the ill levels off at {count}, and stays there until the period ends.", count=count)
    if 0 < (result.summary.get("early_extinction") or 0) < 1 and not is_rising(result, name):
        return _typical_peak(result)
    if is_rising(result, name):
        return _("When the period ends, {count} people are ill: the most so far. Any peak lies beyond it.", count=count)
    if peak["value"] <= values[0]:
        return _("The ill never pass their first number, {count}.", count=count)
    return _("At the peak ({day}), {count} people are ill at once.", day=_day(result, peak["time"]), count=count)


def _course(result: Result, name: str) -> str:
    values, peak = result[name], result.summary["peak"][name]
    said = {
        "name": quoted(resolved_of(result).spec.label(name)),
        "first": amount(values[0]),
        "last": amount(values[-1]),
    }
    if peak["value"] is None or not np.isfinite(values).all():
        return _("{name} has no value during part of the period.", **said)
    if np.ptp(values) <= 1e-9 * abs(peak["value"]):
        return _("{name} stays at {first}.", **said)
    if has_levelled(result, name):
        return _("{name} levels off at {last}.", **said)
    if is_rising(result, name):
        return _("{name} is at its highest, {last}, when the period ends. Any peak lies beyond it.", **said)
    if peak["value"] <= values[0]:
        return _("{name} never passes its first value, {first}, and ends at {last}.", **said)
    said |= {"peak": amount(peak["value"]), "day": _day(result, peak["time"])}
    return _("{name} peaks at {peak} ({day}), and ends the period at {last}.", **said)


def has_levelled(result: Result, name: str) -> bool:
    """At its highest, over the last fifth of the period. The day of such a peak means nothing."""
    values = result[name]
    return bool(values[len(values) * 4 // 5 - 1 :].min() >= 0.9995 * values.max() > values[0])


def is_rising(result: Result, name: str) -> bool:
    values = result[name]
    return bool(values[-1] >= values.max() > values[0])


def _totals(result: Result) -> Iterator[str]:
    resolved, final = resolved_of(result), result.summary["final"]
    found, people = roles.roles(resolved.spec), resolved.strata.size.sum()
    if cases := roles.case_counts(resolved.spec):
        total = sum(final[name] for name in cases)
        text = _(
            "The model gives {count} infections in {days} days: {rate} for every 100 people.",
            count=count_text(result, total),
            days=number(resolved.spec.run.days),
            rate=number(round(100 * total / people, 9), 2),
        )
        if total > people * (1 + ALIKE):
            text += " " + _("That is more than the population, since people are infected again or newly arrive.")
        yield (
            f"{text} {_('It gives {count} deaths.', count=count_text(result, final[found['deaths']]))}"
            if "deaths" in found
            else text
        )
    yield from _chance(result)
    if "ill" in found:
        yield (_illness if cases else _course)(result, found["ill"])
    else:
        yield from (_course(result, name) for name in list(resolved.spec.compartments)[:4])


def _beds(result: Result) -> Iterator[Message]:
    spec = resolved_of(result).spec
    found = roles.roles(spec)
    wards = {found.get("icu"): _("The ICU beds"), found.get("hospital"): _("The hospital beds")}
    worst = sorted(result.summary["capacity"].items(), key=lambda item: -item[1]["days_over"])
    for name, use in worst[:2]:
        beds = spec.capacity[name]
        said = {
            "beds": wards.get(name) or _("The beds for {name}", name=quoted(spec.label(name))),
            "free": amount(max(0, beds.beds - beds.baseline)),
            "peak": count_text(result, result.summary["peak"][name]["value"]),
        }
        if not use["days_over"]:
            yield Message(_("{beds} suffice: at most {peak} are needed, of the {free} available.", **said))
        elif result.summary.get("runs", 1) > 1:
            said["share"] = share_text(use["chance_over"])
            yield Message(_("{beds} run out in {share} of the runs. There are {free} available.", **said), "failure")
        else:
            said |= {"day": _day(result, use["first_day"] or 0), "days": amount(use["days_over"])}
            text = _(
                "{beds} run out ({day}), and are short for {days} days. "
                "At the worst, {peak} are needed, and only {free} are available.",
                **said,
            )
            yield Message(text, "failure")


def _chance(result: Result) -> Iterator[str]:
    if (runs := result.summary.get("runs", 1)) == 1 or "final_size" not in result.each_run:
        return
    sizes, few = result.each_run["final_size"], runs < FEW_RUNS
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
        text += " " + _("The others have {count} infections on average.", count=amount(round(others)))
    yield text


def baseline_of(results: dict[str, Result]) -> int:
    """The first with no measures, as in the window."""
    return next((k for k, each in enumerate(results.values()) if not resolved_of(each).measures), 0)


def _lowest_peak(names: list[str], rows: list[dict[str, Outcome]], base: int) -> Iterator[str]:
    """A measure may flatten an outbreak far more than it shrinks it."""
    texts = {
        "icu_peak": _("The lowest peak in the ICU is that of {best}: {least}, against {count} in {name}."),
        "ill_peak": _("The lowest peak of the ill is that of {best}: {least}, against {count} in {name}."),
    }
    if key := next((key for key in texts if key in rows[0]), None):
        values = np.array([row[key].value for row in rows], float)
        best = int(values.argmin())
        other = base if values[base] > values[best] * (1 + ALIKE) else int(values.argmax())
        if values[other] > values[best] * (1 + ALIKE):
            said = {"least": amount(values[best]), "count": amount(values[other])}
            yield texts[key].format(best=quoted(names[best]), name=quoted(names[other]), **said)


def _compared(result: Result) -> Iterator[str]:
    results = with_labels(result)
    names, rows, base = list(results), comparison(list(results.values())), baseline_of(results)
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
        if np.ptp(values) <= ALIKE * values.max():
            yield same[key]
            break
        parts = [text.format(count=len(names), best=quoted(names[best]), least=amount(values[best]))]
        other = base if values[base] > values[best] * (1 + ALIKE) else int(values.argmax())
        less, against = share_text(1 - values[best] / values[other]), amount(values[other])
        parts.append(
            _("That is {share} less than the {count} of {name}.", share=less, count=against, name=quoted(names[other]))
        )
        if close := [quoted(names[k]) for k in np.flatnonzero(values <= values[best] * (1 + ALIKE)) if k != best]:
            parts.append(_("Almost as few: {names}.", names=listed(close, 3)))
        worse = [quoted(names[k]) for k in np.flatnonzero(values > values[base] * (1 + ALIKE))]
        if worse and not resolved_of(results[names[base]]).measures and other == base:
            parts.append(_("Worse than {name}: {names}.", name=quoted(names[base]), names=listed(worse, 3)))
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
            yield _("Beds suffice only with: {names}.", names=listed(within, 3))


def burden_columns(result: Result) -> tuple[list[str], list[str]]:
    """Those that count infections, and deaths."""
    spec = resolved_of(result).spec
    found = roles.roles(spec).get("deaths")
    return roles.case_counts(spec), [found] if found in result.by_group and found else []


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
    compared = _compared(result) if result.variants else ()
    return [
        *_totals(result),
        *_beds(result),
        *compared,
        *_hardest_hit(result),
        *_reproduction(result),
    ]


def caveats(result: Result, fitted: Collection[str]) -> Iterator[str]:
    resolved, results = resolved_of(result), with_labels(result)
    spec = resolved.spec
    given = [name for name, value in spec.parameters.items() if not isinstance(value, str) and name not in fitted]
    sources = [spec.labels[name].source if name in spec.labels else "" for name in given]
    unsourced = sum(not source or fold(source).startswith(("illustrat", "ilustrat")) for source in sources)
    if unsourced:
        yield _(
            "Parameters that are illustrative or name no source: {count} of {total}. Check them before deciding.",
            count=number(unsourced),
            total=number(len(given) + len(fitted)),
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
            names=listed(unfinished, 3),
        )
    if (
        len(
            {(resolved_of(each).spec.run.days, round(resolved_of(each).strata.size.sum())) for each in results.values()}
        )
        > 1
    ):
        yield _("The scenarios compared differ in their period or population, so their totals are not like for like.")


def _is_unfinished(result: Result) -> bool:
    ill = roles.roles(resolved_of(result).spec).get("ill")
    return bool(ill and result[ill][-1] > max(0.1 * result[ill].max(), min(1, result[ill][0])))
