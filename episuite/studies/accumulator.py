"""Assembling a study from its batches."""

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problems import input_error
from episuite.studies.batches import BatchResult
from episuite.studies.plan import StudyPlan
from episuite.studies.study import Study

MAX_TABLE_VALUES = 150_000_000


class StudyAccumulator:
    """Takes batches in any order, and gives the same table."""

    def __init__(self, plan: StudyPlan, points: Array) -> None:
        self.plan, self.inputs = plan, np.repeat(points, plan.sweep.replicates, axis=0)
        self.done, self.resumed, self.lost = np.zeros(plan.runs, bool), 0, 0
        self._metrics: dict[str, Array] = {}
        self._column_order: dict[str, tuple[int, int]] = {}
        self._errors: dict[int, str] = {}
        self._curves = np.full((len(plan.curves), plan.runs, len(plan.time)), np.nan)

    def add(self, batch: BatchResult) -> None:
        rows = slice(batch.first, batch.first + len(batch.curves))
        if len(self._metrics.keys() | batch.names) * len(self.done) > MAX_TABLE_VALUES:
            text = _("The table would hold over {most} numbers. Use fewer runs.", most=number(MAX_TABLE_VALUES))
            raise input_error("too-large", ("sweep",), text)
        for position, (name, values) in enumerate(zip(batch.names, batch.metrics, strict=True)):
            if name not in self._metrics:
                self._metrics[name] = np.full(len(self.done), np.nan)
            self._metrics[name][rows] = values
            self._column_order[name] = min(self._column_order.get(name, (len(self.done), 0)), (batch.first, position))
        self._curves[:, rows], self.done[rows] = batch.curves.swapaxes(0, 1), True
        self._errors |= batch.errors
        self.lost += batch.lost

    def study(self) -> Study:
        """It shares the arrays, in which only rows that are not done will change."""
        # A table that one run lacks, such as an endemic state, is no metric.
        tables = {name.rpartition(".")[0] for name in self._metrics}
        names = sorted(self._metrics.keys() - tables - set(self.plan.keys), key=self._column_order.__getitem__)
        curves = dict(zip(self.plan.curves, self._curves, strict=True))
        metrics, errors = {name: self._metrics[name] for name in names}, dict(sorted(self._errors.items()))
        return Study(self.plan, self.inputs, metrics, curves, errors, self.done.copy(), self.resumed, self.lost)
