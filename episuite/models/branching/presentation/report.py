"""The report of a branching process."""

from collections.abc import Iterator

from episuite.core.i18n import _, ngettext, number
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.document.settings_table import settings_table
from episuite.models.branching.engine import distributions
from episuite.models.branching.estimation import estimate_counts
from episuite.models.branching.presentation import charts
from episuite.models.branching.presentation.summaries import (
    branching_metrics,
    estimate_metrics,
    probability_text,
    size_text,
)
from episuite.models.branching.result import BranchingResult, by_generation, final_size_histogram
from episuite.models.branching.schema import FAMILY_KEYS, BranchingSpec, branching_spec
from episuite.models.branching.tables import OffspringTable
from episuite.output.diagram.drawing import DiagramArrow, diagram
from episuite.output.formatting import amount, quoted, share_text
from episuite.output.presentation import Message
from episuite.output.reporting.blocks import equation_blocks, picture, table
from episuite.output.reporting.document import Block, MetricCards, Paragraph, ReportParts, Section, bullet_list
from episuite.output.reporting.equations import Equation

_GENERATING_FUNCTIONS = {
    "binomial": "(1 − <i>p</i> + <i>p</i> · <i>x</i>)<sup><i>n</i></sup>",
    "poisson": "exp(<i>R</i> · (<i>x</i> − 1))",
    "geometric": "1 / (1 + <i>R</i> · (1 − <i>x</i>))",
    "geometric-from-one": "<i>x</i> / (<i>R</i> − (<i>R</i> − 1) · <i>x</i>)",
    "negative-binomial": "(1 + <i>R</i> · (1 − <i>x</i>) / <i>k</i>)<sup>−<i>k</i></sup>",
    "table": "Σ<sub><i>j</i></sub> <i>p<sub>j</sub></i> · <i>x<sup>j</sup></i>",
}
MAX_TABLE_ROWS = 10


def _findings(result: BranchingResult) -> Iterator[str | Message]:
    summary, process = result.summary, result.process
    extinction, coverage = summary["exact"]["extinction"], summary["exact"]["critical_coverage"]
    if extinction == 1:
        yield _("The outbreak is certain to die out, sooner or later.")
    else:
        text = _("The chance that the outbreak dies out is {out}. The chance that it takes off is {on}.")
        yield text.format(out=probability_text(extinction), on=probability_text(1 - extinction))
    share = probability_text(summary["exact"]["extinct_by_end"])
    yield _("The chance that it is over by generation {last} is {share}.", last=result.generations, share=share)
    uncontrolled, effective = amount(summary["offspring"]["mean"]), amount(summary["effective_mean"])
    text = _("On average, one case causes {count} more.", count=uncontrolled)
    if process.blocked or process.reduction:
        text += " " + _("The measures bring that down to {count}.", count=effective)
    yield text
    if coverage is None:
        yield Message(_("With this vaccine, even vaccinating everyone would not make extinction certain."), "warning")
    elif extinction < 1 and coverage:
        yield _(
            "Extinction becomes certain once {coverage} of the people have a vaccine of {efficacy} efficacy. "
            "In this scenario, {now} have it.",
            coverage=probability_text(coverage),
            efficacy=probability_text(process.efficacy),
            now=probability_text(process.coverage),
        )


def _needs_vaccine(result: BranchingResult) -> bool:
    return bool(result.summary["exact"]["critical_coverage"] != 0 or result.summary["exact"]["extinction"] < 1)


def _results(result: BranchingResult, progress: Progress) -> Iterator[Block]:
    yield picture(charts.paths_chart(result), _("Cases in each generation. Each faint line is one outbreak."))
    if _needs_vaccine(result):
        yield picture(charts.coverage_chart(result), _("The chance of dying out, as more people are vaccinated."), 2.8)
    if result.summary["exact"]["extinction"] > 0.01:
        bars = final_size_histogram(result, distributions.final_size(result.process, progress))
        chart = charts.histogram_chart("", _("Cases in all"), bars)
        yield picture(chart, _("The sizes of the outbreaks that end. The largest are off the chart."), 2.8)
    last = result.generations
    shown = sorted({*range(1, last, -(-last // MAX_TABLE_ROWS)), last})
    columns = {"exact_extinct": probability_text, "simulated_extinct": probability_text, "exact_mean": size_text}
    rows = [[number(k), *(text(result[name][k]) for name, text in columns.items())] for k in shown]
    yield table([_("Generation"), _("Died out, exact"), _("Died out, in the runs"), _("Mean, exact")], rows, (1, 2, 3))


def _estimate(result: BranchingResult, spec: BranchingSpec, progress: Progress) -> tuple[list[Block], list[str]]:
    """Its blocks, and its caveats for the front page."""
    if (observed := spec.observed).file is None:
        return [], []
    try:
        source = OffspringTable.read(result.scenario.draft.folder / observed.file)
        estimate = estimate_counts(source.counts(observed.column, int(observed.clusters)), observed.clusters, progress)
    except ScenarioError as error:
        text = _("R and k could not be estimated. {reason}", reason=error)
        return [bullet_list([Message(text, "failure")])], [text]
    text = _(
        "The observed cases give R = {estimate}. The results use the scenario's own value, {own}.",
        estimate=amount(estimate.r),
        own=amount(result.summary["offspring"]["mean"]),
    )
    chart = picture(charts.estimate_chart(estimate), _("The observed cases, and the distributions fitted to them."))
    return [Paragraph(text), MetricCards(estimate_metrics(estimate)), chart], [text]


def _model(result: BranchingResult, spec: BranchingSpec) -> Iterator[Block]:
    yield Paragraph(
        _(
            "Each case causes a random number of new cases, which form the next generation. "
            "The model follows Borges (PUC-Rio, 2021)."
        )
    )
    process = result.process
    kept = process.kept(process.control_from)
    boxes = {"n": _("Cases now"), "× R": _("Transmissions"), "n + 1": _("Next cases")}
    arrows = [
        DiagramArrow("n", "× R", f"R = {amount(process.offspring.mean)}", True),
        DiagramArrow("× R", "n + 1", share_text(kept)),
    ]
    if kept < 1:
        arrows.append(DiagramArrow("× R", "", _("{share} are stopped", share=share_text(1 - kept))))
    yield diagram(boxes, arrows, _("From one generation to the next, with every measure in force."))
    coverage, efficacy, reduction = map(number, (process.coverage, process.efficacy, process.reduction))
    rows = [
        Equation("<i>G</i>(<i>x</i>)", (_GENERATING_FUNCTIONS[spec.offspring.family],)),
        Equation("<i>s</i>", (f"(1 − {coverage} · {efficacy}) · (1 − {reduction}) = {number(kept)}",)),
        Equation("<i>q</i>", ("<i>G</i>(1 − <i>s</i> + <i>s</i> · <i>q</i>)",)),
    ]
    note = _(
        "G generates the number of new cases of one case, and s is the share that the vaccine and the control let "
        "through. The least solution q is the chance that the chain of one case ends, with both in force."
    )
    yield from equation_blocks(rows, [note])


def report_parts(result: BranchingResult, progress: Progress) -> ReportParts:
    spec = branching_spec(result.scenario)
    cover = charts.statistic_chart(result, "extinct", by_generation(result, progress.span(0, 0.2))["extinct"])
    estimate, estimate_caveats = _estimate(result, spec, progress.span(0.2, 0.5))
    offspring = spec.offspring, ("family", *FAMILY_KEYS[spec.offspring.family])
    vaccination = [(spec.vaccination, ("coverage", "efficacy"))] if spec.vaccination.coverage else []
    controls = [(spec.control, ("reduction", "generation"))] if spec.control.reduction else []
    measures: Block = settings_table(*vaccination, *controls)
    if not (vaccination or controls):
        measures = Paragraph(_("No measure is taken in this scenario."))
    assumptions = [
        _("Each case infects independently of the others, and nobody runs short of people to infect."),
        _("No case is imported after the start."),
        _("Age plays no part."),
    ]
    if vaccination:
        assumptions.append(_("The vaccinated are spread at random among the contacts."))
    caveats = [
        _("The model holds only while cases are few beside the population. It counts generations, not days."),
        _("The chances are exact for the values given. Those name no source, and other values would change them."),
    ]
    sizes = (
        _("First cases: {count}", count=number(spec.run.initial_cases)),
        ngettext("{count} run", "{count} runs", result.runs),
    )
    omitted_caption = None if _needs_vaccine(result) else _("coverage makes extinction certain")
    return ReportParts(
        " · ".join([_("Branching process"), *sizes]),
        [metric for metric in branching_metrics(result.summary) if metric.caption != omitted_caption],
        list(_findings(result)),
        caveats + estimate_caveats,
        picture(cover, _("The share of outbreaks that are over by each generation.")),
        [
            Section(_("Results"), list(_results(result, progress.span(0.5, 1)))),
            Section(_("Estimate R and k"), estimate),
        ],
        [
            Section(_("The model"), list(_model(result, spec))),
            Section(_("Parameters"), [settings_table(offspring, (spec.run, ("initial_cases", "generations", "runs")))]),
            Section(_("Measures"), [measures]),
        ],
        assumptions,
        [_("Observed cases: read from {name}.", name=quoted(spec.observed.file))] if spec.observed.file else [],
    )
