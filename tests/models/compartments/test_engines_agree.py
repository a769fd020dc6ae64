"""A property: on any model, all five engines tell the same story, within their own errors."""

from functools import cache

import numpy as np
import pytest
from random_models import BriskModel
from support import run

SEEDS = range(8)
RUNS = {"noisy": 8, "exact": 12, "binomial": 12}
STEPS = {"euler": 0.002, "noisy": 0.002}
"""The binomial engine chooses its own."""
BIAS = {"euler": 0.015, "noisy": 0.015, "exact": 0.01, "binomial": 0.02}
"""Allowed beyond the error of sampling. The exact engine's mean differs from the equations' in a finite population."""


@cache
def solved(seed):
    data = BriskModel(seed).scenario()
    return data, run(data)


def disagreements(seed, engine):
    (data, exact), runs = solved(seed), RUNS.get(engine, 1)
    result = run(data, run={"engine": engine, "step": STEPS.get(engine), "runs": runs, "seed": seed})
    for name in exact.series:
        height = exact.summary["peak"][name]["value"] + 1
        sampling = 4.5 * result[f"{name}_sd"] / runs**0.5 if runs > 1 else np.zeros(len(exact.time))
        gaps = np.abs(result[name] - exact[name]) - sampling - 0.5
        if gaps[-1] > BIAS[engine] * height or gaps.max() > 3 * BIAS[engine] * height:
            yield name, exact.time[gaps.argmax()], gaps.max() / height
        peaks = [each.summary["peak"][name]["value"] for each in (exact, result)]
        # Each run's peak is the top of its fluctuations, which may fall between the reported rows.
        spread = 2 * max(result[f"{name}_sd"].max(), height**0.5) if runs > 1 else 0
        if abs(peaks[1] - peaks[0]) > BIAS[engine] * height + spread + 0.5:
            yield name, "peak", peaks


@pytest.mark.parametrize("engine", BIAS)
@pytest.mark.parametrize("seed", SEEDS)
def test_each_engine_agrees_with_the_adaptive_one(seed, engine):
    assert list(disagreements(seed, engine)) == []
