"""A preset put in a scenario leaves nothing that names the old model."""

import pytest
from support import SEIR, build

from episuite.models.compartments.presets import with_preset
from episuite.simulation import examples
from episuite.simulation.scenario import validate


def test_only_what_names_the_old_model_goes():
    measures = [
        {"name": "Masks", "multiply": {"beta": 0.5, "sigma": 2}},
        {"name": "Alarm", "when": "E > 100", "multiply": {"beta": 0.5}},
        {"name": "Slower onset", "multiply": {"sigma": 0.5}},
        {"name": "Trigger", "when": "I > limit", "multiply": {"beta": 0.5}},
    ]
    variants = [{"name": "No alarm", "without": ["Alarm"]}, {"name": "Both", "without": ["Alarm", "Masks"]}]
    sweep = {"vary": {"parameters.sigma": [1], "parameters.beta": [1], "interventions.Alarm.multiply.beta": [1]}}
    events = [{"name": "Import", "when": "t > 5", "set": {"E": "E + 1"}}]
    tables = {"interventions": measures, "variants": variants, "sweep": sweep, "events": events}
    draft, removed = with_preset(build(SEIR, parameters={"limit": 50}, **tables).draft, examples.built_in("sir"))
    assert {each["name"]: each["multiply"] for each in draft.tables("interventions")} == {
        "Masks": {"beta": 0.5},
        "Trigger": {"beta": 0.5},
    }
    assert list(validate(draft).variants) == ["Both"] and list(draft.table("sweep", "vary")) == ["parameters.beta"]
    assert {"Alarm", "Slower onset", "Masks: sigma", "Import", "No alarm", "sweep.vary.parameters.sigma"} < {*removed}


@pytest.mark.parametrize("name", ["first-outbreak", "icu-trigger", "vaccination-order", "fit-lockdown", "study-policy"])
@pytest.mark.parametrize("preset", ["si", "seird"])
def test_an_example_stays_valid(name, preset):
    draft, _removed = with_preset(examples.built_in(name), examples.built_in(preset))
    assert validate(draft).spec.compartments.keys() == examples.built_in(preset).table("compartments").keys()
