"""How the real window responds. It needs a screen of 1366 x 768, which may be Xvfb's."""

import os
import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np
from episuite.ui.simulation.compare_page import ComparePage
from episuite.ui.widgets.numbers import NumberSlider
from PySide6.QtCore import QEvent, QObject

from benchmarks.driving import Driver
from benchmarks.timing import duration
from episuite.simulation import examples

# The command itself, with a hook that leaves as soon as the gallery has been painted.
_FIRST_PAINT = """
import gc, os
from episuite import cli
gc.disable()
from episuite.ui.shell.gallery import ExampleCard
paint = ExampleCard.paintEvent
ExampleCard.paintEvent = lambda card, event: (paint(card, event), os._exit(0))
cli.main()
"""


class Paints(QObject):
    """Counts the repaints of a widget that show something new."""

    def __init__(self, widget: Any, state: Any) -> None:
        super().__init__(widget)
        self.count, self._state, self._last = 0, state, state()
        widget.installEventFilter(self)

    def eventFilter(self, _watched: QObject, event: QEvent, /) -> bool:
        if event.type() == QEvent.Type.Paint and self._state() is not self._last:
            self.count, self._last = self.count + 1, self._state()
        return False


def say(what: str, figure: str) -> None:
    print(f"{what:70}{figure}", flush=True)


def play(driver: Driver, title: str, playback: Any, paints: Paints) -> None:
    playback.reset()
    playback.speed.choose(60)
    driver.stall()
    playback.play()
    seconds = driver.wait(3)
    playback.pause()
    say(title, f"{paints.count / seconds:.0f} frames a second, longest stall {duration(driver.stall())}")


def stop(driver: Driver, title: str) -> None:
    driver.wait(1.5)
    assert driver.window.session.jobs.running
    driver.window.workspace.activity.stop_button.click()
    say(f"Stop, {title}", duration(driver.wait(lambda: not driver.window.session.jobs.running)))


def lattice(driver: Driver) -> None:
    for size in (200, 1000):
        page = driver.open("lattice")
        page.document.replace(page.document.draft.with_values({"lattice.size": size, "run.steps": 300}))
        driver.settle()
        play(
            driver,
            f"Lattice of {size} x {size}",
            page.playback,
            Paints(page.lattice.viewport(), lambda page=page: page.frame),
        )
    page.document.replace(page.document.draft.with_values({"lattice.size": 4000, "lattice.moves": 20}))
    stop(driver, "lattice of 4000 x 4000")


def slider(driver: Driver, example: str) -> None:
    page, delays = driver.open(example), []
    handle, paints = page.findChild(NumberSlider), Paints(page.chart.plot.viewport(), lambda: page.chart.chart)
    for _move in range(40):
        before, start = paints.count, time.perf_counter()
        handle.setValue(handle.value() + 3)
        driver.wait(lambda before=before: paints.count > before)  # type: ignore[misc]
        delays.append(time.perf_counter() - start)
    say(
        f"Slider to redrawn curve, {example}",
        f"median {duration(float(np.median(delays)))}, longest {duration(max(delays))}",
    )


def tour(driver: Driver) -> None:
    stalls = {}
    for example in examples.EXAMPLES:
        driver.stall()
        driver.open(example)
        stalls[example, "opening"], tabs = driver.stall(), driver.window.workspace.tabs
        for position in range(tabs.count()):
            tabs.setCurrentIndex(position)
            driver.wait(0.7)
            stalls[example, tabs.tabText(position)] = driver.stall()
    for where in sorted(stalls, key=stalls.__getitem__)[-3:]:
        say(f"Longest stalls over all tabs: {', '.join(where)}", duration(stalls[where]))


def first_compile() -> None:
    driver = Driver()
    driver.wait(0.5)
    for example in ("lattice", "first-outbreak"):
        driver.stall()
        start = time.perf_counter()
        driver.open(example)
        say(
            f"First compile, {example}",
            f"{duration(time.perf_counter() - start)}, longest stall {duration(driver.stall())}",
        )
    driver.close()


def main() -> None:
    with tempfile.TemporaryDirectory() as empty:
        subprocess.check_call(
            [sys.executable, "-m", "benchmarks.window", "cold"], env=os.environ | {"EPISUITE_CACHE": empty}
        )
    driver = Driver()
    for example in ("lattice", "first-outbreak"):
        driver.open(example)
    starts = []
    for _attempt in range(5):
        start = time.perf_counter()
        subprocess.check_call([sys.executable, "-c", _FIRST_PAINT])
        starts.append(time.perf_counter() - start)
    say("From the command to the painted gallery", f"median {duration(float(np.median(starts)))}")
    lattice(driver)
    for example in ("first-outbreak", "covid-brazil"):
        slider(driver, example)
    page = driver.open("covid-microregions")
    play(driver, "Map of 558 microregions", page.playback, Paints(page.atlas.map, lambda: page.atlas.map.shares))
    driver.window.workspace.open(ComparePage)
    stop(driver, "seven policies in 558 microregions")
    tour(driver)
    driver.close()


if __name__ == "__main__":
    first_compile() if sys.argv[1:] == ["cold"] else main()
