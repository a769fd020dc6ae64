"""The application as its command starts it, in a process of its own, for test_real_process.py.

python watched_start.py SETTINGS ACT [FILE]
"""

import sys
from pathlib import Path

reached = []
sys.addaudithook(lambda event, given: reached.append((event, given)) if event.startswith(("socket.", "urllib.")) else 0)

from driving import click, open_scenario, settle, show_tab, wait_until  # noqa: E402
from episuite.ui.shell import app  # noqa: E402
from episuite.ui.state import recovery  # noqa: E402
from PySide6.QtCore import QSettings  # noqa: E402
from PySide6.QtGui import QFileOpenEvent  # noqa: E402

QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[1])
application, window = app.launch(None)
sys.excepthook = sys.__excepthook__


def edit():
    application.postEvent(application, QFileOpenEvent(sys.argv[3]))  # as macOS does
    wait_until(lambda: window.session)
    window.session.document.set(("parameters", "beta"), 0.77)
    wait_until(lambda: list(recovery.folder().glob("*.json")))
    print("kept", flush=True)
    application.exec()


def recover():
    wait_until(window.notices.isVisible, 30)
    click(window.notices, "Recover")
    assert window.save()


def tour():
    import episuite

    for name in ("first-outbreak", "lattice-network", "branching", "study-teaching-si"):
        open_scenario(window, name)
        tabs = window.workspace.tabs
        for position in range(tabs.count() if name == "first-outbreak" else 0):
            show_tab(window, tabs.tabText(position))
    episuite.export(episuite.run(episuite.load("sir")), Path(sys.argv[1], "result.xlsx"))
    episuite.sweep(episuite.load("study-teaching-si"))
    for key in ("manual", "about"):
        window.commands.actions[key].trigger()
    settle(window)
    print([each for each in reached if each[0] != "socket.gethostname"], "PySide6.QtNetwork" in sys.modules)


{"edit": edit, "recover": recover, "tour": tour}[sys.argv[2]]()
window.close()
