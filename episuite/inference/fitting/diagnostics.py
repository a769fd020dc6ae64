"""Diagnostics of a fit, in plain words: residuals, identifiability and convergence."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import Problem
from episuite.inference.fitting.free_parameters import FreeParameter
from episuite.inference.fitting.global_search import has_conditional_measures
from episuite.inference.fitting.levenberg_marquardt import Iterate, Objective
from episuite.inference.fitting.observation_model import MatchedSeries
from episuite.inference.fitting.posterior import PosteriorSamples
from episuite.inference.fitting.profiles import Profile, covariance
from episuite.models.compartments.resolution.resolved_model import ResolvedModel
from episuite.models.compartments.schema.spec import STOCHASTIC_ENGINES

WIDE_RATIO, WIDE_DAYS = 3, 21
"""A parameter with a wider interval is poorly determined."""
MAX_INFLATION = 5
"""It is confounded with another if fixing the others would narrow its interval this many times."""


def _fits_poorly(observed: Array, means: Array, squares: bool) -> bool:
    """Whether the total is twofold out, or a flat line does clearly better. Counts go by their square roots."""
    totals = observed.sum(), means.sum()
    if observed.min() >= 0 and max(totals) > max(2 * min(totals), 50):
        return True
    if not squares:
        observed, means = np.sqrt(observed), np.sqrt(np.maximum(means, 0))
    missed, flat = ((observed - means) ** 2).sum(), ((observed - observed.mean()) ** 2).sum()
    return bool(missed > max(flat, 2 * (np.diff(observed) ** 2).sum()) > 0)


def _is_autocorrelated(residuals: Array) -> bool:
    """By the lag-1 autocorrelation."""
    return bool(residuals[1:] @ residuals[:-1] > max(0.4, 2.6 / math.sqrt(len(residuals))) * (residuals @ residuals))


def _is_heteroscedastic(means: Array, residuals: Array) -> bool:
    low, high = np.array_split(residuals[means.argsort()], 2)
    return len(residuals) >= 20 and bool(np.mean(high**2) > 9 * np.mean(low**2))


def _worst_fault(
    resolved: ResolvedModel, method: str, one: MatchedSeries, means: Array, residuals: Array
) -> str | None:
    """The code of the most serious warning about one series."""
    observed, squares = one.cases.values, method == "least-squares"
    counts_up = one.match.model.strip() in [move.name for move in resolved.spec.transitions]
    if one.cases.shows != "incidence" and counts_up and (np.diff(observed) < 0).sum() > 0.2 * len(observed):
        return "not-a-total"
    if _fits_poorly(observed, means, squares):
        return "poor-fit"
    if np.abs(observed - means).max() <= 1e-5 * np.abs(observed).max():
        return None
    if one.cases.shows == "cumulative" or (counts_up and one.cases.shows != "incidence"):
        return "running-total"
    if _is_autocorrelated(residuals):
        return "pattern"
    return "uneven" if squares and _is_heteroscedastic(means, residuals) else None


def check_residuals(
    resolved: ResolvedModel,
    method: str,
    series: Sequence[MatchedSeries],
    means: Sequence[Array],
    residuals: Sequence[Array],
    free_count: int,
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
            "{names}: large figures stray much more than small ones. The estimates' intervals allow for that, but the "
            "band and the posterior do not. For counts, the negative binomial is more precise."
        ),
    }
    faults = [_worst_fault(resolved, method, *parts) for parts in zip(series, means, residuals, strict=True)]
    for code, text in texts.items():
        if names := [f"“{one.cases.name}”" for one, fault in zip(series, faults, strict=True) if fault == code]:
            yield Problem(code, ("fit", "observe"), text.format(names=", ".join(names)))
    counted = np.concatenate(residuals)[np.concatenate(means) > 1]
    if method == "poisson" and (freedom := len(counted) - free_count) > 0:
        ratio = float(counted @ counted) / freedom
        if ratio > max(1.5, 1 + 3 * math.sqrt(2 / freedom)):
            text = _(
                "The cases vary {ratio} times as much as Poisson counts do, so the intervals are too narrow. Use the "
                "negative binomial."
            )
            yield Problem("overdispersed", ("fit", "method"), text.format(ratio=number(ratio, 2)))
    if has_conditional_measures(resolved):
        text = _(
            "A measure that switches on a condition makes the fit jump from one value to the next, so the intervals "
            "are too narrow and a better fit may exist. If you know when it was on, give its dates instead."
        )
        yield Problem("switched", ("interventions",), text)
    if resolved.spec.run.engine in STOCHASTIC_ENGINES:
        text = _("The model was fitted without chance. The intervals do not allow for the luck of a small outbreak.")
        yield Problem("twin", ("run", "engine"), text)


def _is_poorly_determined(parameter: FreeParameter, profile: Profile) -> bool:
    low, high = profile.interval
    if all(profile.open) or high - low > 0.7 * (parameter.high - parameter.low):
        return True
    return high - low > WIDE_DAYS if parameter.is_day else high > WIDE_RATIO * low > 0 or any(profile.open)


def check_identifiability(
    objective: Objective, best: Iterate, free_parameters: Sequence[FreeParameter], profiles: Sequence[Profile]
) -> Iterator[Problem]:
    covariances = covariance(objective, best)
    variances, information = covariances.diagonal(), best.hessian.diagonal() / objective.loss_scale(best.loss)
    correlation = np.abs(covariances) / np.sqrt(np.outer(variances, variances)) - np.eye(len(free_parameters))
    paired: set[int] = set()
    for k, (parameter, profile) in enumerate(zip(free_parameters, profiles, strict=True)):
        place, other = ("fit", "free", parameter.key), int(correlation[k].argmax())
        is_inflated = variances[k] * information[k] > MAX_INFLATION**2
        confounded = _is_poorly_determined(parameter, profile) and is_inflated and other != k
        if confounded and not {k, other} <= paired:
            paired |= {k, other}
            text = _(
                "These cases cannot tell “{one}” from “{other}”: a change in one is made up for by the other. Fix one "
                "of them from another source, or add a series that measures it."
            )
            yield Problem("confounded", place, text.format(one=parameter.label, other=free_parameters[other].label))
        if found := _bound_warning(parameter, profile, float(best.point[k]), confounded):
            yield Problem(found[0], place, found[1].format(name=parameter.label))


def _bound_warning(
    parameter: FreeParameter, profile: Profile, point: float, confounded: bool
) -> tuple[str, str] | None:
    if all(profile.open):
        text = _(
            "These cases say nothing about “{name}”: any value within its bounds fits about as well. Fix it from "
            "another source."
        )
        return None if confounded else ("undetermined", text)
    lowest, highest = profile.open[0] and point < 1e-6, profile.open[1] and point > 1 - 1e-6
    if lowest and parameter.low == 0:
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
    return ("open-interval", text) if any(profile.open) and not confounded else None


def check_convergence(starts: int, agreeing: int, samples: PosteriorSamples | None) -> Iterator[Problem]:
    if agreeing < 2 < starts:
        text = _("Only 1 of {count} starts led to this fit, so a better one may exist. Use more starts.")
        yield Problem("lone-start", ("fit", "starts"), text.format(count=starts))
    if samples and not samples.converged:
        text = _(
            "The posterior did not converge in {steps} steps, so its intervals cannot be trusted. Allow more steps, or "
            "estimate fewer things."
        )
        yield Problem("not-sampled", ("fit", "posterior", "steps"), text.format(steps=number(samples.steps)))
