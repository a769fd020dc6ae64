"""Reasons not to trust a fit, in plain words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import Problem
from episuite.inference.fitting.free_parameters import FreeParameter
from episuite.inference.fitting.global_search import is_switched
from episuite.inference.fitting.levenberg_marquardt import Landscape, Spot
from episuite.inference.fitting.observation_model import Matched
from episuite.inference.fitting.posterior import Sampled
from episuite.inference.fitting.profiles import Profile, covariance
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.spec import STOCHASTIC_ENGINES

WIDE_RATIO, WIDE_DAYS = 3, 21
"""An interval beyond these leaves its unknown loose."""
INFLATED = 5
"""A loose unknown is tangled with another if holding the others would narrow it this many times."""


def _misses(figures: Array, means: Array, squares: bool) -> bool:
    """Whether the sum is twofold out, or a flat line would do better, not by luck. Counts go by their roots."""
    totals = figures.sum(), means.sum()
    if figures.min() >= 0 and max(totals) > max(2 * min(totals), 50):
        return True
    if not squares:
        figures, means = np.sqrt(figures), np.sqrt(np.maximum(means, 0))
    missed, flat = ((figures - means) ** 2).sum(), ((figures - figures.mean()) ** 2).sum()
    return bool(missed > max(flat, 2 * (np.diff(figures) ** 2).sum()) > 0)


def _runs_together(errors: Array) -> bool:
    """Whether each error is much like the one before."""
    return bool(errors[1:] @ errors[:-1] > max(0.4, 2.6 / math.sqrt(len(errors))) * (errors @ errors))


def _is_uneven(means: Array, errors: Array) -> bool:
    low, high = np.array_split(errors[means.argsort()], 2)
    return len(errors) >= 20 and bool(np.mean(high**2) > 9 * np.mean(low**2))


def _fault(resolved: ResolvedModel, one: Matched, means: Array, errors: Array) -> str | None:
    """The worst thing about one series."""
    figures, squares = one.cases.values, resolved.spec.fit.method == "least-squares"
    counts_up = one.match.model.strip() in [move.name for move in resolved.spec.transitions]
    if one.cases.shows != "incidence" and counts_up and (np.diff(figures) < 0).sum() > 0.2 * len(figures):
        return "not-a-total"
    if _misses(figures, means, squares):
        return "poor-fit"
    if np.abs(figures - means).max() <= 1e-5 * np.abs(figures).max():
        return None
    if one.cases.shows == "cumulative" or (counts_up and one.cases.shows != "incidence"):
        return "running-total"
    return "pattern" if _runs_together(errors) else "uneven" if squares and _is_uneven(means, errors) else None


def of_figures(
    resolved: ResolvedModel,
    series: Sequence[Matched],
    means: Sequence[Array],
    residuals: Sequence[Array],
    unknowns: int,
) -> Iterator[Problem]:
    texts = {
        "not-a-total": _(
            "{names}: the figures often fall, but are matched to a running total. If they are new cases, choose “New "
            'in each period” (in a file, shows = "incidence"), and fit again.'
        ),
        "poor-fit": _(
            "{names}: the model does not follow the figures. Do not use these estimates. Check the population, the "
            "bounds, the first cases and what the figures count."
        ),
        "running-total": _(
            "{names}: a running total carries each error on to later days, so the intervals are too narrow. For "
            "intervals that can be trusted, fit the new cases."
        ),
        "pattern": _(
            "{names}: the curve stays above or below the figures for long stretches. The model lacks something, such "
            "as a change in transmission, and the intervals are too narrow."
        ),
        "uneven": _(
            "{names}: large figures stray much more than small ones, which least squares does not expect, so the "
            "intervals may be too narrow. For counts, use the negative binomial."
        ),
    }
    faults = [_fault(resolved, *parts) for parts in zip(series, means, residuals, strict=True)]
    for code, text in texts.items():
        if names := [f"“{one.cases.name}”" for one, fault in zip(series, faults, strict=True) if fault == code]:
            yield Problem(code, ("fit", "observe"), text.format(names=", ".join(names)))
    counted = np.concatenate(residuals)[np.concatenate(means) > 1]
    if resolved.spec.fit.method == "poisson" and (spare := len(counted) - unknowns) > 0:
        ratio = float(counted @ counted) / spare
        if ratio > max(1.5, 1 + 3 * math.sqrt(2 / spare)):
            text = _(
                "The cases vary {ratio} times as much as Poisson counts do, so the intervals are too narrow. Use the "
                "negative binomial."
            )
            yield Problem("overdispersed", ("fit", "method"), text.format(ratio=number(ratio, 2)))
    if is_switched(resolved):
        text = _(
            "A measure that switches on a condition makes the fit jump from one value to the next, so the intervals "
            "are too narrow and a better fit may exist. If you know when it was on, give its dates instead."
        )
        yield Problem("switched", ("interventions",), text)
    if resolved.spec.run.engine in STOCHASTIC_ENGINES:
        text = _("The model was fitted without chance. The intervals do not allow for the luck of a small outbreak.")
        yield Problem("twin", ("run", "engine"), text)


def _is_loose(unknown: FreeParameter, profile: Profile) -> bool:
    low, high = profile.interval
    if all(profile.open) or high - low > 0.7 * (unknown.high - unknown.low):
        return True
    return high - low > WIDE_DAYS if unknown.is_day else high > WIDE_RATIO * low > 0 or any(profile.open)


def of_unknowns(
    land: Landscape, best: Spot, unknowns: Sequence[FreeParameter], profiles: Sequence[Profile]
) -> Iterator[Problem]:
    spread = covariance(land, best)
    variances, information = spread.diagonal(), best.curvature.diagonal() / land.unit(best.loss)
    kinship = np.abs(spread) / np.sqrt(np.outer(variances, variances)) - np.eye(len(unknowns))
    paired: set[int] = set()
    for k, (unknown, profile) in enumerate(zip(unknowns, profiles, strict=True)):
        place, other = ("fit", "free", unknown.key), int(kinship[k].argmax())
        tangled = _is_loose(unknown, profile) and variances[k] * information[k] > INFLATED**2 and other != k
        if tangled and not {k, other} <= paired:
            paired |= {k, other}
            text = _(
                "These cases cannot tell “{one}” from “{other}”: a change in one is made up for by the other. Fix one "
                "of them from another source, or add a series that measures it."
            )
            yield Problem("confounded", place, text.format(one=unknown.label, other=unknowns[other].label))
        if found := _limit(unknown, profile, float(best.point[k]), tangled):
            yield Problem(found[0], place, found[1].format(name=unknown.label))


def _limit(unknown: FreeParameter, profile: Profile, point: float, tangled: bool) -> tuple[str, str] | None:
    if all(profile.open):
        text = _(
            "These cases say nothing about “{name}”: any value within its bounds fits about as well. Fix it from "
            "another source."
        )
        return None if tangled else ("undetermined", text)
    lowest, highest = profile.open[0] and point < 1e-6, profile.open[1] and point > 1 - 1e-6
    if lowest and unknown.low == 0:
        return "on-bound", _(
            "“{name}” sits on its lower bound, 0. The cases would go even further, if that were possible."
        )
    if lowest:
        return "on-bound", _(
            "“{name}” sits on its lower bound, so the bound chose this value, not the cases. Lower the bound, or fix "
            "the value."
        )
    if highest:
        return "on-bound", _(
            "“{name}” sits on its upper bound, so the bound chose this value, not the cases. Raise the bound, or fix "
            "the value."
        )
    text = _("The interval of “{name}” reaches a bound, so the cases limit it on one side only.")
    return ("open-interval", text) if any(profile.open) and not tangled else None


def of_search(starts: int, agreeing: int, sampled: Sampled | None) -> Iterator[Problem]:
    if agreeing < 2 < starts:
        text = _("Fewer than two of the {count} starts led to this fit, so a better one may exist. Use more starts.")
        yield Problem("lone-start", ("fit", "starts"), text.format(count=starts))
    if sampled and not sampled.converged:
        text = _(
            "The posterior did not converge in {steps} steps, so its intervals cannot be trusted. Allow more steps, or "
            "estimate fewer things."
        )
        yield Problem("not-sampled", ("fit", "posterior", "steps"), text.format(steps=number(sampled.steps)))
