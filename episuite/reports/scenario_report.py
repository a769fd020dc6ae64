"""From a result to its report: the parts that every kind of model shares, around those of its own."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from episuite.core.i18n import _, language
from episuite.core.progress import Progress
from episuite.core.thread_pool import cpu_count
from episuite.document.draft import Draft
from episuite.output.formatting import day_text, truncate
from episuite.output.presentation import Message
from episuite.output.reporting.document import (
    Block,
    BulletList,
    Callout,
    Heading,
    MetricCards,
    Paragraph,
    Report,
    ReportParts,
    Section,
    bullet_list,
)
from episuite.reports import provenance
from episuite.reports.default_parts import default_parts, with_comparison
from episuite.reports.estimates import EstimateReport, report_estimates, with_requests
from episuite.reports.study import study_section
from episuite.simulation.kind import kind_of
from episuite.simulation.result import Result
from episuite.simulation.result_summary import seed_or_new
from episuite.simulation.running import run_all, with_variants
from episuite.simulation.scenario import Scenario, validate

if TYPE_CHECKING:
    from episuite.inference.fitting.estimation import Fit

MAX_LEAD_LENGTH, MAX_DESCRIPTION_LENGTH, MAX_MESSAGE_LENGTH = 330, 4000, 420
BIASED_RESULTS = ("noise-bias",)
"""The warnings of validation that, like those of accuracy, say that the results themselves are off."""


@dataclass(frozen=True)
class ReportOptions:
    threads: int | None = None
    study: bool | None = None
    """Whether to run the scenario's study. None runs it if it is short."""
    saved_runs: Path | None = None
    estimates: Mapping[str, Any] = field(default_factory=dict)
    """Those of a result's scenario that are known already, by name."""


@dataclass(frozen=True, eq=False)
class ScenarioReport(Report):
    unapplied: "Fit | None"
    """A sound fit whose values the projections do not use. It is not drawn: the window offers to apply it."""


def with_seed(scenario: Scenario, seed: int | None = None) -> Scenario:
    """With a seed written in, if it or a variant needs one. Its study keeps the seed that it had."""
    draft = scenario.draft
    if draft.get(("run", "seed")) is not None or not any(
        each.is_stochastic for each in (scenario, *scenario.variant_scenarios)
    ):
        return scenario
    if scenario.sweep and scenario.sweep.seed is None:
        draft = draft.set(("sweep", "seed"), 1)
    return validate(draft.set(("run", "seed"), seed_or_new(seed)))


def shared_seed(result: Result) -> int | None:
    """Stochastic variants of a deterministic scenario share a seed that it does not have itself."""
    drawn = [
        variant.seed
        for name, variant in result.variants.items()
        if result.scenario.variants[name].draft.get(("run", "seed")) is None
    ]
    return next((seed for seed in (result.seed, *drawn) if seed is not None), None)


def with_draft(result: Result, draft: Draft) -> Result:
    """The result with another draft of its scenario, which differs only in its comments, layout or lack of a seed."""
    return replace(result, scenario=replace(result.scenario, draft=draft))


def _complete_result(source: Scenario | Result, options: ReportOptions, progress: Progress) -> Result:
    threads = options.threads
    if isinstance(source, Scenario):
        return run_all(with_seed(source), progress, threads)
    draft = with_requests(source.scenario.draft, options.estimates)
    result = replace(source, scenario=with_seed(validate(draft), shared_seed(source)))
    return result if result.variants else with_variants(result, progress, threads)


def _report_parts(result: Result, fitted: Mapping[str, str], threads: int | None, progress: Progress) -> ReportParts:
    kind = kind_of(result)
    parts = kind.report_parts(result, fitted, threads or cpu_count(), progress) or default_parts(result)
    return with_comparison(parts, result) if result.variants and not kind.reports_variants else parts


def _shorten_messages(block: BulletList) -> BulletList:
    return block._replace(
        messages=[Message(truncate(text, MAX_MESSAGE_LENGTH), level) for text, level in block.messages]
    )


def _is_empty(block: Block) -> bool:
    content = next((getattr(block, part) for part in ("rows", "messages", "text") if hasattr(block, part)), True)
    return not content


def _front_page(
    parts: ReportParts, estimates: EstimateReport, study_findings: list[Message], has_warnings: bool
) -> list[Block]:
    """What the real cases show is kept apart from what the scenario's values give."""
    caveats: list[str | Message] = [
        _(
            "Only the section “{name}” is a forecast. The rest follows from the values and assumptions.",
            name=estimates.forecast,
        )
        if estimates.forecast
        else _("This is not a forecast. It shows what follows from the values and assumptions listed in this report."),
        *estimates.caveats,
        *parts.caveats,
    ]
    if has_warnings:
        caveats.append(_("The scenario has warnings, which are listed under Assumptions."))
    metrics: list[Block] = [
        *_basis_callout(estimates),
        MetricCards(parts.metrics),
        Paragraph(parts.subject, small=True),
    ]
    findings = _shorten_messages(bullet_list([*parts.findings, *study_findings]))
    blocks: list[Block]
    if estimates.findings:
        blocks = [Heading(_("What the real cases show")), _shorten_messages(bullet_list(estimates.findings))]
        blocks += [Heading(_("What the scenario projects")), *metrics, findings]
    else:
        blocks = [*metrics, Heading(_("Findings")), findings]
    return [*blocks, _shorten_messages(bullet_list(caveats, _("Before you decide"))), estimates.cover or parts.cover]


def _basis_callout(estimates: EstimateReport) -> list[Block]:
    return [Callout(estimates.basis)] if estimates.basis else []


def _result_sections(parts: ReportParts, estimates: EstimateReport) -> list[Section]:
    """In the order of the front page, and without its picture."""
    (title, blocks), *others = parts.results
    cover = [parts.cover] if estimates.cover else []
    projected = [Section(title, [*_basis_callout(estimates), *cover, *blocks]), *others]
    observed = [
        Section(title, [block for block in blocks if block is not estimates.cover])
        for title, blocks in estimates.sections
    ]
    return observed + projected if estimates.findings else projected + observed


def compose(source: Scenario | Result, options: ReportOptions, progress: Progress) -> ScenarioReport:
    """Whatever is missing is run. The pictures are drawn when first asked for."""
    result = _complete_result(source, options, progress.span(0, 0.35))
    scenario, description = result.scenario, result.scenario.spec.description
    estimates = report_estimates(scenario, options.estimates, progress.span(0.35, 0.6))
    parts = _report_parts(result, estimates.sources, options.threads, progress.span(0.6, 0.75))
    study, study_findings = study_section(
        scenario, options.study, options.threads, options.saved_runs, progress.span(0.75, 1)
    )
    problems = [*scenario.accuracy_warnings(progress.part(None)), *scenario.warnings]
    inaccurate = [each for each in problems if each not in scenario.warnings or each.code in BIASED_RESULTS]
    alerts = [Callout(Message(problem.message, "warning")) for problem in inaccurate]
    warnings = [Message(problem.message, "warning") for problem in problems if problem not in inaccurate]
    lead = truncate(description, MAX_LEAD_LENGTH)
    paragraphs = [
        Paragraph(truncate(part, MAX_DESCRIPTION_LENGTH))
        for part in description[: MAX_DESCRIPTION_LENGTH + 1].split("\n\n")[:20]
    ]
    credits = [*parts.credits, *provenance.case_credits(scenario.spec)]
    no_credits = Paragraph(_("No outside data is used, beyond what the scenario names."))
    sections = [
        Section(_("Findings"), [*alerts, *_front_page(parts, estimates, study_findings, bool(warnings))]),
        *_result_sections(parts, estimates),
        study,
        Section(_("Description"), paragraphs if lead != " ".join(description.split()) else []),
        *parts.model,
        Section(_("Assumptions"), [_shorten_messages(bullet_list([*parts.assumptions, *warnings[:20]]))]),
        Section(_("Data credits"), [bullet_list(credits) if credits else no_credits]),
        Section(_("How to reproduce this report"), list(provenance.reproduction_blocks(result))),
    ]
    sections = [Section(title, [block for block in blocks if not _is_empty(block)]) for title, blocks in sections]
    return ScenarioReport(
        truncate(scenario.name, 200),
        parts.kind,
        lead,
        _("Made with EpiSuite {version} on {date}", version=result.version, date=day_text(datetime.date.today(), 0)),
        tuple(section for section in sections if section.blocks),
        provenance.shareable_text(scenario.draft),
        language().replace("_", "-"),
        estimates.unapplied,
    )


def compose_with_pictures(source: Scenario | Result, options: ReportOptions, progress: Progress) -> ScenarioReport:
    report = compose(source, options, progress.span(0, 0.6))
    for position, picture in enumerate(pictures := report.pictures):
        progress.report(0.6 + 0.4 * position / len(pictures))
        picture.png()
    return report
