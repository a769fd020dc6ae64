"""The chart that only a study of a branching process has."""

from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.output.charts.chart import Chart
from episuite.simulation.study_charts import CHARTS_KEY, SelectedRuns, StudyChart
from episuite.simulation.sweep_schema import ChartSpec


def generation_histogram(runs: SelectedRuns, spec: ChartSpec, progress: Progress) -> Chart:
    """The cases in one generation, over the outbreaks of the first run that is selected."""
    from episuite.models.branching.presentation.charts import histogram_chart
    from episuite.models.branching.result import BranchingResult, histogram

    result, generation = runs.rerun_first(progress), spec.generation
    if not isinstance(result, BranchingResult) or generation > result.generations:
        raise input_error("choice", CHARTS_KEY, _("A histogram needs a branching run that reaches its generation."))
    if (bars := histogram(result, generation, progress)) is None:
        raise input_error("too-large", CHARTS_KEY, _("The counts are too large to draw. Choose an earlier generation."))
    extinct = float(result["simulated_extinct"][generation]), float(result["exact_extinct"][generation])
    return histogram_chart(spec.title, _("Cases in generation {count}", count=generation), bars, extinct)


STUDY_CHARTS: dict[str, StudyChart] = {"histogram": generation_histogram}
