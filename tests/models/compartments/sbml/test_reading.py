"""Each feature of SBML gives the curves that libRoadRunner gives, in a scenario that a person can read."""

import subprocess
import sys
from pathlib import Path

import libsbml
import numpy as np
import pytest
from fixtures.sbml.models import assert_same_curves, math, model_text, peer_curves, read, simulate
from hypothesis import given
from hypothesis import strategies as st

import episuite
from episuite.document.evaluation import evaluate
from episuite.document.expressions import PRECEDENCE, parse
from episuite.models.compartments.sbml.formulas import apply, formula_text, number, variable
from episuite.models.compartments.sbml.interval_arithmetic import bounds
from episuite.models.compartments.sbml.reading import read_sbml
from episuite.simulation.scenario import validate, validate_with_values

SCHOOL = Path(__file__).parents[3] / "fixtures" / "sbml" / "school.xml"
DECAY = "A = 10; B = 1; k: 0.3; r: A -> B @ k * A; "


def conversion(model):
    model.setConversionFactor("c")
    model.getSpecies("B").setConversionFactor("d")
    model.getParameter("c").setConstant(True), model.getParameter("d").setConstant(True)


def named_stoichiometry(model):
    model.getReaction("r").getProduct(0).setId("n")
    rule = model.createAssignmentRule()
    rule.setVariable("n"), rule.setMath(math("1 + time / 5"))


def stoichiometry_math(model):
    model.getReaction("r").getProduct(0).createStoichiometryMath().setMath(math("10 * k"))


def at_start(model):
    model.getEvent(0).getTrigger().setInitialValue(False)


def priorities(model):
    for event, priority in zip(model.getListOfEvents(), "12", strict=True):
        event.createPriority().setMath(math(priority))


def delayed(model):
    model.getEvent(0).createDelay().setMath(math("2.2"))


def no_dimensions(model):
    model.getCompartment(0).setSpatialDimensions(0)


FEATURES = {
    "stoichiometry": "A = 10; B = 5; C = 0; r: 2 A + B -> 3 C @ 0.01 * A^2 * B; s: 0.5 C -> A @ 0.2 * C",
    "reversible": "A = 1; B = 10; r: A <-> 2 B @ 0.5 * (0.3 * A - 0.02 * B^2)",
    "turning round": "A = 5; B = 5; r: A -> B @ sin(time) * A * B / 10",
    "below zero": "A = 3; B = 0; C = 0; r: A -> B @ 1; s: A -> C @ 0.1 * A",
    "negative start": "A = -3; B = 0; r: A -> B @ 0.2 * A",
    "functions": "f(x, k) = k * x; g(k, x) = f(k, x) / (1 + f(x, x)); A = 10; k: 2; r: A -> @ g(k, A)",
    "local parameters": DECAY + "s: B -> @ k * B | k = 0.1; u: -> A @ B | B = 0.5",
    "concentrations": "cell: 2.5; [A] = 4; [B] = 1; C = 2; r: A + B -> C @ cell * 0.1 * A * B; s: C -> A @ 0.1 * C",
    "boundary": "$A = 2.5; B = 0; $C = 0; r: A -> B @ A; s: B -> C @ 0.3 * B",
    "assignment rules": DECAY + "cell: 2; [C] = 0; C := A + x; x := 2 * B + time; D = 0; s: -> D @ C",
    "rate rules": "A = 10; B = 1; A' = -0.05 * A * B; B' = 0.05 * A * B - 0.2 * B",
    "oscillator": "A = 1; v: 0; A' = v; v' = -A",
    "parameter with a rate": DECAY + "k' = -0.1 * k",
    "growing volume": "cell: 1; cell' = 0.2; [A] = 5; [B] = 2; B' = -0.1 * B; r: A -> @ 0.3 * A",
    "volume by rule": "cell := 1 + time / 4; [A] = 5; r: A -> @ 0.3 * A",
    "initial assignments": DECAY + "cell: 2; [C] = 0; C <- 2 * A + x; x := B + time; A <- 20 * k; k <- B / 4",
    "rate of a reaction": DECAY + "C = 0; s: -> C @ 2 * r",
    "rateOf": DECAY + "C = 0; s: -> C @ rateOf(B) - rateOf(A)",
    "events in time": DECAY + "e: at time >= 2.5 do k = k / 3 & A = B & B = A",
    "events on the state": DECAY + "cell: 2; [C] = 1; e: at A < 4 do A = A + 5 & C = C + 1",
    "one event sets off another": DECAY + "e: at time > 2.5 do B = 50; f: at B > 40 do k = 0.01",
    "event just after the start": DECAY + "e: at time > 0 do k = 1",
    "event in a window": DECAY + "e: at time > 2.1 && time < 2.7 do A = 30",
    "event on a wave": DECAY + "e: at sin(2 * time) > 0.5 do A = A + 3",
    "switch moved by an event": "A = 0; d: 8; r: -> A @ piecewise(1, time < d, 0); e: at time > 2.5 do d = 4.3",
    "event on a rate rule": "A = 1; v: 0; A' = v; v' = -1; e: at A < 0.25 do v = -v",
    "event on a volume": "cell: 1; [A] = 5; r: A -> @ 0.3 * A; e: at time > 2.5 do cell = 4",
    "event that turns a flow round": DECAY + "e: at time > 2.5 do k = -0.3",
    "event that holds at the start": DECAY + "e: at A > 5 do B = 7",
    "event that fires at the start": (DECAY + "e: at A > 5 do B = 7", at_start),
    "priorities": (DECAY + "e: at time > 2.5 do k = 1; f: at time > 2.5 do k = 0", priorities),
    "fixed delay": (DECAY + "e: at time > 2.5 do A = 20", delayed),
    "conversion factors": (DECAY + "c: 2; d: 0.5", conversion),
    "varying stoichiometry": (DECAY, named_stoichiometry),
    "piecewise": "A = 0; r: -> A @ piecewise(1, time < 2.5, 3, xor(time > 5.5, time > 7.5), 0.5)",
    "level 2": (DECAY + "s: B -> @ k * B | k = 0.1; e: at time > 2.5 do A = 9", stoichiometry_math, (2, 4)),
    "level 2 version 1": (DECAY, no_dimensions, (2, 1)),
    "level 3 version 1": (DECAY, None, (3, 1)),
}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_agrees_with_the_peer(feature, tmp_path):
    given = FEATURES[feature]
    lines, edit, level = (*((given, None) if isinstance(given, str) else given), (3, 2))[:3]
    text = model_text(lines, level, edit)
    document = libsbml.readSBMLFromString(text)
    species = [each.getId() for each in document.getModel().getListOfSpecies()]
    result = simulate(read(tmp_path, text), days=10)
    assert_same_curves(result, peer_curves(text, species, result.time))


@pytest.mark.parametrize("size", ["cell: 2.5", "cell: 1; cell <- 2.5", "cell := 2.5"])
def test_in_level_3_a_compartment_of_zero_dimensions_keeps_its_size(size, tmp_path):
    text = model_text(f"{size}; [A] = 4; r: A -> @ 0.5 * A", (3, 2), no_dimensions)
    result = simulate(read(tmp_path, text), days=10)
    assert result["A"] == pytest.approx(10 * np.exp(-0.2 * result.time), rel=1e-6)


def test_every_function_agrees_with_the_peer(tmp_path):
    inside = "exp ln log10 sqrt abs floor ceil sin cos tan sec csc cot sinh cosh tanh sech csch coth arcsinh arctanh"
    formulas = [f"{name}(x)" for name in (*inside.split(), "arcsech", "arccsch")]
    formulas += ["arccosh(1 + x)", "arccoth(1 + x)", "log(3, x)", "root(3, x)", "(-x)^2", "-x^2", "x^2^x", "(x^2)^x"]
    formulas += ["min(x, 0.4, 1)", "max(x, 0.4)", "rem(-7 * x, 2)", "quotient(70 * x, 3)", "1 - (x - 2)", "2 / (x / 3)"]
    formulas += [f"piecewise(1, {test}, 2)" for test in ("0.2 < x < 0.5", "implies(x > 0.3, x > 0.6)", "!(x > 0.5)")]
    formulas += ["pi * exponentiale * x", "avogadro * x", "1.5e-7 * x"]
    names = [f"y{k}" for k in range(len(formulas))]
    text = model_text(
        DECAY + "x := 0.11 + time / 13; " + "; ".join(map(" := ".join, zip(names, formulas, strict=True)))
    )
    result = simulate(read(tmp_path, text), days=10)
    assert_same_curves(result, peer_curves(text, names, result.time), 1e-9)


def test_an_epidemic_reads_as_one_would_write_it():
    draft = read_sbml(SCHOOL)
    assert draft.data["name"] == 'Flu in a "school"'
    for credit in ("An invented outbreak, for the tests", "João Exemplo", "urn:example:paper", "school.xml"):
        assert credit in draft.data["description"]
    assert draft.data["run"] == {"days": 100}
    assert draft.data["compartments"] == {"S": "N_ - 3", "I": 3, "R": 0}
    assert draft.data["parameters"] == {"N_": 763, "beta": 1.6, "recoveries_k": 0.4}
    assert draft.data["transitions"] == [
        {"name": "infections", "from": "S", "to": "I", "rate": "beta * I / N_", "infection": True},
        {"name": "recoveries", "from": "I", "to": "R", "rate": "recoveries_k"},
    ]
    assert draft.data["labels"] == {"S": {"text": "Susceptible"}, "I": {"text": "Ill"}, "N_": {"text": "Pupils"}}
    assert not validate(draft).warnings
    assert simulate(draft).summary["r0"] == pytest.approx(4)
    assert episuite.run(validate_with_values(draft, {"parameters.N_": 1003}))["S"][0] == 1000


def test_a_reversible_reaction_keeps_both_rates(tmp_path):
    draft = read(tmp_path, model_text("cell: 2; [A] = 1; [B] = 1; f: 1; b: 2; r: A <-> B @ cell * (f * A - b * B)"))
    assert draft.data["transitions"] == [
        {"name": "r", "from": "A", "to": "B", "rate": "f"},
        {"name": "r_reverse", "from": "B", "to": "A", "rate": "b"},
    ]


def test_copasi_s_copies_give_way_to_their_originals(tmp_path):
    draft = read(tmp_path, model_text("A = 1; k: 2; ModelValue_4 <- k; r: A -> @ ModelValue_4 * A"))
    assert draft.data["parameters"] == {"k": 2}
    assert draft.data["transitions"] == [{"name": "r", "from": "A", "rate": "k"}]


def test_what_may_fall_below_zero_also_runs_stochastically(tmp_path):
    result = simulate(read(tmp_path, model_text("A = 3; B = 0; r: A -> B @ 10")), days=10, engine="exact", seed=1)
    assert result["A"][-1] == 3 - result["B"][-1] < 0


def test_reserved_ids_gain_an_underscore(tmp_path):
    result = simulate(read(tmp_path, model_text("N = 1; t = 2; t_ = 3; rest: 4; A = 0; A <- rest; r: N -> t @ N")))
    assert [result[name][0] for name in ("N_", "t_2", "t_", "A")] == [1, 2, 3, 4]


def test_an_event_at_an_exact_time_fires_and_what_it_records_is_shown(tmp_path):
    result = simulate(read(tmp_path, model_text(DECAY + "seen: 0; e: at time == 2.5 do seen = A")), days=5)
    assert result["seen_value"] == pytest.approx([0, 0, 0, *[10 * np.exp(-0.75)] * 3])


def test_a_constraint_becomes_a_column(tmp_path):
    text = model_text(DECAY, edit=lambda model: model.createConstraint().setMath(math("A > 5")))
    assert list(simulate(read(tmp_path, text), days=4)["constraint_1"]) == [1, 1, 1, 0, 0]


def test_a_long_sum_is_read(tmp_path):
    draft = read(tmp_path, model_text(DECAY + "x := " + " + ".join(["A"] * 500)))
    assert simulate(draft, days=1)["x"][0] == 5000


def test_names_stay_text(tmp_path):
    name = 'a"\\ \n[run]\ndays = 1 # {x} \x7f <b>😷'

    def edit(model):
        for element in (model, model.getSpecies(0), model.getEvent(0)):
            element.setName(name)

    draft = read(tmp_path, model_text(DECAY + "e: at time > 1 do k = 1", edit=edit))
    shown = 'a"\\ [run] days = 1 # {x}  <b>😷'
    assert draft.data["name"] == draft.data["labels"]["A"]["text"] == draft.data["events"][0]["name"] == shown
    assert draft.data["run"] == {"days": 100}


@pytest.mark.parametrize("encoding", ["utf-16", "iso-8859-1", "utf-8-sig"])
def test_other_encodings_are_read(encoding, tmp_path):
    text = SCHOOL.read_text(encoding="utf-8").replace("UTF-8", encoding.removesuffix("-sig"))
    assert "João" in read(tmp_path, text.encode(encoding)).data["description"]


def test_libsbml_is_loaded_only_to_read():
    code = "import sys, episuite.models.compartments.sbml.reading; print('libsbml' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


TREES = st.recursive(
    st.sampled_from([variable("x"), variable("y"), number(2), number(-1.5), number(0)]),
    lambda inner: (
        st.builds(apply, st.sampled_from(sorted(PRECEDENCE.keys() - {"neg", "not"})), inner, inner)
        | st.builds(apply, st.sampled_from(["neg", "not", "abs", "exp", "cos"]), inner)
    ),
    max_leaves=8,
)


@given(st.lists(TREES, min_size=10, max_size=10), st.floats(0.1, 3), st.floats(-2, 2))
def test_a_formula_keeps_its_value_as_text_and_stays_in_its_bounds(trees, x, y):
    for tree in trees:
        value = evaluate(tree, {"x": x, "y": y})
        np.testing.assert_equal(evaluate(parse(formula_text(tree)), {"x": x, "y": y}), value)
        if all(np.isfinite(evaluate(part, {"x": x, "y": y})) for part in tree.walk()):
            low, high = bounds(tree, {"x": (0.1, 3.0), "y": (-2.0, 2.0)}.get)
            assert low - 1e-9 * abs(low) <= value <= high + 1e-9 * abs(high)
