"""Measures on a calendar, above what they do to the outbreak."""

from dataclasses import replace
from functools import partial
from typing import Any

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.models.compartments.presentation.curves import Selection, curves, leading_columns, resolved_of
from episuite.models.compartments.schema.measures import POLICY_LABELS
from episuite.simulation.editing import remove_item

from ....forms.lists import add_button
from ....forms.schema_forms import side_panel
from ....state.session import Session
from ....views.charts.view import ChartView
from ....views.page import Export, Page
from ....widgets.basics import button, panel, row, scroll_area, set_tooltip, split
from ....widgets.flow import FlowLayout
from ..editors.calendar import MeasureCalendar
from ..editors.events import events_section
from ..editors.measure_forms import capacity_section, measures_section, with_measure
from ..editors.model_forms import parameters_section
from ..resolved import last_valid_model

MEASURES: KeyPath = ("interventions",)


class MeasuresPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.calendar, self.chart = MeasureCalendar(session), ChartView()
        self.cut = button(_("Less transmission"), partial(self._add, _("Distancing")), "plus")
        self.conditions = add_button(_("On a condition"), self._conditions)
        self.policies = {
            key: button(_(text), partial(self._add, _(text), policy=key), "plus") for key, text in POLICY_LABELS[1:]
        }
        self.nothing = button(_(POLICY_LABELS[0][1]), self._clear, "close", _("Remove all the measures."))
        adders = panel(FlowLayout(self.cut, self.conditions, *self.policies.values(), self.nothing, gap=4))
        self.calendar.chosen.connect(self.reveal)
        views = split((scroll_area(self.calendar), 40), (self.chart, 60), vertical=True)
        side = side_panel(
            measures_section(session),
            capacity_section(session),
            events_section(session),
            parameters_section(session, opened=False),
        )
        self.arrange(side, row(adders, margin=6), (views, 1))

    def _add(self, name: str, **keys: Any) -> None:
        self.document.replace(with_measure(self.document.draft, MEASURES, name, **keys))

    def _clear(self) -> None:
        draft = self.document.draft
        for position in reversed(range(len(draft.tables(*MEASURES)))):
            draft = remove_item(draft, (*MEASURES, position))
        self.document.replace(draft.set(MEASURES, None))

    def _conditions(self) -> list[tuple[str, Any]]:
        if not (resolved := last_valid_model(self.session)):
            return []
        spec, found = resolved.spec, []
        for name in spec.capacity:
            text = _("When 80% of the beds are in use: {name}", name=spec.label(name))
            found.append((text, f"use({name}) > 0.8", f"use({name}) < 0.5"))
        for name in [name for name in leading_columns(spec, "prevalence") if name not in spec.capacity][:1]:
            text = _("When it passes 1% of the people: {name}", name=spec.label(name))
            found.append((text, f"{name} > 0.01 * N", f"{name} < 0.002 * N"))
        return [
            (text, partial(self._add, _("Emergency measure"), when=when, until=until)) for text, when, until in found
        ]

    def refresh(self) -> None:
        possible = bool(self.document.get(("population", "country")))
        tip = "" if possible else _("A policy needs the settings home, work, school and other. Choose a country.")
        for widget in self.policies.values():
            widget.setEnabled(possible)
            set_tooltip(widget, tip)
        if result := self.session.simulation.result:
            spec, chart = resolved_of(result).spec, curves(result, Selection(), self.session.simulation.pinned)
            first = leading_columns(spec, "prevalence")[0]
            marks = tuple(replace(line, shown=line.key == first) for line in chart.marks)
            self.chart.show_chart(replace(chart, marks=marks))

    def exports(self) -> list[Export]:
        calendar = self.picture_export(_("Calendar of measures"), self.calendar)
        return self.picture_export(_("Chart"), self.chart.chart) + calendar
