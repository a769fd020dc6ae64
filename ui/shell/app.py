"""Starting the window."""

import ctypes
import gc
import signal
import sys
from functools import partial
from importlib import import_module
from pathlib import Path

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from episuite.core.bundle import resource
from episuite.simulation import examples

from ..widgets.collapsible import build_later
from .crash_reporter import CrashReporter
from .window import Window

PRELOAD_AFTER_MS = 300


def tune(application: QApplication) -> None:
    """Keep the GUI thread responsive beside workers that run Python."""
    # Qt gives the GIL away at many calls, and each time it would wait a whole interval to get it back.
    sys.setswitchinterval(5e-5)
    # A collection on a worker could destroy a widget there. A timer on the GUI thread collects instead.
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


def release_memory() -> None:
    """glibc keeps what each worker thread has freed, up to the most that any of them ever held, unless it is asked."""
    gc.collect()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def preload(window: Window) -> None:
    """While the user reads the gallery, import what opening any scenario needs, with paints in between."""
    for module in ("pyqtgraph", "..importing", "..simulation.kind", ".workspace"):
        build_later(window, partial(import_module, module, __package__))


class Application(QApplication):
    asked_to_open = Signal(object)

    def event(self, event: QEvent, /) -> bool:
        """macOS sends a double-clicked file this way, and not as an argument."""
        if isinstance(event, QFileOpenEvent) and event.file():
            self.asked_to_open.emit(Path(event.file()))
            return True
        return super().event(event)


def launch(file: str | None) -> tuple[QApplication, Window]:
    application = Application(["EpiSuite"])
    application.setWindowIcon(QIcon(str(resource("icons", "episuite.svg"))))
    window = Window()
    CrashReporter(window).install()
    application.asked_to_open.connect(window.open, Qt.ConnectionType.QueuedConnection)
    window.released.connect(lambda: QTimer.singleShot(500, window, release_memory))  # once its widgets are gone
    room = window.screen().availableSize()
    window.resize(min(1366, room.width()), min(820, room.height() - 30))
    window.showMaximized() if room.width() <= 1400 else window.show()
    if file is not None:
        window.open(file if file in examples.BUILT_IN and not Path(file).is_file() else Path(file))
    else:
        QTimer.singleShot(PRELOAD_AFTER_MS, window, partial(preload, window))
    tune(application)
    return application, window


def start(file: str | None) -> int:
    application, window = launch(file)
    signal.signal(signal.SIGINT, lambda *_details: QTimer.singleShot(0, window.close))
    window.preparation.start()
    return application.exec()
