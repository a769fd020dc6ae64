"""The chart that only a study of a lattice has."""

import numpy as np

from episuite.core.i18n import _
from episuite.core.progress import Progress
from episuite.output.charts.chart import Chart
from episuite.output.charts.marks import Line
from episuite.output.charts.palette import nth_colour
from episuite.simulation.study_charts import SelectedRuns, StudyChart
from episuite.simulation.sweep_schema import ChartSpec


def group_sizes(runs: SelectedRuns, spec: ChartSpec, _progress: Progress) -> Chart:
    """The distribution of group sizes at each point of the design, as a mean over its replicates."""
    lines = []
    for position, (label, metrics) in enumerate(runs.by_point()):
        by_size = [values for name, values in metrics.items() if name.startswith("group_sizes.")]
        shares = np.array([np.nan_to_num(values).mean() for values in by_size])
        lines.append(Line(str(position), label, np.flatnonzero(shares) + 1.0, shares[shares > 0], nth_colour(position)))
    return Chart(spec.title, _("People in a group"), _("Share of the groups"), tuple(lines), logarithmic=True)


STUDY_CHARTS: dict[str, StudyChart] = {"group-sizes": group_sizes}
