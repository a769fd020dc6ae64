"""Runs that the machine loses are not saved as finished."""

import json

import pytest
from support import build, refusal

import episuite
from episuite.studies import batches

STUDY = {"kind": "branching", "offspring": {"family": "poisson", "mean": 1.5}, "run": {"runs": 20, "generations": 3}}


@pytest.fixture
def attempts(monkeypatch):
    """The scenarios that were run. The third runs out of memory."""
    real, tried = batches.run_one, []

    def run_one(scenario, *others):
        tried.append(scenario)
        if len(tried) == 3:
            raise MemoryError
        return real(scenario, *others)

    monkeypatch.setattr(batches, "run_one", run_one)
    return tried


def test_a_rerun_retries_only_what_was_lost(command, attempts, tmp_path):
    build(STUDY, sweep={"vary": {"offspring.mean": [1, 2, 3, 4]}}).save("study.toml")
    arguments = "sweep", "study.toml", "--out", "out", "--threads", "1"
    code, said, _notes = command(*arguments)
    assert code == 3 and "3 of 4 runs done. The study is incomplete: 1 run was lost" in said
    assert command(*arguments)[0] == 0
    assert attempts[4:] == [attempts[2]]
    assert json.loads((tmp_path / "out/summary.json").read_text())["failed"] == 0


def test_a_search_does_not_go_on_from_a_round_with_a_lost_run(attempts, tmp_path):
    sweep = {"goal": "policy", "samples": 20, "vary": {"offspring.mean": {"uniform": [1, 2]}}}
    scenario = build(STUDY, sweep=sweep | {"policy": {"minimise": "exact.extinction"}})
    assert "1 run was lost" in str(refusal(episuite.sweep, scenario, 1, out=tmp_path))
    resumed = episuite.sweep(scenario, 1, out=tmp_path)
    assert resumed.resumed and resumed.inputs.tolist() == episuite.sweep(scenario, 1).inputs.tolist()
