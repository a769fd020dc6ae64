"""Colours, icons and the look of the widgets, in light and dark."""

from dataclasses import dataclass

import qtawesome
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication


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


LIGHT = Theme("#F3F4F6", "#FFFFFF", "#1B2129", "#5A6472", "#D3D7DE", "#1769AA", "#E1EEF9", "#B3261E", "#8A5A00")
DARK = Theme("#1E2228", "#15181D", "#E6E9EE", "#A0A9B6", "#3A414C", "#6CB4F0", "#233648", "#FF8A80", "#F0C060")
_current = LIGHT

_STYLE = """
QToolBar {{ border: none; border-bottom: 1px solid {line}; spacing: 2px; padding: 2px 6px; background: {window}; }}
QTabBar::tab {{ padding: 7px 14px; border: none; border-bottom: 3px solid transparent; color: {muted}; }}
QTabBar::tab:selected {{ border-bottom-color: {accent}; color: {text}; }}
QTabBar::tab:hover, QTabBar::tab:focus {{ background: {tint}; }}
QSplitter::handle {{ background: {line}; }}
QToolTip {{ background: {paper}; color: {text}; border: 1px solid {line}; padding: 4px; }}
QLabel[look="muted"] {{ color: {muted}; }}
QLabel[look="error"] {{ color: {error}; }}
QLabel[look="warning"] {{ color: {warning}; }}
QLabel:disabled {{ color: {muted}; }}
QLineEdit[look="error"] {{ border: 1px solid {error}; border-radius: 2px; padding: 2px; background: {paper}; }}
QFrame[look="card"] {{ border: 1px solid {line}; border-radius: 6px; }}
QToolButton[look="heading"] {{ border: 1px solid transparent; font-weight: bold; padding: 3px 0; }}
QToolButton[look="heading"]:focus {{ border-color: {accent}; }}
QWidget[look="paper"] {{ background: {paper}; }}
"""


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
        "#323842" if dark else "#FAFAFB": (role.Button,),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded(theme.muted, 0.6))
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(_STYLE.format(**vars(theme)))


def faded(colour: str | QColor, opacity: float) -> QColor:
    found = QColor(colour)
    found.setAlphaF(opacity)
    return found


def icon(name: str, colour: str | None = None) -> QIcon:
    found: QIcon = qtawesome.icon(
        f"mdi6.{name}", color=colour or _current.text, color_disabled=faded(_current.muted, 0.4)
    )
    return found
