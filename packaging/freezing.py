"""The one-folder build for Linux and macOS: running PyInstaller, and deciding what it keeps."""

import importlib.metadata
import re
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

import bundled_data
import precompiling
from building import HERE, Build, compile_sources, pip, run, wheel

Entry = tuple[str, str, str]
"""PyInstaller's: the place in the package, the source, and the kind."""

IDENTIFIER = "org.episuite.EpiSuite"
# libSBML is loaded through a relative name; `doctor` names ReportLab's and emcee's modules in a table.
IMPORTED_BY_NAME = ["libsbml", "emcee", "reportlab.platypus"]
UNUSED_MODULES = ["tkinter", "readline", "curses", "sqlite3", "pydoc_data", "numba.np.ufunc.tbbpool"]
UNUSED_MODULES += ["numba.np.ufunc.omppool", "pyqtgraph.opengl", "pyqtgraph.examples", "PySide6.QtNetwork"]
UNUSED_FILES = re.compile(
    r"/plugins/(egldevice|generic|network|tls|xcbgl|wayland-graphics)"
    r"|/libq(eglfs|linuxfb|minimal|vkkhr|vnc|gtk3|pdf|tvirtualkeyboard)"
    r"|/translations/(?!qtbase_(pt_BR|en)\.qm).*\.qm$"
    rf"|{bundled_data.UNUSED.pattern}"
)
# Every Linux desktop has these, and its drivers, fonts and themes need its own versions. Library -> Debian package.
DESKTOP = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libexpat.so.1": "libexpat1",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libgcc_s.so.1": "libgcc-s1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libstdc++.so.6": "libstdc++6",
    "libxcb.so.1": "libxcb1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libz.so.1": "zlib1g",
    "libzstd.so.1": "libzstd1",
}
MAC_PROPERTIES = {
    "CFBundleLocalizations": ["en", "pt-BR"],
    "LSMinimumSystemVersion": "14.0",  # that of the wheels of Qt, NumPy and SciPy
    "NSHighResolutionCapable": True,
    "CFBundleDocumentTypes": [
        {"CFBundleTypeRole": "Editor", "LSHandlerRank": "Owner", "LSItemContentTypes": [f"{IDENTIFIER}.scenario"]},
        {"CFBundleTypeRole": "Editor", "LSHandlerRank": "Alternate", "CFBundleTypeExtensions": ["toml"]},
    ],
    "UTExportedTypeDeclarations": [
        {
            "UTTypeIdentifier": f"{IDENTIFIER}.scenario",
            "UTTypeDescription": "EpiSuite",
            "UTTypeConformsTo": ["public.plain-text"],
            "UTTypeTagSpecification": {"public.filename-extension": ["episuite"]},
        }
    ],
}


def _site() -> Path:
    return Path(sysconfig.get_path("purelib"))


def freeze(build: Build) -> Path:
    """Returns the folder that holds `episuite/`, and on macOS `EpiSuite.app`."""
    own = wheel(build, "frozen")
    pip("install", "--force-reinstall", "--no-deps", "--no-compile", own)
    pip("install", "--no-compile", "--only-binary", ":all:", own)
    compile_sources(_site() / "episuite")
    frozen = build.fresh("frozen")
    places = ("--distpath", frozen, "--workpath", build.fresh("pyinstaller"))
    run(sys.executable, "-P", "-m", "PyInstaller", "--log-level", "WARN", *places, HERE / "episuite.spec", cwd=frozen)
    return frozen


def finish(program: Path, libraries: Path) -> None:
    """Check the notices of a frozen program, and give it its compiled engines."""
    bundled_data.check(libraries, libraries / "NOTICES.txt")
    precompiling.compile_engines(precompiling.Program([program], [sys.executable]), libraries / precompiling.SHIPPED)


def own_modules() -> list[str]:
    """All of them, since the registries import by name. Unlike PyInstaller's search, this imports none."""
    paths = (path.relative_to(_site()).with_suffix("") for path in (_site() / "episuite").rglob("*.py"))
    return sorted(".".join(path.parts).removesuffix(".__init__") for path in paths)


def excluded_modules() -> list[str]:
    """With the build's own tools, which some libraries would draw in, and for which there is no notice."""
    import notices

    bundled = {each.name for each in notices.required(_site())[0]} | {"pyinstaller"}
    owners = importlib.metadata.packages_distributions()
    return UNUSED_MODULES + [module for module, names in owners.items() if bundled.isdisjoint(names)]


def headers(path: str | Path) -> str:
    return subprocess.run(["objdump", "-p", path], capture_output=True, text=True, check=True).stdout


def linked(path: str | Path) -> list[str]:
    return re.findall(r"NEEDED\s+(\S+)", headers(path))


def _reached(binaries: list[Entry]) -> list[Entry]:
    """Python, its extensions and Qt's plugins, with what they link to short of the desktop's own libraries."""
    by_name = {Path(entry[0]).name: entry for entry in binaries if entry[2] != "SYMLINK"}
    loaded = re.compile(r"/plugins/|^libpython|libllvmlite|\.(cpython-.*|abi3)\.so$")
    waiting = [entry for entry in by_name.values() if entry[2] == "EXTENSION" or loaded.search(entry[0])]
    waiting += [entry for entry in binaries if entry[2] == "EXTENSION"]
    reached = set()
    while waiting:
        if (entry := waiting.pop()) not in reached:
            reached.add(entry)
            waiting += [by_name[name] for name in linked(entry[1]) if name in by_name and name not in DESKTOP]
    names = {Path(entry[0]).name for entry in reached}
    return [entry for entry in binaries if Path(entry[0]).name in names]


def needed(binaries: Iterable[Entry], datas: Iterable[Entry]) -> tuple[list[Entry], list[Entry]]:
    kept, data = ([entry for entry in each if not UNUSED_FILES.search(entry[0])] for each in (binaries, datas))
    if sys.platform == "linux":
        kept = _reached(kept)
        names = {Path(entry[0]).name for entry in kept}
        data = [entry for entry in data if entry[2] != "SYMLINK" or Path(entry[1]).name in names]
    return kept, data


def _debian_terms(library: Path) -> tuple[str, Path]:
    owners = subprocess.run(["dpkg-query", "-S", f"*/{library.resolve().name}"], capture_output=True, text=True).stdout
    if not owners:
        sys.exit(f"No Debian package holds {library}, so its licence is unknown.")
    package = owners.partition(":")[0]
    return package, Path("/usr/share/doc", package, "copyright")


def write_notices(folder: Path, binaries: list[Entry]) -> Path:
    import notices

    loader = importlib.metadata.distribution("pyinstaller")
    others = {f"Python {sys.version.split()[0]}": Path(sysconfig.get_path("stdlib"), "LICENSE.txt")}
    if sys.platform == "linux":
        sources = (Path(source) for _place, source, kind in binaries if kind == "BINARY")
        foreign = (path for path in sources if not path.is_relative_to(_site()) and "python" not in path.name)
        others |= dict(sorted(map(_debian_terms, foreign)))
    path = folder / notices.NAME
    path.write_text(notices.text([*notices.required(_site())[0], loader], others), encoding="utf-8")
    return path
