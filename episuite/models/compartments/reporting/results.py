"""The results of a compartment model: its curves, ensemble, groups, regions and variants."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, ngettext, number
from episuite.core.problems import ScenarioError
from episuite.core.progress import Progress
from episuite.models.compartments.presentation import ensemble_charts
from episuite.models.compartments.presentation.curves import (
    Selection,
    curves,
    leading_columns,
    measure_spans,
    overlay,
    resolved_of,
    rt_chart,
)
from episuite.models.compartments.presentation.metrics import (
    analysis_metrics,
    compartment_metrics,
    peak_metric,
    total_metrics,
)
from episuite.models.compartments.presentation.regions import regions_of
from episuite.models.compartments.reporting import assumptions, findings, structure
from episuite.models.compartments.resolution.strata import Axis, Strata
from episuite.models.compartments.schema import roles
from episuite.models.compartments.simulate.analysis import run_analysis
from episuite.output.charts.chart import Chart
from episuite.output.charts.maps import RegionMap
from episuite.output.charts.marks import Points
from episuite.output.charts.palette import YELLOW_TO_PURPLE
from episuite.output.charts.paper import render_chart
from episuite.output.charts.scales import Scale
from episuite.output.formatting import amount, day_text, quoted
from episuite.output.presentation import Metric
from episuite.output.reporting.blocks import COVER_HEIGHT, picture, table, table_blocks
from episuite.output.reporting.document import (
    Block,
    Heading,
    MetricCards,
    Paragraph,
    Picture,
    ReportParts,
    Section,
    TableBlock,
)
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.caveats import MIN_RELIABLE_RUNS
from episuite.simulation.comparison import compare_outcomes, comparison_table, results_by_label
from episuite.simulation.result import Result

MAX_REGIONS, MAX_COMPARED, MAX_ANALYSED_STATES = 15, 12, 3000


def _show_only(chart: Chart, keys: Sequence[str]) -> Chart:
    return replace(chart, marks=tuple(replace(line, shown=line.key in keys) for line in chart.marks))


def _bands_note(result: Result) -> str:
    run = resolved_of(result).spec.run
    if not result.scenario.is_stochastic or run.runs == 1:
        return ""
    noisy = _("Lines are the run without noise, and bands span all the runs.")
    return " " + (noisy if run.engine == "noisy" else _("Lines are means, and bands hold 90% of the runs."))


def _overlay_picture(result: Result, column: str) -> Picture:
    """Of many variants, those with the highest and the lowest peaks."""
    results = {name: each for name, each in results_by_label(result).items() if column in each.series}
    base_name, *others = results
    others.sort(key=lambda name: results[name].summary["peak"][column]["value"] or 0)
    kept = {base_name, *others[: MAX_COMPARED // 2], *others[-(MAX_COMPARED // 2 - 1) :]}
    caption = _("{name} in each scenario.", name=quoted(resolved_of(result).spec.label(column)))
    if len(kept) < len(results):
        caption += " " + _("Only those with the highest and the lowest peaks are drawn.")
    return picture(overlay({n: each for n, each in results.items() if n in kept}, Selection(column=column)), caption)


def _cover(result: Result) -> Picture:
    spec = resolved_of(result).spec
    column = leading_columns(spec, "prevalence")[0]
    if result.variants:
        return _overlay_picture(result, column)
    caption = _("{name} over time.", name=quoted(spec.label(column)))
    if result.ensemble and spec.run.runs > 1:
        return picture(ensemble_charts.fan_chart(result, ensemble_charts.FanOptions(column)), caption, COVER_HEIGHT)
    return picture(_show_only(curves(result, Selection()), [column]), caption, COVER_HEIGHT)


def _curves(result: Result) -> Iterator[Block]:
    spec, states = resolved_of(result).spec, curves(result, Selection())
    by_role = roles.role_columns(spec)
    beds = [name for name in spec.columns if name in (*spec.capacity, by_role.get("hospital"), by_role.get("icu"))]
    dead = by_role.get("deaths")
    people = [name for name in spec.compartments if name not in spec.population.outside or name == dead]
    observed = [line.key for line in states.marks if isinstance(line, Points)]
    shading_note = " " + _("Shading marks the measures.") if states.spans else ""
    states_caption = _("How many are in each state.") + shading_note + _bands_note(result)
    yield picture(_show_only(states, [*(people or spec.compartments), *observed]), states_caption)
    series_types = {series.shows for series in spec.data if series.values}
    if cases := roles.case_transitions(spec):
        daily = curves(result, Selection("incidence"))
        observed = [line.key for line in daily.marks if isinstance(line, Points)]
        caption = _("New infections each day.")
        if observed:
            caption += " " + _("Dots are the real cases, which may be only some of the infections, and reported late.")
        yield picture(_show_only(daily, [*cases, *observed]), caption, 2.8)
    if "cumulative" in series_types or ("incidence" in series_types and not cases):
        view = Selection("cumulative" if "cumulative" in series_types else "incidence")
        yield picture(curves(result, view), _("The model beside the real cases."), 2.8)
    if beds and (result.variants or len(beds) > 1):  # or else it is on the front page
        yield picture(_show_only(states, beds), _("The need for beds.") + _bands_note(result), 2.8)


def _transmission(result: Result, progress: Progress) -> Iterator[Block]:
    resolved = resolved_of(result)
    states = resolved.strata.size.size * len(resolved.spec.compartments)
    if result.summary["r0"] is None or states > MAX_ANALYSED_STATES:
        return
    try:
        analysis = run_analysis(result.scenario, progress)
    except ScenarioError:  # a stochastic model's rates may make sense only for whole people
        return
    caption = _("Rt: the cases that one case causes on each day, with the immunity and the measures of that day.")
    if result.scenario.is_stochastic:
        caption += " " + _("It is of the model without chance.")
    if len(resolved.strata.regions) > 1 or (len(resolved.strata.groups) > 1 and not resolved.strata.ages):
        caption += " " + _("Where places mix little, it follows the one in which the disease spreads best.")
    yield Heading(_("Transmission"))
    yield MetricCards([metric for metric in analysis_metrics(resolved, analysis.summary) if metric.value != "–"])
    yield picture(rt_chart(resolved, analysis.time, analysis.rt, measure_spans(result)), caption, 2.6)


def _has_enough_runs(result: Result) -> bool:
    return bool(result.ensemble and result.summary["runs"] >= MIN_RELIABLE_RUNS)


def _ensemble_histograms(result: Result) -> Iterator[Block]:
    if _has_enough_runs(result):
        yield Heading(_("Chance"))
        for chart in ensemble_charts.histograms(result)[:2]:
            yield picture(chart, _("How the runs differ. {what}.", what=chart.x_label), 2.4)


def _by_stratum(result: Result, axis: Axis) -> tuple[Array, Array | None, TableBlock]:
    """People, infections, and a table of both with the rest."""
    resolved, (cases, deaths) = resolved_of(result), findings.burden_columns(result)
    frames = result.by_group if axis == "groups" else result.by_region
    names, people = resolved.strata.names(axis), resolved.strata.size.sum(axis=1 if axis == "groups" else 0)
    infections = np.sum([frames[name][-1] for name in cases], axis=0) if cases else None
    columns = {_("People"): list(map(amount, people))}
    if infections is not None:
        columns[_("Infections")] = list(map(amount, infections))
        columns[_("For every 100 people")] = list(map(amount, _per_hundred(infections, people)))
    if deaths:
        columns[_("Deaths")] = list(map(amount, frames[deaths[0]][-1]))
    if leading := _leading_column(result):
        columns[_("Peak: {name}", name=resolved.spec.label(leading))] = list(map(amount, frames[leading].max(axis=0)))
        days = result.time[frames[leading].argmax(axis=0)]
        columns[_("Day of the peak")] = [day_text(resolved.spec.run.start, day) for day in days]
    order, note = np.arange(len(names)), ""
    if axis == "regions" and len(names) > 2 * MAX_REGIONS:
        order = np.argsort(-(people if infections is None else infections), kind="stable")[:MAX_REGIONS]
        text = (
            _("The {shown} most populous of the {count} regions.")
            if infections is None
            else _("Of the {count} regions, the {shown} with the most infections.")
        )
        note = text.format(shown=MAX_REGIONS, count=number(len(names)))
    if infections is not None:
        note += _movement_note(result, axis)
    if leading:
        note += _coarse_rows_note(result)
    rows = [[names[k], *(column[k] for column in columns.values())] for k in order]
    header = [_("Group") if axis == "groups" else _("Region"), *columns]
    return people, infections, table(header, rows, range(1, len(header)), note)


def _movement_note(result: Result, axis: Axis) -> str:
    """Why a place may have more infections than people."""
    text = _("People are counted on day 0, and infections where they happen, even of those who moved there.")
    return f" {text}" if any(movement.axis == axis for movement in resolved_of(result).movements) else ""


def _coarse_rows_note(result: Result) -> str:
    """The engines follow the peaks of totals, but not those of each group and region."""
    every = resolved_of(result).spec.run.report_every
    text = _("These peaks are read from rows {days} days apart. Report more often for exact ones.", days=number(every))
    return f" {text}" if every > 1 else ""


def _per_hundred(counts: Array, people: Array) -> Array:
    return 100 * counts / np.where(people > 0, people, np.nan)


def _leading_column(result: Result) -> str:
    spec = resolved_of(result).spec
    candidates = (roles.role_columns(spec).get("ill", ""), *spec.compartments)
    return next((name for name in candidates if name in result.by_group), "")


def _strata(result: Result) -> Iterator[Block]:
    resolved, leading = resolved_of(result), _leading_column(result)
    strata, name = resolved.strata, quoted(resolved.spec.label(leading))
    if len(strata.groups) > 1:
        yield Heading(_("By group"))
        if len(strata.groups) <= MAX_COMPARED:
            chart = curves(result, Selection(split="groups", column=leading))
            yield picture(chart, _("{name} in each group.", name=name), 2.8)
        yield _by_stratum(result, "groups")[2]
    if len(strata.regions) > 1:
        people, infections, rows = _by_stratum(result, "regions")
        yield Heading(_("By region"))
        if strata.north is not None:
            yield from _maps(result, people, infections)
        chart = curves(result, Selection(split="regions", column=leading, per_capita=True))
        few = len(strata.regions) <= 8
        largest = [strata.regions[k] for k in np.argsort(-people, kind="stable")[:8]]
        caption = _("{name} in each region.", name=name) if few else _("{name} in the largest regions.", name=name)
        yield picture(_show_only(chart, largest), caption, 2.8)
        yield rows


def _region_map(strata: Strata, values: Array, label: str, caption: str, reverse: bool = False) -> Picture:
    ramp = YELLOW_TO_PURPLE[::-1] if reverse else YELLOW_TO_PURPLE
    scale = replace(Scale.around(label, values, margin=0), ramp=ramp)
    chart = Chart.of_regions("", RegionMap(regions_of(strata), values, scale))
    return Picture(caption, lambda: render_chart(chart, "png", (7.2, 5.3)))


def _maps(result: Result, people: Array, infections: Array | None) -> Iterator[Block]:
    resolved, leading = resolved_of(result), _leading_column(result)
    size_note = "" if resolved.strata.on_grid else " " + _("Larger circles have more people.")
    if infections is not None:
        caption = _("Infections over the whole period, by region.") + size_note + _movement_note(result, "regions")
        yield _region_map(resolved.strata, _per_hundred(infections, people), _("For every 100 people"), caption)
    if infections is None or len(people) > MAX_COMPARED:
        name = quoted(resolved.spec.label(leading))
        caption = _("When {name} peaks in each region, in days from the start.", name=name)
        days = np.where(people > 0, result.time[result.by_region[leading].argmax(axis=0)], np.nan)
        caption += size_note + _coarse_rows_note(result)
        yield _region_map(resolved.strata, days, _("Day of the peak"), caption, reverse=True)


def _comparison_tables(results: dict[str, Result], baseline: int) -> Iterator[TableBlock]:
    """A table for each subject, so that a peak stays beside its day."""
    full, outcomes = comparison_table(results, baseline), compare_outcomes(list(results.values()), baseline)[0]
    columns = dict(zip(full.header[1:], full.columns[1:], strict=True))
    for subject in (("cases", "deaths", "ill"), ("icu", "days_over"), ("hospital",)):
        labels = [outcome.label for start in subject for key, outcome in outcomes.items() if key.startswith(start)]
        if labels:
            part = [full.columns[0], *(columns[label] for label in labels)]
            yield from table_blocks(ResultTable(full.title, [full.header[0], *labels], part))


def _comparison(result: Result) -> Iterator[Block]:
    results, spec = results_by_label(result), resolved_of(result).spec
    baseline, base_name = findings.baseline_of(results), quoted(next(iter(results)))
    yield Paragraph(_("The rest of this report describes {name}. These are the other scenarios:", name=base_name))
    rows = []
    for variant in spec.variants:
        changes = [structure.measure_text(spec, measure, variant.name) for measure in variant.interventions]
        changes += [_("Leaves out {name}.", name=quoted(name)) for name in variant.without]
        changes += [structure.change_text(spec, key, value) for key, value in variant.set.items()]
        rows.append([variant.name, " ".join(changes) or "–"])
    yield table([_("Scenario"), _("What differs")], rows)
    averted = _("What is averted is counted against {name}.", name=quoted(list(results)[baseline]))
    for position, part in enumerate(_comparison_tables(results, baseline)):
        yield part if position else part._replace(note=f"{averted} {part.note}".strip())
    by_role, drawn = roles.role_columns(spec), leading_columns(spec, "prevalence")[0]
    for column in dict.fromkeys(by_role[role] for role in ("ill", "deaths") if role in by_role):
        if column != drawn:
            yield _overlay_picture(result, column)


def _metrics(result: Result) -> list[Metric]:
    metrics = [metric for metric in compartment_metrics(result) if metric.value != "–"]
    spec = resolved_of(result).spec
    if _has_enough_runs(result):  # means of peaks and of their days would mislead
        infections, deaths = total_metrics(result)
        totals = [metric for metric in (*infections, *deaths) if metric.value != "–"]
        means = [metric._replace(caption=_("{what}, on average", what=metric.caption)) for metric in totals]
        r0 = [] if result.summary["r0"] is None else metrics[:1]
        return [*r0, *means, *ensemble_charts.ensemble_metrics(result)[1:]][:6]
    ill = roles.role_columns(spec).get("ill")
    if ill and (findings.is_rising(result, ill) or findings.has_plateaued(result, ill)):
        peak, people = peak_metric(result, "ill", ill), result.summary["peak"][ill]["value"] or 0
        if findings.has_plateaued(result, ill):
            last = ngettext("ill at the end", "ill at the end", people, count=peak.value)
        else:
            last = ngettext(
                "ill at the end, and still rising", "ill at the end, and still rising", people, count=peak.value
            )
        metrics = [metric._replace(caption=last) if metric == peak else metric for metric in metrics]
    if result.summary.get("runs", 1) > 1:
        metrics.pop()  # the count of runs
    return metrics[:6]


def report_parts(result: Result, fitted: Mapping[str, str], progress: Progress) -> ReportParts:
    resolved = resolved_of(result)
    run = resolved.spec.run
    results = [*_curves(result), *_ensemble_histograms(result), *_transmission(result, progress), *_strata(result)]
    period = _("from {first} to {last}", first=day_text(run.start, 0), last=day_text(run.start, run.days))
    period = period if run.start else ngettext("{count} day", "{count} days", run.days)
    subtitle = [_("Compartment model"), period]
    if (people := resolved.strata.size.sum()) > 1:
        subtitle.insert(1, ngettext("{count} person", "{count} people", people, count=amount(people)))
    base_name = quoted(next(iter(results_by_label(result))))
    comparison = list(_comparison(result)) if result.variants else []
    return ReportParts(
        " · ".join(subtitle),
        _metrics(result),
        findings.findings(result),
        list(findings.caveats(result, fitted)),
        _cover(result),
        [Section(_("Results"), results), Section(_("Comparison"), comparison)],
        structure.sections(result, fitted),
        list(assumptions.assumptions(result)),
        list(assumptions.credits(result)),
        _("These figures are of {name}, unless another scenario is named.", name=base_name) if result.variants else "",
    )
