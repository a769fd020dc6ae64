"""A report never mixes fitted values with others, and never shows a failed fit as a success."""

import pytest
from reports.perusal import composed, front_page, section, tables, words

import episuite
from episuite.core.progress import Progress
from episuite.document.draft import Draft
from episuite.inference.estimates import run_estimate
from episuite.output.reporting.document import Callout
from episuite.simulation.scenario import validate


@pytest.fixture(scope="module")
def school():
    """Its cases were simulated with beta 1.4 and gamma 0.4, and it starts from 0.9 and 0.25."""
    return episuite.load("fit-school").with_values({"fit.starts": 2})


def notice(report):
    return next(block.message for block in report.sections[0].blocks if isinstance(block, Callout))


def parameters(report):
    return {row[0].split()[0]: (float(row[2]), row[-1]) for row in tables(section(report, "Parameters"))[0].rows}


def test_a_fit_that_is_not_applied_is_kept_apart_from_the_projections(school):
    report = composed(school)
    observed, projected = front_page(report).split("What the scenario projects")
    assert "R0 is 3.44" in observed and "3.6" not in observed
    assert "R0 = 3.6" in projected and "3.44" not in projected
    assert notice(report).level == "warning" and "not the fitted ones" in notice(report).text
    assert section(report, "Results").blocks[0] == Callout(notice(report))
    assert parameters(report) == {"beta": (0.9, "Not stated"), "gamma": (0.25, "Not stated")}
    estimates = tables(section(report, "Fit"))[0]
    assert estimates.header[-1] == "Used in the projections" and [row[-1] for row in estimates.rows] == ["0.9", "0.25"]
    assert [float(row[1]) for row in estimates.rows] == pytest.approx([1.4, 0.4], 0.05)


def test_applied_values_are_marked_until_one_is_changed(school):
    fitted = episuite.fit(school).scenario
    report = composed(fitted)
    assert notice(report) == ("The projections use the values fitted to the real cases.", "plain")
    assert parameters(report)["beta"] == (pytest.approx(1.4, 0.05), "Fitted to the real cases")
    assert "R0 = 3.44" in front_page(report) and "name no source" not in front_page(report)
    changed = composed(fitted.with_values({"parameters.beta": 1.2}))
    assert notice(changed).level == "warning" and "Fitted" not in words(section(changed, "Parameters"))


def test_a_fit_that_does_not_converge_gives_no_estimates(school):
    report = composed(school.with_values({"fit.steps": 1}))
    assert notice(report).level == "failure" and "failed" in notice(report).text
    assert "did not converge" in words(section(report, "Fit")) and not tables(section(report, "Fit"))
    assert "real cases show" not in front_page(report) and report.unapplied is None


def test_a_poor_fit_is_a_failure_even_when_applied(school):
    cramped = school.with_values({"fit.free": {"beta": [0.1, 0.2]}})
    for scenario, source in ((cramped, "Not stated"), (episuite.fit(cramped).scenario, "not reliably")):
        report = composed(scenario)
        assert notice(report).level == "failure" and "real cases show" not in front_page(report)
        assert source in parameters(report)["beta"][1] and report.unapplied is None


def test_the_diagnostics_of_a_fit_reach_the_front_page(school):
    report = composed(school.with_values({"data.1.values": [300, 5] * 10}))
    assert "times as much as Poisson counts do" in front_page(report)


def test_missing_case_files_are_named_and_reported_as_a_failure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = composed(episuite.load("fit-two-stage"))
    assert "“Two-stage fit” could not be made" in front_page(report) and "does not fit them" in notice(report).text
    assert "time_series_covid19_deaths_global.csv" in words(tables(report.sections[-1]))
    assert "Cannot read time_series" in words(report.sections) and str(tmp_path) not in words(report.sections)


def test_an_estimate_made_in_the_window_is_asked_for_by_the_attached_scenario(tmp_path):
    scenario = episuite.load("fit-rt").with_values({"fit.growth": None})
    known = {"growth": run_estimate("growth", scenario, Progress())}
    report = composed(episuite.run(scenario), estimates=known)
    again = composed(validate(Draft.parse(report.scenario_text, tmp_path)))
    assert "Cases double every" in front_page(report) and words(again.sections) == words(report.sections)
