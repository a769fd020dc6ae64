"""Run, pause, step, reset, speed and the timeline."""

import time
from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QSlider, QWidget

from episuite.core.i18n import _

from . import theme
from .basics import ComboBox, icon_button, label, row, set_tooltip

FRAME_MS = 15


class PlaybackControls(QWidget):
    moved = Signal(int)

    def __init__(self, speed: int, describe: Callable[[int], str], ready: Callable[[], bool] = lambda: True) -> None:
        """Playing waits for `ready`, so that a slow model is not asked for frames that it cannot make."""
        super().__init__()
        self._describe, self._ready = describe, ready
        self._frames_due, self._ticked = 0.0, 0.0
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self.play_button = icon_button("play", _("Run"), self.toggle)
        self.step_button = icon_button("step-forward", _("One step"), self.step)
        self.reset_button = icon_button("skip-backward", _("Back to the start"), self.reset)
        self.speed = ComboBox(_("Speed"), [(rate, _("{count} a second", count=rate)) for rate in (1, 2, 5, 10, 30, 60)])
        self.speed.choose(speed)
        self.timeline, self._moment = QSlider(Qt.Orientation.Horizontal), label()
        self.timeline.setAccessibleName(_("Timeline"))
        self.timeline.valueChanged.connect(self._move)
        self.timeline.sliderPressed.connect(self.pause)
        self._moment.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 15))
        self.setLayout(
            row(self.reset_button, self.play_button, self.step_button, (self.timeline, 1), self._moment, self.speed)
        )

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    @property
    def position(self) -> int:
        return self.timeline.value()

    def set_last(self, last: int) -> None:
        self.timeline.setMaximum(last)
        self._moment.setText(self._describe(self.position))

    def _move(self, position: int) -> None:
        self._moment.setText(self._describe(position))
        self.moved.emit(position)

    def _show_state(self) -> None:
        self.play_button.setIcon(theme.icon("pause" if self.playing else "play"))
        set_tooltip(self.play_button, _("Pause") if self.playing else _("Run"))

    def play(self) -> None:
        if self.position == self.timeline.maximum():
            self.timeline.setValue(0)
        self._frames_due, self._ticked = 0, time.monotonic()
        self._timer.start()
        self._show_state()

    def pause(self) -> None:
        self._timer.stop()
        self._show_state()

    def toggle(self) -> None:
        (self.pause if self.playing else self.play)()

    def step(self) -> None:
        self.pause()
        self.timeline.setValue(self.position + 1)

    def reset(self) -> None:
        self.pause()
        self.timeline.setValue(0)

    def _tick(self) -> None:
        now, before = time.monotonic(), self._ticked
        self._ticked, self._frames_due = now, min(2.0, self._frames_due + (now - before) * self.speed.value)
        if self._frames_due >= 1 and self._ready():
            self._frames_due -= 1
            self.timeline.setValue(self.position + 1)
            if self.position == self.timeline.maximum():
                self.pause()

    def hideEvent(self, _event: QHideEvent, /) -> None:
        self.pause()
