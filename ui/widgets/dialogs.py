"""Questions and messages. All show their text as it is."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QMessageBox,
    QWidget,
)

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError
from episuite.data.names import fold

from . import settings
from .basics import Part, button, column, label, row

Buttons = QMessageBox.StandardButton


def message(parent: QWidget | None, text: str, icon: QMessageBox.Icon, buttons: Buttons = Buttons.Ok) -> QMessageBox:
    box = QMessageBox(icon, "EpiSuite", text, buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def confirm(parent: QWidget, question: str) -> bool:
    return message(parent, question, QMessageBox.Icon.Question, Buttons.Yes | Buttons.No).exec() == Buttons.Yes


def decide(parent: QWidget, text: str, *choices: str) -> int | None:
    """A warning with these buttons and Cancel. The first is the safe one. Returns the position of the one pressed."""
    box = message(parent.window(), text, QMessageBox.Icon.Warning, Buttons.Cancel)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
    buttons = [box.addButton(choice, QMessageBox.ButtonRole.AcceptRole) for choice in choices]
    box.setDefaultButton(buttons[0])
    box.exec()
    box.deleteLater()
    return next((position for position, each in enumerate(buttons) if each is box.clickedButton()), None)


def show_error(parent: QWidget, error: ScenarioError) -> None:
    message(parent.window(), str(error), QMessageBox.Icon.Warning).open()


def _label_file_dialog() -> None:
    """Qt's own dialog, used where the system has none, has two labels that Qt's Portuguese lacks."""
    if isinstance(dialog := QApplication.activeModalWidget(), QFileDialog):
        dialog.setLabelText(QFileDialog.DialogLabel.LookIn, _("Look in:"))
        dialog.setLabelText(QFileDialog.DialogLabel.FileType, _("Files of type:"))


def folder_to_open(parent: QWidget, title: str) -> Path | None:
    QTimer.singleShot(0, _label_file_dialog)
    name = QFileDialog.getExistingDirectory(parent, title, str(settings.last_folder()))
    return Path(name) if name else None


def file_to_open(parent: QWidget, title: str, kinds: str) -> Path | None:
    QTimer.singleShot(0, _label_file_dialog)
    name = QFileDialog.getOpenFileName(parent, title, str(settings.last_folder()), f"{kinds};;{_('All files')} (*)")[0]
    return Path(name) if name else None


def file_to_save(parent: QWidget, title: str, stem: str, kinds: Sequence[tuple[str, str]]) -> tuple[Path, int] | None:
    """`kinds` are labels with their suffixes. Returns the path, and which of them was chosen."""
    filters = [f"{text} (*{suffix})" for text, suffix in kinds]
    stem = " ".join("".join(" " if letter in '<>:"/\\|?*' else letter for letter in stem).split())[:80]
    QTimer.singleShot(0, _label_file_dialog)
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(settings.last_folder() / stem), ";;".join(filters))
    if not name:
        return None
    path, kind = Path(name), filters.index(chosen) if chosen in filters else 0
    if path.suffix.lower() not in [suffix for _text, suffix in kinds]:
        path = path.with_name(path.name + kinds[kind][1])
        if path.exists() and not confirm(parent, _("{name} exists already. Replace it?", name=path.name)):
            return None
    settings.remember("folder", str(path.parent))
    return path, kind


class FormDialog(QDialog):
    """Some widgets above OK and Cancel. It stays open, saying why, if `action` refuses what was entered.

    With no action, it has only OK.
    """

    def __init__(self, parent: QWidget, title: str, action: Callable[[], object] | None, *parts: Part) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(380)
        self._action, self._error_label = action, label(look="error", wrap=True)
        standard = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(standard.Ok | standard.Cancel if action else standard.Ok)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.setLayout(column(*parts, self._error_label, self.buttons, margin=12))
        self._error_label.hide()

    def accept(self) -> None:
        self.buttons.setFocus()  # ends any edit under way
        try:
            if self._action:
                self._action()
        except ScenarioError as error:
            self._error_label.setText(str(error))
            self._error_label.show()
        else:
            super().accept()


def ask_text(parent: QWidget, title: str, question: str, text: str, action: Callable[[str], object]) -> None:
    entry = QLineEdit(text)
    entry.setAccessibleName(question)
    entry.selectAll()
    FormDialog(parent, title, lambda: action(entry.text().strip()), label(question, wrap=True), entry).open()


def ask_names(
    parent: QWidget, title: str, options: Sequence[str], chosen: Sequence[str], action: Callable[[list[str]], object]
) -> None:
    """Tick some of `options`."""
    listing, search = QListWidget(), QLineEdit(placeholderText=_("Search"))
    items = [QListWidgetItem(name, listing) for name in dict.fromkeys([*options, *chosen])]
    pressed, touched = Qt.CheckState.Unchecked, list[QListWidgetItem]()
    for item in items:
        item.setCheckState(Qt.CheckState.Checked if item.text() in chosen else Qt.CheckState.Unchecked)

    def narrow(text: str) -> None:
        for item in items:
            item.setHidden(fold(text) not in fold(item.text()))
        touched.clear()

    def tick(state: Qt.CheckState) -> None:
        for item in items:
            if not item.isHidden():
                item.setCheckState(state)

    def finish() -> None:
        if search.text() and len(matches := [item for item in items if not item.isHidden()]) == 1 and not touched:
            matches[0].setCheckState(Qt.CheckState.Checked)  # typing a name and pressing Enter chooses it
        action([item.text() for item in items if item.checkState() == Qt.CheckState.Checked])

    def press(item: QListWidgetItem) -> None:
        nonlocal pressed
        pressed = item.checkState()

    def release(item: QListWidgetItem) -> None:
        """A click on the name counts like one on its box."""
        if item.checkState() == pressed:
            item.setCheckState(Qt.CheckState.Unchecked if pressed == Qt.CheckState.Checked else Qt.CheckState.Checked)

    listing.itemPressed.connect(press)
    listing.itemClicked.connect(release)
    listing.itemChanged.connect(lambda item: touched.append(item))
    search.textChanged.connect(narrow)
    everything = button(_("All"), lambda: tick(Qt.CheckState.Checked))
    nothing = button(_("None"), lambda: tick(Qt.CheckState.Unchecked))
    FormDialog(parent, title, finish, row((search, 1), everything, nothing), listing).open()
