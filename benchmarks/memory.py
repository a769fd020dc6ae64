"""Whether memory levels off in the window, over many runs and many opened files.

python -m benchmarks.memory [--runs 200] [--files 50]
"""

import argparse
import gc
import tempfile
from collections.abc import Callable
from pathlib import Path

import psutil
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication

from benchmarks.driving import Driver
from episuite.simulation import examples

OPENED = ("covid-brazil", "lattice", "branching", "school-by-chance", "two-towns-seir")
ROWS = 5


def measure(driver: Driver, title: str, count: int, act: Callable[[int], object]) -> None:
    """Memory is read as the application leaves it. No collection is forced."""
    print(f"\n| {title} | Resident MB | Python objects | Qt objects | Widgets |\n|---|---|---|---|---|")
    for done in range(1, count + 1):
        act(done)
        if done % max(1, count // ROWS) == 0:
            driver.wait(1)
            resident, objects = psutil.Process().memory_info().rss / 2**20, len(gc.get_objects())
            held = objects + gc.get_freeze_count(), len(driver.window.findChildren(QObject))
            print(f"| {done} | {resident:.0f} | {held[0]} | {held[1]} | {len(QApplication.allWidgets())} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--files", type=int, default=50)
    wanted, driver = parser.parse_args(), Driver()

    def run(done: int) -> None:
        """Every other edit changes a formula, and so compiles new code."""
        document = driver.window.session.document
        if done % 2:
            document.set(("run", "days"), 200 + done)
        else:
            document.set(("transitions", 1, "rate"), f"({rate}) * {1 + done / 1000}")
        driver.wait(lambda: not driver.window.session.jobs.running)

    def open_file(done: int) -> None:
        examples.built_in(OPENED[done % len(OPENED)]).save(path := Path(folder, f"{done}.toml"))
        driver.window.session.document.history.setClean()
        driver.window.open(path)
        tabs = driver.window.workspace.tabs
        for position in range(tabs.count()):
            driver.show(tabs.tabText(position))

    driver.open("covid-brazil")
    rate = driver.window.session.document.get(("transitions", 1, "rate"))
    measure(driver, "Runs", wanted.runs, run)
    with tempfile.TemporaryDirectory() as folder:
        measure(driver, "Files, with every tab", wanted.files, open_file)
        driver.close()


if __name__ == "__main__":
    main()
