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
    chance_text,
    map_table,
    mass_table,
    size_text,
)
from episuite.models.branching.result import FIGURES, BranchingResult
from episuite.output.charts.chart import Chart
from episuite.output.formatting import percent
from episuite.output.presentation import Metric

from ...simulation.cases_forms import data_section
from ...state.session import Session
from ...views.metrics import MetricsBar
from ...views.page import Export
from ...widgets.basics import ComboBox, column, label, panel, row, split
from ...widgets.playback import PlaybackControls
from .base_page import BranchingPage, Work, note, titled
from .extinction_map import ExtinctionMap

DRAWN_SIZES = 4096
"""Final sizes beyond this are only counted as larger, so that the view keeps up with a slider."""
Generation = tuple[int, Chart, Chart, list[Metric], str]


def _generation(generation: int, result: BranchingResult, progress: Progress) -> Generation:
    generation = min(generation, result.generations)
    now = {name: float(values[generation]) for name, values in result.series.items()}
    counted = _("Cases in generation {number}", number=generation)
    if bars := analysis.histogram(result, generation, progress):
        none = now["simulated_extinct"], now["exact_extinct"]
        chart = charts.histogram_chart(result.scenario.name, counted, bars, none)
        remark = _("Beyond the last bar: {share}.", share=chance_text(round(bars.beyond, 7)))
        if bars.centres[0] != 1:
            remark += " " + _("Those that died out are not drawn.")
    else:
        chart, remark = Chart(result.scenario.name, counted, "", ()), _("These counts are too large to draw.")
    sample_variance = size_text(now["simulated_variance"]) if result.runs > 1 else "–"
    help = _("In the chosen generation: the exact value, then that of the runs.")
    figures = [
        Metric(
            chance_text(now["exact_extinct"]),
            _("died out (runs: {value})", value=chance_text(now["simulated_extinct"])),
            help,
        ),
        Metric(size_text(now["exact_mean"]), _("mean (runs: {value})", value=size_text(now["simulated_mean"])), help),
        Metric(size_text(now["exact_variance"]), _("variance (runs: {value})", value=sample_variance), help),
    ]
    return generation, charts.paths_chart(result), chart, figures, remark


class GenerationsPage(BranchingPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.paths, self.histogram = self.chart(_("Paths")), self.chart(_("Histogram"))
        self.figures, self.remark = MetricsBar(), note()
        self.transport = PlaybackControls(
            2, lambda n: _("generation {number}", number=n), lambda: self._runner.job is None
        )
        self.transport.set_last(5)
        self.transport.timeline.setValue(5)
        self.transport.moved.connect(self.ask)
        self._runner.stopped.connect(self.transport.pause)
        self.figures.setContentsMargins(12, 6, 6, 0)
        self.remark.setContentsMargins(12, 0, 6, 4)
        right = panel(column(self.figures, (self.histogram, 1), self.remark, spacing=0), "paper")
        main = column((split((self.paths, 46), (right, 54)), 1), row(self.transport, margin=4), spacing=0)
        self.fill(panel(main), data_section(session))

    def refresh(self) -> None:
        if result := self.result:
            self.transport.set_last(result.generations)
        super().refresh()

    def work(self) -> Work:
        return partial(_generation, self.transport.position)

    def show_outcome(self, outcome: Generation) -> None:
        generation, paths, histogram, figures, remark = outcome
        self.paths.show_chart(paths)
        self.paths.mark(generation)
        self.histogram.show_chart(histogram)
        self.figures.show_metrics(figures)
        self.remark.setText(remark)

    def exports(self) -> list[Export]:
        if (result := self.result) is None:
            return []
        sheet = partial(mass_table, result, self.transport.position)
        return super().exports() + self.table_export(_("Mass function"), lambda progress: [sheet(progress)])


def _agreement(figure: str, result: BranchingResult, progress: Progress) -> tuple[BranchingResult, Chart, Chart]:
    runs, samples = analysis.by_runs(result)
    over_time = charts.figure_chart(result, figure, analysis.by_generation(result, progress)[figure])
    return result, over_time, charts.convergence_chart(result, figure, runs, samples[figure])


class AgreementPage(BranchingPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.figure = ComboBox(_("Figure"), [(name, _(charts.LABELS[name])) for name in FIGURES])
        self.over_time, self.convergence = self.chart(_("By generation")), self.chart(_("Convergence"))
        self.remark = note()
        self.figure.activated.connect(self.ask)
        views = split(
            (titled(_("By generation"), self.over_time), 50),
            (titled(_("The last generation, as runs are added"), self.convergence), 50),
        )
        bar = row(label(_("Compare:")), self.figure, (self.remark, 1), margin=6, spacing=10)
        self.fill(panel(column(bar, (views, 1), spacing=0)))

    def work(self) -> Work:
        return partial(_agreement, self.figure.value)

    def show_outcome(self, outcome: tuple[BranchingResult, Chart, Chart]) -> None:
        result, over_time, convergence = outcome
        self.over_time.show_chart(over_time)
        self.convergence.show_chart(convergence)
        lasting = round(result.runs * (1 - result["simulated_extinct"][-1]))
        text = _("Runs: {runs}, with seed {seed}.", runs=number(result.runs), seed=result.seed)
        if result.runs <= 20:
            text += " " + _("Raise the number of runs to see them converge.")
        elif lasting < 100:
            text += " " + _("Few last to the end ({count}), so late means and variances are rough.", count=lasting)
        self.remark.setText(text)


def _ending(result: BranchingResult, progress: Progress) -> tuple[list[Chart], list[str]]:
    sizes, lengths = distributions.final_size(result.process, progress, DRAWN_SIZES), result.duration()
    bars = analysis.final_size_histogram(result, sizes)
    drawn = [
        charts.cobweb_chart(result),
        charts.histogram_chart(result.scenario.name, _("Cases in all"), bars),
        charts.duration_chart(result, lengths),
    ]
    never, process = chance_text(sizes.endless), result.process
    larger = _("Larger: {share}. Never ends: {never}.", share=chance_text(round(bars.beyond, 7)), never=never)
    if sizes.tail > 0.99:
        larger = _("Nearly all have {count} cases or more, which is too many to draw.", count=number(DRAWN_SIZES))
    return drawn, [
        _("For one first case, under control.") if process.reduction else _("For one first case."),
        larger,
        _("Longer: {share}. Never ends: {never}.", share=chance_text(round(lengths.tail, 7)), never=never),
    ]


class ExtinctionPage(BranchingPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        titles = _("Generating function"), _("Final size"), _("Duration")
        self.remarks = [note() for _title in titles]
        cobweb, sizes, lengths = map(titled, titles, map(self.chart, titles), self.remarks)
        self.fill(split((cobweb, 48), (split((sizes, 50), (lengths, 50), vertical=True), 52)))

    def work(self) -> Work:
        return _ending

    def show_outcome(self, outcome: tuple[list[Chart], list[str]]) -> None:
        for view, remark, chart, text in zip(self.charts.values(), self.remarks, *outcome, strict=True):
            view.show_chart(chart)
            remark.setText(text)


def _vaccination(result: BranchingResult, _progress: Progress) -> tuple[BranchingProcess, Array, Chart]:
    return result.process, exact.extinction_map(result.process), charts.coverage_chart(result)


class VaccinationPage(BranchingPage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.map, self.curve, self.remark = ExtinctionMap(), self.chart(_("Extinction by coverage")), note()
        self.map.chosen.connect(self._choose)
        self.fill(panel(column(row(self.remark, margin=8), (split((self.map, 56), (self.curve, 44)), 1), spacing=0)))

    def _choose(self, coverage: float, efficacy: float, gesture: object) -> None:
        values = {"vaccination.coverage": coverage, "vaccination.efficacy": efficacy}
        self.document.replace(self.document.draft.with_values(values), gesture)

    def work(self) -> Work:
        return _vaccination

    def show_outcome(self, outcome: tuple[BranchingProcess, Array, Chart]) -> None:
        process, chances, curve = outcome
        self.map.show_map(process, chances)
        self.curve.show_chart(curve)
        needed = exact.critical_share(process)
        text = (
            _("Extinction is certain beyond the dashed line, where coverage × efficacy is {share} or more.")
            if needed
            else _("Cases per case are 1 or fewer even with no vaccine.")
        )
        self.remark.setText(text.format(share=percent(needed)) + " " + _("Click the map to move this scenario's ring."))

    def exports(self) -> list[Export]:
        if (chances := self.map.chances) is None:
            return []
        table = self.table_export(_("Heat map"), lambda _progress: [map_table(chances)])
        return self.picture_export(_("Heat map"), self.map) + table + super().exports()
