"""Saving a chart as PNG, SVG or PDF."""

from pathlib import Path

from episuite.core.files import require_suffix, save_bytes
from episuite.output.charts.chart import Chart

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def save_chart(chart: Chart, path: Path) -> None:
    from episuite.output.charts.paper import render_chart

    require_suffix(path, PICTURE_SUFFIXES)
    save_bytes(path, render_chart(chart, path.suffix[1:].lower()))
