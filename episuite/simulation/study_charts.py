"""What a kind of model is given to draw a study's chart of its own."""

from collections.abc import Callable, Mapping
from typing import Protocol

from episuite.core.arrays import Array
from episuite.core.progress import Progress
from episuite.output.charts.chart import Chart
from episuite.simulation.result import Result
from episuite.simulation.sweep_schema import ChartSpec

CHARTS_KEY = ("sweep", "charts")
"""Where a problem with a study's chart is reported."""


class SelectedRuns(Protocol):
    """The runs of a study that a chart's `where` selects."""

    def by_point(self) -> list[tuple[str, Mapping[str, Array]]]:
        """As many points of the design as a legend holds: each one's label, and the metrics of its replicates."""

    def rerun_first(self, progress: Progress) -> Result | None:
        """A study keeps no whole results, so the run is repeated with its seed. None if no run is selected."""


StudyChart = Callable[[SelectedRuns, ChartSpec, Progress], Chart]
