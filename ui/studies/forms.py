"""The form of a study: its question, what is varied, and how it is sampled."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from episuite.core.i18n import N_, _
from episuite.core.problems import KeyPath
from episuite.document.fields import About, is_number
from episuite.simulation.kind import kind_of
from episuite.simulation.sweep_axes import flatten_entries, format_value
from episuite.simulation.sweep_schema import Sweep
from episuite.studies.plan import times_and_curve_names
from episuite.studies.presentation import label_of

from ..forms.field import BoundWidget, Field
from ..forms.lists import add_button
from ..forms.scalars import MultiChoiceField, number_or_text, text_of
from ..forms.schema_forms import form, section
from ..state.session import Session
from ..widgets.basics import ComboBox, clear, column, label, panel, remove_button, row, set_tooltip
from ..widgets.dialogs import ask_text
from ..widgets.entries import Entry
from ..widgets.numbers import parse_date
from .policy_form import policy_form

SWEEP, VARY = ("sweep",), ("sweep", "vary")
DISTRIBUTIONS = {
    "list": (N_("These values"), N_("The values, with semicolons between them.")),
    "uniform": (N_("Range"), N_("The low end; the high end.")),
    "log_uniform": (N_("Log range"), N_("The low end; the high end.")),
    "integers": (N_("Whole numbers"), N_("The low end; the high end.")),
    "normal": (N_("Normal"), N_("The mean; the standard deviation.")),
    "log_normal": (N_("Log-normal"), N_("The median; the factor of one standard deviation, such as 1.2.")),
    "triangular": (N_("Triangular"), N_("The low end; the likeliest value; the high end.")),
    "orders": (N_("Every order of"), N_("The names of the groups, with semicolons between them.")),
}


def _parse_value(text: str) -> Any:
    if " > " in text:
        return [name.strip() for name in text.split(" > ")]
    return {"true": True, "false": False}.get(text.lower(), parse_date(text) or number_or_text(text))


def _format_value(value: Any) -> str:
    if isinstance(value, list):
        return " > ".join(map(format_value, value))
    return text_of(value).replace(" ", "") if is_number(value) else format_value(value)


def _convert(values: list[Any], before: str, after: str) -> list[Any]:
    """The parameters of another distribution with about the same range."""
    if after in ("list", "orders") or not values or not all(map(is_number, values)):
        return values
    low, high = min(values), max(values)
    if before.endswith("normal") and len(values) == 2 and (before == "normal" or values[1]):
        centre, spread = values
        if before == "normal":
            low, high = centre - 2 * spread, centre + 2 * spread
        else:
            low, high = centre / spread**2, centre * spread**2
    positive = low if low > 0 else abs(high) / 100 or 1
    parameters = {
        "uniform": [low, high],
        "log_uniform": [positive, high],
        "integers": [round(low), round(high)],
        "normal": [(low + high) / 2, (high - low) / 4],
        "log_normal": [abs(positive * high) ** 0.5, abs(high / positive) ** 0.25],
        "triangular": [low, (low + high) / 2, high],
    }[after]
    return parameters if after == "integers" else [float(f"{value:.4g}") for value in parameters]


class AxisField(Field):
    def __init__(self, session: Session, place: KeyPath) -> None:
        super().__init__(session, place, About("", ""))
        self.key = ".".join(map(str, place[len(VARY) :]))
        self.distribution = ComboBox(
            _("Kind of values"), [(name, _(texts[0])) for name, texts in DISTRIBUTIONS.items()], narrow=True
        )
        self.distribution.setFixedWidth(122)
        self.entry = Entry(self.key)
        self.entry.entered.connect(self._enter)
        self.distribution.activated.connect(self._change_distribution)
        remove = remove_button(partial(self.commit, None))
        self.control = self.entry
        self.setFocusProxy(self.entry)
        self.setLayout(
            column(row((self.title, 1), remove), row(self.distribution, (self.entry, 1)), self.problem_label, spacing=1)
        )
        self.follow()
        self._mark()

    def view(self) -> Any:
        return self.value, self.session.validator.scenario and label_of(self.session.validator.scenario, self.key)

    def _parts(self) -> tuple[str, list[Any]]:
        given = self.value
        distribution = (
            next((name for name in DISTRIBUTIONS if name in given), "list") if isinstance(given, dict) else "list"
        )
        values = given if distribution == "list" else given[distribution]
        return distribution, values if isinstance(values, list) else []

    def _set(self, values: list[Any]) -> None:
        steps = self.document.get((*self.place, "steps"))
        self.commit(values if self.distribution.value == "list" else {self.distribution.value: values, "steps": steps})
        self.refresh()

    def _enter(self, text: str) -> None:
        parts = re.split(r";|,\s" if ";" in text or re.search("[a-df-zA-DF-Z>]", text) else r",?\s+", text)
        parts = [part.strip() for part in parts if part.strip()]
        self._set(parts if self.distribution.value == "orders" else list(map(_parse_value, parts)))

    def _change_distribution(self) -> None:
        before, values = self._parts()
        self._set(_convert(values, before, self.distribution.value))

    def refresh(self) -> None:
        distribution, values = self._parts()
        self.set_title(self.view()[1] or self.key, "", self.key)
        self.distribution.choose(distribution)
        self.entry.show_text("; ".join(map(_format_value, values)))
        set_tooltip(self.entry, _(DISTRIBUTIONS[distribution][1]))


class AxisList(BoundWidget):
    def __init__(self, session: Session) -> None:
        super().__init__(session, VARY)
        self._rows = column(spacing=8)
        self.setLayout(column(self._rows, row(add_button(_("Vary a key"), self._options), None)))
        self.follow()

    def view(self) -> Any:
        entries = flatten_entries(self.value) if isinstance(self.value, dict) else ()
        return [place for place, given in entries if given != {}]

    def _add(self, key: str, values: Any) -> None:
        if key.strip():
            self.document.set((*VARY, key.strip()), values)

    def _options(self) -> list[Any]:
        scenario, taken = self.session.validator.scenario, {".".join(place) for place in self.view()}
        known = [
            (label_of(scenario, key), partial(self._add, key, values))
            for key, values in (kind_of(scenario).suggested_axes(scenario) if scenario else {}).items()
            if scenario and key not in taken
        ]
        question = _("Its dotted key, such as run.days:")
        other = partial(ask_text, self, _("Vary a key"), question, "", lambda key: self._add(key, [1, 2]))
        return [*known, (_("Another key…"), other)]

    def refresh(self) -> None:
        clear(self._rows)
        for place in self.view():
            self._rows.addWidget(AxisField(self.session, (*VARY, *place)))


class ConditionalPanel(BoundWidget):
    """A part of the form that only some studies have."""

    def __init__(self, session: Session, place: KeyPath, condition: Callable[[Any], bool], inner: QWidget) -> None:
        super().__init__(session, place)
        self._condition, self._inner = condition, inner
        self.setLayout(column(inner))
        self.follow()

    def refresh(self) -> None:
        self._inner.setHidden(not self._condition(self.value))


def study_form(session: Session, cluster: Entry) -> list[QWidget]:
    def names() -> tuple[str, ...]:
        return times_and_curve_names(session.validator.scenario)[1] if session.validator.scenario else ()

    def sampling() -> QWidget:
        about = About(N_("Curves to keep"), N_("To draw for each run, or as bands. Uncertain curves keep all."))
        curves = MultiChoiceField(session, (*SWEEP, "curves"), about, names, _("Automatic"))
        return panel(column(form(session, SWEEP, Sweep, only="design samples replicates seed"), curves))

    def cluster_form() -> QWidget:
        advice = _("Empty means all the cores of this computer. Use a Dask cluster only on a network that you trust.")
        return panel(column(cluster, label(advice, look="muted", wrap=True)))

    aim = section(_("Aim"), lambda: policy_form(session), (*SWEEP, "policy"), opened=True)
    return [
        form(session, SWEEP, Sweep, only="goal"),
        ConditionalPanel(session, (*SWEEP, "full"), bool, form(session, SWEEP, Sweep, only="size")),
        section(_("What to vary"), lambda: AxisList(session), VARY, opened=True),
        ConditionalPanel(session, (*SWEEP, "goal"), lambda goal: goal == "policy", aim),
        section(
            _("Sampling"), sampling, *((*SWEEP, key) for key in ("design", "samples", "replicates", "seed", "curves"))
        ),
        section(_("Cluster"), cluster_form),
    ]
