"""What the installers' scripts decide, and how an installed copy starts. Nothing is built here."""

import hashlib
import json
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from episuite.cli import no_console
from episuite.core import bundle
from episuite.native import cache, targets
from episuite.native.engines import ENGINES
from episuite.simulation import examples

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "packaging"))

import build_windows  # noqa: E402
import bundled_data  # noqa: E402
import dll_check  # noqa: E402
import notices  # noqa: E402
import precompiling  # noqa: E402
import smoke  # noqa: E402
import smoke_linux  # noqa: E402
import time_launch  # noqa: E402

SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
SITE = "Lib/site-packages"


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")


def names_in(root):
    return {path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file()}


@pytest.mark.parametrize("package", ["episuite.resources", "episuite.docs"])
def test_the_wheel_takes_every_resource_page_and_picture(package):
    folder = ROOT / SETUP["package-dir"][package]
    taken = {path for pattern in SETUP["package-data"][package] for path in folder.glob(pattern)}
    present = {path for path in folder.rglob("*") if path.is_file() and path.suffix not in (".py", ".pyc")}
    assert present - taken == set()


def test_the_wheel_takes_every_module():
    folders = {path.parent for name in ("episuite", "ui") for path in (ROOT / name).rglob("*.py")}
    assert [folder for folder in folders if not (folder / "__init__.py").is_file()] == []


def test_the_smoke_test_names_examples_that_exist():
    sources = {*smoke.KINDS, smoke.NEEDS_DATA, *(command.split()[1] for command in smoke.COMMANDS)}
    assert {name for name in sources if "." not in name} <= set(examples.BUILT_IN)


def test_the_smoke_test_notices_a_lost_picture_or_manual(tmp_path):
    assert smoke.lacking_pictures(tmp_path)
    write(tmp_path / "lib/episuite/docs", {"page.md": "![One](a.png) and ![Two](b.png)", "a.png": ""})
    assert smoke.lacking_pictures(tmp_path) == ["b.png"]


def binary(path):
    """A stand-in, which holds `library:name` for each import, and a bare name for each export."""
    words = path.read_text().split()
    imports = {library: frozenset([name]) for library, _, name in (word.partition(":") for word in words) if name}
    return dll_check.Binary(imports, frozenset(word for word in words if ":" not in word))


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"a.exe": "kernel32.dll:Sleep api-ms-win-crt-math-l1-1-0.dll:exp"}, None),
        ({"a.exe": "msvcp140.dll:f"}, "a.exe needs msvcp140.dll"),
        ({f"{SITE}/p/a.pyd": "msvcp140.dll:f", "MSVCP140.dll": "f"}, None),
        ({f"{SITE}/p/a.pyd": "msvcp140.dll:f", "msvcp140.dll": "g"}, "needs f from msvcp140.dll"),
        ({f"{SITE}/p/a.pyd": "blas.dll:f", f"{SITE}/p.libs/blas.dll": "f"}, None),
        ({f"{SITE}/p/a.pyd": "blas.dll:f", f"{SITE}/q.libs/blas.dll": "f"}, "needs blas.dll"),
        ({f"{SITE}/p/a.pyd": "b.dll:f", f"{SITE}/p/b.dll": "f", "b.dll": "g"}, "needs f from b.dll"),
    ],
)
def test_an_import_resolves_only_where_windows_would_look(tmp_path, files, fault):
    write(tmp_path, files)
    count, faults = dll_check.unresolved(tmp_path, binary)
    assert count == len(files)
    assert [fault in line for line in faults] == [True] if fault else faults == []


def test_pruning_keeps_the_parts_of_qt_that_the_code_imports(tmp_path):
    kept = ["PySide6/QtCore.pyd", "PySide6/Qt6Xml.dll", "PySide6/plugins/platforms/qwindows.dll", "numpy/core.py"]
    kept += ["episuite/__init__.pyi", "matplotlib/mpl-data/fonts/ttf/DejaVuSans.ttf"]
    unused = ["PySide6/Qt6Network.dll", "PySide6/designer.exe", "numpy/tests/test_a.py", "numpy/core.pyi"]
    unused += ["reportlab/fonts/_a______.pfb", "matplotlib/mpl-data/fonts/pdfcorefonts/Helvetica.afm"]
    write(tmp_path, dict.fromkeys(kept + unused, "") | {"episuite/a.py": "from PySide6.QtXml import QDomNode"})
    build_windows.prune(tmp_path)
    assert names_in(tmp_path) == {*kept, "episuite/a.py"}


def test_the_uninstaller_deletes_by_name_and_a_folder_after_its_files(tmp_path):
    write(tmp_path, {"Lib/a$b.py": ""})
    lines = list(build_windows.removals(tmp_path.rglob("*"), tmp_path))
    assert lines == [r'Delete "$INSTDIR\Lib\a$$b.py"', r'RMDir "$INSTDIR\Lib"']


def test_another_version_of_python_is_refused(tmp_path):
    with zipfile.ZipFile(archive := tmp_path / "python.zip", "w") as files:
        for name in ("python.exe", "python38.dll", "python38.zip"):
            files.writestr(name, "")
    with pytest.raises(SystemExit, match="not the embeddable package"):
        build_windows.unpack_python(archive, tmp_path)


def distribution(site, name, *lines, licence=None):
    about = "\n".join(["Metadata-Version: 2.4", f"Name: {name}", "Version: 1", *lines])
    folder = f"{name.replace('-', '_')}-1.dist-info"
    terms = {"LICENSE": licence, "RECORD": f"{folder}/LICENSE,,"} if licence else {}
    write(site / folder, {"METADATA": about} | terms)


def test_notices_follow_what_is_needed_on_that_system(tmp_path):
    needs = ["first", 'windows-only; sys_platform == "win32"', 'tool; extra == "dev"']
    distribution(tmp_path, "episuite-desktop", *(f"Requires-Dist: {need}" for need in needs))
    distribution(tmp_path, "first", "Requires-Dist: second", licence="The first one's terms")
    distribution(tmp_path, "second", "License-Expression: LGPL-3.0-only")
    distribution(tmp_path, "tool", licence="The tool's terms")
    found, missing = notices.required(tmp_path, build_windows.MARKERS)
    text = notices.text(found, {})
    assert missing == ["windows-only"]
    assert all(words in text for words in ("The first one's terms", "Licence: LGPL-3.0-only", "GNU LESSER", "Prem K"))
    assert "The tool's terms" not in text


@pytest.mark.parametrize(("lines", "fault"), [([], "states no licence"), (["License-Expression: MIT"], "has no text")])
def test_a_library_without_a_licence_stops_the_build(tmp_path, lines, fault):
    distribution(tmp_path, "episuite-desktop", "Requires-Dist: silent")
    distribution(tmp_path, "silent", *lines)
    with pytest.raises(SystemExit, match=f"silent {fault}"):
        notices.text(notices.required(tmp_path)[0], {})


def test_a_font_data_or_a_library_without_its_notice_is_named(tmp_path):
    covered = ["qtawesome/fonts/phosphor-1.3.0.ttf", "episuite/resources/data/contacts.npz", "first/code.py"]
    # The last two have a line in the table, but the first is a font, and the notices lack the words of the second.
    strays = ["reportlab/fonts/_a______.pfb", "first/table.csv", "episuite/docs/a.ttf", "tzdata/zones"]
    write(tmp_path, dict.fromkeys(covered + strays, ""))
    distribution(tmp_path, "episuite-desktop", "Requires-Dist: first")
    distribution(tmp_path, "first", licence="Its terms")
    distribution(tmp_path, "stowaway")
    text = notices.text(notices.required(tmp_path)[0], {})
    assert set(bundled_data.without_notice(tmp_path, text)) == {*strays, "stowaway"}


class Compiler:
    """Stands for a packaged program with two targets and two engines."""

    def __init__(self, fault=None):
        self.fault = fault

    def plan(self):
        return json.dumps(
            {
                name: {
                    "runnable": self.fault != f"cannot run {name}",
                    "environment": {"CPU": name},
                    "folders": [f"one/{name}", f"two/{name}"],
                }
                for name in ("new", "old")
            }
        )

    def warm_up(self, folder, settings):
        if not settings and self.fault != "not found":
            return
        for engine in ("one", "two"):
            (place := folder / engine / settings.get("CPU", "host")).mkdir(parents=True)
            for name, payload in {"manifest": b"step", "step": b"code", "lock": b"", "writable": b"?"}.items():
                if self.fault != f"no {engine}/{place.name}/{name}":
                    torn = self.fault == f"torn {engine}/{place.name}/{name}"
                    (place / name).write_bytes(hashlib.sha256(payload).digest() + payload[torn:])


def test_every_engine_is_shipped_for_every_target(tmp_path):
    precompiling.compile_engines(Compiler(), tmp_path)
    folders = ["one/new", "one/old", "two/new", "two/old"]
    assert names_in(tmp_path) == {f"{folder}/{name}" for folder in folders for name in ("manifest", "step")}


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("cannot run new", "cannot run new"),
        ("no two/old/manifest", "not compiled for old: two/old"),
        ("no one/new/step", "not compiled for new: one/new"),
        ("torn one/old/step", "not compiled for old: one/old"),
        ("not found", "does not find the engines"),
    ],
)
def test_a_package_without_all_its_engines_is_refused(tmp_path, fault, words):
    with pytest.raises(SystemExit, match=words):
        precompiling.compile_engines(Compiler(fault), tmp_path)


def test_a_program_that_does_not_start_stops_the_build(tmp_path):
    program = precompiling.Program([sys.executable, "-c", "raise SystemExit(1)"], [sys.executable])
    with pytest.raises(SystemExit, match="the engines are not compiled"):
        program.warm_up(tmp_path, {})


def test_the_build_and_the_program_agree_on_the_cache(tmp_path, monkeypatch):
    plan = json.loads(precompiling.Program([], [sys.executable]).plan())
    assert set(plan) == {name for name, each in targets.TARGETS.items() if each.architecture == targets.architecture()}
    assert len({folder for each in plan.values() for folder in each["folders"]}) == len(plan) * len(ENGINES)
    assert bundle.PACKAGE.parent / precompiling.SHIPPED == cache.SHIPPED
    monkeypatch.setenv("EPISUITE_CACHE", str(tmp_path))
    write(tmp_path, {"matplotlib/fontlist.json": "", "studies/a": ""})
    assert smoke.signs_of_compiling(tmp_path) == []
    folder = cache.writable_folder("lattice")
    assert smoke.signs_of_compiling(tmp_path) == ["lattice"]
    cache.mark_complete("lattice", ["step"])
    assert not precompiling.is_whole(folder)
    cache.save("lattice", "step", b"code")
    assert precompiling.is_whole(folder)


def test_the_smoke_test_tells_a_child_from_the_launch():
    trace = """7  execve("/usr/sbin/chroot", ["chroot", "/"], 0x7f /* 9 vars */) = 0
7  execve("/opt/episuite", ["episuite", "doctor"], 0x7f /* 5 vars */) = 0
12 execve("/opt/episuite", ["episuite", "--warm-up", "lattice"], 0x7f /* 5 vars */) = 0"""
    assert smoke_linux.children_in(trace) == ['["episuite", "--warm-up", "lattice"]']


@pytest.mark.parametrize(
    ("colours", "expected"), [("C8DDEA C55A05", True), ("C8DDEA", False), ("FFFFFF 1B2230", False), ("000000", False)]
)
def test_the_benchmark_tells_a_lattice_from_an_empty_window(colours, expected):
    assert time_launch.is_lattice(b"".join(bytes.fromhex(f"{colour}00") for colour in colours.split())) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="it is for Linux's menus")
def test_the_portable_copy_enters_and_leaves_the_menu(tmp_path):
    import build_linux

    build_linux.lay_out_menu((folder := tmp_path / "Saúde 100%") / "share")
    write(folder, {"menu-entry.sh": (ROOT / "packaging/linux/menu-entry.sh").read_text(encoding="utf-8")})
    write(share := tmp_path / "share", {"applications/other.desktop": ""})
    script, environment = ["sh", folder / "menu-entry.sh"], os.environ | {"XDG_DATA_HOME": str(share)}
    subprocess.run(script, env=environment, check=True)
    entry = (share / "applications/episuite.desktop").read_text(encoding="utf-8")
    assert re.findall("Exec=(.*)", entry) == [f'"{tmp_path}/Saúde 100%%/episuite" %f']
    subprocess.run([*script, "--remove"], env=environment, check=True)
    assert [name for name in names_in(share) if "episuite" in name or "other" in name] == ["applications/other.desktop"]


def test_a_frozen_copy_starts_itself_without_pythons_options(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert bundle.command() == [sys.executable]


def refuse():
    print("No such file", file=sys.stderr)
    sys.exit(2)


@pytest.mark.parametrize(
    ("start", "code", "words"),
    [(lambda: sys.exit(0), 0, []), (refuse, 2, ["No such file"]), (lambda: __import__("lost"), 1, ["named 'lost'"])],
)
def test_without_a_console_a_failure_to_start_is_shown(monkeypatch, start, code, words):
    shown = []
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stderr", None)
        with pytest.raises(SystemExit) as ending, no_console.show_failures(shown.append):
            start()
        sys.stderr.close()
    assert ending.value.code == code
    assert all(part in text for part, text in zip(words, shown, strict=True))
