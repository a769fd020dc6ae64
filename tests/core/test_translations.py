"""Everything that a user reads is in the Portuguese catalogue. `python -m scripts.translations` lists what is not."""

import ast
import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from episuite.core import i18n
from episuite.simulation import examples
from episuite.simulation.scenario import validate

_spec = importlib.util.spec_from_file_location("translations", Path(__file__).parents[2] / "scripts/translations.py")
_spec.loader.exec_module(script := importlib.util.module_from_spec(_spec))

SHOWN = {
    **dict.fromkeys(("label", "button", "Choice", "QLabel", "QCheckBox", "QPushButton", "section", "add_button"), (0,)),
    **dict.fromkeys(("setText", "setToolTip", "setPlaceholderText", "setWindowTitle", "setAccessibleName"), (0,)),
    **dict.fromkeys(("addAction", "addMenu", "offer", "Entry", "Grid", "Tab"), (0,)),
    **dict.fromkeys(("icon_button", "explain", "message", "Ask", "ask_names"), (1,)),
    **dict.fromkeys(("ask_text", "Metric"), (1, 2)),
    **dict.fromkeys(("input_error", "Problem"), (2,)),
    "About": (0, 1),
}
"""The positions of the arguments that are shown as they are."""


def placeholders_in(text):
    return sorted(re.findall(r"\{\w+(?:[!:][^}]*)?\}", text))


def test_every_text_is_translated_and_none_is_left_over():
    known, wanted = set(script.translations()), set(script.texts())
    assert sorted(wanted - known) == []
    assert sorted(known - wanted) == []


def test_translations_have_the_same_placeholders():
    assert [
        text for text, other in script.translations().items() if placeholders_in(text) != placeholders_in(other)
    ] == []


def test_no_text_reaches_the_user_around_the_catalogue():
    found = []
    for path, name, call in script.calls():
        shown = [call.args[k] for k in SHOWN.get(name, ()) if k < len(call.args)]
        if name == "label" and isinstance(call.func, ast.Attribute):  # a scenario's label for one of its names
            continue
        shown += [word.value for word in call.keywords if word.arg in ("tip", "placeholderText")]
        parts = [part for node in shown for part in (node.values if isinstance(node, ast.JoinedStr) else [node])]
        texts = [text for part in parts for text in script.literals(part) if re.search("[a-z]{3}", text)]
        found += [f"{path.name}:{call.lineno}: {text}" for text in texts if "<" not in text and "EpiSuite" not in text]
        if name in ("_", "N_") and call.args and isinstance(call.args[0], ast.JoinedStr):
            found.append(f"{path.name}:{call.lineno}: an f-string cannot be looked up")
    assert found == []


@pytest.mark.parametrize("name", [*examples.EXAMPLES, *examples.STUDIES])
def test_a_translated_example_is_still_valid(name):
    i18n.set_language("pt_BR")
    original = examples.built_in(name)
    assert validate(examples.translate(original)).name != original.data["name"]


def test_an_update_keeps_translations_drops_what_is_gone_and_tells_what_is_missing(tmp_path):
    path = tmp_path / "pt_BR.po"
    assert script.update(path, ["Beds", "Gone"], {"Beds": "Leitos", "Gone": "Foi-se"}) == []
    assert script.update(path, ["Beds", "Deaths", "New"], {"Deaths": "Óbitos"}) == ["New"]
    assert script.translations(path) == {"Beds": "Leitos", "Deaths": "Óbitos"}


@pytest.mark.parametrize(
    "environment, language",
    [
        ({"LANG": "pt_BR.UTF-8"}, "pt_BR"),
        ({"LANG": "pt_PT"}, "pt_BR"),
        ({"LANG": "de_DE.UTF-8"}, "en"),
        ({"LANG": "es_AR", "LANGUAGE": "es:pt_BR:en"}, "pt_BR"),
        ({"LANG": "pt_BR", "LC_ALL": "en_GB"}, "en"),
        ({"LANG": "pt_BR", "EPISUITE_LANGUAGE": "en"}, "en"),
    ],
)
def test_the_language_follows_the_system(monkeypatch, environment, language):
    monkeypatch.setattr(i18n, "_system_languages", list)
    for name in ("LANG", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "EPISUITE_LANGUAGE"):
        monkeypatch.setenv(name, environment.get(name, ""))
    assert i18n.language() == language


HELP = """
import contextlib, sys
from episuite.cli import application as cli
mistakes = [["run"], ["run", "sir"], ["run", "--ot"], ["run", "sir", "--out"], ["run", "sir", "--threads", "0"]]
for arguments in [["-h"], *([name, "-h"] for name in cli.COMMANDS), *mistakes]:
    sys.argv[1:] = arguments
    with contextlib.suppress(SystemExit):
        cli.main()
"""


def test_the_commands_help_and_complain_in_portuguese():
    environment = os.environ | {"EPISUITE_LANGUAGE": "pt_BR", "PYTHONIOENCODING": "utf-8"}
    done = subprocess.run([sys.executable, "-c", HELP], env=environment, capture_output=True, encoding="utf-8")
    printed = re.sub(r"--[\w-]+", "", done.stdout + done.stderr)
    english = r"\b(the|of|and|this|should|usage|options?|arguments?|required|requires|default|missing|file|days|str)\b"
    assert (
        printed.count("Uso:") > 12 and [line for line in printed.splitlines() if re.search(english, line, re.I)] == []
    )
