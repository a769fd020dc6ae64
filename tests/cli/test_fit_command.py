"""`episuite fit`, and what a fit keeps through edits."""

import csv
import json

import pytest
from support import FIXTURES

import episuite
from episuite.models.compartments import editing
from episuite.simulation import examples
from episuite.simulation.editing import remove_item, rename_item
from episuite.simulation.scenario import validate


def rows(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_files_hold_the_numbers_of_the_api(command, tmp_path):
    code, said, _notes = command("fit", "fit-school", "--out", "saída", "--posterior", "--charts", "svg")
    found, out = episuite.fit(episuite.load("fit-school").with_values({"fit.posterior": {}})), tmp_path / "saída"
    assert code == 0
    assert "95% interval" in said
    assert json.loads((out / "summary.json").read_text(encoding="utf-8")) == found.summary
    assert [float(row["beta"]) for row in rows(out / "posterior.csv")] == found.samples["beta"].tolist()
    assert episuite.load(out / "fitted.toml").to_dict() == found.scenario.to_dict()
    fitted = [float(row["fitted"]) for row in rows(out / "fit.csv")]
    assert fitted == pytest.approx(episuite.run(found.scenario)["I"][1:21], rel=1e-4)
    assert "In bed" in (out / "fit.svg").read_text(encoding="utf-8")


def test_a_fit_that_fails_writes_nothing(command, tmp_path):
    code, said, notes = command("fit", "fit-school", "--out", "out", "--set", "fit.steps=1", "--set", "fit.starts=1")
    assert (code, said) == (2, "")
    assert "did not converge" in notes
    assert not list(tmp_path.glob("out/*"))


def test_a_posterior_that_has_not_converged_is_no_success(command):
    code, _said, notes = command("fit", "fit-school", "--out", "out", "--set", "fit.posterior.steps=100")
    assert code == 3
    assert "cannot be trusted" in notes


def test_the_boarding_school_of_1978(public_data):
    keys = {"data": str(public_data / "outbreaks" / "influenza_england_1978_school.csv"), "time": "date"}
    keys |= {"observe": {"in_bed": "I"}, "free": {"beta": [0.1, 5], "gamma": [0.05, 2]}}
    school = {"data": None, "fit": keys, "population.size": 763, "compartments.I": 1, "run.start": "1978-01-21"}
    found = episuite.fit(episuite.load("fit-school").with_values(school)).summary
    assert found["estimates"] == pytest.approx({"beta": 1.669, "gamma": 0.443}, abs=1e-3)


def test_a_saved_fit_of_format_1_finds_the_rates_that_made_its_file():
    others = dict.fromkeys(f"fit.{part}" for part in ("two_stage", "rt", "growth", "forecast"))
    found = episuite.fit(episuite.load(FIXTURES / "compartments-fit.toml").with_values(others)).summary
    assert found["estimates"] == pytest.approx({"beta": 0.9, "gamma": 0.3}, rel=0.04)
    assert (found["points"], found["posterior"]["converged"], len(found["models"])) == (48, True, 1)


@pytest.mark.parametrize(
    ("name", "values"), [("fit-school", {"beta": 1.4, "gamma": 0.4}), ("fit-lockdown", {"beta": 0.6})]
)
def test_an_example_finds_what_its_description_says(name, values):
    found = episuite.fit(episuite.load(name)).summary
    assert not found["warnings"]
    assert all(found["intervals"][key][0] < value < found["intervals"][key][1] for key, value in values.items())


def test_a_fit_follows_renames_and_removals():
    draft = before = examples.built_in("fit-lockdown").set(("fit", "starts"), 1)
    draft = editing.rename_symbol(editing.rename_symbol(draft, "beta", "b"), "onsets", "sick")
    draft = rename_item(rename_item(draft, ("interventions", 0), "Act no. 5"), ("data", 0), "Seen")
    one, other = (episuite.fit(validate(each)).summary for each in (before, draft))
    assert list(other["estimates"]) == ["b", "I", "interventions.Act no. 5.multiply.b", "interventions.Act no. 5.start"]
    assert other["loss"] == pytest.approx(one["loss"])
    assert list(remove_item(draft, ("interventions", 0)).get(("fit", "free"))) == ["b", "I"]
