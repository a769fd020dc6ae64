"""The form of a forecast, which its backtest shares."""

from functools import partial

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.document.fields import About
from episuite.models.compartments.schema.fitting import Fitting
from episuite.models.compartments.schema.forecasting import Forecasting

from ..forms.scalars import ChoiceField, NumberField, name_field, translated_choices
from ..forms.schema_forms import EditorFactory, form, section
from ..state.session import Session
from ..widgets.basics import column, panel
from .series_forms import OBSERVE, ObservationForm

PLACE, ADVANCED_KEYS = ("fit", "forecast"), "parameter drift step particles"


def _parameter_field(session: Session, place: KeyPath, about: About) -> QWidget:
    return name_field(session, place, about, lambda: session.document.draft.table("parameters"), _("Automatic"))


def _step_field(session: Session, place: KeyPath, about: About) -> QWidget:
    options = [(None, _("Automatic")), *translated_choices(about)]
    return ChoiceField(session, place, about, lambda: options)


def _number_field(session: Session, place: KeyPath, about: About) -> QWidget:
    field = NumberField(session, place, about, whole=place[-1] == "particles")
    field.entry.setPlaceholderText(_("Automatic"))
    return field


def forecast_form(session: Session) -> QWidget:
    def method() -> QWidget:
        factories: dict[str, EditorFactory] = {"parameter": _parameter_field, "step": _step_field}
        factories |= dict.fromkeys(("drift", "particles"), _number_field)
        seed = form(session, ("fit",), Fitting, only="seed")
        return panel(column(form(session, PLACE, Forecasting, factories, only=ADVANCED_KEYS), seed))

    return panel(
        column(
            form(session, PLACE, Forecasting, only="weeks backtest"),
            section(_("What the cases count"), partial(ObservationForm, session), OBSERVE, opened=True),
            section(_("Method"), method, *((*PLACE, key) for key in ADVANCED_KEYS.split())),
            spacing=4,
        )
    )
