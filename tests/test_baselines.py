"""Every built-in scenario writes what was recorded. After a deliberate change: `python -m scripts.baselines`."""

import copy

import pytest

from scripts import baselines

RECORDED = baselines.read_baselines()


def test_every_built_in_scenario_is_recorded():
    assert list(RECORDED) == [job for name in baselines.example_names() for job in baselines.jobs_of(name)]


@pytest.mark.parametrize("job", RECORDED, ids=lambda job: job.replace(" ", "-"))
def test_the_outputs_are_as_recorded(job, request):
    if job in baselines.DATA_FOLDERS:
        request.getfixturevalue("public_data")
    changes = baselines.differences(job, RECORDED[job], baselines.outputs(job))
    assert not changes, "\n".join(changes[:30])


def test_a_small_change_of_a_rate_is_noticed(monkeypatch):
    job = "run first-outbreak"
    monkeypatch.setitem(baselines.SMALLER, job, ["parameters.gamma=0.200004"])
    changes = baselines.differences(job, RECORDED[job], baselines.outputs(job))
    assert {change.split(" > ")[1] for change in changes} == set(RECORDED[job])


def test_a_renamed_column_and_a_missing_file_are_noticed():
    job = "run first-outbreak"
    found = copy.deepcopy(RECORDED[job])
    found["series.csv"]["recovered"] = found["series.csv"].pop("recoveries")
    del found["comparison.csv"]
    assert len(baselines.differences(job, RECORDED[job], found)) == 2
