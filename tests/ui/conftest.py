import gc
import threading

import pytest
from episuite.ui.widgets import fold
from episuite.ui.window import Window
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog


@pytest.fixture
def window(qtbot, tmp_path, monkeypatch):
    """The real window, on the gallery, with settings of its own. No job may outlive it."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    monkeypatch.setattr(fold, "PAUSE_MS", 0)
    gc.disable()  # as in the application: a collection on a worker could destroy a widget there
    made = Window()
    made.resize(1366, 740)
    made.show()
    qtbot.waitExposed(made)
    made.activateWindow()
    yield made
    while popup := QApplication.activePopupWidget():
        popup.close()
    for dialog in made.findChildren(QDialog):
        dialog.reject()
    made.finish_typing()
    if made.session:
        made.session.document.history.setClean()
    closed = made.close()
    left = [thread for thread in threading.enumerate() if thread.name == "episuite-job"]
    made.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.enable()
    gc.collect(1)
    assert closed
    assert not left


@pytest.fixture
def choose_file(monkeypatch):
    """Answers the system's file dialogs: `choose_file(path)`, or `choose_file(path, "Brazilian")` to pick a filter."""

    def choose(path, kind=""):
        def answer(_parent, _title, _folder, filters):
            return str(path), next(each for each in filters.split(";;") if kind in each)

        monkeypatch.setattr(QFileDialog, "getSaveFileName", answer)
        monkeypatch.setattr(QFileDialog, "getOpenFileName", answer)
        return path

    return choose
