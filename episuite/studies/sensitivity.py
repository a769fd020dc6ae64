"""Which keys matter: a tornado, partial rank correlation (Marino et al. 2008) and Sobol indices (Saltelli 2010)."""

from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.output.json_files import as_json
from episuite.studies.table import StudyTable

BOOTSTRAP_RESAMPLES, Z95 = 200, 1.959963984540054


@np.errstate(all="ignore")
def partial_rank_correlation(inputs: Array, output: Array) -> Array:
    """A row for each input: the coefficient, and its 95% interval by Fisher's transformation."""
    from scipy.stats import rankdata

    finite, dimensions = np.isfinite(output), inputs.shape[1]
    intervals = np.full((dimensions, 3), np.nan)
    if finite.sum() <= dimensions + 3:
        return intervals
    ranks = np.column_stack([rankdata(column[finite]) for column in (*inputs.T, output)])
    ranks -= ranks.mean(axis=0)
    for k in range(dimensions):
        others, pair = np.delete(ranks, [k, dimensions], axis=1), ranks[:, [k, dimensions]]
        residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
        if (norms := np.linalg.norm(residuals, axis=0)).min() > 1e-6:
            centre = np.arctanh(np.clip(residuals[:, 0] @ residuals[:, 1] / norms.prod(), -1, 1))
            intervals[k] = np.tanh(centre + np.array([0, -Z95, Z95]) / np.sqrt(len(ranks) - dimensions - 2))
    return intervals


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

    rng = np.random.default_rng(seed)
    bootstrap = [estimate(outputs[:, rng.integers(count, size=count)]) for _draw in range(BOOTSTRAP_RESAMPLES)]
    return np.stack([estimate(outputs), *np.quantile(bootstrap, [0.025, 0.975], axis=0)], axis=-1)


def sensitivity_summary(study: StudyTable, metric: str) -> dict[str, Any]:
    """Any study gives the correlation. The tornado and the indices need the runs of a sensitivity study."""
    plan, dimensions = study.plan, len(study.plan.axes)
    inputs, output = study.inputs[:: plan.sweep.replicates], study.by_point(metric, "sweep", "charts")
    output = np.where(study.succeeded.reshape(len(output), -1).all(axis=1), output, np.nan)
    keys: dict[str, dict[str, Any]] = {key: {} for key in plan.keys}
    summary: dict[str, Any] = {"figure": metric, "keys": keys}

    def record(name: str, rows: Array) -> None:
        for entry, (value, low, high) in zip(keys.values(), rows, strict=True):
            entry[name] = {"value": value, "low": low, "high": high}

    if plan.sweep.goal == "sensitivity":
        start, summary["centre"] = 1 + 2 * dimensions, output[0]
        for k, axis in enumerate(plan.axes):
            ends = slice(1 + 2 * k, 3 + 2 * k)
            keys[axis.key]["tornado"] = {"at": list(map(axis.text, inputs[ends, k].tolist())), "gives": output[ends]}
        first, total = sobol_indices(output[start:].reshape(dimensions + 2, -1), plan.seed)
        record("first_order", first)
        record("total", total)
        independent = slice(start, start + 2 * plan.samples)
        inputs, output = inputs[independent], output[independent]
    record("correlation", partial_rank_correlation(inputs, output))
    return dict(as_json(summary))


def require_sensitivity_design(study: StudyTable) -> None:
    if study.plan.sweep.goal != "sensitivity":
        text = _('This chart needs a sensitivity study. Ask which values matter most (goal = "sensitivity").')
        raise input_error("conflict", ("sweep", "goal"), text)
