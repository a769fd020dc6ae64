"""The forms of Rt and of early growth."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QApplication, QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath, ScenarioError
from episuite.document.fields import About, about
from episuite.models.compartments.schema.fitting import ModelGrowthSettings
from episuite.surveillance.rt.settings import RtSettings

from ..forms.field import BoundWidget
from ..forms.files import TableFileField
from ..forms.scalars import NumbersField, name_field
from ..forms.schema_forms import form, keys_of, section
from ..state.session import Session
from ..widgets.basics import ComboBox, column, icon_button, label, panel, set_tooltip
from ..widgets.numbers import int_if_whole
from .series_forms import current_model, series_field

RT, GROWTH = ("fit", "rt"), ("fit", "growth")
INTERVAL_KEYS = {"gamma": ("mean", "sd"), "list": ("interval",), "file": ("interval_file",)}


class ProbabilitiesField(NumbersField):
    def build(self) -> None:
        paste = icon_button("content-paste", _("Paste from a spreadsheet"), self._paste)
        self.assemble(self.entry, paste, stacked=True)

    def _paste(self) -> None:
        from episuite.surveillance.rt.serial_interval import pasted_probabilities  # not at start-up: it is slow to load

        try:
            self.commit(list(map(int_if_whole, pasted_probabilities(QApplication.clipboard().text()))))
            self.show_problem("")
        except ScenarioError as error:
            self.show_problem(str(error))


class IntervalForm(BoundWidget):
    """Shows the keys of the chosen way, and any other that the file has, so that it can be removed."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, RT)
        ways = {
            "gamma": _("By mean and standard deviation"),
            "list": _("By a list of probabilities"),
            "file": _("From a table file"),
        }
        self.way, keys = ComboBox(_("Serial interval"), ways.items(), narrow=True), keys_of(RtSettings)
        set_tooltip(self.way, _("The time from one case's onset to the onset of a case that it caused."))
        self.way.activated.connect(self._choose)
        self._editors = {
            "gamma": form(session, RT, RtSettings, only="mean sd"),
            "list": ProbabilitiesField(session, (*RT, "interval"), about(keys["interval"])),
            "file": TableFileField(session, (*RT, "interval_file"), about(keys["interval_file"]), "interval"),
        }
        self._hint = label(_("While this is empty, the interval comes from the model."), "muted", wrap=True)
        self.setLayout(column(label(_("Serial interval")), self.way, *self._editors.values(), self._hint))
        self.follow()

    def view(self) -> list[str]:
        return [
            way for way, keys in INTERVAL_KEYS.items() if any(self.document.get((*RT, key)) is not None for key in keys)
        ]

    def _choose(self) -> None:
        draft, chosen = self.document.draft, self.way.value
        for key in (key for way, keys in INTERVAL_KEYS.items() if way != chosen for key in keys):
            draft = draft.set((*RT, key), None)
        self.document.replace(draft)
        self.refresh()

    def refresh(self) -> None:
        if (used := self.view()) and self.way.value not in used:
            self.way.choose(used[0])
        for way, editor in self._editors.items():
            editor.setVisible(way == self.way.value or way in used)
        self._hint.setVisible(not used)


def rt_form(session: Session) -> QWidget:
    keys = "poisson prior_mean prior_sd"
    build = partial(form, session, RT, RtSettings, only=keys)
    advanced = section(_("Advanced"), build, *((*RT, key) for key in keys.split()))
    series = form(session, RT, RtSettings, {"series": series_field}, only="series")
    return panel(
        column(series, IntervalForm(session), form(session, RT, RtSettings, only="window least_cases"), advanced)
    )


def _parameter_field(session: Session, place: KeyPath, description: About) -> QWidget:
    def names() -> Sequence[str]:
        from episuite.inference.growth_model import transmission_candidates  # not at start-up: it is slow to load

        resolved = current_model(session)
        return transmission_candidates(resolved.spec) if resolved else ()

    return name_field(session, place, description, names, _("Automatic"))


def growth_form(session: Session) -> QWidget:
    return form(session, GROWTH, ModelGrowthSettings, {"series": series_field, "parameter": _parameter_field})
