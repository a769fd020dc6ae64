"""Build the Windows installer, on Linux, from Windows wheels and Python's embeddable package."""

import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath

import building
import bundled_data
import dll_check
import precompiling
import wine
import wine_gaps
from building import HERE, ICONS, MINGW, VERSION, Build, pip, run

FILES = HERE / "windows"
TOOLS = {"makensis": "nsis", f"{MINGW}-gcc": "gcc-mingw-w64-x86-64-win32", "wine": "wine wine64"}
SITE = Path("Lib", "site-packages")
MARKERS = {"os_name": "nt", "sys_platform": "win32", "platform_system": "Windows", "platform_machine": "AMD64"}
PYTHON = f"python{sys.version_info.major}{sys.version_info.minor}"
NUMBERS = [*re.findall(r"\d+", VERSION)[:3], "0"]
RUNTIME = ("msvcp140.dll", "msvcp140_1.dll", "msvcp140_2.dll", "vcruntime140.dll", "vcruntime140_1.dll")
# What pyqtgraph and QtAwesome import. EpiSuite's own imports are added to these.
QT_MODULES = {"Core", "Gui", "Widgets", "Svg", "OpenGL", "OpenGLWidgets", "Test"}
QT_FILES = r"\w+\.py|pyside6\.abi3\.dll|support/.*|translations/qtbase_(en|pt_BR)\.qm|plugins/(styles|iconengines)/.*"
QT_FILES += r"|plugins/platforms/q(windows|offscreen)\.dll|plugins/imageformats/q(gif|ico|jpeg|svg|tiff|webp)\.dll"
UNUSED = re.compile(
    r"^(bin|share)/|/tests/|^pyqtgraph/examples/|/(tbb|omp)pool\."
    r"|^(?!episuite/).*\.pyi$"  # lazy_loader reads EpiSuite's
    r"|\.(lib|a|h|hpp|c|cpp|pxd|pyx|cmake|whl)$|^shiboken6/(concrt|msvcp|vc)|/direct_url\.json$"
    rf"|{bundled_data.UNUSED.pattern}"
)


def unpack_python(archive: Path, program: Path) -> None:
    """The files may also lie in a folder of the archive."""
    if not zipfile.is_zipfile(archive):
        sys.exit(f"{archive} is not a ZIP file.")
    with zipfile.ZipFile(archive) as files:
        members = {Path(member.filename).name: member for member in files.infolist() if not member.is_dir()}
        if not {f"{PYTHON}.dll", f"{PYTHON}.zip", "python.exe"} <= set(members):
            # The bytecode is compiled here, so the two must agree.
            sys.exit(f"{archive} is not the embeddable package of the Python that runs this script ({PYTHON}).")
        for name, member in members.items():
            (program / name).write_bytes(files.read(member))
    # With this file, Python ignores the registry, the environment and any other Python on the machine.
    (program / f"{PYTHON}._pth").write_text(f"{PYTHON}.zip\n.\nLib\\site-packages\n")


def install_wheels(build: Build, site: Path) -> None:
    import notices

    options = ("--no-compile", "--only-binary", ":all:", "--platform", "win_amd64", "--target", site)
    pip("install", *options, building.wheel(build, "windows"))
    # pip reads markers as this machine, and so leaves out what only Windows needs.
    while missing := notices.required(site, MARKERS)[1]:
        pip("install", *options, "--no-deps", *missing)


def qt_modules(own: Path) -> set[str]:
    lines = (line for path in own.rglob("*.py") for line in path.read_text(encoding="utf-8").splitlines())
    return QT_MODULES | {
        name for line in lines if "PySide6" in line for name in re.findall(r"(?:6\.|6 import )Qt(\w+)", line)
    }


def prune(site: Path) -> None:
    qt = re.compile(rf"PySide6/({QT_FILES}|Qt6?({'|'.join(qt_modules(site / 'episuite'))})\.(dll|pyd))")
    for path in sorted(site.rglob("*"), reverse=True):
        name = path.relative_to(site).as_posix()
        if path.is_dir():
            if not any(path.iterdir()):
                path.rmdir()
        elif not qt.fullmatch(name) if name.startswith("PySide6/") else UNUSED.search(name):
            path.unlink()


def compile_launchers(build: Build, program: Path) -> None:
    work = build.fresh("launcher")
    numbers = f"-DVERSION_NUMBERS={','.join(NUMBERS)}"
    run(f"{MINGW}-windres", numbers, "-I", ICONS, "-I", FILES, FILES / "launcher.rc", work / "resources.o")
    sources = (FILES / "launcher.c", work / "resources.o", program / "python3.dll")
    # Python expects the stack that python.exe gives it, and numba's compiler recurses deeply.
    options = ("-Os", "-s", "-Wall", "-Werror", "-municode", "-Wl,--stack,8388608")
    for name, kind in (("episuite.exe", "-mconsole"), ("episuitew.exe", "-mwindows")):
        run(f"{MINGW}-gcc", *options, kind, *sources, "-o", program / name)


def lay_out(build: Build, archive: Path) -> Path:
    import notices

    program = build.fresh("windows")
    site = program / SITE
    unpack_python(archive, program)
    install_wheels(build, site)
    # A fresh Windows has no C++ runtime, and Python's part of it is older than Qt's. One copy serves all.
    for name in RUNTIME:
        shutil.copy(site / "PySide6" / name, program)
    terms = {"Python": program / "LICENSE.txt", "MinGW-w64": Path("/usr/share/doc/mingw-w64-common/copyright")}
    text = notices.text(notices.required(site, MARKERS)[0], terms)
    (program / notices.NAME).write_text(text, encoding="utf-8-sig", newline="\r\n")
    (program / "LICENSE.txt").unlink()  # Python's, which here would pass for EpiSuite's
    prune(site)
    bundled_data.check(site, program / notices.NAME)
    building.compile_sources(site)
    compile_launchers(build, program)
    return program


def compile_engines(build: Build, program: Path) -> None:
    """Under Wine, with a copy, since Wine needs some of the libraries altered."""
    with tempfile.TemporaryDirectory(dir=build.work) as scratch, wine.prefix(Path(scratch, "wine")) as environment:
        wine_gaps.redirect(copy := shutil.copytree(program, Path(scratch, "program")))
        commands = ("wine", str(copy / "episuite.exe")), ("wine", str(copy / "python.exe"))
        compiled = SITE / precompiling.SHIPPED
        precompiling.compile_engines(precompiling.Program(*commands, environment, wine.windows_path), copy / compiled)
        shutil.copytree(copy / compiled, program / compiled)


def removals(names: Iterable[Path], root: Path) -> Iterator[str]:
    """NSIS's lines that delete these files, and these folders if that empties them."""
    for path in sorted(names, reverse=True):
        name = str(PureWindowsPath(path.relative_to(root))).replace("$", "$$")
        yield f'{"RMDir" if path.is_dir() else "Delete"} "$INSTDIR\\{name}"'


def installer(build: Build, program: Path) -> Path:
    paths, script = list(program.rglob("*")), build.work / "removals.nsh"
    script.write_text("\n".join(removals(paths, program)) + "\n", encoding="utf-8-sig")
    package = build.out / f"EpiSuite-{VERSION}-windows-x64.exe"
    values = {
        "VERSION": VERSION,
        "NUMBERS": ".".join(NUMBERS),
        "PROGRAM": program,
        "SIZE_KB": sum(path.stat().st_size for path in paths) // 1024,
        "ICON": ICONS / "episuite.ico",
        "REMOVALS": script,
        "OUT": package,
    } | ({"FAST": 1} if build.fast else {})
    defined = (f"-D{name}={value}" for name, value in values.items())
    run("makensis", "-V2", "-INPUTCHARSET", "UTF8", *defined, FILES / "installer.nsi")
    return package


def main() -> None:
    parser = building.parser(__doc__)
    parser.add_argument("python", type=Path, help="python-3.x.y-embed-amd64.zip, from python.org")
    options = parser.parse_args()
    build = building.begin(options, TOOLS)
    program = lay_out(build, options.python)
    count, faults = dll_check.unresolved(program)
    if faults:
        sys.exit("\n".join(faults))
    print(f"Every import of {count} binaries resolves to the package or to Windows.", flush=True)
    compile_engines(build, program)
    building.announce(installer(build, program))


if __name__ == "__main__":
    main()
