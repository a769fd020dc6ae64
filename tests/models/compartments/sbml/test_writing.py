"""An export is valid, runs to the same curves in libRoadRunner, and reads back to them too."""

import dataclasses

import libsbml
import pytest
from fixtures.sbml.models import assert_same_curves, peer_curves, read, simulate
from support import INFECTION, RECOVERY, SIR, build, move, names, refusal

import episuite
from episuite.core.progress import Progress, Stopped
from episuite.models.compartments.sbml.writing import sbml_text
from episuite.simulation.examples import PRESETS, built_in
from episuite.simulation.scenario import validate

EXAMPLES = ("first-outbreak", "teaching-sir", "two-towns-sir", "two-towns-seir", "eight-towns", "covid-brazil")
EXAMPLES += ("icu-trigger", "vaccination-order")
TOWNS = SIR | {
    "run": {"days": 40},
    "population": {"size": [[600, 400], [300, 200]], "groups": ["young", "old"], "regions": ["São Luís", "b c"]},
    "compartments": {"S": "rest", "I": [[5, 0], [0, 1]], "R": 0},
    "contacts": {"settings": {"home": [[1, 0.5], [0.2, 0.8]], "work": [[0.3, 0], [0.1, 0.6]]}},
}
FEATURES = {
    "contacts and measures": lambda: build(
        TOWNS,
        parameters={"gamma": {"by_region": [0.2, [0.1, 0.3]]}, "beta": {"r0": 2.5}},
        contacts={"regions": [[0.9, 0.1], [0.2, 0.8]], "normalise": "spectral-radius"},
        interventions=[
            {"name": "a", "start": 5, "end": 5.25, "multiply": {"beta": 9}, "regions": ["b c"]},
            {"name": "b", "end": 20, "multiply": {"work": [0.5, 0.1]}, "multiply_both": {"home": [1, 0.5]}},
        ],
    ),
    "divided by the target": lambda: build(TOWNS, contacts={"divide_by": "target"}),
    "divided by the total": lambda: build(TOWNS, contacts={"divide_by": "total"}),
    "flows and travel": lambda: build(
        TOWNS,
        flows=[
            {"between": "groups", "unit": "share", "matrix": [[0.01, 0.02], [0, -0.01]], "scale": "1 + t / 40"},
            {"between": "regions", "unit": "people", "matrix": [[1, 3], [2, -1]]},
            {"between": "groups", "unit": "people", "matrix": [[0, 1], [2, 0]], "compartments": ["S", "R"]},
        ],
        mobility={"outflow": 0.02, "destinations": [[0, 1], [1, 0]]},
        interventions=[{"name": "closed", "start": 10, "end": 20, "close": ["b c"]}],
    ),
    "stages and shared totals": lambda: build(
        TOWNS,
        transitions=[
            INFECTION,
            RECOVERY | {"stages": 3},
            move("deaths", "I", None, 0.01, groups=["old"]),
            move("found", "I", "R", flow="0.02 * I"),
            move("doses", "S", "R", people="30 * (cases < 1e9)", order=["old", "young"]),
            move("imports", None, "I", people=0.5, regions=["b c"]),
        ],
        outputs={"share": "I / N", "twice": "2 * share + recoveries"},
    ),
    "schedules": lambda: build(
        SIR,
        parameters={
            "beta": {"days": list(range(3, 83, 2)), "values": [0.3, 0.6] * 20, "between": "linear"},
            "gamma": {"days": [10, 30.5], "values": [0.2, 0.3]},
        },
    ),
    "a flow that empties its source": lambda: build(SIR, [move("doses", "S", "R", flow=30_000)]),
    "a measure by condition": lambda: build(
        SIR, interventions=[{"name": "m", "when": "I > 1000", "until": "I < 300", "multiply": {"beta": 0.2}}]
    ),
    "an event in every group and stage": lambda: build(
        TOWNS,
        transitions=[INFECTION, RECOVERY | {"stages": 2}],
        events=[{"name": "a", "when": "I > 50", "set": {"I": "I / 2", "R": "R + I / 2", "beta": "0.5 * S / N"}}],
    ),
    "events and changes": lambda: build(
        SIR,
        [{"name": "pairs", "changes": {"R": -2, "S": 1, "debt": -1}, "flow": "0.01 * R"}],
        population={"outside": ["debt"], "signed": ["debt"]},
        compartments={"I": "2 * first", "debt": -3},
        parameters={"first": 5},
        events=[
            {"name": "a", "when": "I > 5000", "set": {"beta": "beta / 1.5", "S": "0.9 * S"}},
            {"name": "b", "when": "t >= 0", "set": {"gamma": "if(I > 1, 0.15, floor(1.5))"}, "at_start": True},
            {"name": "c", "when": "t >= 0", "set": {"gamma": "0.1"}, "at_start": True},
        ],
    ),
}


def exported(scenario):
    text = sbml_text(scenario, Progress())
    document = libsbml.readSBMLFromString(text)
    for check in (libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, libsbml.LIBSBML_CAT_MODELING_PRACTICE):
        document.setConsistencyChecks(check, False)
    document.checkConsistency()
    assert not document.getNumErrors(), document.getErrorLog().toString()
    return text


def assert_exports(scenario, folder):
    result = episuite.run(scenario.with_values({"run.tolerance": 1e-10}), threads=1)
    expected = {name: result[name] for name in (*scenario.spec.compartments, *scenario.spec.outputs)}
    text = exported(scenario)
    assert_same_curves(peer_curves(text, list(expected), result.time), expected)
    run = scenario.spec.run
    assert_same_curves(
        simulate(read(folder, text), days=run.days, report_every=run.report_every, tolerance=1e-10), expected
    )


@pytest.mark.parametrize("name", PRESETS + EXAMPLES)
def test_a_built_in_scenario_keeps_its_curves(name, tmp_path):
    draft = built_in(name).set(("variants",), None).set(("run", "engine"), "ode").set(("run", "runs"), None)
    assert_exports(validate(draft), tmp_path)


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_keeps_its_curves(feature, tmp_path):
    assert_exports(FEATURES[feature](), tmp_path)


def test_a_preset_comes_back_with_its_names_labels_and_r0(tmp_path):
    scenario = episuite.load("seir")
    draft = read(tmp_path, exported(scenario))
    assert draft.data["name"] == scenario.name
    assert draft.data["labels"]["S"]["text"] == scenario.spec.label("S")
    assert [move["name"] for move in draft.data["transitions"]] == [move.name for move in scenario.spec.transitions]
    assert simulate(draft).summary["r0"] == pytest.approx(episuite.run(scenario).summary["r0"])


def test_any_name_makes_a_valid_id_and_text_stays_text():
    scenario = build(
        SIR,
        [move("<b> & co", "S", "É", "β")],
        name="</model> \x01 &amp;",
        compartments={"É": 0, "E": 0},
        parameters={"β": 0.1 + 0.2},
        variants=[{"name": "Slower", "set": {"parameters.beta": 0.1}}],
    )
    text = exported(scenario)
    document = libsbml.readSBMLFromString(text)
    model = document.getModel()
    assert model.getName() == "</model>  &amp;"
    assert (model.getSpecies("E_").getName(), model.getReaction(2).getName()) == ("É", "<b> & co")
    assert model.getParameter("beta_").getValue() == 0.1 + 0.2
    assert "Slower" in model.getNotesString()


TOO_MUCH = {
    "kind": lambda: episuite.load("lattice"),
    "population": lambda: build(SIR, population={"regions": names("r", 400)}),
    "transitions.recoveries": lambda: build(SIR, population={"regions": names("r", 220)}),
    "mobility": lambda: build(
        SIR, population={"regions": names("r", 30)}, mobility={"outflow": 0.1, "destinations": [[1] * 30] * 30}
    ),
    "parameters.beta": lambda: build(SIR, parameters={"beta": {"days": list(range(50_000)), "values": [1] * 50_000}}),
}


@pytest.mark.parametrize("place", TOO_MUCH)
def test_what_cannot_be_exported_is_named(place):
    assert str(refusal(sbml_text, TOO_MUCH[place](), Progress())).startswith(f"{place}: ")


def test_an_export_can_be_stopped():
    progress = Progress()
    progress.stop()
    with pytest.raises(Stopped):
        sbml_text(build(SIR), progress)


def test_a_kind_that_resolves_to_something_else_is_refused(tmp_path):
    scenario = dataclasses.replace(episuite.load("lattice"), resolved=object())
    with pytest.raises(episuite.ScenarioError, match="Only compartment models"):
        episuite.save_sbml(scenario, tmp_path / "model.xml")
