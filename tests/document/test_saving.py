"""Reading, editing and writing scenario files."""

import errno
import json
import os
import pickle
import shutil
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FIXTURES, refusal

import episuite
from episuite.core import files
from episuite.document.draft import Draft
from episuite.document.schema_validation import tables_in
from episuite.models.branching.schema import BranchingSpec
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.models.lattice.schema.spec import LatticeSpec

TEXT = """# Résumé
format = 1
name = "São João" # the town
kind = "compartments"

[run]
days = 10 # short

[population]
size = 1_000

[compartments]
S = "rest"
I = 1

[parameters]
# From the survey.
beta = 0.50 # per day

[[transitions]] # the only one
name = "cases"
from = "S"
to = "I"
rate = "beta * I / N"
"""
DRAFT = Draft.parse(TEXT, Path())


def test_an_edit_changes_only_its_value():
    assert DRAFT.set(("parameters", "beta"), 0.25).text == TEXT.replace("0.50", "0.25")


EDITS = [
    (("run", "days"), 5),
    (("run", "engine"), "euler"),
    (("description",), 'Two\nlines, "quoted" \\ # and more'),
    (("parameters", "γ"), {"days": [0, 1], "values": [1, 2]}),
    (("parameters", "γ"), None),
    (("contacts", "settings", "at home"), [[1, 2], [3, 4]]),
    (("contacts", "divide_by"), "total"),
    (("transitions", 1), {"name": "x"}),
    (("transitions", 1), None),
    (("variants", 0), {"name": "v", "set": {"run.days": 3}, "interventions": [{"name": "m"}]}),
    (("variants",), None),
]


@given(st.lists(st.sampled_from(EDITS), max_size=8), st.booleans())
def test_edits_keep_every_comment(edits, saving_each):
    draft = DRAFT
    for place, value in edits:
        draft = draft.set(place, value)
        draft = Draft.parse(draft.text, Path()) if saving_each else draft
    assert tomllib.loads(draft.text) == draft.data
    for line in (
        "# Résumé\nformat",
        '" # the town',
        " # short",
        "# From the survey.\nbeta = 0.50 # per day",
        "]] # the",
    ):
        assert line in draft.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_from_any_editor(tmp_path, encoding, newline):
    path = tmp_path / "cenário.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    scenario = episuite.load(path)
    assert scenario.name == "São João"
    scenario.save(path)
    assert path.read_bytes() == TEXT.replace("\n", newline).encode()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("beta = 0,5", "0.5"),
        ('f = "C:\\data"', "/"),
        ("x = “a”", "straight"),
        ("[run]", "twice"),
        ("x\u00a0= 1", "special space"),
    ],
)
def test_broken_toml_gives_its_line_and_a_remedy(line, words):
    (problem,) = refusal(Draft.parse, TEXT + line + "\n\n# end", Path()).problems
    assert problem.line == TEXT.count("\n") + 1
    assert words in problem.message


def test_saving_elsewhere_keeps_the_tables(tmp_path):
    shutil.copytree(FIXTURES, tmp_path / "old")
    scenario = episuite.load(tmp_path / "old" / "compartments.toml")
    scenario.save(tmp_path / "new.toml")
    moved = episuite.load(tmp_path / "new.toml")
    assert moved.to_dict()["contacts"]["settings"]["work"] == "old/work.csv"
    assert (moved.resolved.mixing.settings["work"] == scenario.resolved.mixing.settings["work"]).all()


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "full")

    path = tmp_path / "a.toml"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert "the disk is full" in str(refusal(DRAFT.save, path))
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_a_write_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    with files.atomic_write(link) as stream:
        stream.write("new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_scenario_is_immutable_and_can_be_pickled():
    scenario = episuite.load("first-outbreak")
    other = scenario.with_values({"parameters.beta": 0.1, "interventions.Distancing.multiply.beta": 0.2})
    scenario.to_dict()["parameters"].clear()
    with pytest.raises(TypeError):
        scenario.spec.parameters["beta"] = 1
    assert (scenario.spec.parameters["beta"], other.variants["No measures"].spec.parameters["beta"]) == (0.5, 0.1)
    assert pickle.loads(pickle.dumps(scenario)) == scenario != other


def leaves(value, place=""):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: leaf for name, item in items for key, leaf in leaves(item, f"{place}.{name}").items()}
    return {place: value}


@pytest.mark.parametrize("kind", ["compartments", "compartments-chance", "lattice"])
def test_files_of_format_1_keep_their_results(kind):
    """The numbers are this program's own, pinned: they guard against change, and other tests against error."""
    pinned = leaves(json.loads((FIXTURES / f"{kind}.json").read_text(encoding="utf-8")))
    result = episuite.run(episuite.load(FIXTURES / f"{kind}.toml"))
    found = leaves(result.summary | {"variants": {n: v.summary["final"] for n, v in result.variants.items()}})
    assert {key: found[key] for key in pinned} == pytest.approx(pinned, rel=1e-5, abs=1e-5)


def keys_of(table):
    for name, field in table.model_fields.items():
        yield field.alias or name
        for inner in tables_in(field.annotation):
            yield from keys_of(inner)


@pytest.mark.parametrize(
    ("kind", "schema"),
    [("compartments", CompartmentSpec), ("lattice", LatticeSpec), ("branching", BranchingSpec)],
)
def test_the_fixtures_have_every_key(kind, schema):
    saved = [Draft.read(path).data for path in FIXTURES.glob(f"{kind}*.toml")]
    used = {part for data in saved for place in leaves(data) for part in place.split(".")}
    assert set(keys_of(schema)) - used == set()
