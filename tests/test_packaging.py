"""What the installers' scripts decide, and how an installed copy starts. Nothing is built here."""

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
from episuite.simulation import examples

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "packaging"))

import build_windows  # noqa: E402
import dll_check  # noqa: E402
import notices  # noqa: E402
import smoke  # noqa: E402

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


def test_the_smoke_test_names_examples_that_exist():
    sources = {*smoke.KINDS, *(command.split()[1] for command in smoke.COMMANDS)}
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
    unused = ["PySide6/Qt6Network.dll", "PySide6/designer.exe", "numpy/tests/test_a.py", "numpy/core.pyi"]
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
    distribution(tmp_path, "second", "License-Expression: MIT")
    distribution(tmp_path, "tool", licence="The tool's terms")
    found, missing = notices.required(tmp_path, build_windows.MARKERS)
    text = notices.text(found, {})
    assert missing == ["windows-only"]
    assert all(words in text for words in ("The first one's terms", "Licence: MIT", "GNU LESSER", "Prem K"))
    assert "The tool's terms" not in text


def test_a_library_without_a_licence_stops_the_build(tmp_path):
    distribution(tmp_path, "episuite-desktop", "Requires-Dist: silent")
    distribution(tmp_path, "silent")
    with pytest.raises(SystemExit, match="silent states no licence"):
        notices.text(notices.required(tmp_path)[0], {})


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
