"""The command line, called in this process, and the Python API that it must agree with."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from support import FIXTURES, SIR, build, move

import episuite
from episuite.cli import system_libraries
from episuite.simulation import examples


def table(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("kind", ["compartments", "lattice"])
def test_the_files_hold_the_numbers_of_the_api(command, tmp_path, kind):
    assert command("run", FIXTURES / f"{kind}.toml", "--out", "saída", "--threads", 2)[0] == 0
    result = episuite.run(episuite.load(FIXTURES / f"{kind}.toml"), threads=1)
    assert read_json(tmp_path / "saída" / "summary.json") == result.summary
    rows, frame = table(tmp_path / "saída" / "series.csv"), result.to_pandas()
    assert list(rows[0]) == list(frame) == ["time", *result.series]
    assert [list(map(float, row.values())) for row in rows] == frame.to_numpy().tolist()
    assert (result.version, result.seed) == (episuite.__version__, 7)


def test_set_takes_numbers_lists_and_bare_expressions(command, tmp_path):
    settings = ["run.days=5", "parameters.beta = 3 * gamma", "transitions.recoveries.rate=0.1", "compartments.I=[7]"]
    assert command("run", "sir", "--out", "out", *(f"--set={text}" for text in settings))[0] == 0
    rows = table(tmp_path / "out" / "series.csv")
    assert (len(rows), rows[0]["I"]) == (6, "7")
    assert read_json(tmp_path / "out" / "summary.json")["r0"] == pytest.approx(6)


def test_a_table_set_on_an_example_is_found_in_the_current_folder(command, tmp_path):
    (tmp_path / "towns.csv").write_text("town,people\nA,100\nB,300\n")
    assert command("run", "sir", "--out", "out", "--set", "population.size=towns.csv")[0] == 0
    assert len(read_json(tmp_path / "out" / "summary.json")["final_by_region"]["S"]) == 2


def test_detail_and_variants(command, tmp_path):
    assert command("run", FIXTURES / "compartments.toml", "--out", "out", "--detail")[0] == 0
    first = [row for row in table(tmp_path / "out" / "detail.csv") if row["time"] == "0"]
    assert len(first) == 6
    assert [(row["group"], row["region"]) for row in first if row["I"] == "20"] == [("adult", "Coast")]
    own, variant, *_others = table(tmp_path / "out" / "comparison.csv")
    summary = read_json(tmp_path / "out" / "variants" / "1-schools-instead" / "summary.json")
    assert float(variant["cases_averted"]) == pytest.approx(float(own["cases"]) - summary["final"]["infections"])


def test_a_lattice_exports_its_animation_a_frame_and_its_mean_field(command, tmp_path):
    from PIL import Image

    options = ["--export", "run.gif", "--export", "frame.png", "--step", "3", "--mean-field"]
    assert (
        command("run", "lattice", "--out", "out", "--set", "lattice.size=50", "--set", "run.steps=30", *options)[0] == 0
    )
    assert Image.open(tmp_path / "out" / "run.gif").n_frames == 31
    assert len(Image.open(tmp_path / "out" / "frame.png").convert("RGB").getcolors()) == 3
    r0 = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))["r0"]
    assert episuite.run(episuite.load(tmp_path / "out" / "mean-field.toml")).summary["r0"] == pytest.approx(
        r0, rel=1e-3
    )


def test_sbml_goes_out_and_comes_back_to_the_same_curves(command, tmp_path):
    assert [command("convert", *pair)[0] for pair in (("seir", "a.xml"), ("a.xml", "b.toml"))] == [0, 0]
    assert command("run", "a.xml", "--out", "out", "--set", "run.days=250")[0] == 0
    found = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))["final"]["R"]
    assert found == pytest.approx(episuite.run(episuite.load("seir")).summary["final"]["R"])
    assert "beta" in episuite.load(tmp_path / "b.toml").to_dict()["parameters"]


def test_branching_exports_and_estimates(command, tmp_path):
    assert command("run", "branching", "--out", "out", "--export", "a.xlsx", "--export", "a.svg")[0] == 0
    assert "<svg" in (tmp_path / "out" / "a.svg").read_text(encoding="utf-8")
    (tmp_path / "cases.csv").write_text("secondary\n0\n0\n0\n1\n9\n", encoding="utf-8")
    assert episuite.estimate_offspring(tmp_path / "cases.csv").r == pytest.approx(2)
    assert command("offspring", "cases.csv")[1].split()[:2] == ["2", "R"]


def test_analyse(command, tmp_path):
    assert command("analyse", "sir", "--out", "out", "--set", "parameters.beta=0.8")[0] == 0
    assert read_json(tmp_path / "out" / "analysis.json")["herd_immunity_threshold"] == pytest.approx(0.75)
    assert float(table(tmp_path / "out" / "rt.csv")[0]["rt"]) == pytest.approx(4, rel=1e-4)
    assert table(tmp_path / "out" / "B.csv")[0] == {"": "S", "S": "0", "I": "0.8", "R": "0"}


def test_names_like_formulas_stay_text_and_names_like_paths_stay_inside(command, tmp_path):
    population = {"groups": ["=1+1", "@a"], "regions": ['-x, "y"']}
    variants = [{"name": "=../../up"}]
    build(SIR, [move("+b", "R", "S", 0)], population=population, variants=variants).save(tmp_path / "s.toml")
    assert command("run", "s.toml", "--out", "out", "--detail")[0] == 0
    first = table(tmp_path / "out" / "detail.csv")[0]
    assert (first["group"], first["region"], list(first)[-1]) == ("'=1+1", '\'-x, "y"', "'+b")
    assert table(tmp_path / "out" / "comparison.csv")[1]["scenario"] == "'=../../up"
    assert (tmp_path / "out" / "variants" / "1-up" / "series.csv").is_file()


def test_what_is_undefined_is_empty_in_csv_and_null_in_json(command, tmp_path):
    assert command("run", "sir", "--out", "out", "--set", "outputs.ratio=R/R", "--set", "outputs.never=log(-1)")[0] == 0
    assert [row["ratio"] for row in table(tmp_path / "out" / "series.csv")[:2]] == ["", "1"]
    assert read_json(tmp_path / "out" / "summary.json")["final"]["never"] is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["broken.toml"], "line 1: This is not valid TOML"),
        (["binary.toml"], "not a text file"),
        (["absent.toml"], "no such file"),
        (["."], "it is a folder"),
        (["latice"], "“lattice”"),
        (["sir", "--set", "run.dayz=3"], "“days”"),
        (["sir", "--set", "beta=3"], "“parameters.beta”"),
        (["sir", "--set", "compartments.i=3"], "“I”"),
        (["sir", "--set", "parameters.bta=3"], "“beta”"),
        (["sir", "--set", "parameters.gamma=-1"], "negative"),
        (["sir", "--set", "parameters.gamma=0.2-t"], "on day 0.2"),
        (["sir", "--set", "parameters.gamma=delta"], "“delta” is not known"),
        (["sir", "--set", "parameters.gamma=open('x')"], "not code"),
        (["sir", "--set", "transitions.9.rate=1"], "“9” is not known"),
        (["sir", "--set", "format=2"], "newer EpiSuite"),
        (["sir", "--set", "days"], "KEY=VALUE"),
        (["lattice", "--set", "disease.cure=1.2"], "1.2 is too large"),
        (["lattice", "--set", "lattice.size=1000000"], "too much memory"),
        (["sir", "--out", "broken.toml/out"], "Cannot write"),
    ],
)
def test_an_input_error_exits_with_2_and_one_message(command, tmp_path, arguments, words):
    (tmp_path / "broken.toml").write_text("name = [")
    (tmp_path / "binary.toml").write_bytes(bytes(range(256)))
    code, printed, complaint = command("run", "--out", "out", *arguments)
    assert (code, printed) == (2, "")
    assert words in complaint
    assert complaint.count("\n") == 1 + (arguments == ["broken.toml"])
    assert not (tmp_path / "out" / "summary.json").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["analyse", "lattice", "--out", "out"], "Only compartment models"),
        (["run", "sir"], "--out"),
        (["run", "sir", "--out", "out", "--threads", "0"], "--threads"),
        (["analyze"], "“analyse”"),
    ],
)
def test_a_wrong_command_exits_with_2(command, arguments, words):
    code, _printed, complaint = command(*arguments)
    assert code == 2
    assert words in complaint


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_without_a_screen_the_window_says_so(command, monkeypatch):
    monkeypatch.setattr(system_libraries, "ensure", lambda: None)
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert command() == (2, "", "There is no screen to open the window on. See: episuite --help\n")


def test_examples_and_version(command):
    assert [line.split()[0] for line in command("examples")[1].splitlines()] == [*examples.BUILT_IN]
    assert command("--version") == (0, f"EpiSuite {episuite.__version__}\n", "")


def test_the_public_api():
    assert all(getattr(episuite, name) for name in episuite.__all__)
    result = episuite.run(episuite.load("sir").with_values({"parameters.beta": np.float64(0.4)}))
    assert result.summary["r0"] == pytest.approx(2)
    with pytest.raises(ValueError, match="threads"):
        episuite.run(result.scenario, threads=0)


def test_loading_a_scenario_imports_neither_numba_nor_qt():
    code = "import sys, episuite.cli.application; episuite.load('sir'); "
    code += "print({'numba', 'PySide6', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
