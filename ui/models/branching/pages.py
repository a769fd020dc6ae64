"""The tabs of a branching scenario."""

from functools import partial

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.progress import Progress
from episuite.models.branching import result as analysis
from episuite.models.branching.engine import distributions, exact
from episuite.models.branching.engine.process import BranchingProcess
from episuite.models.branching.presentation import charts
from episuite.models.branching.presentation.summaries import (
    extinction_map_table,
    mass_table,
    probability_text,
    size_text,
)
from episuite.models.branching.result import STATISTICS, BranchingResult
from episuite.output.charts.chart import Chart
from episuite.output.formatting import percent
from episuite.output.presentation import Metric

from ...simulation.cases_forms import data_section
from ...state.session import Session
from ...views.metrics import MetricsBar
from ...views.page import Export
from ...widgets.basics import ComboBox, column, label, panel, row, split
from ...widgets.playback import PlaybackControls
from .base_page import BranchingPage, ViewBuilder, note, with_title
from .extinction_map import ExtinctionMap

MAX_DRAWN_SIZE = 4096
"""Final sizes beyond this are only counted as larger, so that the view keeps up with a slider."""
GenerationView = tuple[int, Chart, Chart, list[Metric], str]


def _generation_view(generation: int, result: BranchingResult, progress: Progress) -> GenerationView:
    generation = min(generation, result.generations)
    now = {name: float(values[generation]) for name, values in result.series.items()}
    counted = _("Cases in generation {number}", number=generation)
    if bars := analysis.histogram(result, generation, progress):
        none = now["simulated_extinct"], now["exact_extinct"]
        chart = charts.histogram_chart(result.scenario.name, counted, bars, none)
        message = _("Beyond the last bar: {share}.", share=probability_text(round(bars.beyond, 7)))
    else:
        chart, message = Chart(result.scenario.name, counted, "", ()), _("These counts are too large to draw.")
    sample_variance = size_text(now["simulated_variance"]) if result.runs > 1 else "–"
    help = _("In the chosen generation: the exact value, then that of the runs.")
    metrics = [
        Metric(
            probability_text(now["exact_extinct"]),
            _("died out (runs: {value})", value=probability_text(now["simulated_extinct"])),
            help,
        ),
        Metric(size_text(now["exact_mean"]), _("mean (runs: {value})", value=size_text(now["simulated_mean"])), help),
        Metric(size_text(now["exact_variance"]), _("variance (runs: {value})", value=sample_variance), help),
    ]
    return generation, charts.paths_chart(result), chart, metrics, message


class GenerationsPage(BranchingPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.paths, self.histogram = self.chart(_("Paths")), self.chart(_("Histogram"))
        self.metrics, self.message = MetricsBar(), note()
        self.playback = PlaybackControls(
            2, lambda n: _("generation {number}", number=n), lambda: self._runner.job is None
        )
        self.playback.set_last(5)
        self.playback.timeline.setValue(5)
        self.playback.moved.connect(self.request)
        self._runner.stopped.connect(self.playback.pause)
        self.metrics.setContentsMargins(12, 6, 6, 0)
        self.message.setContentsMargins(12, 0, 6, 4)
        right = panel(column(self.metrics, (self.histogram, 1), self.message, spacing=0), "paper")
        main = column((split((self.paths, 46), (right, 54)), 1), row(self.playback, margin=4), spacing=0)
        self.fill(panel(main), data_section(session))

    def refresh(self) -> None:
        if result := self.result:
            self.playback.set_last(result.generations)
        super().refresh()

    def work(self) -> ViewBuilder:
        return partial(_generation_view, self.playback.position)

    def show_outcome(self, outcome: GenerationView) -> None:
        generation, paths, histogram, metrics, message = outcome
        self.paths.show_chart(paths)
        self.paths.mark(generation)
        self.histogram.show_chart(histogram)
        self.metrics.show_metrics(metrics)
        self.message.setText(message)

    def exports(self) -> list[Export]:
        if (result := self.result) is None:
            return []
        table = partial(mass_table, result, self.playback.position)
        return super().exports() + self.table_export(_("Mass function"), lambda progress: [table(progress)])


def _agreement_charts(
    statistic: str, result: BranchingResult, progress: Progress
) -> tuple[BranchingResult, Chart, Chart]:
    runs, samples = analysis.by_runs(result)
    over_time = charts.statistic_chart(result, statistic, analysis.by_generation(result, progress)[statistic])
    return result, over_time, charts.convergence_chart(result, statistic, runs, samples[statistic])


class AgreementPage(BranchingPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.statistic = ComboBox(_("Figure"), [(name, _(charts.LABELS[name])) for name in STATISTICS])
        self.over_time, self.convergence = self.chart(_("By generation")), self.chart(_("Convergence"))
        self.message = note()
        self.statistic.activated.connect(self.request)
        views = split(
            (with_title(_("By generation"), self.over_time), 50),
            (with_title(_("The last generation, as runs are added"), self.convergence), 50),
        )
        bar = row(label(_("Compare:")), self.statistic, (self.message, 1), margin=6, spacing=10)
        self.fill(panel(column(bar, (views, 1), spacing=0)))

    def work(self) -> ViewBuilder:
        return partial(_agreement_charts, self.statistic.value)

    def show_outcome(self, outcome: tuple[BranchingResult, Chart, Chart]) -> None:
        result, over_time, convergence = outcome
        self.over_time.show_chart(over_time)
        self.convergence.show_chart(convergence)
        surviving = round(result.runs * (1 - result["simulated_extinct"][-1]))
        text = _("Runs: {runs}, with seed {seed}.", runs=number(result.runs), seed=result.seed)
        if result.runs <= 20:
            text += " " + _("Raise the number of runs to see them converge.")
        elif surviving < 100:
            text += " " + _("Few last to the end ({count}), so late means and variances are rough.", count=surviving)
        self.message.setText(text)


def _extinction_charts(result: BranchingResult, progress: Progress) -> tuple[list[Chart], list[str]]:
    sizes, lengths = distributions.final_size(result.process, progress, MAX_DRAWN_SIZE), result.duration()
    bars = analysis.final_size_histogram(result, sizes)
    drawn = [
        charts.cobweb_chart(result),
        charts.histogram_chart(result.scenario.name, _("Cases in all"), bars),
        charts.duration_chart(result, lengths),
    ]
    never, process = probability_text(sizes.endless), result.process
    larger = _("Larger: {share}. Never ends: {never}.", share=probability_text(round(bars.beyond, 7)), never=never)
    if sizes.tail > 0.99:
        larger = _("Nearly all have {count} cases or more, which is too many to draw.", count=number(MAX_DRAWN_SIZE))
    return drawn, [
        _("For one first case, under control.") if process.reduction else _("For one first case."),
        larger,
        _("Longer: {share}. Never ends: {never}.", share=probability_text(round(lengths.tail, 7)), never=never),
    ]


class ExtinctionPage(BranchingPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        titles = _("Generating function"), _("Final size"), _("Duration")
        self.messages = [note() for _title in titles]
        cobweb, sizes, lengths = map(with_title, titles, map(self.chart, titles), self.messages)
        self.fill(split((cobweb, 48), (split((sizes, 50), (lengths, 50), vertical=True), 52)))

    def work(self) -> ViewBuilder:
        return _extinction_charts

    def show_outcome(self, outcome: tuple[list[Chart], list[str]]) -> None:
        for view, message, chart, text in zip(self.charts.values(), self.messages, *outcome, strict=True):
            view.show_chart(chart)
            message.setText(text)


def _vaccination_view(result: BranchingResult, _progress: Progress) -> tuple[BranchingProcess, Array, Chart]:
    return result.process, exact.extinction_map(result.process), charts.coverage_chart(result)


class VaccinationPage(BranchingPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.map, self.curve, self.message = ExtinctionMap(), self.chart(_("Extinction by coverage")), note()
        self.map.chosen.connect(self._choose)
        self.fill(panel(column(row(self.message, margin=8), (split((self.map, 56), (self.curve, 44)), 1), spacing=0)))

    def _choose(self, coverage: float, efficacy: float, gesture: object) -> None:
        values = {"vaccination.coverage": coverage, "vaccination.efficacy": efficacy}
        self.document.replace(self.document.draft.with_values(values), gesture)

    def work(self) -> ViewBuilder:
        return _vaccination_view

    def show_outcome(self, outcome: tuple[BranchingProcess, Array, Chart]) -> None:
        process, probabilities, curve = outcome
        self.map.show_map(process, probabilities)
        self.curve.show_chart(curve)
        needed = exact.critical_share(process)
        text = (
            _("Extinction is certain beyond the dashed line, where coverage × efficacy is {share} or more.")
            if needed
            else _("Cases per case are 1 or fewer even with no vaccine.")
        )
        self.message.setText(
            text.format(share=percent(needed)) + " " + _("Click the map to move this scenario's ring.")
        )

    def exports(self) -> list[Export]:
        if (probabilities := self.map.probabilities) is None:
            return []
        table = self.table_export(_("Heat map"), lambda _progress: [extinction_map_table(probabilities)])
        return self.picture_export(_("Heat map"), self.map) + table + super().exports()
