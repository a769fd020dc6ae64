"""Build the .deb and the portable archive, on Debian or Ubuntu."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import building
import freezing
from building import HERE, ICONS, VERSION, Build, run

FILES = HERE / "linux"
TOOLS = {"dpkg-deb": "dpkg", "objdump": "binutils", "xz": "xz-utils"}
# Besides freezing.DESKTOP: the C library, and Wayland's, without which Qt falls back on X11.
ASSUMED = re.compile(r"(ld-linux.*|lib(c|m|dl|rt|util|pthread|resolv|wayland-\w+))\.so")


def oldest_glibc(folder: Path) -> str:
    """Also makes sure that every library that is linked to is bundled or comes with any desktop."""
    libraries = [path for path in folder.rglob("*.so*") if re.search(r"\.so[.\d]*$", path.name)]
    known = {path.name for path in libraries} | set(freezing.DESKTOP)
    versions = set()
    for path in (folder / "episuite", *libraries):
        if lacking := [name for name in freezing.linked(path) if name not in known and not ASSUMED.match(name)]:
            sys.exit(f"{path.name} needs {', '.join(lacking)}. Install that on this machine, and build again.")
        versions |= {int(minor) for minor in re.findall(r"GLIBC_2\.(\d+)", freezing.headers(path))}
    return f"2.{max(versions)}"


def _put(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)


def lay_out_menu(share: Path) -> None:
    _put(FILES / "episuite.desktop", share / "applications/episuite.desktop")
    _put(FILES / "episuite.xml", share / "mime/packages/episuite.xml")
    _put(ICONS / "episuite.svg", share / "icons/hicolor/scalable/apps/episuite.svg")
    _put(ICONS / "episuite.png", share / "icons/hicolor/256x256/apps/episuite.png")


def _open_to_all(root: Path) -> None:
    run("chmod", "-R", "u+w,go-w,a+rX", root)


def debian_package(build: Build, program: Path, glibc: str) -> Path:
    root = build.fresh("deb")
    shutil.copytree(program, root / "opt/episuite", symlinks=True, copy_function=os.link)
    lay_out_menu(root / "usr/share")
    _put(program / "NOTICES.txt", root / "usr/share/doc/episuite/copyright")
    (root / "usr/bin").mkdir()
    (root / "usr/bin/episuite").symlink_to("/opt/episuite/episuite")
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    control = (FILES / "control").read_text(encoding="utf-8")
    values = {
        "version": VERSION,
        "architecture": architecture,
        "size": sum(path.lstat().st_size for path in root.rglob("*")) // 1024,
        "depends": ", ".join([f"libc6 (>= {glibc})", *sorted(set(freezing.DESKTOP.values()))]),
    }
    (root / "DEBIAN").mkdir()
    (root / "DEBIAN/control").write_text(control.format(**values), encoding="utf-8")
    _open_to_all(root)
    package = build.out / f"episuite_{VERSION}_{architecture}.deb"
    compression = ("-Zgzip", "-z1") if build.fast else ("-Zxz", "-z6")
    run("dpkg-deb", "--root-owner-group", *compression, "--build", root, package)
    return package


def portable_archive(build: Build, program: Path) -> Path:
    root = build.fresh("portable") / f"EpiSuite-{VERSION}"
    shutil.copytree(program, root, symlinks=True, copy_function=os.link)
    lay_out_menu(root / "share")
    for name in ("menu-entry.sh", "README.txt"):
        _put(FILES / name, root / name)
    (root / "menu-entry.sh").chmod(0o755)
    _open_to_all(root)
    suffix, compressor = ("gz", "gzip -1") if build.fast else ("xz", "xz -6 -T0")
    archive = build.out / f"EpiSuite-{VERSION}-linux-{platform.machine()}.tar.{suffix}"
    run("tar", "--sort=name", "--owner=0", "--group=0", "-I", compressor, "-cf", archive, "-C", root.parent, root.name)
    return archive


def main() -> None:
    build = building.begin(building.parser(__doc__).parse_args(), TOOLS)
    program = freezing.freeze(build) / "episuite"
    freezing.finish(program / "episuite", program / "_internal")
    shutil.copy(program / "_internal" / "NOTICES.txt", program)
    building.announce(debian_package(build, program, oldest_glibc(program)))
    building.announce(portable_archive(build, program))


if __name__ == "__main__":
    main()
