"""Which keys matter: a tornado, partial rank correlation (Marino et al. 2008) and Sobol indices (Saltelli 2010)."""

from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.output.json_files import as_json
from episuite.studies.study import Study

RESAMPLES, Z95 = 200, 1.959963984540054


def _ranks(values: Array) -> Array:
    """Ties share their mean rank."""
    _unique, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Array = (np.cumsum(counts) - (counts - 1) / 2)[positions]
    return ranks


@np.errstate(all="ignore")
def partial_rank_correlation(inputs: Array, output: Array) -> Array:
    """A row for each input: the coefficient, and its 95% interval by Fisher's transformation."""
    known, width = np.isfinite(output), inputs.shape[1]
    found = np.full((width, 3), np.nan)
    if known.sum() <= width + 3:
        return found
    ranks = np.column_stack([_ranks(column[known]) for column in (*inputs.T, output)])
    ranks -= ranks.mean(axis=0)
    for k in range(width):
        others, pair = np.delete(ranks, [k, width], axis=1), ranks[:, [k, width]]
        rest = pair - others @ np.linalg.lstsq(others, pair)[0]
        if (sizes := np.linalg.norm(rest, axis=0)).min() > 1e-6:
            centre = np.arctanh(np.clip(rest[:, 0] @ rest[:, 1] / sizes.prod(), -1, 1))
            found[k] = np.tanh(centre + np.array([0, -Z95, Z95]) / np.sqrt(len(ranks) - width - 2))
    return found


@np.errstate(all="ignore")
def sobol_indices(outputs: Array, seed: int) -> Array:
    """From rows for A, B and each mixture: first-order then total, by key, each with its bootstrap interval."""
    outputs = outputs[:, np.isfinite(outputs).all(axis=0)]
    count = outputs.shape[1]
    if count < 2 or np.ptp(outputs[:2]) <= 1e-12 * np.abs(outputs).max():
        return np.full((2, len(outputs) - 2, 3), np.nan)

    def estimate(sample: Array) -> Array:
        sample = sample - sample[:2].mean()
        change = sample[2:] - sample[0]
        parts: Array = np.stack([(sample[1] * change).mean(axis=1), (change**2).mean(axis=1) / 2])
        return parts / float(sample[:2].var())

    generator = np.random.default_rng(seed)
    again = [estimate(outputs[:, generator.integers(count, size=count)]) for _draw in range(RESAMPLES)]
    return np.stack([estimate(outputs), *np.quantile(again, [0.025, 0.975], axis=0)], axis=-1)


def sensitivity(study: Study, figure: str) -> dict[str, Any]:
    """Any study gives the correlation. The tornado and the indices need the runs of a sensitivity study."""
    plan, width = study.plan, len(study.plan.axes)
    inputs, output = study.held[:: plan.sweep.replicates], study.by_point(figure, "sweep", "charts")
    output = np.where(study.sound.reshape(len(output), -1).all(axis=1), output, np.nan)
    keys: dict[str, dict[str, Any]] = {key: {} for key in plan.keys}
    found: dict[str, Any] = {"figure": figure, "keys": keys}

    def note(name: str, rows: Array) -> None:
        for own, (value, low, high) in zip(keys.values(), rows, strict=True):
            own[name] = {"value": value, "low": low, "high": high}

    if plan.sweep.goal == "sensitivity":
        start, found["centre"] = 1 + 2 * width, output[0]
        for k, axis in enumerate(plan.axes):
            ends = slice(1 + 2 * k, 3 + 2 * k)
            keys[axis.key]["tornado"] = {"at": list(map(axis.text, inputs[ends, k].tolist())), "gives": output[ends]}
        first, total = sobol_indices(output[start:].reshape(width + 2, -1), plan.seed)
        note("first_order", first)
        note("total", total)
        independent = slice(start, start + 2 * plan.samples)
        inputs, output = inputs[independent], output[independent]
    note("correlation", partial_rank_correlation(inputs, output))
    return dict(as_json(found))


def require_design(study: Study) -> None:
    if study.plan.sweep.goal != "sensitivity":
        text = _('This chart needs a sensitivity study. Ask which values matter most (goal = "sensitivity").')
        raise input_error("conflict", ("sweep", "goal"), text)
