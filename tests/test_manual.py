"""The manual's pages in both languages: links, translations, the reference, typesetting, search and the wheel."""

import importlib
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path
from typing import get_args

import pytest
import typer
from episuite.ui.manual import markup, pages
from episuite.ui.manual.pages import Address
from episuite.ui.manual.search import search
from episuite.ui.shell.workspace import tabs_of
from episuite.ui.simulation.kind import WINDOW_KINDS, WindowKind
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from PIL import Image

import episuite
from episuite.cli.application import app
from episuite.document.fields import SchemaTable
from episuite.inference.estimators import estimators
from episuite.models.branching.schema import BranchingSpec
from episuite.models.compartments.schema.fitting import Fitting
from episuite.models.compartments.schema.spec import CompartmentSpec
from episuite.models.lattice.schema.spec import LatticeSpec
from episuite.simulation.sweep_schema import Sweep

ROOT = Path(__file__).parents[1]
both_languages = pytest.mark.parametrize("language", ["en", "pt_BR"])


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return importlib.import_module("scripts.manual")


def manual(language="en"):
    return [pages.read(name, language) for name in pages.names()]


def resolves(address, language):
    if address.page.endswith(".png"):
        return pages.picture_file(address.page, language).is_file()
    if address.page not in pages.names():
        return False
    return not address.anchor or address in [each.address for each in pages.read(address.page, language).sections]


def test_the_contents_list_every_page():
    assert {path.name for path in pages.FOLDER.glob("*.md")} - set(pages.names()) == set()


@both_languages
def test_every_link_anchor_and_picture_resolves(language):
    links = [(page.name, link) for page in manual(language) for link in page.links() if not pages.is_external(link)]
    kinds = [WindowKind(), *WINDOW_KINDS.values()]
    links += [(pages.CONTENTS, kind.manual_link(tab, None)) for kind in kinds for tab in tabs_of(kind)]
    links += [(pages.CONTENTS, estimator.manual) for estimator in estimators().values() if estimator.manual]
    links += [(pages.CONTENTS, link[5:]) for link in pages.read("../README.md").links() if link.startswith("docs/")]
    assert len(links) > 100
    assert [(name, link) for name, link in links if not resolves(Address(name).follow(link), language)] == []


def test_every_picture_is_used_and_was_taken_in_both_languages():
    used = {Path(link).name for page in manual() for link in page.links() if link.endswith(".png")}
    for folder in (pages.FOLDER / "pictures", pages.FOLDER / "pictures" / "pt_BR"):
        assert {path.name for path in folder.glob("*.png")} == used
    for name in used:
        english, other = (Image.open(pages.picture_file(f"pictures/{name}", each)) for each in ("en", "pt_BR"))
        assert english.tobytes() != other.tobytes(), name


def test_every_block_has_its_portuguese(script):
    """`python -m scripts.manual` prints those that do not."""
    known, blocks = script.translations(script.CATALOGUE), script.blocks()
    assert [block for block in blocks if block not in known] == []
    assert [(block, why) for block in blocks if (why := script.fault(block, known[block]))] == []
    assert set(known) - set(blocks) == set()


def test_the_portuguese_names_buttons_and_tabs_as_the_window_does(script):
    known, labels = script.translations(script.CATALOGUE), script.translations()
    named = [(block, each) for block in script.blocks() for each in re.findall(r"\*\*(.+?)\*\*", block)]
    wanted = [(labels[each], known[block]) for block, each in named if each in labels and block in known]
    assert len(wanted) > 30
    assert [(label, text) for label, text in wanted if f"**{label.lower()}**" not in text.lower()] == []


def test_a_merge_takes_what_is_sound_and_says_what_the_rest_lost(script, tmp_path):
    given = {
        "`beta` | Per day": ("= | Por dia", None),
        "It holds 1,000.5": ("Cabem 1.000,5", None),
        "One | Two": ("Um, dois", "cells"),
        "See [it](a.md)": ("Veja [isto](b.md)", "links"),
        "Set `days`": ("Defina `dias`", "`days`"),
        "Up to 50": ("Até 60", "digits 50"),
    }
    more = {script.key(block): text for block, (text, _why) in given.items()} | {"old": "Velho"}
    complaints = script.update(tmp_path / "manual.po", list(given), more)
    reasons = [why for _text, why in given.values() if why] + ["no block"]
    assert all(why in complaint for why, complaint in zip(reasons, complaints, strict=True))
    assert list(script.translations(tmp_path / "manual.po").values()) == ["`beta` | Por dia", "Cabem 1.000,5"]


def keys_of(annotation, apart):
    if isinstance(annotation, type) and issubclass(annotation, SchemaTable):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            if field.annotation is not apart:
                yield from keys_of(field.annotation, apart)
    for inner in get_args(annotation):
        yield from keys_of(inner, apart)


@pytest.mark.parametrize(
    ("schema", "names"),
    [
        (CompartmentSpec, "scenarios"),
        (LatticeSpec, "scenarios lattice-reference"),
        (BranchingSpec, "scenarios branching-reference"),
        (Sweep, "explore-reference"),
        (Fitting, "scenarios estimates-reference"),
    ],
)
def test_every_key_of_a_scenario_is_in_the_reference(schema, names):
    tokens = [token for name in names.split() for token in pages.read(f"{name}.md").tokens]
    code = [token.content for token in tokens if token.type == "fence"]
    code += [
        part for token in tokens for pair in re.findall(r"`(.+?)`|(\[[\w.]+\])(?!\()", token.content) for part in pair
    ]
    assert set(keys_of(schema, Fitting)) - set(re.findall(r"\w+", " ".join(code))) == set()


def test_the_page_of_commands_names_every_public_function_and_class():
    code = " ".join(re.findall("`(.+?)`", (pages.FOLDER / "commands.md").read_text(encoding="utf-8")))
    assert set(episuite.__all__) - set(re.findall(r"\w+", code)) == set()


def test_the_page_of_commands_names_every_command_and_flag():
    text = (pages.FOLDER / "commands.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(app).commands
    options = [option for command in commands.values() for option in command.params]
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts) if flag.startswith("--")}
    assert len(flags) > 40
    assert {*commands, *flags} - set(re.findall(r"[\w-]+", " ".join(re.findall("`(.+?)`", text)))) == set()


def drawn(text):
    return markup.html(pages.ManualPage("test.md", pages.PARSER.parse(text), []))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("N_k and 10^-130", "N<sub>k</sub> and 10<sup>-130</sup>"),
        ("`N_k` and report_every", "<code>N_k</code> and report_every"),
        ("    dS_v/dt = −λ S   # well", 'dS<sub>v</sub>/dt = −λ S</td><td class="equation"><span class="note">well'),
        ("    episuite run a_b --set x = 1", "<pre>episuite run a_b --set x = 1</pre>"),
        ("| | |\n|-|-|\n| a | b |", '%"><tr><td class="cell">a'),
        ("<img src=x> & b", "&lt;img src=x&gt; &amp; b"),
        ("[a paper](https://example.org/a)", "<p>a paper (https://example.org/a)</p>"),
        ("![far](https://example.org/a.png)", ">far</p>"),
    ],
)
def test_mathematics_is_typeset_and_all_else_stays_text(text, expected):
    assert expected in drawn(text)


@both_languages
def test_no_markup_is_left_undrawn(language):
    for page in manual(language):
        prose = re.sub(r"(?s)<(code|pre)>.*?</\1>|<[^>]*>", " ", markup.html(page))
        assert re.findall(r"\S*(?:\*\*|`|\]\(|\b[^\W\d]_\w|\|--)\S*", prose) == [], page.name


@pytest.mark.parametrize(
    ("language", "query", "first"),
    [
        ("en", "seven policies", "compartments-reference.md#the-seven-policies"),
        ("en", "GILLESP direct", "compartments-reference.md#exact-engine"),
        ("pt_BR", "sete politicas", "compartments-reference.md#the-seven-policies"),
        ("pt_BR", "MÉDIO campo", "lattice-reference.md#the-mean-field"),
    ],
)
def test_search_puts_the_likeliest_section_first(language, query, first):
    assert "#".join(search(query, manual(language))[0].section.address) == first


@pytest.mark.parametrize("query", ["", "  ", "illespie", "gillespie zebra", "(.*[", "\\"])
def test_search_needs_every_word_from_its_start_and_takes_no_patterns(query):
    assert search(query, [pages.read("compartments-reference.md")]) == []


def test_a_wheel_holds_the_manual_and_every_other_file(tmp_path):
    places = {"episuite": "episuite", "ui": "episuite/ui", "docs": "episuite/docs", "resources": "episuite/resources"}
    expected = set()
    for folder, place in places.items():
        copy = shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        expected |= {f"{place}/{path.relative_to(copy).as_posix()}" for path in copy.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-P", "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert expected - set(wheel.namelist()) == set()
    assert {"episuite/docs/tutorial.md", "episuite/resources/translations/manual-pt_BR.po"} < expected


def test_every_package_that_the_checks_install_is_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pinned = {canonicalize_name(line.partition("==")[0]) for line in lines}
    waiting, needed = [*map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"])], set()
    while waiting:
        if (name := canonicalize_name((wanted := waiting.pop()).name)) not in needed:
            needed.add(name)
            for inner in map(Requirement, metadata.requires(name) or ()):
                if not inner.marker or any(inner.marker.evaluate({"extra": each}) for each in wanted.extras or [""]):
                    waiting.append(inner)
    assert needed - pinned == set()


@pytest.mark.parametrize("peak", ["58.349", "27.373", "0.348649"])
def test_a_recomputed_peak_is_not_listed_as_published(peak):
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    (table,) = [block for block in page.split("\n\n") if block.startswith("|") and peak in block]
    headings, *rows = (line.split("|") for line in table.splitlines())
    (heading,) = [heading for row in rows for heading, cell in zip(headings, row, strict=True) if peak in cell]
    assert "recomputed" in heading.lower()
