"""Stochastic runs: quantile bands, single runs and histograms, drawn as the runs arrive."""

from functools import partial

from PySide6.QtWidgets import QCheckBox

from episuite.core.i18n import _
from episuite.models.compartments.presentation.curves import leading_columns, resolved_of
from episuite.models.compartments.presentation.ensemble_charts import (
    FanOptions,
    ensemble_metrics,
    fan_chart,
    histograms,
    runs_table,
)
from episuite.models.compartments.schema.spec import Contacts
from episuite.simulation.result_tables import provenance_table

from ....forms.schema_forms import form, section, side_panel
from ....state.session import Session
from ....views.charts.view import ChartView
from ....views.metrics import MetricsBar
from ....views.page import Export, Page
from ....widgets.basics import ComboBox, button, column, label, panel, row, split
from ....widgets.collapsible import build_later
from ..editors.model_forms import compartments_section, parameters_section
from ..editors.run_form import RunForm

FIRST_RUNS = 200


class EnsemblePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.metrics, self.chart, self.histograms = MetricsBar(), ChartView(), list[ChartView]()
        self.column, self.logarithmic = ComboBox(_("Which curve")), QCheckBox(_("Log scale"))
        offers = {
            "exact": (_("Event by event"), _("Exact, for a school or a village.")),
            "binomial": (_("Whole people, in steps"), _("Quick at any size, up to a country.")),
            "noisy": (_("Noisy contacts and travel"), _("The equations, with contacts that vary from day to day.")),
        }
        self.engines = {key: button(text, partial(self._use, key)) for key, (text, _help) in offers.items()}
        lines = [
            row((self.engines[key], 2), (label(words, "muted", wrap=True), 3)) for key, (_text, words) in offers.items()
        ]
        question = label(
            _("This scenario is run without chance. To see how much chance matters, choose how to add it:"), wrap=True
        )
        self._offer = panel(column(question, *lines, None, margin=40, spacing=12))
        self._row = row(spacing=0)
        for _each in range(3):
            build_later(self, self._add_histogram)
        views = split((self.chart, 62), (panel(self._row), 38), vertical=True)
        self._views = panel(
            column(row((self.metrics, 1), self.column, self.logarithmic, margin=8), (views, 1), spacing=0)
        )
        self.column.activated.connect(self.refresh)
        self.logarithmic.clicked.connect(self.refresh)
        self.document.changed.connect(self._show_part)
        run = partial(RunForm, session, "engine runs seed step minor_outbreak hours_allowed random_travellers")
        noise = partial(form, session, ("contacts",), Contacts, only="noise relative_noise")
        sections = (
            section(_("Chance"), run, ("run",), opened=True),
            section(_("Noise in contacts"), noise, ("contacts", "noise")),
        )
        side = side_panel(*sections, parameters_section(session), compartments_section(session))
        self.arrange(side, panel(column(self._offer, self._views)))
        self._show_part()

    def _add_histogram(self) -> None:
        self.histograms.append(view := ChartView())
        view.legend.hide()
        self._row.addWidget(view, 1)
        if len(self.histograms) == 3:
            build_later(self, self.refresh)

    def _use(self, engine: str) -> None:
        draft = self.document.draft.set(("run", "engine"), engine)
        self.document.replace(draft.set(("run", "runs"), draft.get(("run", "runs"), FIRST_RUNS)))

    def _show_part(self) -> None:
        stochastic = str(self.document.get(("run", "engine"))) in self.engines
        self._offer.setVisible(not stochastic)
        self._views.setVisible(stochastic)

    def refresh(self) -> None:
        if (result := self.session.simulation.result) is None or result.ensemble is None:
            return
        spec, charts = resolved_of(result).spec, histograms(result)
        daily = [((name, True), _("{name}, each day", name=spec.label(name))) for name in result.ensemble.daily_bands]
        totals = [((name, False), spec.label(name)) for name in spec.columns]
        self.column.set_options(totals + daily, (leading_columns(spec, "prevalence")[0], False))
        name, is_daily = self.column.value
        self.metrics.show_metrics(ensemble_metrics(result))
        self.chart.show_chart(fan_chart(result, FanOptions(name, is_daily, self.logarithmic.isChecked())))
        for position, view in enumerate(self.histograms):
            view.setVisible(position < len(charts))
            if position < len(charts):
                view.show_chart(charts[position])

    def exports(self) -> list[Export]:
        if (result := self.session.simulation.result) is None or result.ensemble is None:
            return []
        found = self.picture_export(_("Chart"), self.chart.chart)
        for chart in histograms(result):
            found += self.picture_export(chart.x_label, chart)
        return found + self.table_export(_("Runs"), lambda _progress: [runs_table(result), provenance_table(result)])
