"""Peaks, bed-days and the time over capacity come from a run's whole path, not from its reported rows."""

import numpy as np
import pytest

from episuite.models.compartments.presentation.outcomes import burden
from episuite.simulation.result_summary import flat_metrics
from tests.support import move, run

WARD = {
    "population": {"size": 1000},
    "compartments": {"I": "rest", "H": 0, "R": 0},
    "transitions": [move("admissions", "I", "H", "0.2"), move("discharges", "H", "R", "0.1")],
    "outputs": {"crowding": "H * H / 1000"},
    "capacity": {"H": {"beds": 475, "baseline": 100}},
    "labels": {"H": {"role": "hospital"}},
}
TWO_GROUPS = {"groups": ["a", "b"], "size": [400, 600]}


def ward(engine, every, runs=1, **tables):
    settings = {"days": 60, "engine": engine, "step": 0.25, "report_every": every, "seed": 3, "runs": runs}
    return run(WARD, run=settings, contacts={"noise": 0}, **tables)


@pytest.mark.parametrize(("engine", "runs"), [("ode", 1), ("euler", 1), ("noisy", 2), ("binomial", 5), ("exact", 5)])
@pytest.mark.parametrize("population", [{}, TWO_GROUPS])
def test_no_figure_depends_on_reporting(engine, runs, population):
    daily, monthly = (ward(engine, every, runs, population=population) for every in (1, 30))
    assert flat_metrics(monthly.summary) == pytest.approx(flat_metrics(daily.summary), rel=1e-9, nan_ok=True)
    assert burden(monthly)["hospital_bed_days"].value == pytest.approx(burden(daily)["hospital_bed_days"].value)


@pytest.mark.parametrize("engine", ["ode", "euler", "binomial", "exact"])
@pytest.mark.parametrize("population", [{}, TWO_GROUPS])
def test_the_figures_are_those_of_a_finely_reported_path(engine, population):
    every = 2**-8 if engine == "exact" else 2**-6
    found, fine = ward(engine, 60, population=population).summary, ward(engine, every, population=population)
    over = fine["H"] > 375
    for name in ("H", "crowding", "discharges"):
        expected = {"value": fine[name].max(), "time": fine.time[fine[name].argmax()]}
        assert found["peak"][name] == pytest.approx(expected, rel=1e-4, abs=every)
    assert found["bed_days"]["H"] == pytest.approx(np.trapezoid(fine["H"], fine.time), rel=1e-4)
    assert found["capacity"]["H"]["days_over"] == pytest.approx(over.sum() * every, abs=4 * every)
    assert found["capacity"]["H"]["first_day"] == pytest.approx(fine.time[over.argmax()], abs=every)


def test_bed_days_are_discharges_times_the_mean_stay():
    found = ward("ode", 30).summary
    assert found["bed_days"]["H"] == pytest.approx(10 * found["final"]["discharges"], rel=1e-6)
