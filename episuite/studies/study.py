"""A study as `episuite.sweep` returns it: the table of its runs, with its analyses."""

from functools import cached_property
from typing import Any

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problem_collector import unknown_name
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.simulation.scenario import Scenario, validate
from episuite.studies.batches import run_values
from episuite.studies.policy import policy_summary
from episuite.studies.sensitivity import sensitivity_summary
from episuite.studies.table import StudyTable


class Study(StudyTable):
    """`study["r0"]` is a column of runs.csv. A metric is NaN where a run failed or does not have it."""

    def __repr__(self) -> str:
        return f"<Study of {self.plan.base.name!r}: {len(self)} runs>"

    def draft(self, run: int) -> Draft:
        return self.plan.base.draft.with_values(run_values(self.plan, run, self.inputs[run]))

    def scenario(self, run: int) -> Scenario:
        """The scenario of a row, from 0, with its seed."""
        return validate(self.draft(run))

    @cached_property
    def accuracy_warning(self) -> str:
        """Such as a step that is too long. A few runs, spread over the study, are checked."""
        runs = np.flatnonzero(self.succeeded).tolist()
        for run in dict.fromkeys(runs[:1] + runs[len(runs) // 2 :][:1] + runs[-1:]):
            for problem in self.scenario(run).accuracy_warnings(Progress()):
                return _("Run {run}: {reason}", run=run + 1, reason=problem)
        return ""

    def sensitivity(self, figure: str | None = None) -> dict[str, Any]:
        """For each varied key: its tornado bar, partial rank correlation and Sobol indices, with 95% intervals."""
        return sensitivity_summary(self, figure or self.default_metric)

    def policy(self) -> dict[str, Any]:
        """The best policy, if any is feasible, and the Pareto front of the trade-off."""
        return policy_summary(self)

    def bands(self, curve: str) -> dict[str, Array]:
        """Quantiles over the runs, at each time."""
        if curve not in self.curves:
            raise unknown_name(curve, self.curves, "sweep", "curves")
        levels = {"q025": 0.025, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q975": 0.975}
        runs = self.curves[curve][self.succeeded]
        finite, quantiles = np.isfinite(runs).any(axis=0), np.full((len(levels), len(self.time)), np.nan)
        if finite.any():
            quantile = np.quantile if np.isfinite(runs).all() else np.nanquantile
            with np.errstate(invalid="ignore"):
                quantiles[:, finite] = quantile(runs[:, finite], list(levels.values()), axis=0)
        return dict(zip(levels, quantiles, strict=True))

    def to_pandas(self) -> Any:
        """A data frame like runs.csv. It needs pandas."""
        import pandas

        columns = {name: self[name] for name in (*self.plan.keys, *self.metrics)}
        errors = [self.errors.get(run, "") for run in range(len(self))]
        return pandas.DataFrame({"run": np.arange(1, len(self) + 1), **columns, "error": errors})
