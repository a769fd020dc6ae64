import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SIR, refusal, run

from episuite import ScenarioError
from episuite.document.evaluation import evaluate
from episuite.document.expressions import parse, rename

VALUES = {
    "1 + 2 * 3 - 4 / 8": 6.5,
    "8 / 4 / 2 - 1 - 1": -1,
    "2 ^ 3 ^ 2": 512,
    "-2 ^ 2": -4,
    "2 ^ -1 * 3": 1.5,
    "1_000 * 1e-3 + .5": 1.5,
    "3 × 2 − 1": 5,
    "1 < 2 < 3": 1,
    "3 > 2 > 2": 0,
    "(3 > 2) > 0.5": 1,
    "not 1 == 2 and 0 or 2 != 2": 0,
    "(2 <= 2) + (2 >= 3) + (0 or 5)": 2,
    "min(3, 1, 2) + max(-1, -2)": 0,
    "exp(log(2)) + sqrt(9) + abs(-1)": 6,
    "sin(pi / 2) + cos(1)": 1 + math.cos(1),
}


def test_arithmetic_is_the_same_in_numpy_and_in_compiled_code():
    outputs = {f"x{k}": text for k, text in enumerate(VALUES)}
    final = run(SIR, outputs=outputs).summary["final"]
    assert {text: final[name] for name, text in outputs.items()} == pytest.approx(VALUES)
    assert {text: float(evaluate(parse(text), {})) for text in VALUES} == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os').getcwd()", "not code"),
        ("I.real", "cannot hold code"),
        ("[x for x in I]", "cannot hold code"),
        ("1 if I else 2", "cannot hold code"),
        ("lambda: 1", "cannot hold code"),
        ("I ** 2", "^"),
        ("t = 3", "=="),
        ("0,5", "0.5"),
        ("2 I", "*"),
        ("beta (1 - x)", "*"),
        ("(1 + 2", "unfinished"),
        ("expp(1)", "“exp”"),
        ("exp(1, 2)", "one value"),
        ("1e999", "1e999"),
        pytest.param("(" * 2000 + "1" + ")" * 2000, "too long", id="deep"),
        pytest.param("+".join("1" * 2000), "too long", id="long"),
    ],
)
def test_what_is_not_arithmetic_is_refused(text, words):
    assert words in str(refusal(parse, text))


@given(st.lists(st.sampled_from([*"()+-*/^,<=.1tI² ", "min", "not", " and ", "neg"]), max_size=12).map("".join))
def test_any_text_parses_or_is_explained(text):
    try:
        assert parse(text).depth >= 1
    except ScenarioError as error:
        assert error.problems[0].code == "expression"


def test_renaming_touches_whole_names_only():
    assert rename("e * 1e3 + exp(e) - e2", "e", "x") == "x * 1e3 + exp(x) - e2"
