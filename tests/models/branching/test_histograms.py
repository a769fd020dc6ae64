"""A generation's histogram accounts for the outbreaks that died out, however wide its bars are."""

import pytest

import episuite
from episuite.core.progress import Progress
from episuite.studies.charts import chart_specs, study_chart


def test_every_generation_of_the_study_has_its_died_out_bar():
    study = episuite.sweep("study-branching-generations")
    for spec in chart_specs(study)[:6]:
        extinct = 0
        for _generation in range(spec.generation):
            extinct = (0.5 + 0.5 * extinct) ** 3
        chart = study_chart(study, spec, Progress())
        runs, _exact, died_out, died_out_exact = chart.marks
        assert died_out_exact.y == pytest.approx([extinct])
        assert died_out.y.sum() + runs.y.sum() == pytest.approx(1, abs=0.02)
        (left,), _base, (right,), _top = died_out.rectangles()
        assert chart.x_range[0] < left < right < runs.rectangles()[0][0]
        assert right - left > (chart.x_range[1] - chart.x_range[0]) / 100
