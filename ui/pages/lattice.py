"""The automaton, live, and the means of its runs."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QWidget

from episuite.engines.lattice import figures
from episuite.exchange.headlines import Headline
from episuite.exchange.lattice_charts import group_sizes, lattice_curves, lattice_headlines
from episuite.exchange.sheets import all_sheets
from episuite.i18n import N_, _, number
from episuite.progress import Progress
from episuite.result import Result
from episuite.scenario.fields import Table
from episuite.scenario.lattice import Disease, Lattice, LatticeRun, LatticeScenario

from ..editors.forms import form, heading_section, section_of, side_panel
from ..jobs import Lane
from ..session import Session
from ..views.chart import ChartView
from ..views.headlines import Headlines
from ..views.lattice import LatticeView
from ..widgets.basics import column, icon_button, label, panel, row, split
from ..widgets.transport import Transport
from .page import Export, Page, Tab

if TYPE_CHECKING:
    from episuite.engines.lattice.film import Film, Frame


def _forms(session: Session) -> QWidget:
    tables: dict[str, type[Table]] = {"lattice": Lattice, "disease": Disease, "run": LatticeRun}
    sections = [
        section_of(LatticeScenario, key, partial(form, session, (key,), table), True) for key, table in tables.items()
    ]
    return side_panel(*sections, heading_section(session, LatticeScenario))


class Projector:
    """Keeps one scenario's film. Only the jobs of one lane use it, so never two threads at once."""

    def __init__(self, spec: LatticeScenario) -> None:
        self.spec = spec
        self._film: Film | None = None

    def frame(self, step: int, progress: Progress) -> tuple["Projector", "Frame"]:
        from episuite.engines.lattice.film import Film

        self._film = self._film or Film(self.spec, self.spec.run.seed or 0)
        return self, self._film.frame(step, progress)


class LatticePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.lattice, self.chart, self.figures = LatticeView(), ChartView(), Headlines()
        self.frame: Frame | None = None
        self._projector: Projector | None = None
        self._lane = Lane(session.jobs, session)
        self.transport = Transport(10, lambda step: _("step {step}", step=number(step)), lambda: self._lane.job is None)
        zooms = [
            icon_button("magnify-plus-outline", _("Zoom in"), partial(self.lattice.zoom, 1.6)),
            icon_button("magnify-minus-outline", _("Zoom out"), partial(self.lattice.zoom, 1 / 1.6)),
            icon_button("fit-to-screen-outline", _("Show it all"), self.lattice.show_all),
        ]
        self._lane.finished.connect(self._show)
        self._lane.failed.connect(session.report)
        self._lane.stopped.connect(self._halt)
        self.transport.moved.connect(self._ask)
        session.validated.connect(self.keep_up)
        self.figures.setContentsMargins(12, 6, 6, 0)
        views = split((self.lattice, 50), (panel(column(self.figures, (self.chart, 1), spacing=0), "paper"), 50))
        self.arrange(_forms(session), panel(column((views, 1), row(*zooms, (self.transport, 1), margin=4), spacing=0)))

    def refresh(self) -> None:
        spec = self.session.scenario and self.session.scenario.spec
        if isinstance(spec, LatticeScenario) and (self._projector is None or spec != self._projector.spec):
            first, self._projector = self._projector is None, Projector(spec)
            self.transport.set_last(spec.run.steps)
            self._ask()
            if first:
                self.transport.play()

    def _ask(self) -> None:
        if self._projector:
            self._lane.submit(partial(self._projector.frame, self.transport.position), _("Running…"), "lattice")

    def _halt(self) -> None:
        self.transport.pause()

    def _show(self, outcome: tuple[Projector, "Frame"]) -> None:
        spec, self.frame = outcome[0].spec, outcome[1]
        records, step = self.frame.records, self.frame.step
        self.lattice.show_picture(self.frame.picture)
        self.chart.show_chart(
            lattice_curves(spec.name, spec.run.steps, dict(zip(figures.COLUMNS, records.T.astype(float), strict=False)))
        )
        self.chart.mark(step)
        counts = zip(
            records[step].tolist(), (_("susceptible"), _("infected"), _("recovered"), _("new cases")), strict=False
        )
        self.figures.show_headlines(
            [Headline(number(count), caption, _("At this step, in the first run.")) for count, caption in counts]
        )

    def exports(self) -> list[Export]:
        return self.picture_export(_("Chart"), self.chart.chart) + _result_export(self)


def _result_export(page: Page) -> list[Export]:
    result = page.session.result
    return page.table_export(_("Results"), lambda _progress: all_sheets(result)) if result else []


class LatticeRunsPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.chart, self.sizes, self.note = ChartView(), ChartView(), label(look="muted", wrap=True)
        self.arrange(
            _forms(session),
            panel(column(row(self.note, margin=8), (split((self.chart, 62), (self.sizes, 38)), 1), spacing=0)),
        )

    def refresh(self) -> None:
        if (result := self.session.result) and result.scenario.kind == "lattice":
            name, summary = result.scenario.name, result.summary
            self.chart.show_chart(lattice_curves(name, len(result.time) - 1, result.series))
            self.sizes.show_chart(group_sizes(name, np.array(summary["group_sizes"])))
            text = (
                _(
                    "Means of {runs} runs with seed {seed}. The bands hold 50% and 90% of the runs. The disease died out in {count}."
                )
                if summary["runs"] > 1
                else _("One run, with seed {seed}. Raise the number of runs to see how much chance matters.")
            )
            self.note.setText(
                text.format(
                    runs=summary["runs"], seed=result.seed, count=round(summary["runs"] * summary["extinct_share"])
                )
            )

    def exports(self) -> list[Export]:
        return (
            self.picture_export(_("Chart"), self.chart.chart)
            + self.picture_export(_("Group sizes"), self.sizes.chart)
            + _result_export(self)
        )


TABS = (Tab(N_("Simulate"), LatticePage, "lattice disease run name description"), Tab(N_("All runs"), LatticeRunsPage))


def headlines(result: Result) -> list[Headline]:
    return lattice_headlines(result.summary)
