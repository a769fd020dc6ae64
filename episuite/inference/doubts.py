"""Reasons not to trust a fit, in plain words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from episuite.i18n import _, number
from episuite.inference.matching import Matched
from episuite.inference.posterior import Sampled
from episuite.inference.profiles import Profile, covariance
from episuite.inference.search import Landscape, Spot
from episuite.inference.unknowns import Unknown
from episuite.problems import Problem
from episuite.scenario.arithmetic import Array
from episuite.scenario.world import World

WIDE_RATIO, WIDE_DAYS = 3, 21
"""An interval beyond these leaves its unknown loose."""
INFLATED = 5
"""A loose unknown is tangled with another if holding the others would narrow it this many times."""


def _misses(figures: Array, means: Array, squares: bool) -> bool:
    """Whether a flat line would do better. Counts are compared by their roots, whose errors are more even."""
    if not squares:
        figures, means = np.sqrt(figures), np.sqrt(np.maximum(means, 0))
    return bool(((figures - means) ** 2).sum() > 1.1 * ((figures - figures.mean()) ** 2).sum() > 0)


def of_figures(
    world: World, series: Sequence[Matched], means: Sequence[Array], residuals: Sequence[Array], unknowns: int
) -> Iterator[Problem]:
    method, transitions = world.spec.fit.method, [move.name for move in world.spec.transitions]
    for one, mean, errors in zip(series, means, residuals, strict=True):
        name, figures = one.cases.name, one.cases.values
        falls = (np.diff(figures) < 0).sum() > 0.2 * len(figures)
        if one.cases.shows != "incidence" and one.match.model.strip() in transitions and falls:
            text = _("“{name}” often falls, but is matched to a running total. If these are new cases, say so.")
            yield Problem("not-a-total", one.place, text.format(name=name))
        if _misses(figures, mean, method == "least-squares"):
            text = _(
                "The model does not follow “{name}”: a flat line would do better. Do not use these estimates. Check "
                "the bounds, the first cases and what the figures count."
            )
            yield Problem("poor-fit", one.place, text.format(name=name))
        elif one.cases.shows == "cumulative":
            text = _(
                "“{name}” is a running total, which carries each error on to later days, so the intervals are too "
                "narrow. For intervals that can be trusted, fit the new cases."
            )
            yield Problem("running-total", one.place, text.format(name=name))
        elif _runs_together(errors) and np.abs(figures - mean).max() > 1e-5 * np.abs(figures).max():
            text = _(
                "The curve stays above or below “{name}” for long stretches. The model lacks something, such as a "
                "change in transmission, and the intervals are too narrow."
            )
            yield Problem("pattern", one.place, text.format(name=name))
    errors, fitted = np.concatenate(residuals), np.concatenate(means)
    if method == "poisson" and (counted := errors[fitted > 1]).size > unknowns:
        spare = len(counted) - unknowns
        if (ratio := float(counted @ counted) / spare) > max(1.5, 1 + 3 * math.sqrt(2 / spare)):
            text = _(
                "The cases vary {ratio} times as much as Poisson counts do, so the intervals are too narrow. Use the "
                "negative binomial."
            )
            yield Problem("overdispersed", ("fit", "method"), text.format(ratio=number(ratio, 2)))
    if method == "least-squares" and len(errors) >= 20:
        low, high = np.array_split(errors[fitted.argsort()], 2)
        if np.mean(high**2) > 9 * np.mean(low**2) and np.abs(errors).max() > 0.5:
            text = _(
                "Large figures stray much more than small ones, which least squares does not expect, so the intervals "
                "may be too narrow. For counts, use the negative binomial."
            )
            yield Problem("uneven", ("fit", "method"), text)
    if world.spec.run.engine not in ("ode", "euler"):
        text = _("The model was fitted without chance. The intervals do not allow for the luck of a small outbreak.")
        yield Problem("twin", ("run", "engine"), text)


def _runs_together(errors: Array) -> bool:
    """Whether each error is much like the one before."""
    return bool(errors[1:] @ errors[:-1] > max(0.4, 2.6 / math.sqrt(len(errors))) * (errors @ errors))


def _is_loose(unknown: Unknown, profile: Profile) -> bool:
    low, high = profile.interval
    if all(profile.open) or high - low > 0.7 * (unknown.high - unknown.low):
        return True
    return high - low > WIDE_DAYS if unknown.is_day else high > WIDE_RATIO * low > 0 or any(profile.open)


def of_unknowns(
    land: Landscape, best: Spot, unknowns: Sequence[Unknown], profiles: Sequence[Profile]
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
        if min(best.point[k], 1 - best.point[k]) < 1e-6 and not all(profile.open):
            text = (
                _(
                    "“{name}” sits on its lower bound, so the bound chose this value, not the cases. Lower the bound, "
                    "or fix the value."
                )
                if best.point[k] < 0.5
                else _(
                    "“{name}” sits on its upper bound, so the bound chose this value, not the cases. Raise the bound, "
                    "or fix the value."
                )
            )
            yield Problem("on-bound", place, text.format(name=unknown.label))
        elif any(profile.open) and not tangled:
            text = (
                _(
                    "These cases say nothing about “{name}”: any value within its bounds fits about as well. Fix it "
                    "from another source."
                )
                if all(profile.open)
                else _("The interval of “{name}” reaches a bound, so the cases limit it on one side only.")
            )
            yield Problem(
                "undetermined" if all(profile.open) else "open-interval", place, text.format(name=unknown.label)
            )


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
