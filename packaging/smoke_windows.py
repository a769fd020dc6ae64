"""Install, try, upgrade and uninstall EpiSuite on Windows. On Linux this starts itself again under Wine."""

import argparse
import ctypes
import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))  # the embeddable Python leaves a script's folder out

import wine
import wine_gaps
from smoke import ACCENTED, Installed, expect, try_out, until

UNINSTALL = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\EpiSuite"
CLASSES = r"Software\Classes"
PROGRAMS, DESKTOP = 0x02, 0x10

if sys.platform == "win32":
    import winreg
    from ctypes import wintypes

    def registered(key: str, name: str = "") -> str | None:
        try:
            with winreg.OpenKey(winreg.HKEY_CURRENT_USER, key) as opened:
                return str(winreg.QueryValueEx(opened, name)[0])
        except FileNotFoundError:
            return None

    def shortcuts() -> list[Path]:
        found: list[Path] = []
        for folder in (PROGRAMS, DESKTOP):
            ctypes.windll.shell32.SHGetFolderPathW(None, folder, None, 0, name := ctypes.create_unicode_buffer(260))
            found += Path(name.value).glob("*EpiSuite.lnk")
        return found

    def titles() -> list[str]:
        """Of Qt's windows only, since a message that it could not start is titled EpiSuite too."""
        found, user32 = [], ctypes.windll.user32

        def note(handle: int, _unused: int) -> bool:
            window, title, kind = wintypes.HWND(handle), *(ctypes.create_unicode_buffer(300) for _ in range(2))
            user32.GetClassNameW(window, kind, len(kind))
            if kind.value.startswith("Qt") and user32.IsWindowVisible(window):
                user32.GetWindowTextW(window, title, len(title))
                found.append(title.value)
            return True

        user32.EnumWindows(ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.HWND, wintypes.LPARAM)(note), 0)
        return found

    def install(package: Path, folder: Path) -> int:
        return subprocess.call(f'"{package}" /S /D={folder}')  # NSIS takes the folder last, and unquoted

    def check_installed(folder: Path) -> None:
        window = folder / "episuitew.exe"
        expect(registered(UNINSTALL, "InstallLocation") == str(folder), "it is listed among the user's programs")
        links = [link.read_bytes() for link in shortcuts()]
        named = [window.name.encode() in link or window.name.encode("utf-16-le") in link for link in links]
        expect(named == [True] * 3, "three shortcuts lead to it", shortcuts())
        kind = registered(rf"{CLASSES}\.episuite")
        opener = registered(rf"{CLASSES}\{kind}\shell\open\command")
        expect(opener == f'"{window}" "%1"', ".episuite files open in it", opener)
        expect(registered(rf"{CLASSES}\.toml\OpenWithProgids", "EpiSuite.Scenario") == "", "it is offered for .toml")
        expect(registered(rf"{CLASSES}\.toml") != "EpiSuite.Scenario", "but does not take .toml over")
        expect("LGPL" in (folder / "NOTICES.txt").read_text("utf-8"), "the licence notices are there")

    def check_upgrade(package: Path, folder: Path) -> None:
        holding = [str(folder / "python.exe"), "-c", "import ctypes; ctypes.CDLL('python3.dll'); print(); input()"]
        with subprocess.Popen(holding, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdout
            process.stdout.readline()
            expect(install(package, folder) and shortcuts(), "a copy in use is not replaced")
            process.communicate(b"\n")
        expect(not install(package, folder), "it installs over itself")
        check_installed(folder)

    def check_removal(folder: Path, own: Path, cache: Path) -> None:
        (cache / "lattice").mkdir(parents=True, exist_ok=True)
        subprocess.call([folder / "uninstall.exe", "/S"])  # which goes on from a copy of itself
        expect(until(lambda: registered(UNINSTALL, "DisplayName") is None), "it uninstalls")
        left = list(folder.rglob("*"))
        expect(left == [own], "only the user's file is left in its folder", left[:20])
        keys = [
            registered(rf"{CLASSES}\.episuite"),
            registered(rf"{CLASSES}\.toml\OpenWithProgids", "EpiSuite.Scenario"),
        ]
        expect(
            not shortcuts() and keys == [None, None] and not cache.exists(), "shortcuts, file types and cache are gone"
        )

    def try_installer(options: argparse.Namespace, scratch: Path) -> None:
        package, folder = options.package.resolve(), scratch / ACCENTED
        cache = Path(os.environ["LOCALAPPDATA"], "episuite", "Cache")
        expect(registered(UNINSTALL, "DisplayName") is None, "EpiSuite is not installed yet")
        expect(not install(package, folder), "it installs")
        check_installed(folder)
        if hasattr(ctypes.windll.ntdll, "wine_get_version"):
            wine_gaps.redirect(folder)
        (home := scratch / "João").mkdir()
        environment = os.environ | {"PATH": os.environ["SYSTEMROOT"] + r"\System32", "EPISUITE_LANGUAGE": "pt_BR"}
        commands = [folder / "episuite.exe"], [folder / "episuitew.exe"]
        installed = Installed(folder, *commands, home, cache, environment, titles)
        try_out(installed, options.brief)
        expect(installed.output("--version").startswith("EpiSuite"), "it gives its version")
        (own := folder / "meu cenário.toml").touch()
        check_upgrade(package, folder)
        check_removal(folder, own, cache)


def under_wine(options: argparse.Namespace, scratch: Path) -> None:
    from build_windows import unpack_python

    if not options.python:
        sys.exit("Under Wine, --python is needed.")
    unpack_python(options.python, scratch)
    command: list[str | Path] = ["wine", scratch / "python.exe", "-X", "utf8", __file__, options.package.resolve()]
    if options.brief:
        command.append("--brief")
    # Through a pipe, since Python under Wine does not start if its output is one of Linux's files.
    with (
        wine.prefix(scratch / "wine") as environment,
        subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as process,
    ):
        for line in process.stdout or ():
            print(line.decode(errors="replace").rstrip(), flush=True)
    sys.exit(process.returncode)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", type=Path)
    parser.add_argument("--python", type=Path, help="the embeddable package, to run this script under Wine")
    parser.add_argument("--brief", action="store_true", help="only start the command line and the window")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if sys.platform == "win32":
            try_installer(options, Path(scratch).resolve())
        else:
            under_wine(options, Path(scratch))


if __name__ == "__main__":
    main()
