"""What all editors share: following one place of the document, and showing the problems there."""

from html import escape
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLabel, QScrollArea, QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath, ScenarioError
from episuite.document.fields import About
from episuite.simulation.kind import kind_of

from ..state.session import Session
from ..widgets import dialogs, theme
from ..widgets.basics import Part, column, label, row, set_style, set_tooltip
from ..widgets.collapsible import CollapsiblePanel


class BoundWidget(QWidget):
    """Shows itself again when its `view` of the document changes."""

    def __init__(self, session: Session, place: KeyPath) -> None:
        super().__init__()
        self.session, self.document, self.place = session, session.document, place
        self._seen: Any = self
        self.document.changed.connect(self.follow)
        session.validator.validated.connect(self.follow)

    @property
    def value(self) -> Any:
        return self.document.get(self.place)

    def view(self) -> Any:
        return self.value

    def follow(self) -> None:
        if (view := self.view()) is not self._seen and view != self._seen:
            self._seen = view
            self.refresh()

    def refresh(self) -> None:
        raise NotImplementedError

    def commit(self, value: Any, gesture: object = None) -> None:
        self.document.set(self.place, value, gesture)

    def remove(self) -> None:
        self.document.remove(self.place)

    def show_error(self, error: ScenarioError) -> None:
        dialogs.show_error(self, error)

    def strata_names(self, axis: str) -> tuple[str, ...]:
        scenario = self.session.validator.scenario
        groups, regions = kind_of(scenario).strata_names(scenario) if scenario else ((), ())
        return groups if axis == "groups" else regions


class Field(BoundWidget):
    """A title with its unit, a control, and under them any problem."""

    def __init__(self, session: Session, place: KeyPath, about: About) -> None:
        super().__init__(session, place)
        self.about, self.name = about, _(about.label)
        self.title, self.problem_label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText), label(wrap=True)
        self.title.setMinimumWidth(60)
        self.control: QWidget = self
        self.set_title(self.name, about.unit and _(about.unit), about.help and _(about.help))
        session.status.changed.connect(self._mark)

    def set_title(self, name: str, unit: str, help: str) -> None:
        words = escape(unit).replace(" ", "&nbsp;" if len(unit) < 18 else " ")
        muted = f' <span style="color: {theme.current().muted}">({words})</span>'
        self.title.setText(escape(name) + muted if unit else escape(name))
        set_tooltip(self, help)

    def assemble(
        self, control: QWidget, *beside: Part, below: Part = None, stacked: bool = False, narrow: bool = False
    ) -> None:
        self.control = control
        self.setFocusProxy(control)
        controls = row((control, 1), *beside, spacing=2)
        head: list[Part] = [self.title, controls] if stacked else [row((self.title, 1), (controls, int(not narrow)))]
        self.setLayout(column(*head, *([below] if below else []), self.problem_label, spacing=1))
        self.follow()
        self._mark()

    def _mark(self) -> None:
        for look, problems in (("error", self.session.status.errors), ("warning", self.session.status.warnings)):
            if own := [problem.message for problem in problems if problem.place[: len(self.place)] == self.place]:
                return self.show_problem("\n".join(own[:3]), look)
        return self.show_problem("", "")

    def show_problem(self, text: str, look: str = "error") -> None:
        look = look if text else ""
        self.problem_label.setText(text)
        self.problem_label.setVisible(bool(text))
        set_style(self.problem_label, look)
        set_style(self.control, look)


class FormSection(CollapsiblePanel):
    """A collapsible panel that knows which places are inside it."""

    places: tuple[KeyPath, ...] = ()


def _overlap(one: KeyPath, other: KeyPath) -> bool:
    return one[: len(other)] == other[: len(one)]


def reveal(root: QWidget, place: KeyPath, focus: bool = True) -> bool:
    """Open whatever holds `place`, and go to the editor nearest to it."""
    opened: list[FormSection] = []
    while fresh := [
        section
        for section in root.findChildren(FormSection)
        if section not in opened and not section.isHidden() and any(place[: len(own)] == own for own in section.places)
    ]:
        for section in fresh:
            section.open()
        opened += fresh
    fields = [field for field in root.findChildren(Field) if _overlap(field.place, place)]
    holders = [field for field in fields if len(field.place) <= len(place)]
    found: QWidget | None = (
        max(holders, key=lambda field: (len(field.place), field.isVisibleTo(root), field.isEnabled()))
        if holders
        else next(iter(fields + opened), None)
    )
    if found is None:
        return False
    if focus:
        found.setFocus()
    shown = found if holders or not opened else opened[-1]
    for area in root.findChildren(QScrollArea):
        if area.isAncestorOf(shown):
            QTimer.singleShot(30, shown, lambda area=area: area.ensureWidgetVisible(shown, 0, 20))
    return True
