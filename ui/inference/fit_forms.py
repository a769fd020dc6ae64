"""The side panels of a fit, and of the two-stage fit."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import N_, _
from episuite.core.problems import KeyPath
from episuite.document.fields import About, about
from episuite.models.compartments.schema.fitting import Fitting, Posterior, TwoStage
from episuite.simulation import examples

from ..forms.scalars import CheckBoxField, MultiChoiceField, NumberField
from ..forms.schema_forms import EditorFactory, form, keys_of, section
from ..simulation.cases_forms import FolderReader
from ..state.session import Session
from ..widgets.basics import column, label, panel
from .free_parameters import FreeParameterList
from .series_forms import ObservationForm, series_field

SAMPLING = About(
    N_("Sample the posterior"), N_("Slower. It checks the intervals, and shows how the unknowns go together.")
)


class _PosteriorField(CheckBoxField):
    def _switch(self, on: bool) -> None:
        self.commit({} if on else None)

    def refresh(self) -> None:
        self.box.setChecked(self.value is not None)


def _comparison_field(session: Session, place: KeyPath, description: About) -> QWidget:
    def options() -> list[str]:
        return [*session.document.draft.names_in("variants"), *examples.PRESETS]

    return MultiChoiceField(session, place, description, options, _("None"))


def _key_section(key: str, build: Callable[[], QWidget]) -> QWidget:
    description = about(keys_of(Fitting)[key])
    return section(_(description.label), build, ("fit", key), opened=True, tip=_(description.help))


def fit_form(session: Session) -> QWidget:
    def method() -> QWidget:
        own = form(session, ("fit",), Fitting, {"compare": _comparison_field}, only="method compare")
        return panel(column(own, _PosteriorField(session, ("fit", "posterior"), SAMPLING)))

    def search() -> QWidget:
        steps = keys_of(Posterior)["steps"]
        sampling = NumberField(session, ("fit", "posterior", "steps"), about(steps), steps.default, whole=True)
        return panel(column(form(session, ("fit",), Fitting, only="starts steps seed"), sampling))

    return panel(
        column(
            _key_section("observe", partial(ObservationForm, session)),
            _key_section("free", partial(FreeParameterList, session)),
            section(_("Method"), method, ("fit", "method"), ("fit", "compare"), opened=True),
            section(_("Starts and steps"), search, *(("fit", key) for key in ("starts", "steps", "seed", "posterior"))),
            spacing=4,
        )
    )


def range_section(session: Session) -> QWidget:
    build = partial(form, session, ("fit",), Fitting, only="first last")
    return section(
        _("Range of dates"), build, ("fit", "first"), ("fit", "last"), tip=_("Or drag its ends on the chart.")
    )


def two_stage_form(session: Session) -> QWidget:
    place, chooser = ("fit", "two_stage"), partial(series_field, empty="–")
    factories: dict[str, EditorFactory | None] = dict.fromkeys(("active", "recovered", "deaths", "early"), chooser)

    def step(title: str, text: str, *parts: QWidget) -> QWidget:
        return panel(column(label(title, bold=True), label(text, "muted", wrap=True), *parts, spacing=3))

    files = step(
        _("1. The cases"),
        _("Import four series under “Real cases”, or say where the files that they name are."),
        FolderReader(session),
    )
    first = step(
        _("2. An advanced outbreak"),
        _("It gives beta, gamma and the death rate mu_cov."),
        form(session, place, TwoStage, factories, only="active recovered deaths population bend"),
    )
    second = step(
        _("3. An outbreak that is starting"),
        _("With gamma and mu_cov fixed, it gives its own beta."),
        form(session, place, TwoStage, factories, only="early latency rho alpha"),
    )
    return panel(column(files, first, second, spacing=10))
