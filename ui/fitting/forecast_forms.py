"""The form of a forecast, which its backtest shares."""

from PySide6.QtWidgets import QWidget

from episuite.i18n import _
from episuite.problems import Place
from episuite.scenario.fields import About
from episuite.scenario.forecasting import Forecasting

from ..editors.forms import form
from ..editors.scalars import ChoiceField
from ..session import Session


def _parameter_field(session: Session, place: Place, about: About) -> QWidget:
    def options() -> list[tuple[str | None, str]]:
        names = session.document.draft.get(("parameters",), {})
        return [(None, _("What drives infection")), *((name, name) for name in names if isinstance(names, dict))]

    return ChoiceField(session, place, about, options)


def forecast_form(session: Session) -> QWidget:
    return form(session, ("fit", "forecast"), Forecasting, {"parameter": _parameter_field})
