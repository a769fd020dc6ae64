"""Who counts as infected, and variants side by side."""

import pytest
from pytest import approx
from support import INFECTION, RECOVERY, SIR, build, move, run

import episuite
from episuite.models.compartments.presentation.outcomes import burden
from episuite.models.compartments.schema import roles
from episuite.simulation.comparison import compare_outcomes


@pytest.mark.parametrize(
    ("name", "infected", "infectious"),
    [
        ("sis", "I", "I"),
        ("mseirs-births", "E I", "I"),
        ("seirs-second-s", "E I", "I"),
        ("seair", "E A I", "A I"),
        ("host-vector-births", "E I Ev Iv", "I Iv"),
        ("two-strains", "I1 I2 J1 J2", "I1 I2 J1 J2"),
        ("covid-brazil", "E A I", "A I"),
    ],
)
def test_the_infected(name, infected, infectious):
    assert roles.infected_compartments(episuite.load(name).spec) == (infected.split(), infectious.split())


def test_what_the_ill_shed_into_water_counts_as_infected():
    water = [move("shedding", None, "W", flow="3 * I"), move("decay", "W", None, "0.5")]
    transitions = [INFECTION | {"rate": "0.1 * W / N"}, RECOVERY, *water]
    result = run(SIR, transitions=transitions, compartments={"W": 0}, population={"outside": ["W"]})
    assert roles.infected_compartments(result.scenario.spec) == (["I", "W"], ["W"])
    assert result.summary["r0"] == approx(0.1 * 3 / 0.2 / 0.5)


def test_mosquitoes_are_not_cases():
    assert roles.case_transitions(episuite.load("host-vector").spec) == ["infections"]


def test_labels_decide_the_roles():
    assert roles.role_columns(build(SIR, compartments={"D": 0}).spec) == {"ill": "I", "deaths": "D"}
    assert roles.role_columns(build(SIR, labels={"R": {"role": "ill"}}).spec) == {"ill": "R"}


def test_a_comparison_counts_what_is_averted():
    variants = [{"name": "Half", "set": {"parameters.beta": 0.25}}]
    result = run(SIR, variants=variants, labels={"I": {"role": "icu"}}, capacity={"I": {"beds": 1000}})
    half = result.variants["Half"]
    first, second = compare_outcomes([result, half])
    assert first["cases_averted"].value == 0
    assert second["cases_averted"].value == approx(result["cases"][-1] - half["cases"][-1])
    assert first["icu_bed_days"].value == approx(result["R"][-1] / 0.2, rel=1e-4)
    assert first["days_over_I"].value == approx((result["I"] > 1000).sum(), abs=1)


def test_an_outcome_that_one_scenario_lacks_is_left_empty():
    plain, deadly = run(SIR), run(SIR, [move("deaths", "I", None, "0.01")])
    rows = compare_outcomes([plain, deadly])
    assert "deaths" not in burden(plain)
    assert list(rows[0]) == list(rows[1])
    assert (rows[0]["deaths"].value, rows[1]["deaths_averted"].value) == (None, None)
