"""How often the 95% intervals of Rt and of the growth rate hold the truth, in simulated renewal epidemics.

python -m benchmarks.rt_coverage [--tuning] [--runs N] [--seed N]

The method's constants were chosen on the `--tuning` design. The default design has other seeds, serial intervals,
courses of Rt, sizes, weekday effects and amounts of noise.
"""

import argparse
import itertools
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

import episuite
from episuite.core.arrays import Array
from episuite.surveillance.growth.random_walk import with_random_walk
from episuite.surveillance.growth.regression import fit_trend
from episuite.surveillance.rt.serial_interval import from_gamma


class Noise(NamedTuple):
    """Each k is a negative binomial's. 0 leaves that noise out."""

    offspring_k: float = 0
    """Of each case's offspring: superspreading."""
    daily_k: float = 0
    """Of each day's transmission."""
    reporting_k: float = 0
    """Of each day's or week's report."""
    weekdays: tuple[float, ...] = (1,) * 7


@dataclass(frozen=True)
class Design:
    seed: int
    intervals: tuple[tuple[float, float], ...]
    levels: tuple[int, ...]
    """Daily cases at the start."""
    days: dict[Literal["day", "week"], tuple[int, ...]]
    rate: float
    """The fastest growth, per day."""
    wavelength: int
    noises: dict[str, Noise]


TUNING = Design(
    1,
    ((2.6, 1.5), (5, 2), (17, 5)),
    (10, 1000),
    {"day": (42, 140), "week": (84, 210)},
    0.04,
    70,
    {
        "Poisson": Noise(),
        "superspreading": Noise(offspring_k=0.2),
        "daily transmission": Noise(daily_k=10),
        "reporting": Noise(reporting_k=10),
        "weekdays": Noise(weekdays=(1.3, 1.2, 1.1, 1.1, 1.1, 0.7, 0.5)),
        "all": Noise(0.5, 0, 20, (1.3, 1.2, 1.1, 1.1, 1.1, 0.7, 0.5)),
    },
)
SCORING = Design(
    4,
    ((3.5, 2), (6.5, 4), (12, 4)),
    (6, 100, 5000),
    {"day": (35, 182), "week": (70, 280)},
    0.03,
    98,
    {
        "Poisson": Noise(),
        "superspreading": Noise(offspring_k=0.1),
        "daily transmission": Noise(daily_k=25),
        "mild reporting": Noise(reporting_k=60),
        "reporting": Noise(reporting_k=4),
        "weekdays": Noise(weekdays=(2, 1.4, 1.2, 1.2, 1, 0.2, 0)),
        "all": Noise(0.4, 50, 12, (0.8, 1.5, 1.3, 1.2, 1.1, 0.7, 0.4)),
    },
)
COURSES = ("steady", "growing", "wave", "step")


def growth_rates(course: str, days: int, design: Design) -> Array:
    day, rate = np.arange(days), min(design.rate, 5 / days)
    return {
        "steady": np.zeros(days),
        "growing": np.full(days, rate),
        "wave": design.rate * np.sin(2 * np.pi * day / design.wavelength),
        "step": np.where(day < 0.45 * days, rate, -rate),
    }[course]


def simulate(
    rates: Array, weights: Array, level: float, noise: Noise, step: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The reports of each period, and for each day the true Rt and total infectiousness."""

    def factor(k: float, size: int) -> Array:
        return rng.gamma(k, 1 / k, size) if k else np.ones(size)

    past, days = len(weights), len(rates)
    rt = 1 / (np.exp(-np.outer(rates, np.arange(past))) @ weights)  # Euler and Lotka
    cases = np.append(level * np.exp(rates[0] * np.arange(-past, 0)), np.zeros(days))
    infectiousness, luck = np.zeros(days), factor(noise.daily_k, days)
    for day in range(days):
        total = infectiousness[day] = cases[day + 1 : day + past][::-1] @ weights[1:]
        if k := noise.offspring_k:
            total = rng.gamma(k * total, 1 / k)
        cases[day + past] = rng.poisson(rt[day] * total * luck[day])
    reports = (cases[past:] * np.resize(noise.weekdays, days)).reshape(-1, step).sum(axis=1)
    if noise.reporting_k:
        reports = rng.poisson(reports * factor(noise.reporting_k, len(reports)))
    return reports.round(), rt, infectiousness


def rt_scores(design: Design, runs: int) -> dict[tuple[str, str, str], Array]:
    """By period, noise and subset: the coverage, that of Cori's intervals, and the median ratio of the widths."""
    rng, found = np.random.default_rng(design.seed), defaultdict(list)
    cells = itertools.product(design.days, design.noises, design.intervals, design.levels, COURSES, (0, 1), range(runs))
    for period, noise, (mean, sd), level, course, long, _run in cells:
        rates, step = growth_rates(course, design.days[period][long], design), 7 if period == "week" else 1
        reports, rt, infectiousness = simulate(
            rates, from_gamma(mean, sd).weights, level, design.noises[noise], step, rng
        )
        if not reports.any():
            continue
        own, cori = (
            episuite.estimate_rt(reports, mean=mean, sd=sd, period=period, poisson=poisson).table
            for poisson in (False, True)
        )
        truth = np.convolve(rt * infectiousness, np.ones(7), "valid")
        truth = (truth / np.convolve(infectiousness + 1e-12, np.ones(7), "valid"))[own["first_day"].astype(int) - 1]
        held = [(table["low"] <= truth) & (truth <= table["high"]) for table in (own, cori)]
        scores = np.column_stack([*held, (own["high"] - own["low"]) / (cori["high"] - cori["low"])])
        for subset in ("all", course, f"{level} a day", f"interval {mean}", "long" if long else "short"):
            found[period, noise, subset].append(scores[np.isfinite(own["rt"])])
    pooled = {key: np.vstack(rows) for key, rows in found.items()}
    return {key: np.append(rows[:, :2].mean(axis=0), np.median(rows[:, 2])) for key, rows in pooled.items()}


def growth_scores(design: Design, runs: int) -> dict[tuple[str, str], Array]:
    """By period and noise: the coverage, that of the regression alone, and the median ratio of the widths."""
    rng, found = np.random.default_rng(design.seed), defaultdict(list)
    spans = (("day", 1, 21), ("day", 1, 49), ("week", 7, 42), ("week", 7, 70))
    cells = itertools.product(spans, design.noises, design.intervals, design.levels, (1, 2.5), range(runs))
    for (period, step, length), noise, (mean, sd), level, speed, _run in cells:
        rate, weights = speed * design.rate, from_gamma(mean, sd).weights
        reports = simulate(np.full(length, rate), weights, level, design.noises[noise], step, rng)[0]
        if (reports[len(reports) // 2 :] > 0).sum() < 3:  # it died out
            continue
        days = np.arange(0.0, length, step)
        plain = fit_trend(days, reports)
        (_rate, low, high), (_rate, plain_low, plain_high) = with_random_walk(plain, days, reports).rate, plain.rate
        ratio = (high - low) / (plain_high - plain_low)
        found[period, noise].append((low <= rate <= high, plain_low <= rate <= plain_high, ratio))
    return {key: np.append(np.mean(rows, axis=0)[:2], np.median(rows, axis=0)[2]) for key, rows in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the coverage of Rt's and the growth rate's intervals.")
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--runs", type=int, default=5, help="for each combination of settings")
    parser.add_argument("--seed", type=int, default=SCORING.seed)
    options = parser.parse_args()
    design = TUNING if options.tuning else replace(SCORING, seed=options.seed)
    scores = rt_scores(design, options.runs)
    print(f"{'Rt':26}{'held':>6}{'Cori':>6}{'width':>7}  lowest subsets")
    for period, noise in itertools.product(design.days, design.noises):
        held, cori, width = scores[period, noise, "all"]
        lowest = sorted((row[0], key[2]) for key, row in scores.items() if key[:2] == (period, noise))[:2]
        subsets = ", ".join(f"{name} {share:.0%}" for share, name in lowest)
        print(f"{period:6}{noise:20}{held:6.0%}{cori:6.0%}{width:7.2f}  {subsets}")
    print(f"\n{'Growth rate':26}{'held':>6}{'plain':>6}{'width':>7}")
    for (unit, noise), (held, plain, width) in growth_scores(design, options.runs).items():
        print(f"{unit:6}{noise:20}{held:6.0%}{plain:6.0%}{width:7.2f}")


if __name__ == "__main__":
    main()
