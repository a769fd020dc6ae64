"""The panel of each estimate in the Data and fit tab. A method with none here gets one from its settings."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import N_
from episuite.inference.estimators import FIT, estimators
from episuite.surveillance.methods import METHODS

from ..forms.schema_forms import form
from ..state.session import Session
from .fit_forms import fit_form, two_stage_form
from .forecast_forms import forecast_form
from .rt_forms import growth_form, rt_form
from .series_forms import series_field


class EstimatePanel(NamedTuple):
    title: str
    form: Callable[[Session], QWidget]
    button: str = ""
    """The text of the button that runs it. Without one, it runs after every edit."""
    hint: str = ""
    """Shown before the first run."""
    activity: str = N_("Estimating…")
    can_apply: bool = False
    """Whether its result can put its estimates into the scenario."""
    opens_drafts: bool = False
    shared_keys: tuple[str, ...] = ()
    """Keys of [fit] that its form edits as well as another panel's."""


_FORECAST_KEYS = ("observe", "seed", "forecast")
CUSTOM_PANELS = {
    FIT: EstimatePanel(
        N_("Fit"),
        fit_form,
        N_("Fit the model"),
        N_("Say what the cases count, tick what to estimate, and press “Fit the model”."),
        N_("Fitting…"),
        can_apply=True,
    ),
    "growth": EstimatePanel(N_("Early growth"), growth_form, can_apply=True),
    "rt": EstimatePanel(N_("Rt from cases"), rt_form),
    "forecast": EstimatePanel(
        N_("Forecast"),
        forecast_form,
        N_("Make the forecast"),
        N_("A forecast follows the cases with the model, letting transmission drift, and then runs on."),
        shared_keys=_FORECAST_KEYS,
    ),
    "backtest": EstimatePanel(
        N_("Backtest"),
        forecast_form,
        N_("Score past forecasts"),
        N_("A backtest forecasts from past dates, and scores that against what happened."),
        shared_keys=_FORECAST_KEYS,
    ),
    "two_stage": EstimatePanel(
        N_("Two stages"),
        two_stage_form,
        N_("Fit both stages"),
        N_("Follow the three steps on the left. SIR, SEIR and SEAIR are each fitted to both outbreaks."),
        N_("Fitting…"),
        opens_drafts=True,
    ),
}


def _default_form(name: str, session: Session) -> QWidget:
    if name not in METHODS:
        return QWidget()
    return form(session, ("fit", name), METHODS[name].settings, {"series": series_field})


def panels() -> dict[str, EstimatePanel]:
    return CUSTOM_PANELS | {
        name: EstimatePanel(estimator.title, partial(_default_form, name))
        for name, estimator in estimators().items()
        if name not in CUSTOM_PANELS
    }
