"""The system libraries that Qt needs on Linux: find what is missing, and install it or say how."""

import ctypes
import os
import shutil
import subprocess
import sys

from episuite.core.i18n import _

# Library -> its package on Debian and Ubuntu. Fedora and openSUSE install by the library's own name.
LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}


def _can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing() -> list[str]:
    return [name for name in LIBRARIES if not _can_load(name)] if sys.platform == "linux" else []


def install_commands(libraries: list[str]) -> list[list[str]]:
    if shutil.which("apt-get"):
        return [["apt-get", "update"], ["apt-get", "install", "-y", *(LIBRARIES[name] for name in libraries)]]
    for manager in ("dnf", "zypper"):
        if shutil.which(manager):
            return [[manager, "install", "-y", *(f"{name}()(64bit)" for name in libraries)]]
    return []


def _root_prefix() -> list[str] | None:
    """The prefix that runs a command as root without asking for a password, if there is one."""
    if sys.platform == "win32" or os.environ.get("EPISUITE_INSTALL_LIBRARIES") != "1":
        return None
    if os.geteuid() == 0:
        return []
    if shutil.which("sudo") and not subprocess.run(["sudo", "-n", "true"], capture_output=True).returncode:
        return ["sudo", "-n"]
    return None


def ensure() -> str | None:
    """Install what is missing where that is allowed. Returns what the user must still do, if anything."""
    if missing() and (prefix := _root_prefix()) is not None:
        print(_("Installing the system libraries that the window needs."), file=sys.stderr, flush=True)
        for command in install_commands(missing()):
            environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
            subprocess.call([*prefix, *command], stdin=subprocess.DEVNULL, stdout=2, env=environment)
    if not (libraries := missing()):
        return None
    if commands := install_commands(libraries):
        import shlex

        line = " && ".join(shlex.join(["sudo", *command]) for command in commands)
        return _("The window needs system libraries that are missing. Install them with:") + f"\n\n    {line}\n"
    return _(
        "The window needs these system libraries. Install them and start again: {names}", names=" ".join(libraries)
    )


if __name__ == "__main__":
    sys.exit(ensure())
