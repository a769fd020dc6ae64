"""A compartment model's curves, which follow the sliders, and its map."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.models.compartments.analysis.spatial_spread import arrival_days
from episuite.models.compartments.presentation.curves import (
    QUANTITIES,
    Selection,
    columns_for,
    curves,
    leading_columns,
    phase_plane,
    resolved_of,
)
from episuite.models.compartments.schema import roles
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.output.formatting import amount, day_text
from episuite.output.tables.result_table import ResultTable
from episuite.simulation.result import Result
from episuite.simulation.result_tables import all_tables, series_table, strata_tables

from ....forms.schema_forms import heading_section, side_panel
from ....simulation.cases_forms import data_section
from ....simulation.pin_button import PinButton
from ....state.session import Session
from ....views.charts.view import ChartView
from ....views.page import Export, Page
from ....views.table import TableView
from ....widgets.basics import ComboBox, column, panel, row, split
from ....widgets.flow import FlowLayout
from ....widgets.playback import PlaybackControls
from ..editors.model_forms import compartments_section, parameters_section, run_section
from ..views.map import MapView


class CurveOptions(QWidget):
    """What the curves count, and on what scale."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.quantity = ComboBox(_("What to count"), [(key, _(text)) for key, text in QUANTITIES.items()])
        self.split = ComboBox(_("In total or in parts"), [("total", _("In total"))])
        self.column = ComboBox(_("Which curve"))
        self.per_capita, self.logarithmic = QCheckBox(_("Per 100,000")), QCheckBox(_("Log scale"))
        self.flow = FlowLayout()
        self.setLayout(self.flow)
        for choice in (self.quantity, self.split, self.column):
            self.add(choice)
        for box in (self.per_capita, self.logarithmic):
            box.setMinimumHeight(self.quantity.sizeHint().height())
            box.clicked.connect(self.changed)
            self.flow.addWidget(box)

    def add(self, choice: ComboBox) -> None:
        choice.activated.connect(self.changed)
        choice.setMaximumWidth(230)
        self.flow.addWidget(choice)

    def selection(self, spec: CompartmentSpec) -> Selection:
        quantity, parts = self.quantity.value, self.split.value
        names = columns_for(spec, quantity, parts == "total")
        self.column.set_options(
            [(name, spec.label(name)) for name in names], next(iter(leading_columns(spec, quantity)), None)
        )
        return Selection(
            quantity, parts, self.column.value or "", None, self.per_capita.isChecked(), self.logarithmic.isChecked()
        )


class MapPanel(QWidget):
    """The map, with what it shows and when."""

    def __init__(self) -> None:
        super().__init__()
        self.result: Result | None = None
        self._values: Array = np.zeros(0)
        self.map, self.layer = MapView(), ComboBox(_("What the map shows"), narrow=True)
        self.playback = PlaybackControls(30, self._moment)
        self.layer.activated.connect(self._prepare)
        self.playback.moved.connect(self._draw)
        self.setLayout(column(panel(column(row(self.layer, margin=4), (self.map, 1), spacing=0), "paper")))

    def _moment(self, position: int) -> str:
        return day_text(resolved_of(self.result).spec.run.start, self.day) if self.result else ""

    @property
    def day(self) -> float:
        return float(self.result.time[min(self.playback.position, len(self.result.time) - 1)]) if self.result else 0

    def show_result(self, result: Result) -> None:
        if result is not self.result:
            first, self.result, spec = self.result is None, result, resolved_of(result).spec
            self.map.show_regions(resolved_of(result).strata)
            layers = [(name, spec.label(name)) for name in spec.compartments]
            ill = roles.role_columns(spec).get("ill")
            self.layer.set_options([*layers, ("", _("Time of arrival"))], ill)
            self.playback.set_last(len(result.time) - 1)
            self._prepare()
            if first and ill:  # a telling moment to start from
                self.playback.timeline.setValue(int(0.75 * np.nan_to_num(result[ill]).argmax()))

    def _prepare(self) -> None:
        assert self.result is not None
        if name := self.layer.value:
            people = resolved_of(self.result).strata.size.sum(axis=0)
            self._values = self.result.by_region[name] * (1e5 / np.where(people > 0, people, np.inf))
            self._top = 10 ** np.ceil(np.log10(max(self._values.max(), 1e-3)))
        else:
            self._values = arrival_days(self.result)
        self._draw()

    def _draw(self) -> None:
        if self.result is None:
            return
        start = resolved_of(self.result).spec.run.start
        if self.layer.value:
            values = self._values[min(self.playback.position, len(self._values) - 1)]
            shares = 1 + np.log10(np.where(values > self._top / 1e4, values, np.nan) / self._top) / 4
            caption = _("{name} per 100,000, {day}", name=self.layer.currentText(), day=day_text(start, self.day))
            self.map.show_values(
                shares, caption, [number(self._top / k) for k in (1e4, 100, 1)], lambda k: amount(values[k])
            )
        else:
            days, last = self._values, float(np.nanmax(self._values, initial=1))
            ticks = [day_text(start, round(last * share)) for share in (0, 0.5, 1)]
            shares = np.where(days <= self.day, days / last, np.nan)
            caption = _("First case, up to {day}", day=day_text(start, self.day))
            self.map.show_values(
                shares, caption, ticks, lambda k: _("never") if np.isnan(days[k]) else day_text(start, days[k])
            )


class SimulatePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.form = ComboBox(
            _("How to show it"), [("curves", _("Curves")), ("phase", _("Phase plane")), ("table", _("Table"))]
        )
        self.options, self.chart, self.table, self.map_panel = CurveOptions(), ChartView(), TableView(), MapPanel()
        self.region, self.across, self.up = ComboBox(_("Region")), ComboBox(_("Across")), ComboBox(_("Up"))
        self.pin = PinButton(session.simulation, _("Keep these curves, faintly, to see what the next edit changes."))
        for choice in (self.region, self.across, self.up):
            self.options.add(choice)
        self.form.activated.connect(self.refresh)
        self.options.changed.connect(self.refresh)
        self.map_panel.map.picked.connect(self._pick)
        self.map_panel.playback.moved.connect(self._mark)
        for widget in (self.map_panel, self.map_panel.playback, self.table):
            widget.hide()
        optional = self.options.split, self.options.column, self.region, self.across, self.up
        self.options.flow.set_shown(dict.fromkeys(optional, False))
        self.playback = self.map_panel.playback
        self._series_types: Sequence[str] = []
        self.playback.setContentsMargins(6, 2, 6, 2)
        top = row(column(self.form, None), (self.options, 1), column(self.pin, None), margin=6)
        views = split((self.map_panel, 42), (panel(column(self.chart, self.table)), 58))
        sections = parameters_section(session), compartments_section(session), run_section(session, opened=True)
        self.arrange(
            side_panel(*sections, data_section(session), heading_section(session)), top, (views, 1), self.playback
        )

    def _pick(self, region: int | None) -> None:
        self.region.choose(region)
        self.options.split.choose("total")
        self.refresh()

    def _mark(self) -> None:
        self.chart.mark(self.map_panel.day if self.map_panel.isVisible() else None)

    def refresh(self) -> None:
        result, options, form = self.session.simulation.result, self.options, self.form.value
        if result is None:
            return
        strata, spec = resolved_of(result).strata, resolved_of(result).spec
        if (kinds := [series.shows for series in spec.data]) != self._series_types:  # turn to where new data is drawn
            self._series_types = kinds
            options.quantity.choose(kinds[-1] if kinds else None)
        parts = [("total", _("In total"))]
        if strata.groups:
            parts.append(("groups", _("By group")))
        if strata.regions:
            parts.append(("regions", _("By region")))
        options.split.set_options(parts)
        self.region.set_options(
            [(None, _("All regions")), *sorted(enumerate(strata.regions), key=lambda pair: pair[1])]
        )
        names = [(name, spec.label(name)) for name in columns_for(spec, "prevalence")]
        self.across.set_options(names)
        self.up.set_options(names, roles.role_columns(spec).get("ill"))
        view, drawn = replace(options.selection(spec), region=self.region.value), form == "curves"
        mapped = drawn and strata.north is not None and len(strata.regions) > 1
        shown: dict[QWidget, bool] = {
            options.quantity: drawn,
            options.split: form != "phase" and options.split.count() > 1,
            options.column: drawn and view.split != "total",
            options.per_capita: drawn,
            options.logarithmic: drawn,
            self.region: drawn and view.split == "total" and bool(strata.regions),
            self.across: form == "phase",
            self.up: form == "phase",
        }
        options.flow.set_shown(shown)
        self.map_panel.setVisible(mapped)
        self.playback.setVisible(mapped)
        self.chart.setVisible(form != "table")
        self.table.setVisible(form == "table")
        if form == "table":
            part = -1 if view.split == "regions" else 0
            self.table.show_table(series_table(result) if view.split == "total" else strata_tables(result)[part])
        elif form == "phase":
            self.chart.show_chart(phase_plane(result, self.across.value, self.up.value, self.session.simulation.pinned))
        else:
            self.chart.show_chart(curves(result, view, self.session.simulation.pinned))
        if mapped:
            self.map_panel.map.selected = view.region if view.split == "total" else None
            self.map_panel.show_result(result)
            self.map_panel.map.update()
        self._mark()

    def exports(self) -> list[Export]:
        if (result := self.session.simulation.result) is None:
            return []
        parts = self.options.split.value
        first = 0 if parts == "total" else 1 if parts == "groups" else -2  # a CSV file takes the one that is shown

        def tables(_progress: object) -> list[ResultTable]:
            found = all_tables(result)
            return [found.pop(first), *found]

        pictures = self.picture_export(_("Chart"), self.chart.chart if self.chart.isVisible() else None)
        pictures += self.picture_export(_("Map"), self.map_panel.map if self.map_panel.isVisible() else None)
        return pictures + self.table_export(_("Results"), tables)
