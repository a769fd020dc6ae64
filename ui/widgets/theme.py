"""Colours, icons and the look of the widgets, in light and dark."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import qtawesome
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QToolTip


@dataclass(frozen=True)
class Theme:
    window: str
    paper: str
    text: str
    muted: str
    line: str
    accent: str
    tint: str
    error: str
    warning: str
    notice: str


LIGHT = Theme(
    "#F3F4F6", "#FFFFFF", "#1B2129", "#5A6472", "#D3D7DE", "#1769AA", "#E1EEF9", "#B3261E", "#8A5A00", "#FFF3D1"
)
DARK = Theme(
    "#30353D", "#191C21", "#E6E9EE", "#AEB6C2", "#4A525F", "#6CB4F0", "#2F4760", "#FF8A80", "#F0C060", "#4A4028"
)
_current = LIGHT

_TABS = """
QTabBar::tab {{ padding: 7px 11px; border: none; border-bottom: 3px solid transparent; color: {muted}; }}
QTabBar::tab:selected {{ border-bottom-color: {accent}; color: {text}; }}
QTabBar::tab:hover, QTabBar::tab:focus {{ background: {tint}; }}
QTabBar::tab:disabled {{ color: {line}; }}
"""


def tab_style() -> str:
    """Only single widgets get a style sheet: one for the application doubles the time to build a form."""
    return _TABS.format(**vars(_current))


def current() -> Theme:
    return _current


def apply(choice: str) -> None:
    """`choice` is "light", "dark", or anything else for the system's."""
    global _current
    dark = choice == "dark" or (choice != "light" and QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark)
    _current = theme = DARK if dark else LIGHT
    role, palette = QPalette.ColorRole, QPalette(QColor(theme.window))
    colours = {
        theme.paper: (role.Base, role.ToolTipBase, role.HighlightedText),
        theme.window: (role.Window, role.AlternateBase),
        theme.text: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        theme.accent: (role.Highlight, role.Link, role.Accent),
        theme.muted: (role.PlaceholderText,),
        "#3A404A" if dark else "#FAFAFB": (role.Button,),
        theme.line: (role.Mid,),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, with_opacity(theme.muted, 0.6))
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if application.style().name() != "fusion":
        application.setStyle("Fusion")
    application.setPalette(palette)
    QToolTip.setPalette(palette)
    # Fusion draws a check box's outline in a darker shade of the window's colour, which a dark window hides.
    outlined = QPalette(palette)
    outlined.setColor(role.Window, QColor("#C8D0DC" if dark else "#C0C4CC"))
    menus = QPalette(palette)  # in the dark, a menu would have the colour of the chart behind it
    menus.setColor(role.Base, QColor("#3A404A" if dark else theme.paper))
    for widgets, own in (("QCheckBox", outlined), ("QListWidget", outlined), ("QMenu", menus)):
        application.setPalette(own, widgets)  # type: ignore[arg-type]  # the stubs ask for bytes, but it takes text


def with_opacity(colour: str | QColor, opacity: float) -> QColor:
    found = QColor(colour)
    found.setAlphaF(opacity)
    return found


@cache
def _icon_font() -> Any:
    """Only the one that we use. Left to itself, QtAwesome loads twelve, and on Windows installs them for the user."""
    folder = Path(qtawesome.__file__).with_name("fonts")
    font, charmap = (next(folder.glob(f"materialdesignicons6-*.{suffix}")).name for suffix in ("ttf", "json"))
    return qtawesome.IconicFont(("mdi6", font, charmap, str(folder)))


def icon(name: str, colour: str | None = None) -> QIcon:
    found: QIcon = _icon_font().icon(
        f"mdi6.{name}", color=colour or _current.text, color_disabled=with_opacity(_current.muted, 0.4)
    )
    return found
