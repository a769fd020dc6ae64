"""A study from start to finish: running it, and its folder of tables and charts."""

import csv
import io
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from episuite.core import files
from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError
from episuite.core.progress import Progress
from episuite.data.names import slug
from episuite.output.charts.saving import save_chart
from episuite.output.json_files import write_json
from episuite.output.tables.csv_files import escape_formula, write_csv
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.examples import load
from episuite.simulation.out_folder import out_folder
from episuite.simulation.result_summary import summary_of
from episuite.simulation.scenario import Scenario, ScenarioSource
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies.charts import chart_specs, study_chart
from episuite.studies.plan import plan_study
from episuite.studies.policy import with_best_policy
from episuite.studies.presentation import lost_text
from episuite.studies.running import run_study
from episuite.studies.study import Study

BLOCK_ROWS = 2000


def sweep(
    scenario: ScenarioSource,
    threads: int | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    cluster: str | None = None,
) -> Study:
    """Run the study in the scenario's `[sweep]` table, on all cores or on the Dask cluster at an address.

    With `out`, runs are saved in that folder as they finish, a study that was cut short goes on from them, and
    the tables and charts are written there. Raises `ScenarioError` if the study cannot start.
    """
    scenario, folder = load(scenario), None if out is None else Path(out)
    study = run_study(plan_study(scenario), Progress(), folder, threads, cluster)
    if folder:
        write_study(study, scenario, folder, Progress())
    if study.lost:
        warnings.warn(lost_text(study.lost), RuntimeWarning, stacklevel=2)
    return study


def _csv_line(cells: list[str]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\r\n").writerow(map(escape_formula, cells))
    return stream.getvalue()[:-2]


def write_runs(study: Study, path: Path, progress: Progress) -> None:
    """A row is formatted in one operation, since cell by cell that would take longer than solving it."""
    axes, pattern = study.plan.axes, ",%.12g" * len(study.metrics)
    texts = [
        None if axis.is_numeric else [_csv_line([axis.text(k)]) for k in range(len(axis.arguments))] for axis in axes
    ]
    with files.atomic_write(path) as stream:
        stream.write(_csv_line(["run", *study.plan.keys, *study.metrics, "error"]) + "\n")
        for first in range(0, len(study), BLOCK_ROWS):
            progress.report(first / len(study))
            held = study.inputs[first : first + BLOCK_ROWS]
            columns = [
                [names[int(value)] if names else repr(value).removesuffix(".0") for value in values]
                for names, values in zip(texts, held.T.tolist(), strict=True)
            ]
            block = np.column_stack([held[:, :0], *(row[first : first + BLOCK_ROWS] for row in study.metrics.values())])
            for run, (metrics, *values) in enumerate(zip(block.tolist(), *columns, strict=True), first):
                error = _csv_line([study.errors[run]]) if run in study.errors else ""
                stream.write(f"{run + 1},{','.join(values)}{(pattern % tuple(metrics)).replace('nan', '')},{error}\n")


def runs_table(study: Study) -> ResultTable:
    """Of the finished runs."""
    runs = np.flatnonzero(study.done)
    rows = slice(None) if len(runs) == len(study) else runs
    columns: list[Any] = [runs + 1.0]
    for axis, held in zip(study.plan.axes, study.inputs[rows].T, strict=True):
        texts = np.array([] if axis.is_numeric else [axis.text(k) for k in range(len(axis.arguments))], object)
        columns.append(held if axis.is_numeric else texts[held.astype(int)])
    if study.errors:
        columns.append(np.array([study.errors.get(run, "") for run in runs.tolist()], object))
    header = ["run", *study.plan.keys, *(["error"] if study.errors else []), *study.metrics]
    return ResultTable(_("Runs"), header, [*columns, *(values[rows] for values in study.metrics.values())])


def _write_tables(
    study: Study, scenario: Scenario, specs: Sequence[ChartSpec], folder: Path, progress: Progress
) -> None:
    plan = study.plan
    write_runs(study, folder / "runs.csv", progress)
    summary: dict[str, Any] = {"goal": plan.sweep.goal, "design": plan.design, "runs": len(study)}
    summary["failed"] = len(study.errors)
    if study.lost:
        summary["lost"] = study.lost
    if study.curves:
        bands = {f"{name}_{level}": row for name in study.curves for level, row in study.bands(name).items()}
        write_csv(folder / "bands.csv", ["time", *bands], np.column_stack([study.time, *bands.values()]).tolist())
    if plan.sweep.goal == "sensitivity":
        metrics = [spec.y for spec in specs if spec.kind in ("sobol", "tornado", "correlation")]
        if specs and not metrics:
            metrics = [study.default_metric]
        summary["sensitivity"] = {name: study.sensitivity(name) for name in dict.fromkeys(metrics)}
    if plan.sweep.goal == "policy":
        summary["policy"] = verdict = study.policy()
        if verdict["best"]:
            with_best_policy(study, scenario.draft).save(folder / "best.toml")
    write_json(folder / "summary.json", summary_of(plan.base, plan.seed, summary))


def write_study(study: Study, scenario: Scenario, folder: Path, progress: Progress) -> list[str]:
    """An error in a chart does not cost the table. Returns notes on the folder's earlier files."""
    specs, problems = chart_specs(study) if study.succeeded.any() else [], list[Problem]()
    with out_folder(folder, scenario) as out, out.writing("sweep"):
        _write_tables(study, scenario, specs, folder, progress.span(0, 0.5))
        for position, spec in enumerate(specs, 1):
            progress.report(0.5 + 0.5 * (position - 1) / len(specs))
            try:
                chart = study_chart(study, spec, progress.part(None))
            except ScenarioError as error:
                problems += error.problems
            else:
                save_chart(chart, folder / f"{slug(f'figure-{position}', spec.title)}.png")
    if problems:
        raise ScenarioError(dict.fromkeys(problems))
    return out.notes
