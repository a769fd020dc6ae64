"""Numbers and dates as people type them, and a slider for any range."""

import datetime
import math
import re

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QSlider

from episuite.core.i18n import language

SLIDER_STEPS = 1000


def parse_number(text: str) -> float | None:
    """Reads 0,5 and 0.5 alike, 1e-4, 1/5, 40% and 1.000.000. Only in a case like 1.000 does the language decide."""
    text = re.sub(r"(?<=\d)[\s_](?=\d{3}(?!\d))", "", text.strip()).replace("−", "-")
    if "/" in text:
        top, _slash, bottom = text.partition("/")
        above, below = parse_number(top), None if "/" in bottom else parse_number(bottom)
        return above / below if above is not None and below and math.isfinite(above / below) else None
    if text.endswith("%") and not text.endswith("%%"):
        return (share := parse_number(text[:-1])) and float(f"{share / 100:.15g}")
    usual = "." if language() == "pt_BR" else ","
    for thousands, decimal in (".,", ",."):
        grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{decimal}\d*)?", text)
        if grouped and (thousands == usual or grouped[2] or text.count(thousands) > 1):
            text = text.replace(thousands, "")
            break
    text = text.replace(",", ".")
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) or not math.isfinite(value := float(text)):
        return None
    return int(text) if re.fullmatch(r"[+-]?\d{1,19}", text) else int_if_whole(value)


def int_if_whole(value: float) -> float:
    """A whole number as one, so that the file says 30 and not 30.0."""
    return int(value) if value == int(value) and abs(value) < 1e15 else value


def number_text(value: float, digits: int = 8) -> str:
    whole = isinstance(value, int) or 10**digits <= abs(value) < 1e15
    text = f"{round(value):,}" if whole else f"{value:,.{digits}g}"
    text = text.replace(",", " " if abs(value) >= 10_000 else "")
    return text.replace(".", ",") if language() == "pt_BR" else text


def parse_date(text: str) -> datetime.date | None:
    """Year first, or day first."""
    parts = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)[-/.](\d\d?)[-/.](\d{4})", text.strip())
    try:
        return datetime.date(*map(int, parts.groups()[:3] if parts[1] else parts.groups()[:2:-1])) if parts else None
    except ValueError:
        return None


def round_above(value: float) -> float:
    """The next of 1, 2, 5, 10, 20…"""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))


class NumberSlider(QSlider):
    moved = Signal(object, object)
    """The value, and an object that stays the same during one drag."""

    def __init__(self, name: str, whole: bool = False, logarithmic: bool = False) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._whole, self._logarithmic, self._ends = whole, logarithmic, (0.0, 1.0)
        self._gesture = object()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.valueChanged.connect(self._report)
        self.sliderReleased.connect(self._end_gesture)

    def show_value(self, value: float, ends: tuple[float, float] | None) -> None:
        """Without ends, it runs from zero to a round number well above the value, and keeps that while it can."""
        if self.isSliderDown():
            return
        if ends and ends[0] < ends[1]:
            self._ends = ends
        elif value and not (self.hasFocus() or self._ends[1] / 50 <= value < self._ends[1]):
            self._ends = (
                (0, round_above(2 * value)) if value > 0 else (-round_above(-2 * value), round_above(-2 * value))
            )
        low, high, place = (math.log(max(x, 1e-300)) if self._logarithmic else x for x in (*self._ends, value))
        with QSignalBlocker(self):
            self.setMaximum(
                min(SLIDER_STEPS, round(high - low)) if self._whole and not self._logarithmic else SLIDER_STEPS
            )
            self.setSingleStep(max(1, self.maximum() // 100))
            self.setPageStep(max(1, self.maximum() // 10))
            self.setValue(round(min(1, max(0, (place - low) / (high - low))) * self.maximum()))

    def _report(self, notch: int) -> None:
        (low, high), share = self._ends, notch / self.maximum()
        if self._logarithmic:
            value = float(f"{low * (high / low) ** share:.2g}")
        else:
            value = round(low + (high - low) * share, 2 - math.floor(math.log10((high - low) / 3)))
        value = round(value) if self._whole else int_if_whole(min(high, max(low, value)))
        self.moved.emit(value, self._gesture if self.isSliderDown() else None)

    def _end_gesture(self) -> None:
        self._gesture = object()

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        event.ignore()  # scrolling a form must not change it
