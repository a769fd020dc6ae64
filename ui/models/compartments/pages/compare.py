"""What a compartment model adds to Compare: measures in a variant, the seven policies, and more ways to count."""

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.models.compartments import editing
from episuite.models.compartments.presentation.curves import overlay, resolved_of
from episuite.output.charts.chart import Chart
from episuite.simulation.result import Result

from ....simulation.compare_page import ComparePage
from ....widgets.basics import button, panel, row
from ..editors.measure_forms import compartment_variants_section
from ..editors.model_forms import parameters_section
from ..editors.schedule import day_or_date, days_of
from .simulate import CurveOptions


class CompartmentComparePage(ComparePage):
    def sections(self) -> list[QWidget]:
        tip = _("A variant for each, beside doing nothing.")
        self.policies = button(_("Add the seven policies"), self._add_policies, "format-list-numbered", tip)
        policies = panel(row(self.policies, None, margin=4))
        return [compartment_variants_section(self.session), policies, parameters_section(self.session)]

    def chart_options(self) -> QWidget:
        self.options = CurveOptions()
        self.options.flow.set_shown({self.options.split: False})
        self.options.changed.connect(self.draw)
        return self.options

    def overlay(self, result: Result, compared: dict[str, Result]) -> Chart:
        return overlay(compared, self.options.selection(resolved_of(result).spec))

    def default_baseline(self, compared: dict[str, Result]) -> str | None:
        return next((name for name, result in compared.items() if not resolved_of(result).measures), None)

    def _add_policies(self) -> None:
        draft = self.document.draft
        self.document.replace(editing.with_policy_variants(draft, day_or_date(draft, round(days_of(draft) / 12))))

    def refresh(self) -> None:
        self.policies.setEnabled(bool(self.document.get(("population", "country"))))
        super().refresh()
