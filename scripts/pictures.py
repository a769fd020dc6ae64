"""Draw the gallery's pictures from the examples' own results, and take the manual's screenshots.

Run it on a screen of 1366 x 768: `xvfb-run -s "-screen 0 1366x768x24" python -m scripts.pictures`.
"""

import argparse
import datetime
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from episuite.ui.shell.gallery import PICTURE
from episuite.ui.widgets import settings, theme
from episuite.ui.widgets.playback import PlaybackControls
from PIL import Image
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QCursor, QImage, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QAbstractButton

import episuite
from benchmarks.driving import Driver
from episuite.core import i18n
from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.inference.estimates import presentation_of, run_estimate
from episuite.models.compartments.presentation.curves import Selection, curves
from episuite.models.compartments.presentation.ensemble_charts import FanOptions, fan_chart
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Line
from episuite.output.charts.palette import YELLOW_TO_PURPLE
from episuite.simulation import examples
from episuite.simulation.export import main_chart
from episuite.simulation.result import Result
from episuite.simulation.running import run_one
from episuite.simulation.scenario import Scenario, validate

ROOT = Path(__file__).resolve().parents[1]
WIDTH, HEIGHT = 2 * PICTURE.width(), 2 * PICTURE.height()
PICTURES = ROOT / "docs" / "pictures"
ESTIMATES = {"fit-school": "fit", "fit-lockdown": "fit", "fit-rt": "rt", "fit-forecast": "forecast"}
"""The part of the Data and fit tab whose first chart is the example's picture."""


def draw_lattice(painter: QPainter, scenario: Scenario) -> None:
    with tempfile.TemporaryDirectory() as folder:
        episuite.export(episuite.run(scenario), path := Path(folder, "frame.png"), step=5)
        picture = QImage(str(path))
    painter.drawImage(QRectF(0, (HEIGHT - WIDTH) / 2, WIDTH, WIDTH), picture)


def draw_regions(painter: QPainter, result: Result) -> None:
    assert result.scenario.resolved is not None
    strata = result.scenario.resolved.strata
    assert strata.north is not None and strata.east is not None
    ill = result.by_region["I"][int(0.7 * result["I"].argmax())] / strata.size.sum(axis=0)
    scale, radius = (HEIGHT - 18) / np.ptp(strata.north), 7.5 if strata.on_grid else 3
    painter.setPen(Qt.PenStyle.NoPen)
    for east, north, share in zip(
        strata.east - strata.east.mean(), strata.north.max() - strata.north, ill, strict=True
    ):
        painter.setBrush(QColor(YELLOW_TO_PURPLE[int(63 * (share / ill.max()) ** 0.4)]))
        painter.drawEllipse(QPointF(WIDTH / 2 + scale * east, 9 + scale * north), radius, radius)


def result_chart(result: Result) -> Chart:
    by_town = result.scenario.resolved and result.scenario.resolved.strata.groups and not result.variants
    chart = curves(result, Selection(split="groups", column="I")) if by_town else main_chart(result)
    if result.ensemble and not by_town:
        fan = fan_chart(result, FanOptions("I"))
        chart = replace(
            fan, marks=tuple(replace(line, shown=line.key in ("runs", "median"), bands=()) for line in fan.marks)
        )
    return chart


def estimate_chart(name: str, scenario: Scenario) -> Chart:
    return presentation_of(ESTIMATES[name], run_estimate(ESTIMATES[name], scenario, Progress())).charts[0]


def draw_chart(painter: QPainter, chart: Chart) -> None:
    scale: Callable[..., Any] = np.log if chart.logarithmic else np.asarray
    (start, end), (low, high) = chart.x_limits(), chart.y_limits()

    def stretches(x: Any, y: Any) -> list[list[QPointF]]:
        up = (scale(np.fmax(y, low)) - scale(low)) / (scale(high) - scale(low))
        points = zip((x - start) / (end - start) * WIDTH, (HEIGHT - 4) * (1 - up), np.isfinite(x + y), strict=True)
        return [[QPointF(*point[:2]) for point in part] for drawn, part in groupby(points, itemgetter(2)) if drawn]

    for line in chart.shown_marks:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.with_opacity(line.colour, 0.2))
        for below, above in line.bands:
            for lower, upper in zip(stretches(line.x, below), stretches(line.x, above), strict=True):
                painter.drawPolygon(QPolygonF(lower + upper[::-1]))
        dotted = not isinstance(line, Line)
        width = 1.5 if isinstance(line, Line) and line.style == "faint" else 6 if dotted else 4
        painter.setPen(QPen(QColor(line.colour), width, c=Qt.PenCapStyle.RoundCap))
        for points in stretches(line.x, line.y):
            (painter.drawPoints if dotted else painter.drawPolyline)(QPolygonF(points))


def thumbnail(name: str) -> QImage:
    scenario, picture = episuite.load(name), QImage(WIDTH, HEIGHT, QImage.Format.Format_ARGB32)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if name in ESTIMATES:
            draw_chart(painter, estimate_chart(name, scenario))
        elif scenario.kind == "lattice":
            draw_lattice(painter, scenario)
        elif scenario.resolved and scenario.resolved.strata.north is not None:
            draw_regions(painter, run_one(scenario, Progress()))
        else:
            draw_chart(painter, result_chart(episuite.run(scenario)))
    return picture


def shrink(path: Path) -> None:
    """To 256 colours, which leaves about a third of the bytes."""
    with Image.open(path) as picture:
        picture.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(path, optimize=True)


def place(name: str) -> Path:
    folder = PICTURES if i18n.language() == "en" else PICTURES / i18n.language()
    folder.mkdir(exist_ok=True)
    return folder / f"{name}.png"


def press(driver: Driver, text: str) -> None:
    buttons = driver.window.workspace.page.findChildren(QAbstractButton)
    next(each for each in buttons if each.isVisible() and each.text() == _(text)).click()
    driver.settle()


def wind(driver: Driver, position: int) -> None:
    driver.window.workspace.page.findChild(PlaybackControls).timeline.setValue(position)


def estimate(driver: Driver, part: str, text: str = "") -> None:
    driver.window.workspace.page.show_part(part)
    driver.settle()
    if text:
        press(driver, text)


def pin_and_edit(driver: Driver) -> None:
    press(driver, "Pin")
    document = driver.window.session.document
    document.replace(document.draft.set(("parameters", "beta"), 0.4))


def lengthen_distancing(driver: Driver) -> None:
    """As the tutorial does."""
    document = driver.window.session.document
    document.replace(document.draft.set(("interventions", 0, "end"), datetime.date(2026, 7, 25)))


SCREENSHOTS: dict[str, tuple[str, str, Callable[[Driver], None] | None]] = {
    "tutorial": ("first-outbreak", "Simulate", pin_and_edit),
    "simulate": ("covid-microregions", "Simulate", None),
    "model": ("seair-births", "Model", None),
    "population": ("covid-brazil", "Population", None),
    "measures": ("icu-trigger", "Measures", None),
    "compare": ("covid-brazil", "Compare", None),
    "lattice": ("lattice-zones", "Simulate", partial(wind, position=12)),
    "branching": ("branching-vaccine", "Simulate", partial(wind, position=8)),
    "explore": ("study-uncertainty", "Explore", partial(press, text="Run the study")),
    "fit": ("fit-school", "Data and fit", partial(press, text="Fit the model")),
    "rt": ("fit-rt", "Data and fit", partial(estimate, part="rt")),
    "forecast": ("fit-forecast", "Data and fit", partial(estimate, part="forecast", text="Make the forecast")),
    "report": ("first-outbreak", "Report", lengthen_distancing),
}


def photograph(driver: Driver, name: str) -> None:
    if name in SCREENSHOTS:
        example, tab, action = SCREENSHOTS[name]
        driver.open(example, _(tab))
        if action:
            action(driver)
    elif not driver.window.in_gallery:
        driver.window.toggle_gallery()
    for _round in range(3):  # the end of one job starts another
        driver.wait(0.3)
        driver.wait(lambda: not (driver.window.session and driver.window.session.jobs.running))
    if driver.window.session and driver.window.session.status.errors:
        raise SystemExit(f"{name}, in {i18n.language()}: {driver.window.session.status.errors[0].message}")
    driver.window.grab().save(str(place(name)))
    shrink(place(name))


def draw_study(folder: Path) -> None:
    draft = examples.translate(examples.built_in("study-lattice-movement"))
    episuite.sweep(validate(draft).with_values({"sweep.size": "full"}), out=folder)
    for position, figure in enumerate(sorted(folder.glob("figure-*.png")), 1):
        with Image.open(figure) as picture:
            picture.thumbnail((760, 760), Image.Resampling.LANCZOS)
            picture.save(target := place(f"study-lattice-{position}"))
        shrink(target)
        figure.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the gallery's pictures and the manual's, in every language.")
    parser.add_argument("name", nargs="*", help="only these screenshots, and the gallery's pictures of these examples")
    parser.add_argument("--study", type=Path, metavar="DIR", help="also the full lattice study, whose runs stay here")
    asked, driver = parser.parse_args(), Driver()
    QCursor.setPos(1365, 767)
    screenshots, thumbnails = ["gallery", *SCREENSHOTS], [*examples.EXAMPLES, *examples.FITS]
    if unknown := set(asked.name) - {*screenshots, *thumbnails}:
        parser.error(f"no picture is named {', '.join(unknown)}")
    for name in thumbnails:
        if name in asked.name or not asked.name:
            thumbnail(name).save(str(ROOT / "resources" / "pictures" / f"{name}.png"))
    for language in i18n.LANGUAGES:
        settings.remember("theme", "light")
        settings.remember("language", language)
        driver.window.rebuild()
        for name in screenshots:
            if name in asked.name or not asked.name:
                photograph(driver, name)
        if asked.study:
            draw_study(asked.study)
    if driver.window.session:
        driver.close()


if __name__ == "__main__":
    main()
