"""A study's charts, against its table."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import episuite
from episuite.core.progress import Progress
from episuite.output.charts.marks import Points
from episuite.simulation.sweep_schema import ChartSpec
from episuite.studies.charts import available_kinds, study_chart
from episuite.studies.presentation import label_of

BETA, GAMMA = "parameters.beta", "parameters.gamma"


def sweep(source, vary, changes=None, **keys):
    return episuite.sweep(episuite.load(source).with_values({**(changes or {}), "sweep": {"vary": vary, **keys}}))


def chart_of(study, kind, **keys):
    return study_chart(study, ChartSpec(kind=kind, **keys), Progress())


@pytest.fixture(scope="module")
def grid():
    return sweep("sir", {BETA: {"log_uniform": [0.1, 0.9], "steps": 9}, GAMMA: {"uniform": [0.1, 0.5], "steps": 5}})


def test_a_cell_holds_its_run(grid):
    chart = chart_of(grid, "heat", colour="final.R")
    assert chart.x_logarithmic and chart.map.values.shape == (5, 9)
    for run in range(len(grid)):
        cell = chart.map.cell_at(grid[BETA][run], grid[GAMMA][run])
        assert (chart.map.ids[cell], chart.map.values[cell]) == (run, grid["final.R"][run])


@pytest.mark.parametrize("spacing", ["uniform", "log_uniform"])
def test_the_contour_follows_r0_of_one(spacing):
    chart = chart_of(sweep("sir", {key: {spacing: [0.1, 0.5], "steps": 9} for key in (BETA, GAMMA)}), "heat")
    assert np.isfinite(chart.map.values).sum() == 81
    assert_allclose(chart.marks[0].x, chart.marks[0].y, atol=1e-6)


def test_a_point_is_at_its_runs_values(grid):
    (points,) = chart_of(grid, "scatter", x=GAMMA, y="final.R", colour="r0").marks
    assert sorted(points.ids) == list(range(len(grid)))
    for values, name in ((points.x, GAMMA), (points.y, "final.R"), (points.colour_by[0], "r0")):
        assert_allclose(values, grid[name][points.ids])


def test_lines_are_means_over_what_is_not_shown(grid):
    line, _points = chart_of(grid, "lines", x=BETA, y="r0").marks
    assert_allclose(line.y, line.x * np.mean(1 / np.linspace(0.1, 0.5, 5)), rtol=1e-5)
    by_colour = [mark for mark in chart_of(grid, "lines", y="r0").marks if isinstance(mark, Points)]
    assert len(by_colour) == 5
    for points in by_colour:
        assert_allclose([points.x, points.y], [grid[BETA][points.ids], grid["r0"][points.ids]])


def test_a_selection_of_no_runs_is_an_empty_chart(grid):
    for kind in ("lines", "scatter", "heat"):
        chart = chart_of(grid, kind, where={GAMMA: 7})
        assert not any(np.isfinite(mark.y).any() for mark in chart.marks)
        assert np.isfinite([chart.x_limits(), chart.y_limits()]).all()


def test_sensitivity_bars_are_on_the_rows_of_their_keys():
    study = sweep(
        "sir", {GAMMA: {"uniform": [0.19, 0.2]}, BETA: {"uniform": [0.3, 0.9]}}, goal="sensitivity", samples=16
    )
    analysis, tornado, sobol = (
        study.sensitivity("r0"),
        *(chart_of(study, kind, y="r0") for kind in ("tornado", "sobol")),
    )
    assert tornado.y_categories == sobol.y_categories == tuple(label_of(study.plan.base, key) for key in (GAMMA, BETA))
    (low, high, *_rest), beta = tornado.marks, analysis["keys"][BETA]
    assert (low.y[0], low.base, [low.x[0], high.x[0]]) == (1, analysis["centre"], beta["tornado"]["gives"])
    total, _first_order, interval, _other = sobol.marks
    assert [total.x[0], *interval.x[:2]] == list(beta["total"].values())
    assert round(total.y[0]) == 1 and interval.y[0] == total.y[0]


def test_a_kind_of_model_brings_its_own_charts(grid):
    branching = sweep("branching", {"offspring.p": [0.2, 0.6]})
    lattice = sweep("lattice", {"lattice.moves": [1, 3]}, {"lattice.size": 20, "run.steps": 20}, replicates=2)
    own = [{"histogram", "group-sizes"} & set(available_kinds(study)) for study in (grid, branching, lattice)]
    assert own == [set(), {"histogram"}, {"group-sizes"}]
    histogram = chart_of(branching, "histogram", where={"offspring.p": 0.6})
    assert_allclose(histogram.marks[1].y[:3], [3 * 0.6 * 0.4**2, 3 * 0.6**2 * 0.4, 0.6**3], atol=1e-9)
    singles = [line.y[0] for line in chart_of(lattice, "group-sizes").marks]
    assert_allclose(singles, lattice.by_point("group_sizes.1"))
    with pytest.raises(episuite.ScenarioError, match="no such chart"):
        chart_of(grid, "histogram")
