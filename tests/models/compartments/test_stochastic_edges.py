import numpy as np
import pytest
from support import SIR, build, move, refusal, run

from episuite.core.progress import Progress, Stopped
from episuite.models.compartments.engine.stochastic import batches
from episuite.simulation.running import run_all

WHOLE = ["exact", "binomial"]


def model(compartments, *moves, size=100, **keys):
    base = {"population": {"size": size}, "compartments": compartments, "transitions": moves}
    return base | {"run": {"days": 10, "seed": 1, "runs": 300} | keys}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("engine", [*WHOLE, "noisy"])
def test_many_short_runs_report_progress_and_stop(engine, threads):
    seen = []

    def listen(done):
        seen.append(done)
        if done > 0.1:
            progress.stop()

    progress = Progress(listen)
    with pytest.raises(Stopped):
        run_all(build(SIR, run={"engine": engine, "runs": 640, "seed": 1}, population={"size": 50}), progress, threads)
    assert max(seen) < 0.6


@pytest.mark.parametrize("step", [0.2, 1, 2])
def test_binomial_doses_are_all_given_and_in_order(step):
    doses = move("doses", "S", "V", people=100, order=["b", "a"])
    result = run(
        model({"S": "rest", "V": 0}, doses, size=[500, 300, 0], engine="binomial", step=step, report_every=2),
        population={"groups": ["a", "b", "c"]},
        interventions=[{"name": "splits a step", "start": 0.5, "multiply": {"k": 2}}],
        parameters={"k": 1},
    )
    assert result["V"][:4] == pytest.approx([0, 200, 400, 600], abs=4) and result["V_min"][-1] == 800
    assert result.by_group["V"][1, 0] < 5 and result.by_group["V"][2, 1] == pytest.approx(300, abs=1)


def test_binomial_numbers_of_people_are_met_beside_other_exits():
    moves = move("taken", "X", "Y", flow=20), move("lost", "X", None, 0.1)
    result = run(model({"X": "rest", "Y": 0}, *moves, engine="binomial", step=1))
    assert result["Y"][:3] == pytest.approx([0, 20, 40], abs=1) and result["X_max"][-1] == 0
    assert result["lost"][1] == pytest.approx(-100 * np.expm1(-0.1), abs=0.6)
    result = run(
        model({"S": "rest", "I": [10, 0]}, size=[100, 0], engine="binomial"),
        population={"regions": ["a", "b"]},
        flows=[{"between": "regions", "unit": "people", "matrix": [[0, 20], [0, 0]]}],
    )
    assert (result.by_region["S"] + result.by_region["I"])[[1, 3, 9], 1] == pytest.approx([20, 60, 100], abs=1.2)


def test_a_flow_that_is_a_multiple_of_its_source_is_a_rate():
    one, other = (
        run(model({"X": "rest"}, move("out", "X", None, **how), engine="binomial"))
        for how in ({"rate": 0.5}, {"flow": "0.5 * X"})
    )
    assert np.array_equal(one["X"], other["X"])


def test_rounding_makes_no_people():
    result = run(model({"S": "rest", "R": 2.5, "I": 0.5}, size=3, engine="exact", runs=1))
    assert [result[name][0] for name in "SIR"] == [0, 1, 2]
    base = model({"S": "rest", "A": 1, "B": 1, "C": 1}, size=[1, 1, 1], engine="exact", runs=1)
    result = run(base, population={"groups": ["a", "b", "c"]})
    assert [result.by_group[name][0].tolist() for name in "ABC"] == np.eye(3).tolist()


def test_an_explosion_is_named_before_the_exact_engine_starts():
    error = refusal(run, model({"X": 10}, move("born", None, "X", flow="X"), engine="exact", days=1000))
    assert "“born”" in str(error) and "blows up" in str(error)


@pytest.mark.parametrize(
    "flow", [{"matrix": [[0.5, 0], [0, 0]]}, {"matrix": [[0, 1e4], [1e4, 0]], "compartments": ["R"]}]
)
def test_the_estimate_counts_travellers_who_are_not_there_on_day_0(flow):
    tables = {"population": {"groups": ["a", "b"]}, "flows": [{"between": "groups", "unit": "share"} | flow]}
    assert refusal(run, SIR, run={"engine": "exact"}, **tables).problems[0].code == "too-slow"


def test_the_pace_is_judged_where_the_equations_give_no_estimate(monkeypatch):
    monkeypatch.setattr(batches, "CHUNKS_BEFORE_ESTIMATE", 2)
    base = model({"S": "rest", "I": 1e11}, move("cases", "S", "I", "I / N"), size=[1e12, 0], engine="exact")
    assert refusal(run, base, population={"groups": ["a", "empty"]}).problems[0].code == "too-slow"


def test_an_output_that_some_runs_leave_undefined_has_no_quantiles():
    base = model({"X": "rest", "Y": 0}, move("out", "X", "Y", 1), size=1, engine="exact", days=2)
    result = run(base, outputs={"some": "Y / Y", "never": "log(-1 - X)"})
    assert np.isnan([result["some"][-1], result["some_q05"][-1], result["some_q50"][-1]]).all()
    assert result.summary["peak"]["never"] == {"value": None, "time": None}
