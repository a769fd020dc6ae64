"""Starting the window."""

import gc
import signal
import sys
import traceback
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication, QMessageBox

from episuite import examples
from episuite.bundle import resource
from episuite.engines import cache
from episuite.i18n import _
from episuite.version import VERSION

from .widgets.dialogs import message
from .window import Window


def tune(application: QApplication) -> None:
    """Keep the GUI thread responsive beside workers that run Python."""
    # Qt gives the GIL away at many calls, and each time it would wait a whole interval to get it back.
    sys.setswitchinterval(5e-5)
    # A collection on a worker could destroy a widget there. What survives a second is spared further looks.
    gc.disable()
    gc.freeze()

    modules = len(sys.modules)

    def collect() -> None:
        nonlocal modules
        if len(sys.modules) > modules + 20:  # a library was imported, and its objects would slow every full collection
            modules = len(sys.modules)
            gc.freeze()
        young, middle, old = gc.get_count()
        if young > 700:
            gc.collect(0 if middle < 10 or young > 50_000 else 1 if old < 20 else 2)

    timer = QTimer(application, interval=200)
    timer.timeout.connect(collect)
    timer.start()


def _report_faults(window: Window) -> None:
    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        print(details, file=sys.stderr)
        if not any(box.isVisible() for box in window.findChildren(QMessageBox)):
            text = _("EpiSuite met an unexpected error. Your scenario is still open, and can be saved.")
            box = message(window, text, QMessageBox.Icon.Critical)
            box.setDetailedText(f"EpiSuite {VERSION}\n{details}")
            box.open()

    sys.excepthook = report


def launch(file: str | None) -> tuple[QApplication, Window]:
    application = QApplication(["EpiSuite"])
    application.setWindowIcon(QIcon(str(resource("icons", "episuite.svg"))))
    window = Window()
    _report_faults(window)
    room = window.screen().availableSize()
    window.resize(min(1366, room.width()), min(820, room.height() - 30))
    window.showMaximized() if room.width() <= 1400 else window.show()
    if file is not None:
        window.open(file if file in examples.BUILT_IN and not Path(file).is_file() else Path(file))
    tune(application)
    return application, window


def start(file: str | None) -> int:
    application, window = launch(file)
    signal.signal(signal.SIGINT, lambda *_details: QTimer.singleShot(0, window.close))
    warming = QTimer(application, interval=500)  # on the first start, compile while the gallery is read
    warming.timeout.connect(lambda: None if cache.warm_in_turn() else warming.stop())
    warming.start()
    return application.exec()
