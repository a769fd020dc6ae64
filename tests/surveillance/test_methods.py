"""The table of methods: one file and one line give a method every outlet, and none needs a model."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from support import refusal
from toy_method import alarm_scenario_fixture  # noqa: F401

import episuite
from episuite.core.progress import Progress
from episuite.data.cases.day_axis import Cases
from episuite.surveillance.methods import METHODS


def test_a_new_method_runs_from_python_in_the_range_of_dates(alarm_scenario):
    estimates = episuite.fit(alarm_scenario)
    assert (list(estimates.parts), estimates.rt, estimates.toy_alarm.summary["alarms"]) == (["toy_alarm"], None, 3)
    assert episuite.fit(alarm_scenario.with_values({"fit.last": 3})).toy_alarm.summary["alarms"] == 2


def test_its_settings_and_its_problems_have_their_place(alarm_scenario):
    (problem,) = refusal(alarm_scenario.with_values, {"fit.toy_alarm.threshold": -1}).problems
    assert (problem.code, problem.place) == ("range", ("fit", "toy_alarm", "threshold"))
    (problem,) = refusal(episuite.fit, alarm_scenario.with_values({"fit.first": 9})).problems
    assert (problem.code, problem.place) == ("no-data", ("fit", "toy_alarm"))
    assert refusal(alarm_scenario.with_values, {"fit.other_alarm": {}}).problems[0].code == "unknown-key"


def test_the_command_writes_and_prints_it(alarm_scenario, command, tmp_path):
    alarm_scenario.draft.save(tmp_path / "toy.toml")
    code, printed, _errors = command("fit", "toy.toml", "--out", "out", "--charts", "svg")
    assert (code, "Alarms sounded: 3." in printed) == (0, True)
    assert json.loads((tmp_path / "out/toy-alarm.json").read_text()) == {"threshold": 25, "alarms": 3}
    assert np.loadtxt(tmp_path / "out/toy-alarm.csv", delimiter=",", skiprows=1)[:, 1].tolist() == [0, 1, 0, 1, 1]
    assert (tmp_path / "out/toy-alarm.svg").exists()


def test_the_report_shows_it(alarm_scenario, tmp_path):
    episuite.report(alarm_scenario, tmp_path)
    assert "Toy alarm: Alarms sounded: 3." in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "keys", "headline"),
    [("growth", {}, "Cases double every 6.93 days"), ("rt", {"interval": (0, 0, 0, 0, 1)}, "Rt was 1.49")],
)
def test_the_built_in_methods_need_only_cases(name, keys, headline):
    days, method = np.arange(30.0), METHODS[name]
    cases = Cases("a", "incidence", "day", days, days + 1, 1e4 * np.exp(0.1 * days))
    found = method.run(cases, method.settings(**keys), Progress())
    assert method.present(found).messages[0].text.startswith(headline)


@pytest.mark.parametrize(
    "call",
    [
        "import episuite; print(episuite.estimate_rt([50] * 40, mean=4, sd=2).summary['latest']['rt'])",
        "from episuite.cli import main; sys.argv = 'episuite rt cases.csv --mean 4 --sd 2'.split(); main()",
    ],
    ids=["function", "command"],
)
def test_rt_loads_no_engine_and_no_kind_of_model(call, tmp_path):
    (tmp_path / "cases.csv").write_text("day,cases\n" + "".join(f"{day},50\n" for day in range(40)))
    code = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {call}"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    *_rows, last, modules = done.stdout.splitlines()
    assert float(last.split(",")[3 if "," in last else 0]) == approx(1, abs=0.01)
    heavy = ("numba", "llvmlite", "scipy.stats", "episuite.models", "episuite.simulation.scenario")
    assert [name for name in modules.split() if name.startswith(heavy)] == []
