"""From a result to its report: the parts that every kind of model shares, around those of its own."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from episuite.analysis.branching import BranchingResult
from episuite.engines.pool import all_cores
from episuite.exchange.account import Remark
from episuite.exchange.chart import day_text
from episuite.exchange.figures import shortened
from episuite.i18n import _, language
from episuite.progress import Progress
from episuite.reports import provenance
from episuite.reports.document import Block, Cards, Chapters, Heading, Points, Report, Section, Words, points
from episuite.reports.estimates import estimated
from episuite.reports.study import study_section
from episuite.result import Result
from episuite.running import run_one, with_variants
from episuite.running.summary import seed_or_new
from episuite.scenario.draft import Draft
from episuite.scenario.scenario import Scenario, validate

LONGEST_LEAD, LONGEST_DESCRIPTION, LONGEST_REMARK = 330, 4000, 420


@dataclass(frozen=True)
class Options:
    threads: int | None = None
    study: bool | None = None
    """Whether to run the scenario's study. None runs it if it is short."""
    saved_runs: Path | None = None
    estimates: Mapping[str, Any] = field(default_factory=dict)
    """Those of this scenario that are known already, by name."""


def seeded(scenario: Scenario, seed: int | None = None) -> Scenario:
    """With a seed written in, if it or a variant needs one. Its study keeps the seed that it had."""
    draft = scenario.draft
    if draft.get(("run", "seed")) is not None or not any(each.is_random for each in (scenario, *scenario.derived)):
        return scenario
    if scenario.sweep and scenario.sweep.seed is None:
        draft = draft.set(("sweep", "seed"), 1)
    return validate(draft.set(("run", "seed"), seed_or_new(seed)))


def seed_of(result: Result) -> int | None:
    """Random variants of a scenario without chance share a seed that it does not have itself."""
    drawn = [
        variant.seed
        for name, variant in result.variants.items()
        if result.scenario.variants[name].draft.get(("run", "seed")) is None
    ]
    return next((seed for seed in (result.seed, *drawn) if seed is not None), None)


def as_written(result: Result, draft: Draft) -> Result:
    """The result with another draft of its scenario, which differs only in its comments, layout or lack of a seed."""
    return replace(result, scenario=replace(result.scenario, draft=draft))


def _completed(source: Scenario | Result, threads: int | None, progress: Progress) -> Result:
    if isinstance(source, Scenario):
        scenario = seeded(source)
        share = 1 / (1 + len(scenario.derived))
        return with_variants(run_one(scenario, progress.span(0, share), threads), progress.span(share, 1), threads)
    result = replace(source, scenario=seeded(validate(source.scenario.draft), seed_of(source)))
    return result if result.variants else with_variants(result, progress, threads)


def _chapters(result: Result, fitted: frozenset[str], threads: int | None, progress: Progress) -> Chapters:
    """Each kind's module loads its engine."""
    if isinstance(result, BranchingResult):
        from episuite.reports import branching

        return branching.chapters(result, progress)
    if result.scenario.world is None:
        from episuite.reports import lattice

        return lattice.chapters(result, threads or all_cores(), progress)
    from episuite.reports import compartments

    return compartments.chapters(result, fitted, progress)


def _brief(block: Points) -> Points:
    return block._replace(remarks=[Remark(shortened(text, LONGEST_REMARK), level) for text, level in block.remarks])


def _is_empty(block: Block) -> bool:
    content = next((getattr(block, part) for part in ("rows", "remarks", "text") if hasattr(block, part)), True)
    return not content


def compose(source: Scenario | Result, options: Options, progress: Progress) -> Report:
    """Whatever is missing is run. The pictures are drawn when first asked for."""
    result = _completed(source, options.threads, progress.span(0, 0.35))
    scenario, description = result.scenario, result.scenario.spec.description
    fits = estimated(scenario, options.estimates, progress.span(0.35, 0.6))
    own = _chapters(result, fits.fitted, options.threads, progress.span(0.6, 0.75))
    study, studied = study_section(scenario, options.study, options.threads, options.saved_runs, progress.span(0.75, 1))
    warnings = [Remark(warning.message, "warning") for warning in scenario.warnings]
    caveats: list[str | Remark] = [
        _(
            "Only the section “{name}” is a forecast. The rest follows from the values and assumptions.",
            name=fits.forecast,
        )
        if fits.forecast
        else _("This is not a forecast. It shows what follows from the values and assumptions listed in this report."),
        *fits.caveats,
        *own.caveats,
        *[_("The scenario has warnings, which are listed under Assumptions.")] * bool(warnings),
    ]
    front = [
        Cards(own.headlines),
        Words(own.subject, small=True),
        Heading(_("Findings")),
        _brief(points([*own.findings, *fits.findings, *studied])),
        _brief(points(caveats, _("Before you decide"))),
        own.cover,
    ]
    lead = shortened(description, LONGEST_LEAD)
    whole = [
        Words(shortened(part, LONGEST_DESCRIPTION))
        for part in description[: LONGEST_DESCRIPTION + 1].split("\n\n")[:20]
    ]
    credits = (
        points(own.credits) if own.credits else Words(_("No outside data is used, beyond what the scenario names."))
    )
    sections = [
        Section(_("Findings"), front),
        *own.results,
        *fits.sections,
        study,
        Section(_("Description"), whole if lead != " ".join(description.split()) else []),
        *own.model,
        Section(_("Assumptions"), [_brief(points([*own.assumptions, *warnings[:20]]))]),
        Section(_("Data credits"), [credits]),
        Section(_("How to reproduce this report"), list(provenance.reproduction(result))),
    ]
    sections = [Section(title, [block for block in blocks if not _is_empty(block)]) for title, blocks in sections]
    return Report(
        shortened(scenario.name, 200),
        own.kind,
        lead,
        _("Made with EpiSuite {version} on {date}", version=result.version, date=day_text(datetime.date.today(), 0)),
        tuple(section for section in sections if section.blocks),
        scenario.draft.text,
        language().replace("_", "-"),
    )


def illustrated(source: Scenario | Result, options: Options, progress: Progress) -> Report:
    """With its pictures drawn."""
    report = compose(source, options, progress.span(0, 0.6))
    for position, picture in enumerate(pictures := report.pictures):
        progress.report(0.6 + 0.4 * position / len(pictures))
        picture.png()
    return report
