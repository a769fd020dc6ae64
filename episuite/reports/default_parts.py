"""The parts of a report that need nothing but a kind's metrics, charts and schema."""

from collections.abc import Iterator, Mapping

from episuite.core.i18n import _
from episuite.document.settings_table import settings_table
from episuite.output.formatting import amount, join_names, quoted, value_text
from episuite.output.reporting.blocks import COVER_HEIGHT, picture, table, table_blocks
from episuite.output.reporting.document import Block, Paragraph, ReportParts, Section
from episuite.simulation.caveats import stochastic_caveat
from episuite.simulation.comparison import (
    compare_outcomes,
    comparison_caveat,
    comparison_chart,
    comparison_table,
    results_by_label,
)
from episuite.simulation.kind import kind_of
from episuite.simulation.result import Result
from episuite.simulation.scenario import variant_values
from episuite.simulation.schema_keys import subtables

MAX_FINDINGS = 6
"""Of variants, on the front page."""


def default_parts(result: Result) -> ReportParts:
    """For a kind that writes no report of its own."""
    kind, runs = kind_of(result), kind_of(result).runs_behind_outcomes(result)
    settings = settings_table(*((keys, type(keys).model_fields) for keys in subtables(result.scenario.spec).values()))
    return ReportParts(
        kind=_(kind.label),
        metrics=kind.metrics(result),
        findings=[],
        caveats=[stochastic_caveat(runs)] if runs else [],
        cover=picture(kind.chart(result), height=COVER_HEIGHT),
        results=[Section(_("Results"), [])],
        model=[Section(_("Parameters"), [settings])],
        assumptions=[],
    )


def _findings(results: Mapping[str, Result]) -> Iterator[str]:
    (baseline, first), *others = zip(results, compare_outcomes(list(results.values())), strict=True)
    for key, outcome in list(first.items())[:1]:
        what, unit = (outcome.label.removesuffix(", %"), "%") if outcome.label.endswith(", %") else (outcome.label, "")
        values = [f"{amount(row[key].value)}{unit} ({quoted(name)})" for name, row in others]
        yield _(
            "{what}: {value} in {name}, against {others}.",
            what=what,
            value=amount(outcome.value) + unit,
            name=quoted(baseline),
            others=join_names(values, MAX_FINDINGS),
        )


def _comparison(result: Result, results: Mapping[str, Result]) -> Iterator[Block]:
    kind, spec, baseline = kind_of(result), result.scenario.spec, quoted(next(iter(results)))
    yield Paragraph(_("The rest of this report describes {name}. These are the other scenarios:", name=baseline))
    rows = []
    for variant in spec.variants:
        changes = {kind.key_label(spec, key): value for key, value in variant_values(spec, variant).items()}
        rows.append([variant.name, value_text(changes) or "–"])
    yield table([_("Scenario"), _("What differs")], rows)
    note = f"{_('What is averted is counted against {name}.', name=baseline)} {comparison_caveat(results)}".strip()
    for position, block in enumerate(table_blocks(comparison_table(results))):
        yield block if position else block._replace(note=f"{note} {block.note}".strip())
    chart = comparison_chart(result)
    caption = _("{name} in each scenario.", name=quoted(chart.title))
    if any(line.bands for line in chart.marks):
        caption += " " + _("Lines are means, and bands hold 90% of the runs.")
    yield picture(chart, caption)


def with_comparison(parts: ReportParts, result: Result) -> ReportParts:
    """For a kind whose own parts describe one scenario."""
    results = results_by_label(result)
    subject = _("These figures are of {name}, unless another scenario is named.", name=quoted(next(iter(results))))
    return parts._replace(
        findings=[*parts.findings, *_findings(results)],
        results=[*parts.results, Section(_("Comparison"), list(_comparison(result, results)))],
        subject=subject,
    )
