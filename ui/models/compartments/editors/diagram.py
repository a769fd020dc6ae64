"""Editing a model by its flow diagram."""

from functools import partial

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QKeyEvent, QMouseEvent, QPainter, QPen, QTransform
from PySide6.QtWidgets import QMenu

from episuite.core.i18n import _
from episuite.core.problems import KeyPath, input_error
from episuite.document.draft import Draft
from episuite.document.expressions import parse
from episuite.models.compartments import editing
from episuite.simulation.editing import remove_item

from ....forms.scalars import number_or_text
from ....state.session import Session
from ....widgets.basics import label, set_style
from ....widgets.canvas import Canvas, curved_path, draw_arrow
from ....widgets.dialogs import FormDialog
from ....widgets.entries import FormulaEntry
from ....widgets.theme import Theme
from .flow_chart import FlowChart
from .formulas import formula_names, new_parameters_note
from .model_forms import ask_compartment
from .quantities import ask_label, ask_new_name

HANDLE = 8


class DiagramEditor(Canvas):
    """Drag a box to move it, and the dot on its edge to draw an arrow."""

    chosen = Signal(object)

    def __init__(self, session: Session) -> None:
        super().__init__(_("Flow diagram"))
        self._session, self._document = session, session.document
        self._chart, self._drawn = FlowChart(self._document.draft), self._document.draft
        self.selected: KeyPath = ()
        self._hovered: str | None = None
        self._moving: tuple[str, QPointF] | None = None
        self._drawing: tuple[str, QPointF] | None = None
        self._view, self._gesture = QTransform(), object()
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._document.changed.connect(self.update)
        session.status.changed.connect(self.update)

    @property
    def chart(self) -> FlowChart:
        if self._drawn is not self._document.draft:
            self._chart, self._drawn = FlowChart(self._document.draft), self._document.draft
        return self._chart

    @property
    def view(self) -> QTransform:
        """It fits the whole diagram, but holds still while something is dragged."""
        if not (self._moving or self._drawing):
            bounds = self.chart.bounds().adjusted(-24, -24, 24, 24)
            scale = min(1.25, self.width() / bounds.width(), self.height() / bounds.height())
            shift = QRectF(self.rect()).center() - bounds.center() * scale
            self._view = QTransform(scale, 0, 0, scale, shift.x(), shift.y())
        return self._view

    def handle(self, name: str) -> QPointF:
        return self.chart.boxes[name].bottomRight() - QPointF(2, 2)

    def _point(self, event: QMouseEvent | QContextMenuEvent) -> QPointF:
        return self.view.inverted()[0].map(event.position() if isinstance(event, QMouseEvent) else QPointF(event.pos()))

    def draw(self, painter: QPainter, look: Theme) -> None:
        if not self.chart.boxes:
            self.draw_notice(
                painter, look, _("Double-click here to add the first compartment, or start from a preset.")
            )
            return
        painter.setTransform(self.view, True)
        live = painter.device() is self
        invalid = frozenset(problem.place[:2] for problem in self._session.status.errors if live)
        self.chart.draw(painter, look, self.selected if live else (), invalid)
        for name in self.chart.boxes if live else ():
            painter.setPen(QPen(QColor(look.accent), 1.5))
            painter.setBrush(QColor(look.accent if name == self._hovered else look.paper))
            painter.drawEllipse(self.handle(name), 5, 5)
        if self._drawing:
            source, tip = self._drawing
            draw_arrow(painter, curved_path(self.handle(source), tip, 0), QPen(QColor(look.accent), 2))

    def _handle_under(self, point: QPointF) -> str | None:
        return next(
            (name for name in self.chart.boxes if (self.handle(name) - point).manhattanLength() < 2 * HANDLE), None
        )

    def _under(self, point: QPointF) -> KeyPath:
        if name := self.chart.box_under(point):
            return ("compartments", name)
        position = self.chart.arrow_under(point)
        return () if position is None else ("transitions", position)

    def _select(self, place: KeyPath) -> None:
        self.selected = place
        self.update()
        if place:
            self.chosen.emit(place)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        point = self._point(event)
        if event.button() == Qt.MouseButton.LeftButton and (source := self._handle_under(point)):
            self._drawing = source, point
            return
        self._select(self._under(point))
        if event.button() == Qt.MouseButton.LeftButton and (name := self.chart.box_under(point)):
            self._moving, self._gesture = (name, self.chart.boxes[name].center() - point), object()

    def _with_positions(self) -> Draft:
        """With every box where it is now, so that an edit moves no other."""
        places = {name: [round(box.center().x()), round(box.center().y())] for name, box in self.chart.boxes.items()}
        return self._document.draft.set(("diagram",), places)

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        point = self._point(event)
        if self._drawing:
            self._drawing = self._drawing[0], point
        elif self._moving and self._moving[0] in self.chart.boxes:
            name, centre = self._moving[0], point + self._moving[1]
            if (centre - self.chart.boxes[name].center()).manhattanLength() > 5:
                place = [5 * round(centre.x() / 5), 5 * round(centre.y() / 5)]
                self._document.replace(self._with_positions().set(("diagram", name), place), self._gesture)
        self._hovered = self._handle_under(point)
        usual = Qt.CursorShape.OpenHandCursor if self.chart.box_under(point) else Qt.CursorShape.ArrowCursor
        self.setCursor(Qt.CursorShape.CrossCursor if self._hovered else usual)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        point, drawing = self._point(event), self._drawing
        self._moving = self._drawing = None
        self.update()
        if drawing and (target := self.chart.box_under(point, margin=14)) != drawing[0]:
            self.ask_transition(drawing[0], target)

    def mouseDoubleClickEvent(self, event: QMouseEvent, /) -> None:
        point = self._point(event)
        if self._under(point):
            self._edit_selected()
        else:
            ask_compartment(self, self._session, [round(point.x()), round(point.y())], self._with_positions)

    def _edit_selected(self) -> None:
        if self.selected[:1] == ("compartments",):
            ask_new_name(self, self._session, str(self.selected[1]))
        elif given := self._document.draft.table(*self.selected) if self.selected else None:
            key = next((key for key in editing.FORMULA_KEYS if key in given), "rate")
            self.ask_transition(given.get("from"), given.get("to"), (*self.selected, key))

    def _remove_selected(self) -> None:
        draft, place, self.selected = self._document.draft, self.selected, ()
        if place and draft.get(place) is not None:
            is_box = place[0] == "compartments"
            self._document.replace(editing.remove_symbol(draft, str(place[1])) if is_box else remove_item(draft, place))

    def ask_transition(self, source: str | None, target: str | None, place: KeyPath = ()) -> None:
        """A new one, unless `place` holds a formula to change."""
        document, note = self._document, label(wrap=True)
        infects = any(move.get("infection") for move in document.draft.tables("transitions"))
        example = "mu * N" if not source else "1 / 5" if infects or not target else "beta * contact(I)"
        hint = _("For example: {formula}", formula=example)
        entry = FormulaEntry(_("Rate"), lambda: formula_names(document.draft), hint)
        entry.setText(str(document.get(place, "")) if place else "")
        note.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        note.setAlignment(Qt.AlignmentFlag.AlignTop)

        def formula() -> str:
            return entry.text().strip() if "/" in entry.text() else str(number_or_text(entry.text()))

        def check() -> None:
            text, look = new_parameters_note(document.draft, formula() if entry.text().strip() else "")
            usual = _(
                "Use numbers, parameters, compartments, N and t. "
                "contact(I) is the share of one's contacts who are in I."
            )
            note.setText(text or usual)
            set_style(note, look or "muted")

        def store() -> None:
            if not entry.text().strip():
                raise input_error("missing", (), _("This cannot be empty."))
            parse(formula())
            if place:
                document.replace(editing.with_parameters_of(document.draft.set(place, formula()), formula()))
            else:
                document.replace(editing.with_transition(self._with_positions(), source, target, formula()))

        entry.textChanged.connect(check)
        check()
        per_person = place[-1] == "rate" if place else bool(source)
        question = _("The rate, per person in {name} per day:", name=source) if per_person else _("People per day:")
        # The note is above, since the list of suggestions opens below.
        FormDialog(self, f"{source or ''} → {target or ''}", store, note, label(question, bold=True), entry).open()

    def contextMenuEvent(self, event: QContextMenuEvent, /) -> None:
        menu, place = QMenu(self), self.selected
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if not place:
            menu.addAction(_("Add a compartment"), partial(ask_compartment, self, self._session))
        else:
            is_box = place[0] == "compartments"
            name = str(place[1] if is_box else self._document.get((*place, "name")))
            menu.addAction(_("Rename…") if is_box else _("Change the rate…"), self._edit_selected)
            menu.addAction(_("Label, unit and role…"), partial(ask_label, self, self._session, name))
            if is_box:
                menu.addAction(_("Add births or arrivals…"), partial(self.ask_transition, None, name))
                menu.addAction(_("Add deaths or departures…"), partial(self.ask_transition, name, None))
            menu.addAction(_("Remove"), self._remove_selected)
        menu.popup(event.globalPos())

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        keys = Qt.Key
        places: list[KeyPath] = [("compartments", name) for name in self.chart.boxes]
        places += [("transitions", position) for position in self.chart.arrows]
        if event.key() in (keys.Key_Delete, keys.Key_Backspace):
            self._remove_selected()
        elif event.key() in (keys.Key_Return, keys.Key_Enter, keys.Key_F2):
            self._edit_selected()
        elif event.key() in (keys.Key_Left, keys.Key_Right) and places:
            step = 1 if event.key() == keys.Key_Right else -1
            position = places.index(self.selected) + step if self.selected in places else 0
            self._select(places[position % len(places)])
        else:
            super().keyPressEvent(event)
