"""Choosing a study's figure, and what goes on its axes."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies.charts import completed, kinds_for, views_of
from episuite.studies.labels import label_of
from episuite.studies.study import Study

from ..widgets.basics import ComboBox, label, panel, row

MAX_OFFERED = 400
USED = {"lines": "x y colour", "scatter": "x y colour", "heat": "x y colour", "trade-off": "", "group-sizes": ""}
USED["histogram"] = ""


class ViewChoices(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.view: ChartSpec | None = None
        """None is the table."""
        self._study: Study | None = None
        self._views: list[ChartSpec | None] = []
        self.figure = ComboBox(_("Figure"), narrow=True)
        titles = {"x": _("Across"), "y": _("Show"), "colour": _("Colour")}
        self.axes = {name: ComboBox(title, narrow=True) for name, title in titles.items()}
        self._parts = {name: panel(row(label(titles[name]), (axis, 1))) for name, axis in self.axes.items()}
        self.figure.setFixedWidth(270)
        self.setLayout(row(self.figure, *((part, 100) for part in self._parts.values()), None, margin=6, spacing=10))
        self.figure.activated.connect(self._choose_figure)
        for axis in self.axes.values():
            axis.activated.connect(self._choose_axes)

    def set_options(self, study: Study) -> None:
        """What the user chose stays while the study has the same figures."""
        self._study, views = study, views_of(study)
        others = [kind for kind in kinds_for(study) if kind not in {view.kind for view in views}]
        found = [*views, *(completed(study, ChartSpec.model_validate({"kind": kind})) for kind in others), None]
        if found != self._views:
            self._views = found
            self.figure.set_options([(k, view.title if view else _("Table")) for k, view in enumerate(found)])
            self.figure.choose(0)
            self.view = found[0]
        self._fill()

    def _fill(self) -> None:
        study, view = self._study, self.view
        for name, axis in self.axes.items():
            self._parts[name].setVisible(used := view is not None and name in USED.get(view.kind, "y").split())
            if used and view and study:
                names = [*study.plan.keys * (view.kind in USED), *list(study.figures)[:MAX_OFFERED]]
                names = list(study.curves) if view.kind in ("curves", "bands") else names
                options = [
                    (each, label_of(study.plan.base, each))
                    for each in dict.fromkeys([*names, getattr(view, name)])
                    if each
                ]
                axis.set_options([("", "–")] * (name == "colour" and view.kind != "heat") + options)
                axis.choose(getattr(view, name))

    def _choose_figure(self) -> None:
        self.view = self._views[self.figure.value]
        self._fill()
        self.changed.emit()

    def _choose_axes(self) -> None:
        if view := self.view:
            chosen = {name: self.axes[name].value for name in USED.get(view.kind, "y").split()}
            # Neither the old title nor the line drawn beside it fits another figure.
            self.view = view.model_copy(
                update=chosen | {"title": ""} | {"beside": view.beside * (chosen["y"] == view.y)}
            )
            self.changed.emit()
