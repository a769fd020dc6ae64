"""Fields for single values. What cannot be read goes into the draft as typed, and validation says what is wrong."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QSizePolicy

from episuite.core.i18n import _, date_text, ngettext
from episuite.core.problems import KeyPath, ScenarioError, suggestion
from episuite.document import expressions
from episuite.document.fields import About, is_number

from ..state.session import Session
from ..widgets.basics import ComboBox, button, escape_mnemonics
from ..widgets.dialogs import ask_names
from ..widgets.entries import Entry, FormulaEntry
from ..widgets.numbers import NumberSlider, number_text, parse_date, parse_number
from .field import Field

TYPING_PAUSE_MS = 1500


def text_of(value: Any) -> str:
    if isinstance(value, datetime.date):
        return date_text(value)
    return "" if value is None else number_text(value) if is_number(value) else str(value)


def number_or_text(text: str) -> Any:
    value = parse_number(text)
    return text.strip() or None if value is None else value


def translated_choices(about: About) -> list[tuple[Any, str]]:
    return [(value, _(text)) for value, text in about.choices]


class TextField(Field):
    stacked = False

    def __init__(self, session: Session, place: KeyPath, about: About, default: Any = None) -> None:
        super().__init__(session, place, about)
        self.default, self.entry = default, self.make_entry()
        self.entry.entered.connect(self.enter)
        self.build()

    def make_entry(self) -> Entry:
        return Entry(self.name)

    def build(self) -> None:
        self.assemble(self.entry, stacked=self.stacked)

    def read(self, text: str) -> Any:
        return text.strip() or None

    def enter(self, text: str) -> None:
        self.commit(self.read(text))
        self.refresh()

    def refresh(self) -> None:
        self.entry.show_text(text_of(self.default if self.value is None else self.value))


class NumberField(TextField):
    def __init__(
        self, session: Session, place: KeyPath, about: About, default: Any = None, whole: bool = False
    ) -> None:
        self._whole = whole
        super().__init__(session, place, about, default)

    def build(self) -> None:
        self.slider = NumberSlider(self.name, self._whole, self.about.logarithmic) if self.about.slider else None
        if self.slider:
            self.slider.moved.connect(self.commit)
        self.entry.setFixedWidth(96)
        self.assemble(self.entry, below=self.slider, narrow=True)

    def read(self, text: str) -> Any:
        return number_or_text(text)

    def refresh(self) -> None:
        super().refresh()
        if self.slider and is_number(value := self.default if self.value is None else self.value):
            self.slider.show_value(value, self.about.slider)


class TimeField(TextField):
    """A date, or a day's number."""

    def make_entry(self) -> Entry:
        return Entry(self.name, _("yyyy-mm-dd"))

    def read(self, text: str) -> Any:
        return parse_date(text) or (text.strip() if text.count("/") == 1 else number_or_text(text))


class NumbersField(TextField):
    stacked = True

    def read(self, text: str) -> Any:
        # A comma with no space after it may be a decimal mark, unless it is the only separator.
        parts = [part for part in re.split(r",?\s+|;", text.strip().strip("[]")) if part]
        parts = parts[0].split(",") if len(parts) == 1 and parts[0].count(",") > 1 else parts
        return [number_or_text(part) for part in parts if part] or None

    def refresh(self) -> None:
        values = self.default if self.value is None else self.value
        listed = values if isinstance(values, list | tuple) else [values]
        self.entry.show_text("; ".join(text_of(value).replace(" ", "") for value in listed))


class FormulaField(TextField):
    """Offers names while a formula is typed, and says what is wrong with it."""

    stacked = True

    def make_entry(self) -> Entry:
        entry = FormulaEntry(self.name, self.names)
        entry.textEdited.connect(self._check)
        return entry

    def names(self) -> Sequence[str]:
        """Those that the formula may use. With none, only its syntax is checked here."""
        return ()

    def note(self, formula: str) -> tuple[str, str]:
        """What to say under it, and in what style."""
        try:
            known, used = self.names(), expressions.parse(formula).names
        except ScenarioError as error:
            return str(error), "error"
        for name in used if known else ():
            if name not in known and name not in expressions.RESERVED:
                return f"{_('“{name}” is not known here.', name=name)} {suggestion(name, known)}", "error"
        return "", ""

    def _check(self, text: str) -> None:
        is_formula = text.strip() and parse_number(text) is None
        self.show_problem(*(self.note(text) if is_formula else ("", "")))

    def read(self, text: str) -> Any:
        return text.strip() if "/" in text else number_or_text(text)

    def enter(self, text: str) -> None:
        self.show_problem("")
        super().enter(text)


class _ParagraphEdit(QPlainTextEdit):
    def __init__(self, finish: Callable[[], None]) -> None:
        super().__init__(tabChangesFocus=True)
        self._finish = finish

    def focusOutEvent(self, event: QFocusEvent, /) -> None:
        super().focusOutEvent(event)
        self._finish()


class LinesField(Field):
    """A paragraph, or a list with a name on each line."""

    def __init__(
        self, session: Session, place: KeyPath, about: About, enter: Callable[[list[str]], None] | None = None
    ) -> None:
        super().__init__(session, place, about)
        self._enter, self.editor = enter, _ParagraphEdit(self._finish)
        self.editor.setAccessibleName(self.name)
        self.editor.setPlaceholderText(_("One name on each line") if enter else "")
        self.editor.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 12)
        if not enter:  # a paragraph takes long to type, and is in the recovery copy only once it is committed
            pause = QTimer(self, singleShot=True, interval=TYPING_PAUSE_MS)
            pause.timeout.connect(self._finish)
            self.editor.textChanged.connect(pause.start)
        self.assemble(self.editor, stacked=True)

    def _text(self) -> str:
        return "\n".join(map(str, self.value)) if isinstance(self.value, list) else text_of(self.value)

    def _finish(self) -> None:
        if (text := self.editor.toPlainText()).strip() != self._text().strip():
            if self._enter:
                self._enter([name.strip() for name in re.split(r"[\n\t;]", text) if name.strip()])
            else:
                self.commit(text.strip() or None)

    def refresh(self) -> None:
        if self.editor.toPlainText().strip() != self._text():  # or the cursor would jump
            self.editor.setPlainText(self._text())


class CheckBoxField(Field):
    def __init__(self, session: Session, place: KeyPath, about: About, default: bool = False) -> None:
        super().__init__(session, place, about)
        self.default, self.box = default, QCheckBox(escape_mnemonics(self.name))
        self.box.clicked.connect(self._switch)
        self.assemble(self.box, stacked=True)
        self.title.hide()

    def _switch(self, on: bool) -> None:
        self.commit(on)

    def refresh(self) -> None:
        self.box.setChecked(self.default if self.value is None else bool(self.value))


class ChoiceField(Field):
    def __init__(
        self,
        session: Session,
        place: KeyPath,
        about: About,
        options: Callable[[], Sequence[tuple[Any, str]]],
        default: Any = None,
        choose: Callable[[Any], None] | None = None,
    ) -> None:
        super().__init__(session, place, about)
        self.default, self._options, self._choose = default, options, choose or self.commit
        self.choice = ComboBox(self.name, narrow=True)
        self.choice.setToolTip("")
        self.choice.activated.connect(self._chosen)
        self.assemble(self.choice, stacked=any(len(text) > 20 for _value, text in options()))

    def view(self) -> Any:
        return self.value, self._options()

    def _chosen(self) -> None:
        self._choose(self.choice.value)

    def refresh(self) -> None:
        value, options = self.default if self.value is None else self.value, list(self._options())
        if value not in [known for known, _text in options]:
            options.append((value, text_of(value)))
        self.choice.set_options(options)
        self.choice.choose(value)


def name_field(
    session: Session, place: KeyPath, about: About, names: Callable[[], Iterable[str]], empty: str
) -> ChoiceField:
    """One of the names, or none, which reads as `empty`."""
    return ChoiceField(session, place, about, lambda: [(None, empty), *((name, name) for name in names())])


class MultiChoiceField(Field):
    """Some of a list of names."""

    def __init__(
        self, session: Session, place: KeyPath, about: About, options: Callable[[], Sequence[str]], empty: str
    ) -> None:
        super().__init__(session, place, about)
        self._options, self._empty, self.button = options, empty, button("", self._ask)
        self.button.setAccessibleName(self.name)
        self.button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.assemble(self.button)

    def view(self) -> Any:
        return self.value, bool(self._options())

    def _ask(self) -> None:
        chosen = self.document.draft.texts(*self.place)
        ask_names(self, self.name, self._options(), chosen, lambda names: self.commit(names or None))

    def refresh(self) -> None:
        names = self.document.draft.texts(*self.place)
        if len(short := ", ".join(names)) >= 20:
            short = ngettext("{count} chosen", "{count} chosen", len(names))
        self.button.setText(escape_mnemonics(short or self._empty) + "…")
        self.setEnabled(bool(names or self._options()))
