"""Draw the gallery's pictures from the examples' own results, and take the manual's screenshots.

Run it on a screen of 1366 x 768: `xvfb-run -s "-screen 0 1366x768x24" python -m scripts.pictures`.
"""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from episuite.ui.gallery import PICTURE
from episuite.ui.views.map import SHADES
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

import episuite
from benchmarks.driving import Driver
from episuite import examples
from episuite.exchange.chance_charts import Layers, fan_chart
from episuite.exchange.curves import Selection, curves
from episuite.exchange.saving import main_chart
from episuite.progress import Progress
from episuite.result import Result
from episuite.running import run_one
from episuite.scenario.scenario import Scenario

ROOT = Path(__file__).resolve().parents[1]
WIDTH, HEIGHT = 2 * PICTURE.width(), 2 * PICTURE.height()
SCREENSHOTS = {
    "simulate": ("covid-microregions", "Simulate"),
    "model": ("seair-births", "Model"),
    "population": ("covid-brazil", "Population"),
    "measures": ("icu-trigger", "Measures"),
    "compare": ("covid-brazil", "Compare"),
}


def draw_lattice(painter: QPainter, scenario: Scenario) -> None:
    with tempfile.TemporaryDirectory() as folder:
        episuite.export(episuite.run(scenario), path := Path(folder, "frame.png"), step=5)
        picture = QImage(str(path))
    painter.drawImage(QRectF(0, (HEIGHT - WIDTH) / 2, WIDTH, WIDTH), picture)


def draw_regions(painter: QPainter, result: Result) -> None:
    assert result.scenario.world is not None
    strata = result.scenario.world.strata
    assert strata.north is not None and strata.east is not None
    ill = result.by_region["I"][int(0.7 * result["I"].argmax())] / strata.size.sum(axis=0)
    scale, radius = (HEIGHT - 18) / np.ptp(strata.north), 7.5 if strata.on_grid else 3
    painter.setPen(Qt.PenStyle.NoPen)
    for east, north, share in zip(
        strata.east - strata.east.mean(), strata.north.max() - strata.north, ill, strict=True
    ):
        painter.setBrush(SHADES[int(63 * (share / ill.max()) ** 0.4)])
        painter.drawEllipse(QPointF(WIDTH / 2 + scale * east, 9 + scale * north), radius, radius)


def draw_curves(painter: QPainter, result: Result) -> None:
    by_town = result.scenario.world and result.scenario.world.strata.groups and not result.variants
    chart = curves(result, Selection(split="groups", column="I")) if by_town else main_chart(result)
    if result.ensemble and not by_town:
        fan = fan_chart(result, Layers("I"))
        chart = replace(fan, lines=tuple(replace(line, shown=line.key in ("runs", "median")) for line in fan.lines))
    scale: Callable[..., Any] = np.log if chart.logarithmic else np.asarray
    (start, end), (low, high) = chart.x_limits(), chart.y_limits()
    for line in chart.shown_lines:
        painter.setPen(QPen(QColor(line.colour), 1.5 if line.style == "faint" else 4))
        up = (scale(np.fmax(line.y, low)) - scale(low)) / (scale(high) - scale(low))
        points = zip((line.x - start) / (end - start) * WIDTH, (HEIGHT - 4) * (1 - up), strict=True)
        for drawn, part in groupby(points, lambda point: bool(np.isfinite(point).all())):
            if drawn:
                painter.drawPolyline(QPolygonF([QPointF(x, y) for x, y in part]))


def thumbnail(name: str) -> QImage:
    scenario, picture = episuite.load(name), QImage(WIDTH, HEIGHT, QImage.Format.Format_ARGB32)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if scenario.kind == "lattice":
            draw_lattice(painter, scenario)
        elif scenario.world and scenario.world.strata.north is not None:
            draw_regions(painter, run_one(scenario, Progress()))
        else:
            draw_curves(painter, episuite.run(scenario))
    return picture


def main() -> None:
    driver = Driver()
    for name in examples.EXAMPLES:
        thumbnail(name).save(str(ROOT / "resources" / "pictures" / f"{name}.png"))
    for name, (example, tab) in SCREENSHOTS.items():
        driver.open(example, tab)
        driver.window.grab().save(str(ROOT / "docs" / "pictures" / f"{name}.png"))
    driver.close()


if __name__ == "__main__":
    main()
