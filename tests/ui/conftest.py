import gc
import sys
import threading

import pytest
from driving import words_in
from episuite.ui.shell.window import Window
from episuite.ui.widgets import collapsible
from PySide6.QtCore import QEvent, QSettings, QTimer
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog

PATIENCE_TICKS = 10


@pytest.fixture
def no_blocking(qapp):
    """A dialog or menu that holds a test up, with nobody to answer it, is closed and fails the test."""
    unanswered, held = [], []

    def look():
        blocker = QApplication.activePopupWidget() or QApplication.activeModalWidget()
        caller = sys._getframe(1)  # whoever runs the event loop; a test that is waiting calls anew each time
        if not blocker or held[-1:] != [caller]:
            held.clear()
        if blocker:
            held.append(caller)
        if len(held) > PATIENCE_TICKS:
            unanswered.append(f"{type(blocker).__name__} from {caller.f_code.co_name}: {words_in(blocker)}")
            held.clear()
            blocker.close()

    timer = QTimer(interval=300, timeout=look)
    timer.start()
    yield
    timer.stop()
    assert not unanswered


@pytest.fixture
def window(qtbot, no_blocking, tmp_path, monkeypatch):
    """The real window, on the gallery, with settings of its own. No job may outlive it."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    monkeypatch.setattr(collapsible, "PAUSE_MS", 0)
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
