"""The options for reading one case file, as a form."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from episuite.core.i18n import _
from episuite.core.problems import input_error, suggestion
from episuite.data.cases.layouts import find_place
from episuite.data.cases.options import ReadOptions
from episuite.data.tables.rows import excerpt

from ..widgets.basics import ComboBox, clear, column, icon_button, label, row, set_tooltip
from ..widgets.dialogs import ask_names
from ..widgets.numbers import parse_date
from .previews import OpenedTable


class ReadOptionsForm(QWidget):
    changed = Signal()
    sheet_chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.table: OpenedTable | None = None
        self._filters: dict[str, tuple[str, ...]] = {}
        auto = (None, _("From the file"))
        self.sheet, self.place = ComboBox(_("Sheet"), narrow=True), ComboBox(_("Place"), narrow=True)
        self.value_columns, self.time = ComboBox(_("Figures"), narrow=True), ComboBox(_("Dates in"), narrow=True)
        orders = [auto, ("dmy", _("Day first")), ("mdy", _("Month first")), ("ymd", _("Year first"))]
        marks = [auto, ("point", _("Point: 1,234.5")), ("comma", _("Comma: 1.234,5"))]
        conversions = [
            (None, _("As they are")),
            ("new", _("Running totals to new cases")),
            ("total", _("New cases to running totals")),
        ]
        self.order, self.decimal = ComboBox(_("Date order"), orders, True), ComboBox(_("Decimal mark"), marks, True)
        self.convert = ComboBox(_("Convert"), conversions, True)
        weeks = [
            auto,
            ("epi", _("Epidemiological, from Sunday")),
            ("iso", _("ISO, from Monday")),
            ("starting", _("Dated by their first day")),
            ("ending", _("Dated by their last day")),
        ]
        self.weeks = ComboBox(_("Weeks"), weeks, True)
        self.filter_column = ComboBox(_("Add a filter"), narrow=True)
        self.year = self._entry(_("Year"), _("If the file gives none"))
        self.start = self._entry(_("Date of day 0"), _("For day numbers"))
        self.name = self._entry(_("Series name"), "value")
        self.place.setEditable(True)
        self.place.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        set_tooltip(self.place, _("Pick a place, or type part of its name."))
        if completer := self.place.completer():
            completer.setCompletionMode(completer.CompletionMode.PopupCompletion)
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
        if entry := self.place.lineEdit():  # what is shown must be what is used
            entry.editingFinished.connect(self._take_typed_place)
        self._chips = column(spacing=0)
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 8, 0)
        for widget in (self.sheet, self.value_columns, self.place):
            self._form.addRow(widget.accessibleName(), widget)
        self._form.addRow(_("Only rows"), self.filter_column)
        self._form.addRow(self._chips)
        for other in (self.convert, self.time, self.weeks, self.order, self.decimal, self.year, self.start, self.name):
            self._form.addRow(other.accessibleName(), other)
        self.place.activated.connect(self._pick_place)
        self._choices = {"column": self.value_columns, "time": self.time, "order": self.order}
        self._choices |= {"decimal": self.decimal, "convert": self.convert, "weeks": self.weeks}
        for widget in self._choices.values():
            widget.activated.connect(self.changed)
        self.sheet.activated.connect(lambda: self.sheet_chosen.emit(self.sheet.value))
        self.filter_column.activated.connect(lambda: self._ask_filter(self.filter_column.value))

    def _entry(self, name: str, hint: str) -> QLineEdit:
        entry = QLineEdit(placeholderText=hint)
        entry.setAccessibleName(name)
        entry.textEdited.connect(self.changed)
        return entry

    def show_table(self, table: OpenedTable, options: ReadOptions) -> None:
        self.table, frame = table, table.frame
        sheets = [(name, name) for name in frame.sheets]
        self.sheet.set_options(sheets if frame.sheet else [(None, _("All")), *sheets])
        self.sheet.choose(frame.sheet or None)
        self.value_columns.set_options(
            [(name, excerpt(name)) for name in table.value_columns]
            + [(name, _("Count rows by {column}", column=excerpt(name))) for name in table.dates]
        )
        self.place.set_options(
            [({}, _("All rows, added"))] + [(place.where, excerpt(place.label)) for place in table.places]
        )
        self.time.set_options([(None, _("From the file"))] + [(name, excerpt(name)) for name in frame.headings])
        self.filter_column.set_options([(None, _("Add a filter…"))] + [(name, excerpt(name)) for name in table.filters])
        self._form.setRowVisible(self.sheet, len(frame.sheets) > 1)
        self._form.setRowVisible(self.place, bool(table.places))
        where = {key: tuple(values) for key, values in options.where.items()}
        matching = [place.where for place in table.places if place.where.items() <= where.items()]
        place = max(matching, key=len, default={})
        self.place.choose(place)
        self.place.setEditText(self.place.itemText(self.place.currentIndex()))
        self._filters = {key: values for key, values in where.items() if key not in place}
        self._show_filters()
        for key, box in self._choices.items():
            box.choose(getattr(options, key))
        self.offer_weeks(False)
        for entry, value in ((self.year, options.year), (self.start, options.start), (self.name, options.name)):
            entry.setText(str(value or ""))

    def offer_weeks(self, weekly: bool) -> None:
        self._form.setRowVisible(self.weeks, weekly or self.weeks.value is not None)

    def _typed_place(self) -> str | None:
        """What the box shows, if it is not the chosen place."""
        text = self.place.currentText().strip()
        return None if text == self.place.itemText(self.place.currentIndex()).strip() else text

    def _take_typed_place(self) -> None:
        if (typed := self._typed_place()) is None or self.table is None:
            return
        found = find_place(self.table.places, typed)
        if found or not typed:
            self.place.choose(found.where if found else {})
            self.place.setEditText(self.place.itemText(self.place.currentIndex()))
        self._pick_place()

    def _pick_place(self) -> None:
        """A place has its own level, which a filter could only contradict."""
        if self.place.value and self.table and self.table.frame.levels:
            self._filter("level", [])
        else:
            self.changed.emit()

    def answer(self, key: str, value: str) -> None:
        self._choices.get(key, self.convert).choose(value)
        self.offer_weeks(False)
        self.changed.emit()

    def options(self) -> ReadOptions:
        """Raises `ScenarioError` for a place, a year or a date that cannot be read."""
        if (typed := self._typed_place()) and self.table:
            text = _("The file has no single place “{name}”.", name=excerpt(typed))
            hint = suggestion(typed, [place.label for place in self.table.places])
            raise input_error("table-no-rows", (), f"{text} {hint}")
        data: dict[str, Any] = {key: box.value for key, box in self._choices.items()}
        if year := self.year.text().strip():
            data["year"] = int(year) if year.isdecimal() and len(year) == 4 else year
        if start := self.start.text().strip():
            data["start"] = parse_date(start) or start
        if clash := [key for key in self._filters if key in self.place.value]:
            text = _("The place and a filter both choose by “{column}”. Remove one.", column=excerpt(clash[0]))
            raise input_error("table-choice", (), text)
        where = self.place.value | self._filters
        return replace(ReadOptions.from_dict(data), where=where, name=self.name.text().strip() or None)

    def _ask_filter(self, name: str | None) -> None:
        self.filter_column.setCurrentIndex(0)
        if name is None or self.table is None or name not in self.table.filters:
            return
        values = {value or _("(empty)"): value for value in self.table.filters[name]}
        chosen = [text for text, value in values.items() if value in self._filters.get(name, ())]
        ask_names(self, excerpt(name), list(values), chosen, lambda kept: self._filter(name, [values[k] for k in kept]))

    def _filter(self, name: str, values: list[str]) -> None:
        self._filters = {key: kept for key, kept in (self._filters | {name: tuple(values)}).items() if kept}
        self._show_filters()
        self.changed.emit()

    def _show_filters(self) -> None:
        clear(self._chips)
        for name, values in self._filters.items():
            self._add_chip(name, values)

    def _add_chip(self, name: str, values: tuple[str, ...]) -> None:
        text = label(f"{excerpt(name)} = {excerpt(', '.join(value or _('(empty)') for value in values))}", wrap=True)
        change = icon_button("pencil", _("Change this filter"), lambda: self._ask_filter(name))
        remove = icon_button("close", _("Remove this filter"), lambda: self._filter(name, []))
        self._chips.addLayout(row((text, 1), change, remove))
