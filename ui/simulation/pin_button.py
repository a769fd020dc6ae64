"""Keeps the result on screen, to compare the next ones with."""

from PySide6.QtWidgets import QPushButton

from episuite.core.i18n import _

from ..state.simulation import SimulationRunner
from ..widgets import theme
from ..widgets.basics import set_tooltip


class PinButton(QPushButton):
    def __init__(self, simulation: SimulationRunner, tip: str) -> None:
        super().__init__(theme.icon("pin-outline"), _("Pin"), autoDefault=False)
        self._simulation = simulation
        set_tooltip(self, tip)
        self.setCheckable(True)
        self.clicked.connect(self._pin)
        simulation.result_changed.connect(self._follow)
        self._follow()

    def _pin(self) -> None:
        self._simulation.pin(self.isChecked())

    def _follow(self) -> None:
        self.setChecked(self._simulation.pinned is not None)
