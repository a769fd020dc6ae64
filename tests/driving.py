"""A user's hands and eyes: find what is on the screen by its words, and work it with mouse and keys."""

import time

from episuite.ui.forms.field import Field, reveal
from episuite.ui.widgets import collapsible
from PySide6.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialog,
    QLabel,
    QLineEdit,
    QListWidget,
    QMenu,
    QPushButton,
    QWidget,
)

LEFT, Key, CTRL = Qt.MouseButton.LeftButton, Qt.Key, Qt.KeyboardModifier.ControlModifier


def pause(milliseconds=1):
    """Unlike QTest.qWait, this lets go of the GIL, so that jobs get on."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_until(condition, seconds=300):
    """The limit only ends a test that hangs; the first use of an engine compiles it."""
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it never happened"
        pause(3)


def settle(window):
    """Until every job has ended and every form is built."""
    pause()
    wait_until(lambda: not collapsible._waiting and not (window.session and window.session.jobs.running))
    pause()


def open_scenario(window, source, tab=None):
    """A built-in name, a path, a draft, or None for an empty model. Returns the page in view."""
    if window.session:
        window.session.document.history.setClean()
    window.open(source)
    settle(window)
    return show_tab(window, tab) if tab else window.workspace.page


def show_tab(window, title):
    tabs = window.workspace.tabs
    position = [tabs.tabText(k) for k in range(tabs.count())].index(title)
    QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(position).center())
    settle(window)
    assert tabs.currentIndex() == position
    return window.workspace.page


def find(root, words, kind=QWidget):
    """The first visible widget with this text or accessible name."""
    for widget in root.findChildren(kind):
        text = widget.text() if isinstance(widget, QAbstractButton) else None
        if widget.isVisible() and words in (text, widget.accessibleName()):
            return widget
    raise AssertionError(f"there is no “{words}” on the screen")


def click(root, words=None):
    """A button inside `root`, or `root` itself."""
    widget = root if words is None else find(root, words, QAbstractButton)
    assert widget.isEnabled()
    if isinstance(widget, QPushButton) and widget.menu():  # a click would not return until the menu has closed
        widget.menu().popup(widget.mapToGlobal(QPoint()))
        return
    if widget.focusPolicy() & Qt.FocusPolicy.ClickFocus:
        widget.setFocus()
    QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
    pause()


def field(window, *place):
    """The editor of a key on the page in view, with the sections around it opened."""
    page = window.workspace.page
    reveal(page, place, focus=False)
    settle(window)
    return max(
        (each for each in page.findChildren(Field) if each.place == place and each.isVisible()), key=Field.isEnabled
    )


def type_in(widget, text, then=Key.Key_Return):
    """Replace the text of an entry, or of the entry inside a field or dialog."""
    entry = (
        widget if isinstance(widget, QLineEdit) else next(e for e in widget.findChildren(QLineEdit) if e.isVisible())
    )
    focus(entry)
    QTest.keyClick(entry, Key.Key_A, CTRL)
    QTest.keyClick(entry, Key.Key_Delete)
    QTest.keyClicks(entry, text) if text.isascii() else entry.insert(text)
    if then:
        QTest.keyClick(entry, then)
    pause()


def focus(widget):
    widget.window().activateWindow()
    pause()
    widget.setFocus()


def choose(combo, text):
    """Open a drop-down list, and take the entry with this text."""
    position = combo.findText(text)
    assert position >= 0, [combo.itemText(k) for k in range(combo.count())]
    combo.showPopup()
    combo.view().setCurrentIndex(combo.model().index(position, 0))
    QTest.keyClick(combo.view(), Key.Key_Return)
    pause()


def take(menu, *texts):
    """Click through a menu and its submenus, by the beginnings of their entries. None is the one that is open."""
    menu = menu or QApplication.activePopupWidget()
    for text in texts:
        if not menu.isVisible():
            menu.popup(QPoint(50, 50))
        offered = [action for action in menu.actions() if action.text().startswith(text) and action.isEnabled()]
        assert offered, [action.text() for action in menu.actions()]
        if inner := QMenu.menuInAction(offered[0]):
            menu = inner
        else:
            menu.setActiveAction(offered[0])
            QTest.keyClick(menu, Key.Key_Return)
    while popup := QApplication.activePopupWidget():
        popup.close()
    pause()


def press(window, keys):
    """A shortcut, such as "Ctrl+Z"."""
    window.activateWindow()
    pause()
    combination = QKeySequence(keys)[0]
    QTest.keyClick(window.focusWidget() or window, combination.key(), combination.keyboardModifiers())
    pause()


def drag(widget, start, end):
    start, end = QPointF(start), QPointF(end)
    QTest.mousePress(widget, LEFT, pos=start.toPoint())
    for share in (0.3, 0.7, 1):
        QTest.mouseMove(widget, (start + (end - start) * share).toPoint())
    QTest.mouseRelease(widget, LEFT, pos=end.toPoint())
    pause()


def dialog(window):
    """The dialog that is open, or None."""
    return next((each for each in reversed(window.findChildren(QDialog)) if each.isVisible()), None)


def answer_next(window, words):
    """For a question that blocks until it is answered. Returns a list that receives what was asked."""
    asked = []

    def answer():
        if box := dialog(window):
            timer.stop()
            asked.append(words_in(box))
            next(each for each in box.findChildren(QAbstractButton) if words in each.text().replace("&", "")).click()

    timer = QTimer(window, interval=5)
    timer.timeout.connect(answer)
    timer.start()
    return asked


def words_in(root):
    return "\n".join(label.text() for label in root.findChildren(QLabel) if label.isVisible())


def problems(window):
    """As they are listed at the foot of the window."""
    settle(window)
    listing = window.workspace.problems
    return [listing.item(k).text() for k in range(listing.count())]


def paste(widget, text):
    QApplication.clipboard().setText(text)
    QTest.keyClick(getattr(widget, "table", widget), Key.Key_V, CTRL)
    pause()


def tick(question, *names):
    """In a dialog that lists names, then OK."""
    listing = question.findChild(QListWidget)
    for name in names:
        listing.setCurrentItem(listing.findItems(name, Qt.MatchFlag.MatchExactly)[0])
        QTest.keyClick(listing, Key.Key_Space)
    click(question, "OK")
