"""What a scenario cannot hold is refused by name, and a bad file ends in a message."""

import pytest
from fixtures.sbml.models import math, model_text, read
from support import refusal

from episuite.models.compartments.sbml.reading import read_sbml

DECAY = "A = 10; B = 1; k: 0.3; r: A -> B @ k * A; "
EVENT = DECAY + "e: at A < 5 do k = 1; "
SOUND = model_text(DECAY)
DOUBLING = "f0(x) = x + x; " + "".join(f"f{k + 1}(x) = f{k}(f{k}(x)); " for k in range(30))


def algebraic(model):
    model.createAlgebraicRule().setMath(math("A + B - 11"))


def delay(model):
    model.getEvent(0).createDelay().setMath(math("2"))


def late_values(model):
    model.getEvent(1).setUseValuesFromTriggerTime(False)


ELEMENTS = [
    (DECAY, algebraic, "algebraicRule.1", "Algebraic"),
    (EVENT, delay, "event.e", "delay"),
    (EVENT, lambda model: model.getEvent(0).createPriority().setMath(math("A")), "event.e", "priority"),
    (EVENT + "f: at A < 5 do B = k", late_values, "event.f", "same instant"),
    (DECAY + "e: at time == 2 && A > 1 do k = 1", None, "event.e", "instant"),
    (DECAY + "[C] = 1; e: at time > 2 do C = 1 & cell = 2", None, "event.e", "concentration"),
    (DECAY + "x := delay(A, 2)", None, "assignmentRule.x", "“delay”"),
    (DECAY + "s: B -> @ arctan(B)", None, "reaction.s", "“arctan”"),
    (DECAY + "x <- factorial(A)", None, "initialAssignment.x", "“factorial”"),
    (DECAY, lambda model: model.getReaction(0).setFast(True), "reaction.r", "fast"),
    (DECAY, lambda model: model.getReaction(0).unsetKineticLaw(), "reaction.r", "kinetic law"),
    (DECAY, lambda model: model.getReaction(0).getProduct(0).unsetStoichiometry(), "reaction.r", "“B”"),
    (DECAY, lambda model: model.getSpecies(0).unsetInitialAmount(), "species.A", "no value"),
    (DECAY, lambda model: model.getParameter(0).unsetValue(), "parameter.k", "no value"),
    (DECAY + "x: inf", None, "parameter.x", "infinite"),
    (DECAY + "x <- 1 / (B - 1)", None, "x", "division by zero"),
    (DECAY + "B := 2", None, "reaction.r", "“B”"),
    (DECAY + "s: C -> @ 1", None, "reaction.s", "“C”"),
    (DECAY + "s: A -> @ missing", None, "reaction.s", "“missing”"),
    (DECAY + "s: A -> @ missing(A)", None, "reaction.s", "“missing”"),
    (DECAY + "A = 3", None, "species.A", "twice"),
    (DECAY + "x := 1; x := 2", None, "assignmentRule.x", "twice"),
    (DECAY + "x := x + 1", None, "x", "circle"),
    (DECAY + "f(x) = g(x); g(x) = f(x); s: A -> @ f(A)", None, "reaction.s", "“f” calls itself"),
    (DECAY + "f(x) = x; s: A -> @ f(A, B)", None, "reaction.s", "number of arguments"),
    (DECAY + DOUBLING + "s: A -> @ f30(A)", None, "reaction.s", "too long"),
    ("k: 1", None, "model", "no species"),
    ("cell := 1 + time; [A] = 1; A' = 1", None, "species.A", "size"),
]


@pytest.mark.parametrize(("lines", "edit", "element", "words"), ELEMENTS, ids=[f"{e[2]} {e[3]}" for e in ELEMENTS])
def test_a_refusal_names_its_element(lines, edit, element, words, tmp_path):
    (problem,) = refusal(read, tmp_path, model_text(lines, (3, 1), edit)).problems
    assert ".".join(problem.place) == element
    assert words in problem.message


def test_all_refusals_come_together(tmp_path):
    def edit(model):
        algebraic(model), delay(model)

    problems = refusal(read, tmp_path, model_text(EVENT + "s: B -> @ arcsin(B)", edit=edit)).problems
    assert {problem.place[0] for problem in problems} == {"algebraicRule", "reaction", "event"}
    assert problems[0].line


def with_package(name, required):
    space = f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{name}/version1" p:required="{required}"'
    return model_text(DECAY, (3, 1)).replace("<sbml ", f"<sbml {space} ")


def with_law(inside):
    return SOUND.replace("<ci> k </ci>", inside)


FILES = {
    "empty": ("", "not-sbml", "XML"),
    "text": ("format = 1", "not-sbml", "XML"),
    "binary": (bytes(range(256)), "not-sbml", "XML"),
    "cut short": (SOUND[:400], "not-sbml", "XML"),
    "unknown encoding": (SOUND.replace("UTF-8", "nonsense"), "not-sbml", "XML"),
    "other XML": ("<html/>", "not-sbml", "<html>"),
    "level 1": ('<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"/>', "not-sbml", "Levels 2 and 3"),
    "no model": (SOUND[: SOUND.index("<model")] + "</sbml>", "sbml-invalid", "no model"),
    "unknown element": (SOUND.replace("<listOfSpecies>", "<listOfSpecies><herd/>"), "sbml-invalid", "herd"),
    "bad number": (SOUND.replace('value="0.3"', 'value="0,3"'), "sbml-invalid", "value"),
    "bad MathML": (with_law("<apply><sum/></apply>"), "sbml-invalid", "sum"),
    "entities": (SOUND.replace("<sbml ", '<!DOCTYPE sbml [<!ENTITY a "aa">]><sbml '), "sbml-unsafe", "DOCTYPE"),
    "another file": (SOUND.replace("<sbml ", '<!DOCTYPE sbml SYSTEM "other.dtd"><sbml '), "sbml-unsafe", "DOCTYPE"),
    "required package": (with_package("comp", "true"), "sbml-unsupported", "“comp”"),
    "unknown package": (with_package("herds", "true"), "sbml-unsupported", "“herds”"),
    "deep": (with_law("<apply><abs/>" * 5000 + "<cn>1</cn>" + "</apply>" * 5000), "too-large", "deep"),
    "wide": (with_law("<cn>1</cn>" * 50_000), "too-large", "one list"),
    "long": (with_law("<apply><plus/>" * 55 + ("<cn>1</cn>" * 4900 + "</apply>") * 55), "too-large", "one formula"),
    "deep notes": (with_law("<notes>" + ("<a>" * 150 + "<b/>" * 4000 + "</a>" * 150) * 9), "too-large", "notes"),
    "huge": (SOUND + " " * 21 * 2**20, "too-large", "20 MB"),
}


@pytest.mark.parametrize("case", FILES)
def test_a_bad_file_ends_in_a_message(case, tmp_path):
    text, code, words = FILES[case]
    error = refusal(read, tmp_path, text)
    assert error.problems[0].code == code
    assert words in str(error)


def test_a_missing_file_and_a_folder_cannot_be_read(tmp_path):
    assert {refusal(read_sbml, path).problems[0].code for path in (tmp_path, tmp_path / "none.xml")} == {"cannot-read"}


def test_too_many_species_are_refused(tmp_path):
    assert "1,000" in str(refusal(read, tmp_path, model_text("; ".join(f"A{k} = 1" for k in range(1001)))))


def test_a_package_for_drawing_is_no_obstacle(tmp_path):
    assert list(read(tmp_path, with_package("layout", "false")).data["compartments"]) == ["A", "B"]
