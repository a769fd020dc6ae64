"""The forms of a lattice scenario. Keys that have no effect are hidden, and sliders can act in the middle of a run."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.core.problems import KeyPath
from episuite.document.draft import Draft
from episuite.document.fields import SchemaTable, about, is_number
from episuite.models.lattice.schema.space import Network
from episuite.models.lattice.schema.spec import Change, Disease, Lattice, LatticeRun, LatticeSpec, Vaccination

from ...forms.field import BoundWidget
from ...forms.files import FileField
from ...forms.lists import CardList, NamedRows, add_button
from ...forms.scalars import CheckBoxField, ChoiceField, NumberField, translated_choices
from ...forms.schema_forms import field_for, form, heading_section, keys_of, section_of, side_panel
from ...simulation.cases_forms import data_section
from ...state.session import Session
from ...widgets.basics import button, column, icon_button, label, panel, row


def _network_model(draft: Draft) -> Any:
    return draft.get(("network", "model"), "none")


def _disease_model(draft: Draft) -> str:
    return str(draft.get(("disease", "model"), "SIR"))


_RELEVANT_WHEN: dict[str, Callable[[Draft], object]] = {
    "lattice.size lattice.neighbourhood lattice.borders": lambda draft: _network_model(draft) == "none",
    "lattice.fidelity": lambda draft: draft.get(("lattice", "contact")) != "pairs",
    "disease.onset": lambda draft: "E" in _disease_model(draft),
    "disease.cure": lambda draft: _disease_model(draft) != "SI",
    "disease.immunity_loss": lambda draft: _disease_model(draft).endswith("RS"),
    "network.nodes network.degree network.seed": lambda draft: _network_model(draft) not in ("none", "file"),
    "network.rewiring": lambda draft: _network_model(draft) == "small-world",
    "network.file": lambda draft: _network_model(draft) == "file",
    "vaccination.pulse_start vaccination.pulse_every": lambda draft: draft.get(("vaccination", "pulse_coverage")),
}


class _ConditionalField(BoundWidget):
    """Holds a field that is shown while it matters, or has a problem."""

    def __init__(
        self, session: Session, place: KeyPath, inner: QWidget, is_relevant: Callable[[Draft], object]
    ) -> None:
        super().__init__(session, place)
        self._is_relevant = is_relevant
        self.setLayout(column(inner))
        session.status.changed.connect(self.follow)
        if not self.view():  # showing it now, with no parent yet, would open a window
            self.hide()
        self._seen = self.view()

    def view(self) -> bool:
        has_error = any(problem.place == self.place for problem in self.session.status.errors)
        return has_error or bool(self._is_relevant(self.document.draft))

    def refresh(self) -> None:
        self.setVisible(self.view())


class ChangeRecorder(QObject):
    """While it is on, and past step 0, fields show the values at the step in view, and edits become changes there."""

    moved = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.on, self.position = False, 0
        self._dragged: tuple[object, int] = (None, 0)

    @property
    def step(self) -> int:
        return self.position if self.on else 0

    def switch(self, on: bool) -> None:
        self.on = on
        self.moved.emit()

    def go_to(self, position: int) -> None:
        self.position = position
        if self.on:
            self.moved.emit()

    def value(self, draft: Draft, place: KeyPath) -> Any:
        changes = [each for each in draft.tables("changes") if is_number(each.get("step")) and self.step]
        past = [each for each in changes if each["step"] <= self.step and place[-1] in each]
        return sorted(past, key=lambda each: each["step"])[-1][str(place[-1])] if past else draft.get(place)

    def record(self, draft: Draft, place: KeyPath, value: Any, gesture: object) -> Draft:
        """A drag makes one change, at the step where it began."""
        if gesture is None or gesture is not self._dragged[0]:
            self._dragged = gesture, self.step
        if not (step := self._dragged[1]):
            return draft.set(place, value)
        changes = draft.tables("changes")
        position = max((k for k, each in enumerate(changes) if each.get("step") == step), default=len(changes))
        return draft.set(("changes", position, "step"), step).set(("changes", position, place[-1]), value)


class _Recordable(BoundWidget):
    recorder: ChangeRecorder | None = None

    def record_with(self, recorder: ChangeRecorder) -> None:
        self.recorder = recorder
        recorder.moved.connect(self.follow)
        self.follow()

    @property
    def value(self) -> Any:
        return self.recorder.value(self.document.draft, self.place) if self.recorder else super().value

    def commit(self, value: Any, gesture: object = None) -> None:
        draft = self.document.draft
        edited = self.recorder.record(draft, self.place, value, gesture) if self.recorder else None
        self.document.replace(edited or draft.set(self.place, value), gesture)


class _RecordableNumber(NumberField, _Recordable):
    def view(self) -> Any:
        if self.place == ("lattice", "radius"):
            self.default = Lattice().radius if _network_model(self.document.draft) == "none" else 1
        return self.value, self.default


class _RecordableCheckBox(CheckBoxField, _Recordable):
    pass


def _choose_space(session: Session, model: str) -> None:
    """A reach of five cells is near, but five links reach nearly everyone: each space starts from its own default."""
    draft = session.document.draft
    if (model == "none") != (_network_model(draft) == "none"):
        draft = draft.set(("lattice", "radius"), None)
    session.document.replace(draft.set(("network", "model"), model))


def _field(
    session: Session, place: KeyPath, table: type[SchemaTable], recorder: ChangeRecorder | None
) -> QWidget | None:
    info = keys_of(table)[str(place[-1])]
    metadata = about(info)
    if place == ("network", "model"):
        options = translated_choices(metadata)
        return ChoiceField(session, place, metadata, lambda: options, info.default, partial(_choose_space, session))
    if place == ("network", "file"):
        return FileField(session, place, metadata, _("Lists of links") + " (*.csv *.tsv *.txt *.edges *.edgelist)")
    if place[-1] not in Change.model_fields:
        return field_for(session, place, info)
    live = (
        _RecordableCheckBox(session, place, metadata, info.default)
        if info.annotation is bool
        else _RecordableNumber(session, place, metadata, info.default, whole=info.annotation is int)
    )
    if recorder:
        live.record_with(recorder)
    return live


def _table(session: Session, name: str, table: type[SchemaTable], recorder: ChangeRecorder | None) -> QWidget:
    fields = []
    for key in keys_of(table):
        is_relevant = next((test for keys, test in _RELEVANT_WHEN.items() if f"{name}.{key}" in keys.split()), None)
        if field := _field(session, (name, key), table, recorder):
            fields.append(_ConditionalField(session, (name, key), field, is_relevant) if is_relevant else field)
    return panel(column(*fields))


def _change_card(session: Session, place: KeyPath) -> QWidget:
    document, known = session.document, keys_of(Change)

    def make(own: KeyPath) -> QWidget:
        field = field_for(session, own, known[str(own[-1])]) if own[-1] in known else None
        remove = icon_button("close", _("Remove"), partial(document.set, own, None))
        return field if field and own[-1] == "step" else panel(row((field or label(str(own[-1])), 1), remove))

    def add(key: str) -> None:
        name, table = ("lattice", Lattice) if key in Lattice.model_fields else ("disease", Disease)
        document.set((*place, key), document.get((name, key), keys_of(table)[key].default))

    def options() -> list[tuple[str, Callable[[], object]]]:
        absent = [key for key in known if key != "step" and document.get((*place, key)) is None]
        return [(_(about(known[key]).label), partial(add, key)) for key in absent]

    return NamedRows(session, place, make, add_button(_("What changes"), options))


def _changes(session: Session, recorder: ChangeRecorder | None) -> QWidget:
    def add() -> None:
        step = (recorder and recorder.position) or 10
        session.document.append(("changes",), {"step": step})

    def title(change: dict[str, Any]) -> str:
        return _("After step {step}", step=change.get("step", "?"))

    return CardList(
        session, ("changes",), partial(_change_card, session), title, button(_("Add a change"), add, "plus")
    )


def lattice_sections(
    session: Session, opened: Collection[str], recorder: ChangeRecorder | None = None
) -> list[QWidget]:
    builders: dict[str, Callable[[], QWidget]] = {
        "network": partial(_table, session, "network", Network, None),
        "vaccination": partial(_table, session, "vaccination", Vaccination, None),
        "changes": partial(_changes, session, recorder),
        "lattice": partial(_table, session, "lattice", Lattice, recorder),
        "disease": partial(_table, session, "disease", Disease, recorder),
        "run": partial(form, session, ("run",), LatticeRun),
    }
    order = sorted(builders, key=lambda key: key != "run" or key not in opened)
    return [section_of(LatticeSpec, key, builders[key], key in opened) for key in order]


def lattice_forms(
    session: Session,
    opened: Collection[str] = ("lattice", "disease"),
    recorder: ChangeRecorder | None = None,
    cases: bool = False,
) -> QWidget:
    """`cases` is for a tab that draws them."""
    sections = lattice_sections(session, opened, recorder)
    if cases:
        sections.append(data_section(session))
    return side_panel(*sections, heading_section(session))
