"""A scenario's study, in its report."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from episuite.core.i18n import _, ngettext, number
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.fields import about
from episuite.output.formatting import amount, join_names, quoted
from episuite.output.presentation import Message
from episuite.output.reporting.blocks import picture, table
from episuite.output.reporting.document import Block, Paragraph, Section, bullet_list
from episuite.simulation.scenario import Scenario
from episuite.simulation.sweep_schema import Sweep
from episuite.studies.chart_data import MAX_LINES
from episuite.studies.charts import chart_specs, study_chart
from episuite.studies.plan import plan_study
from episuite.studies.presentation import label_of, status_text, value_text
from episuite.studies.running import run_study
from episuite.studies.study import Study

MAX_RUNS = 5000
"""A longer study is run only if it is asked for."""
MAX_PICTURES, PICTURE_HEIGHT = 6, 4


def _findings(study: Study) -> Iterator[Message]:
    plan, sound = study.plan, study.succeeded
    if plan.sweep.goal == "policy" or not sound.any():
        yield Message(_("The study: {finding}", finding=status_text(study)), "plain" if sound.any() else "failure")
        return
    values, name = study.numeric_column(study.default_metric)[sound], quoted(label_of(plan.base, study.default_metric))
    if len(values := values[np.isfinite(values)]) > 1:
        parts = {"count": number(len(values)), "name": name, "low": amount(values.min()), "high": amount(values.max())}
        text = _("Over the study's {count} runs with other values, {name} goes from {low} to {high}.", **parts)
        same = _("Over the study's {count} runs with other values, {name} stays at {low}.", **parts)
        yield Message(same if parts["low"] == parts["high"] else text)
    if study.errors or study.accuracy_warning:
        yield Message(_("The study: {finding}", finding=status_text(study)), "warning")


def _varied_table(study: Study) -> Block:
    rows = []
    for axis, held in zip(study.plan.axes, study.inputs.T, strict=True):
        values = np.unique(held).tolist()
        ends = {"low": value_text(axis, values[0]), "high": value_text(axis, values[-1])}
        many = axis.is_numeric and len(values) > 6
        text = _("{low} to {high}", **ends) if many else "; ".join(value_text(axis, value) for value in values[:20])
        rows.append([label_of(study.plan.base, axis.key), text])
    return table([_("What is varied"), _("Values tried")], rows)


def _pictures(study: Study, progress: Progress) -> Iterator[Block]:
    specs = chart_specs(study) if study.succeeded.any() else []
    for spec in specs[:MAX_PICTURES]:
        try:
            chart = study_chart(study, spec, progress)
        except ScenarioError as error:
            yield bullet_list([Message(str(error), "warning")])
        else:  # one more key for the dashed lines of `beside`
            yield picture(chart, f"{spec.title.rstrip('.')}.", PICTURE_HEIGHT, MAX_LINES + 1)
    if rest := specs[MAX_PICTURES:]:
        titles = join_names(quoted(spec.title) for spec in rest)
        yield Paragraph(_("The window shows its other charts under Explore: {names}.", names=titles), small=True)


def study_section(
    scenario: Scenario, wanted: bool | None, threads: int | None, saved: Path | None, progress: Progress
) -> tuple[Section, list[Message]]:
    """With what the front page says of it. `saved` is a folder in which runs are kept."""
    if scenario.sweep is None or not scenario.sweep.vary:
        return Section(_("The study"), []), []
    try:
        plan = plan_study(scenario)
        if not (wanted or (wanted is None and plan.runs <= MAX_RUNS and plan.sweep.size == "quick")):
            text = ngettext(
                "The scenario has a study of {count} run, which this report leaves out.",
                "The scenario has a study of {count} runs, which this report leaves out.",
                plan.runs,
            )
            return Section(_("The study"), [Paragraph(text)]), []
        study = run_study(plan, progress, saved, threads)
    except ScenarioError as error:
        failure = Message(_("The study could not be run. {reason}", reason=error), "failure")
        return Section(_("The study"), [bullet_list([failure])]), [failure]
    question, messages = _(dict(about(Sweep.model_fields["goal"]).choices)[plan.sweep.goal]), list(_findings(study))
    seed = _("The study's seed is {seed}.", seed=plan.seed)
    blocks = [
        Paragraph(f"{question} {seed}"),
        bullet_list(messages),
        _varied_table(study),
        *_pictures(study, progress.part(None)),
    ]
    return Section(_("The study"), blocks), messages
