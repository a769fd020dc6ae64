"""What a report says is true: its sentences are set beside theory and SciPy."""

import re

import numpy as np
import pytest
from reports.perusal import composed, front_page, section, tables, words
from scipy.optimize import brentq
from support import INFECTION, SIR, build, integrate, move, sir_slope

import episuite
from episuite.core import i18n
from episuite.core.progress import Progress
from episuite.models.compartments.presentation.ensemble_charts import ensemble_metrics
from episuite.output.reporting.document import EquationBlock

DISTANCING = {"name": "Distancing", "start": 0, "multiply": {"beta": 0.8}}


def numbers_in(text, pattern):
    found = re.search(re.escape(pattern).replace(r"\#", r"([\d,]+(?:\.\d+)?)"), text)
    assert found, text
    return [float(each.replace(",", "")) for each in found.groups()]


def final_size(r0):
    return 1e6 * brentq(lambda z: z - 1 + np.exp(-r0 * z), 0.01, 1)


def peak(r0):
    return 1e6 * (1 - (1 + np.log(r0)) / r0)


def test_the_front_page_has_the_values_of_theory():
    scenario = build(SIR, run={"days": 400}, variants=[{"name": "Distancing", "interventions": [DISTANCING]}])
    text = front_page(composed(scenario))
    assert numbers_in(text, "gives # infections in # days: # for") == pytest.approx([final_size(2.5), 400, 89], 1e-4)
    assert numbers_in(text, "), # people are ill at once") == pytest.approx([peak(2.5)], 1e-3)
    assert numbers_in(text, "10 cases cause # more (R0 = #)") == [25, 2.5]
    stated = numbers_in(text, "“Distancing” has the fewest infections: #. That is #% less than the # of “No measures”")
    assert stated == pytest.approx([final_size(2), 11, final_size(2.5)], 1e-4)
    stated = numbers_in(text, "peak of the ill is that of “Distancing”: #, against # in “No measures”")
    assert stated == pytest.approx([peak(2), peak(2.5)], 1e-3)
    assert "This is not a forecast" in text


def test_the_days_without_beds_are_those_of_scipy():
    times = np.linspace(0, 100, 10001)
    over = times[integrate(sir_slope(), [1e6 - 10, 10, 0], times)[:, 1] > 40_000]
    text = front_page(composed(build(SIR, capacity={"I": {"beds": 50_000, "baseline": 10_000}})))
    assert numbers_in(text, "run out (day #), and are short for # days") == pytest.approx(
        [over[0], np.ptp(over)], abs=0.6
    )
    assert "only 40,000 are available" in text
    assert "suffice" in front_page(composed(build(SIR, capacity={"I": {"beds": 300_000}})))


def test_an_outbreak_that_is_still_growing_has_no_peak():
    later = [{"name": "Distancing", "interventions": [DISTANCING]}]
    text = front_page(composed(build(SIR, run={"days": 20}, variants=later)))
    assert "Any peak lies beyond it" in text and "may only be delayed" in text
    assert "ill at the peak" not in text and "lowest peak" not in text


def test_an_endemic_level_is_not_called_a_peak():
    text = front_page(composed(build(SIR, transitions=[INFECTION, move("recoveries", "I", "S", "gamma")])))
    assert numbers_in(text, "levels off at #, and") == pytest.approx([1e6 * (1 - 1 / 2.5)], 1e-4)
    assert "peak" not in text and "rising" not in text and "more than the population" in text


def test_a_vaccine_that_is_a_transition_is_not_called_no_measures():
    assert "No measures" not in front_page(composed(episuite.load("vaccination-order")))


def test_an_outbreak_that_cannot_grow_is_not_said_to():
    text = front_page(composed(build(SIR, parameters={"beta": 0.1})))
    assert "(R0 = 0.5), so it cannot grow" in text and "never pass their first number, 10" in text


def test_early_extinction_is_one_over_r0():
    keys = {"run": {"engine": "exact", "runs": 1000, "seed": 3}, "population": {"size": 400}, "compartments": {"I": 1}}
    text = front_page(composed(build(SIR, **keys)))
    assert numbers_in(text, "In #% of the runs the outbreak dies out early") == pytest.approx([40], abs=5)
    assert numbers_in(text, "median peak has # people ill") == pytest.approx([400 * peak(2.5) / 1e6], 0.12)
    assert "ill at the peak" not in text and "means over 1,000 random runs" in text


def test_a_branching_process_gives_its_exact_extinction_probability():
    scenario = build(kind="branching", offspring={"family": "geometric", "mean": 4}, run={"generations": 5, "runs": 50})
    assert numbers_in(front_page(composed(scenario)), "dies out is #%. The chance that it takes off is #%") == [25, 75]


def test_the_assumptions_follow_the_model():
    assert "Nobody is infected twice" in words(section(composed(build(SIR)), "Assumptions"))
    waning = words(section(composed(build(SIR, [move("waning", "R", "S", "0.01")])), "Assumptions"))
    assert "more than once" in waning and "twice" not in waning


def test_bundled_data_is_credited_and_comparisons_keep_a_peak_beside_its_day():
    report = composed(episuite.load("covid-brazil").with_values({"run.days": 60}))
    assert all(name in words(section(report, "Data credits")) for name in ("United Nations", "Prem K"))
    headers = [table.header for table in tables(section(report, "Comparison"))]
    assert any({"ICU peak", "Day of the ICU peak"} <= set(header) for header in headers)
    assert "only in another scenario" in words(section(report, "Measures"))


def test_hundreds_of_regions_stay_short():
    people = {"size": None, "territory": "brazil-microregions"}
    report = composed(build(SIR, population=people, run={"days": 20}))
    assert "Of the 558 regions, the 15" in words(section(report, "Results"))
    assert sum(len(table.rows) for part in report.sections for table in tables(part)) < 150
    assert len(report.pictures) < 12 and "IBGE" in words(section(report, "Data credits"))


def test_unusual_families_of_models_have_findings_and_equations():
    with i18n.use_language("pt_BR"):
        for name in ("si", "sis-births", "host-vector", "two-strains"):
            scenario = episuite.load(name)
            report = composed(scenario)
            (equations,) = (
                block for part in report.sections for block in part.blocks if isinstance(block, EquationBlock)
            )
            assert sum(row.is_derivative for row in equations.rows) == len(scenario.spec.compartments)
            assert not re.search(r"\bnan\b|\binf\b|None|[{}]", front_page(report)), name


def test_a_study_is_left_out_only_on_request_or_if_long():
    scenario = build(SIR, run={"days": 400}, sweep={"vary": {"parameters.beta": [0.4, 0.5]}})
    assert "the study's 2 runs" in front_page(composed(scenario))
    assert "leaves out" in words(section(composed(scenario, study=False), "The study"))
    long = build(
        SIR,
        sweep={
            "vary": {
                "parameters.beta": {"uniform": [0.3, 0.5], "steps": 80},
                "parameters.gamma": {"uniform": [0.1, 0.2], "steps": 80},
            }
        },
    )
    assert "6,400 runs, which this report leaves out" in words(section(composed(long), "The study"))


def test_a_step_that_changes_the_results_is_told_in_full_before_the_numbers():
    scenario = build(SIR, run={"days": 100, "engine": "binomial", "seed": 1, "step": 1})
    (warning,) = scenario.accuracy_warnings(Progress())
    report = composed(scenario)
    assert report.sections[0].blocks[0].message.text == warning.message
    assert "listed under Assumptions" not in front_page(report)


@pytest.mark.parametrize("runs", [1, 20])
def test_only_several_runs_have_a_range(runs):
    result = episuite.run(build(SIR, run={"days": 20, "engine": "binomial", "seed": 1, "runs": runs}))
    assert any("90% of the runs" in metric.caption for metric in ensemble_metrics(result)) == (runs > 1)


def test_the_credit_of_real_cases_names_the_rows_that_were_kept():
    source = {"file": "brazil.csv", "column": "cases", "where": {"state": ["AM", "PA"], "town": "", "sex": "F"}}
    scenario = build(SIR, data=[{"name": "n", "times": [1, 2], "values": [4, 9], "sources": [source]}])
    assert "read from brazil.csv (state = AM, PA; sex = F)." in words(section(composed(scenario), "Data credits"))
