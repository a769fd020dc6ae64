"""Choosing a study's chart, and what goes on its axes."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from episuite.core.i18n import _
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies.charts import available_kinds, chart_specs, default_spec
from episuite.studies.presentation import label_of
from episuite.studies.study import Study

from ..widgets.basics import ComboBox, label, panel, row

MAX_METRICS = 400
TABLE_CHARTS, CURVE_CHARTS = ("lines", "scatter", "heat"), ("curves", "bands")
CHANNELS = dict.fromkeys(TABLE_CHARTS, ("x", "y", "colour")) | dict.fromkeys(
    (*CURVE_CHARTS, "tornado", "correlation", "sobol"), ("y",)
)
"""What can be chosen for each kind of chart."""


class ChartChooser(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.spec: ChartSpec | None = None
        """None is the table."""
        self._study: Study | None = None
        self._specs: list[ChartSpec | None] = []
        self.chart = ComboBox(_("Figure"), narrow=True)
        titles = {"x": _("Across"), "y": _("Show"), "colour": _("Colour")}
        self.channels = {name: ComboBox(title, narrow=True) for name, title in titles.items()}
        self._rows = {name: panel(row(label(titles[name]), (box, 1))) for name, box in self.channels.items()}
        self.chart.setFixedWidth(270)
        self.setLayout(row(self.chart, *((part, 100) for part in self._rows.values()), None, margin=6, spacing=10))
        self.chart.activated.connect(self._choose_chart)
        for box in self.channels.values():
            box.activated.connect(self._choose_channels)

    def set_study(self, study: Study) -> None:
        """What the user chose stays while the study has the same charts."""
        self._study, own = study, chart_specs(study)
        others = [kind for kind in available_kinds(study) if kind not in {spec.kind for spec in own}]
        specs = [*own, *(default_spec(study, kind) for kind in others), None]
        if specs != self._specs:
            self._specs, self.spec = specs, specs[0]
            self.chart.set_options([(k, spec.title if spec else _("Table")) for k, spec in enumerate(specs)])
            self.chart.choose(0)
        self._fill_channels()

    def _fill_channels(self) -> None:
        study, spec = self._study, self.spec
        for channel, box in self.channels.items():
            self._rows[channel].setVisible(used := spec is not None and channel in CHANNELS.get(spec.kind, ()))
            if used and spec and study:
                names = list(study.curves) if spec.kind in CURVE_CHARTS else list(study.metrics)[:MAX_METRICS]
                if spec.kind in TABLE_CHARTS:
                    names = [*study.plan.keys, *names]
                names = list(dict.fromkeys([*names, getattr(spec, channel)]))
                options = [(name, label_of(study.plan.base, name)) for name in names if name]
                box.set_options([("", "–"), *options] if channel == "colour" and spec.kind != "heat" else options)
                box.choose(getattr(spec, channel))

    def _choose_chart(self) -> None:
        self.spec = self._specs[self.chart.value]
        self._fill_channels()
        self.changed.emit()

    def _choose_channels(self) -> None:
        if spec := self.spec:
            chosen = {channel: self.channels[channel].value for channel in CHANNELS[spec.kind]}
            # Neither the old title nor the line drawn beside it fits another metric.
            beside = spec.beside if chosen["y"] == spec.y else ""
            self.spec = spec.model_copy(update=chosen | {"title": "", "beside": beside})
            self.changed.emit()
