"""A study's curves over time: those of each run, or their quantiles."""

from episuite.core.i18n import _
from episuite.core.problem_collector import unknown_name
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Line
from episuite.output.charts.palette import GREY, VIRIDIS, nth_colour
from episuite.simulation.kind import kind_of
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies.chart_data import MAX_LINES, selected_runs, subsample
from episuite.studies.presentation import label_of, point_text
from episuite.studies.study import Study

MAX_CURVES = 60


def _over_time(study: Study, spec: ChartSpec, lines: list[Line], logarithmic: bool = False) -> Chart:
    base, start = study.plan.base, study.plan.base.start_date
    x_label = _("Date") if start else _(kind_of(base).time_label)
    return Chart(spec.title, x_label, label_of(base, spec.y), tuple(lines), start=start, logarithmic=logarithmic)


def bands_chart(study: Study, spec: ChartSpec) -> Chart:
    quantiles = study.bands(spec.y)
    bands = (quantiles["q025"], quantiles["q975"]), (quantiles["q25"], quantiles["q75"])
    label = _("Median, with the middle 50% and 95% of the runs")
    return _over_time(study, spec, [Line("median", label, study.time, quantiles["q50"], nth_colour(0), bands=bands)])


def curves_chart(study: Study, spec: ChartSpec) -> Chart:
    """Too many runs for a legend are coloured along a ramp, and only the first and the last are named."""
    for name in (spec.y, spec.beside or spec.y):
        if name not in study.curves:
            raise unknown_name(name, study.curves, "sweep", "curves")
    runs, lines = subsample(selected_runs(study, spec), MAX_CURVES).tolist(), []
    few = len(runs) <= MAX_LINES
    for position, run in enumerate(runs):
        colour = nth_colour(position) if few else VIRIDIS[position * (len(VIRIDIS) - 8) // len(runs)]
        named = few or position in (0, len(runs) - 1)
        key, label = (str(run), point_text(study, run)) if named else ("rest", _("The runs between"))
        lines.append(Line(key, label, study.time, study.curves[spec.y][run], colour))
    if spec.beside:
        label = label_of(study.plan.base, spec.beside)
        lines += [Line("beside", label, study.time, study.curves[spec.beside][run], GREY, "dashed") for run in runs]
    return _over_time(study, spec, lines, spec.y in kind_of(study.plan.base).logarithmic_columns)
