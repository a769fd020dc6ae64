"""Edits that reach several places of a draft: they keep it valid, and change no more than they say."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FIXTURES, SIR, build, refusal

import episuite
from episuite.document.draft import Draft
from episuite.models.compartments import editing, regrouping
from episuite.models.compartments.analysis.overlaps import combined_effects
from episuite.models.compartments.analysis.spatial_spread import arrival_days
from episuite.simulation import examples
from episuite.simulation.editing import remove_item, rename_item
from episuite.simulation.scenario import validate

FULL = Draft.read(FIXTURES / "compartments.toml")
GROUPS, REGIONS = ["a", "b", "c"], ["x", "y"]
MIXED = build(
    SIR,
    run={"days": 30},
    population={"groups": GROUPS, "regions": REGIONS, "size": [[100, 200, 300], [400, 500, 600]]},
    compartments={"I": [[1, 0, 0], [0, 0, 2]], "R": {"people": 9, "groups": ["b"], "regions": ["y"]}},
    parameters={"gamma": [0.1, 0.2, 0.3], "beta": {"by_region": [0.1, [0.2, 0.1, 0.05]]}},
    contacts={"settings": {"daily": [[3, 1, 0], [2, 4, 1], [0, 1, 5]]}, "regions": [[1, 0.1], [0.3, 1]]},
    flows=[{"between": "regions", "unit": "share", "matrix": [[0, 0.01], [0.03, 0]]}],
    interventions=[{"name": "Shield", "start": 5, "regions": ["x"], "multiply": {"daily": {"c": 0.5}}}],
).draft


def run(draft):
    return episuite.run(validate(draft), threads=1)


def people(draft):
    return validate(draft).resolved.strata.size


@pytest.mark.parametrize("name", editing.declared_names(FULL))
def test_any_name_can_be_changed_and_changed_back(name):
    changed = editing.rename_symbol(FULL, name, "novo_nome")
    assert name not in editing.declared_names(changed) and validate(changed)
    assert repr(editing.rename_symbol(changed, "novo_nome", name).data) == repr(FULL.data)


@pytest.mark.parametrize("name, code", [("S", "duplicate"), ("N", "reserved"), ("1a", "name"), ("", "name")])
def test_a_name_that_cannot_be_used_is_refused(name, code):
    assert refusal(editing.rename_symbol, MIXED, "I", name).problems[0].code == code


def test_a_compartment_goes_with_its_transitions_and_labels():
    draft = editing.remove_symbol(examples.built_in("seird"), "D")
    assert validate(draft).spec.population.outside == ()
    assert "deaths" not in editing.declared_names(draft) and not {"D", "deaths"} & set(draft.get(("labels",)))


def test_a_measure_is_renamed_and_removed_in_the_variants_that_leave_it_out():
    draft = rename_item(examples.built_in("first-outbreak"), ("interventions", 0), "Masks")
    assert draft.get(("variants", 0, "without")) == ["Masks"]
    assert validate(remove_item(draft, ("interventions", 0))).resolved.measures == ()


def test_hospital_beds_do_not_change_the_outbreak():
    plain = examples.built_in("seir")
    result = run(editing.with_hospital(plain, "I"))
    assert result["I"] == pytest.approx(run(plain)["I"], rel=1e-5) and 0 < result["L"].max() < result["H"].max()


def test_the_policies_are_added_once():
    once = editing.with_policy_variants(regrouping.with_country(examples.built_in("sir"), "BRA", 1e6), 10)
    assert len(once.get(("variants",))) == 6 and editing.with_policy_variants(once, 20) == once


@pytest.mark.parametrize("preset", examples.FAMILIES)
def test_a_preset_keeps_the_population(preset):
    towns = examples.built_in("two-towns-sir")
    assert (people(editing.with_model_of(towns, examples.built_in(preset))) == people(towns)).all()


@given(st.permutations(GROUPS), st.permutations(REGIONS))
def test_reordering_groups_and_regions_changes_no_result(groups, regions):
    draft = regrouping.with_strata(regrouping.with_strata(MIXED, "groups", GROUPS, groups), "regions", REGIONS, regions)
    assert run(draft)["I"] == pytest.approx(run(MIXED)["I"], rel=1e-6)


def test_a_name_replaced_where_it_stands_is_a_renaming():
    draft = regrouping.with_strata(MIXED, "groups", GROUPS, ["a", "B2", "C2"])
    draft = regrouping.with_strata(draft, "regions", REGIONS, ["north", "south"])
    assert (run(draft)["I"] == run(MIXED)["I"]).all()


@given(st.lists(st.tuples(st.sampled_from(["groups", "regions"]), st.lists(st.sampled_from("abcxy"), unique=True))))
def test_any_sequence_of_regroupings_stays_valid(steps):
    draft = MIXED.set(("interventions",), None).set(("compartments", "I"), [[0.1, 0, 0], [0, 0, 0.2]])
    draft = draft.set(("compartments", "R", "people"), 0.1)
    for axis, names in steps[:4]:
        draft = regrouping.with_strata(draft, axis, draft.texts("population", axis), names)
        assert validate(draft).resolved.strata.names(axis) == tuple(names)


def test_the_first_names_share_the_people_and_the_last_pool_them():
    pooled = regrouping.with_strata(MIXED.set(("interventions",), None), "groups", GROUPS, [])
    assert people(pooled).tolist() == [[600, 1500]]
    assert people(regrouping.with_strata(pooled, "groups", [], ["u", "v"])).tolist() == [[300, 750], [300, 750]]


def test_rates_by_age_are_averaged_over_new_bands():
    draft = build(SIR, population={"ages": [0, 10, 40]}, parameters={"gamma": [0.1, 0.5, 0.9]}).draft
    assert regrouping.with_ages(draft, [0, 10, 40], [0, 40]).get(("parameters", "gamma")) == [0.4, 0.9]
    assert people(regrouping.with_ages(draft, [0, 10, 40], [])).shape == (1, 1)


@pytest.mark.parametrize("name", ["sir", "two-towns-sir", "eight-towns", "density-grid"])
def test_a_country_and_a_territory_fit_any_population(name):
    draft = regrouping.with_territory(regrouping.with_country(examples.built_in(name), "BRA", 1e6), "brazil-states", 1)
    assert people(draft).shape == (16, 27) and people(draft).sum() == pytest.approx(210_147_125)
    assert people(regrouping.with_country(regrouping.with_territory(draft, None, 1), None, 500)).tolist() == [[500]]


def test_a_cut_in_one_group_counts_by_its_share_of_the_contacts():
    measure = {"name": "Half", "start": 10, "end": 20, "multiply": {"daily": {"a": 0.5}}}
    contacts = {"settings": {"daily": [[3, 0], [0, 1]]}}
    resolved = build(SIR, population={"groups": ["a", "b"]}, contacts=contacts, interventions=[measure]).resolved
    assert combined_effects(resolved, {"Half": [(10, 20)]}) == {None: [(10, 20, pytest.approx(2.5 / 4))]}


def test_an_outbreak_arrives_when_a_region_holds_one_infected_person():
    flow = {"between": "regions", "unit": "people", "compartments": ["I"], "matrix": [[0, 0.4, 0], [0] * 3, [0] * 3]}
    seed, still = {"I": [100, 0, 0]}, {"beta": 0, "gamma": 0}
    scenario = build(SIR, population={"regions": GROUPS}, compartments=seed, parameters=still, flows=[flow])
    np.testing.assert_allclose(arrival_days(run(scenario.draft)), [0, 2.5, np.nan])
