"""What was estimated from the real cases: the fit, Rt, growth and forecasts. A failure is reported as one.

A report projects the scenario's values as they are written, and says whether those are the fitted ones.
"""

import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.inference.cases import has_cases
from episuite.inference.estimates import presentation_of, requested_estimates, run_estimate
from episuite.inference.estimators import FIT, estimators, with_request
from episuite.output.formatting import amount, quoted
from episuite.output.presentation import Message, Presentation
from episuite.output.reporting.blocks import presentation_blocks
from episuite.output.reporting.document import Picture, Section, bullet_list
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.scenario import Scenario

if TYPE_CHECKING:
    from episuite.inference.fitting.estimation import Fit


@dataclass
class EstimateReport:
    sections: list[Section] = field(default_factory=list)
    findings: list[Message] = field(default_factory=list)
    caveats: list[Message] = field(default_factory=list)
    basis: Message | None = None
    """Whether the projections use fitted values. It stands above them."""
    sources: dict[str, str] = field(default_factory=dict)
    """Of the parameters whose values in the scenario come from the fit."""
    forecast: str = ""
    """The title of the section that has one."""
    covers: dict[str, Picture] = field(default_factory=dict)
    """The main chart of each sound estimate."""
    unapplied: "Fit | None" = None
    """A sound fit whose values the scenario lacks."""

    @property
    def cover(self) -> Picture | None:
        """For the front page, unless that can show projections of fitted values."""
        projected = self.basis and self.basis.level == "plain"
        ranked = [
            (estimator.cover_rank, name)
            for name, estimator in estimators().items()
            if name in self.covers and estimator.cover_rank is not None and (estimator.is_forecast or not projected)
        ]
        return self.covers[min(ranked)[1]] if ranked else None


def with_requests(draft: Draft, names: Collection[str]) -> Draft:
    """The window makes estimates that a scenario does not ask for. The scenario of its report must ask."""
    return reduce(with_request, names, draft)


def _basis(fit: "Fit", sound: bool) -> Message:
    if not sound:
        text = (
            _("The fit to the real cases is not reliable, and the projections use its values.")
            if fit.is_applied
            else _("The fit to the real cases is not reliable. The projections use the scenario's own values.")
        )
        return Message(text, "failure")
    if fit.is_applied:
        return Message(_("The projections use the values fitted to the real cases."))
    text = _("The projections use the scenario's own values, not the fitted ones. To use those, apply the fit first.")
    return Message(text, "warning")


def _sources(fit: "Fit", sound: bool) -> dict[str, str]:
    flagged, found = {problem.place[-1] for problem in fit.diagnostics if problem.place[:2] == ("fit", "free")}, {}
    for one in sorted(fit.free_parameters, key=lambda one: one.key in flagged):
        if one.place[0] == "parameters":
            if not sound or one.key in flagged:
                text = _("Fitted, but not reliably: see the fit")
            else:
                text = _("Fitted in part: see the fit") if one.place[2:] else _("Fitted to the real cases")
            found[str(one.place[1])] = text
    return found


def _fit_presentation(found: EstimateReport, fit: "Fit", presentation: Presentation, sound: bool) -> Presentation:
    """With the values that the projections use beside the estimates."""
    from episuite.inference.fitting.presentation import estimate_text  # which loads SciPy

    found.basis, (estimates, *others) = _basis(fit, sound), presentation.tables
    if sound:
        pairs = zip(fit.free_parameters, fit.values.tolist(), strict=True)
        texts = [f"{one.label} = {estimate_text(fit, one, value)}" for one, value in pairs]
        values = "; ".join([*texts[:5], "…"] if len(texts) > 5 else texts)
        text = _("The fit to the real cases gives: {values}.", values=values)
        if math.isfinite(r0 := fit.statistics["r0"]):
            text += " " + _("With these estimates, R0 is {r0}.", r0=amount(r0))
        found.findings.append(Message(text))
        found.unapplied = None if fit.is_applied else fit
    if fit.is_applied:
        found.sources = _sources(fit, sound)
    else:
        own = [estimate_text(fit, one, one.value) for one in fit.free_parameters]
        columns = [*estimates.columns, own + [""] * (len(estimates) - len(own))]
        estimates = ResultTable(estimates.title, [*estimates.header, _("Used in the projections")], columns)
    return replace(presentation, messages=(*presentation.messages, found.basis), tables=(estimates, *others))


def _add(found: EstimateReport, name: str, result: Any, presentation: Presentation) -> None:
    sound = all(message.level != "failure" for message in presentation.messages)
    shown, estimator = presentation, estimators()[name]
    if name == FIT:
        shown = _fit_presentation(found, result, presentation, sound)
    elif not sound:
        text = _("The section {name} reports a failure. Do not rely on it.", name=quoted(presentation.title))
        found.caveats.append(Message(text, "failure"))
    elif estimator.has_headline:
        found.findings += [
            message._replace(text=f"{presentation.title}: {message.text}") for message in presentation.messages[:1]
        ]
    if warnings := [message for message in presentation.messages[1:] if sound and message.level == "warning"]:
        more = " " + _("Its section has more warnings.") if len(warnings) > 1 else ""
        found.caveats.append(Message(f"{presentation.title}: {warnings[0].text}{more}", "warning"))
    if estimator.is_forecast and sound:
        found.forecast = presentation.title
    blocks = presentation_blocks(shown, estimator.report_charts)
    if sound and presentation.charts:
        found.covers[name] = next(block for block in blocks if isinstance(block, Picture))
    found.sections.append(Section(presentation.title, blocks))


def _add_failure(found: EstimateReport, name: str, error: ScenarioError, folder: Path) -> None:
    title = _(estimators()[name].title)
    if name == FIT:
        text = _("The fit to the real cases failed. The projections use the scenario's own values.")
        failure = found.basis = Message(text, "failure")
    else:
        failure = Message(_("The estimate {name} could not be made.", name=quoted(title)), "failure")
        found.caveats.append(failure)
    private = f"{folder}{os.sep}"  # a report is sent to others
    reasons = [Message(problem.message.replace(private, ""), "failure") for problem in error.problems[:5]]
    found.sections.append(Section(title, [bullet_list([failure, *reasons])]))


def report_estimates(scenario: Scenario, known: Mapping[str, Any], progress: Progress) -> EstimateReport:
    """What the scenario asks for. What is `known` is not made again."""
    found, names = EstimateReport(), requested_estimates(scenario)
    for position, name in enumerate(names):
        part = progress.span(position / len(names), (position + 1) / len(names))
        try:
            result = known[name] if name in known else run_estimate(name, scenario, part)
        except ScenarioError as error:
            _add_failure(found, name, error, scenario.draft.folder.absolute())
        else:
            _add(found, name, result, presentation_of(name, result))
    if found.basis is None and has_cases(scenario):
        text = _("The projections use the scenario's own values. This report does not fit them to the real cases.")
        found.basis = Message(text, "warning")
    return found
