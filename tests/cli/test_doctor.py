"""`episuite doctor` passes on a sound installation, and fails when an engine or a library is not."""

import math

import pytest
from scipy import optimize
from typer.testing import CliRunner

import episuite
from episuite.cli import application, self_checks
from episuite.cli.self_checks import Check
from episuite.core import i18n

# For each check, a value that its engine could get wrong, and by how much.
SLIPS = [
    {"parameters.gamma": 0.2001},
    {"parameters.beta": 0.48},
    {"parameters.gamma": 0.22},
    {"disease.k": 1.3},
    {"offspring.p": 0.52},
    {"parameters.gamma": 0.2001},
    {"parameters.gamma": 0.2001},
]


def examine():
    return CliRunner().invoke(application.app, ["doctor"])


def test_a_sound_installation_passes_and_tells_its_versions():
    import numpy

    done = examine()
    assert done.exit_code == 0, done.output
    assert done.output.count("  ok  ") == len(self_checks.LIBRARIES) + len(self_checks.CHECKS)
    assert f"EpiSuite {episuite.__version__}" in done.output
    assert numpy.__version__ in done.output


def test_the_final_size_is_the_root_that_it_claims_to_be():
    root = optimize.brentq(lambda z: z - 1 + (1 - 1e-6) * math.exp(-2 * z), 0.5, 1)
    assert root == pytest.approx(self_checks.FINAL_SIZE, abs=1e-8)


@pytest.mark.parametrize(
    ("check", "slip"), list(zip(self_checks.CHECKS, SLIPS, strict=True)), ids=lambda c: getattr(c, "name", "")
)
def test_an_engine_that_is_slightly_wrong_fails(monkeypatch, check, slip):
    for name in ("run", "sweep"):
        sound = getattr(episuite, name)
        monkeypatch.setattr(episuite, name, lambda scenario, sound=sound: sound(scenario.with_values(slip)))
    finding = check.run()
    assert not finding.passed
    assert finding.text.startswith("found")


@pytest.mark.parametrize(
    ("measure", "words"),
    [(lambda: 2, "found 2, expected 1"), (lambda: math.nan, "found nan"), (lambda: 1 / 0, "ZeroDivisionError")],
)
def test_a_failure_sets_the_exit_code_and_the_other_checks_still_run(monkeypatch, measure, words):
    monkeypatch.setattr(self_checks, "LIBRARIES", {"numpy": "numpy"})
    monkeypatch.setattr(self_checks, "CHECKS", (Check("Wrong", measure, 1, 0.1), Check("Right", lambda: 1, 1, 0)))
    done = examine()
    assert done.exit_code == 1
    assert f"FAILED  Wrong  {words}" in done.output
    assert "ok      Right" in done.output
    assert "All checks passed" not in done.output


def test_a_library_that_does_not_load_is_named_in_the_users_language(monkeypatch):
    monkeypatch.setattr(self_checks, "LIBRARIES", {"scipy": "scipy.lost"})
    monkeypatch.setattr(self_checks, "CHECKS", (Check("Right", lambda: 0.5, 0.5, 0),))
    i18n.set_language("pt_BR")
    done = examine()
    assert done.exit_code == 1
    assert "FALHOU  scipy  ModuleNotFoundError" in done.output
    assert "0,5" in done.output


def test_files_in_the_current_folder_do_not_stand_in_for_the_examples(tmp_path, monkeypatch):
    (tmp_path / "sir").write_text("not a scenario")
    monkeypatch.chdir(tmp_path)
    assert self_checks.CHECKS[0].run().passed
