#!/usr/bin/env python3
"""Start EpiSuite from a checkout. The first use creates `.venv` and installs the pinned packages.

Only the standard library is used here, in syntax old enough to tell an old Python what it lacks.
"""

import contextlib
import hashlib
import locale
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)

# The translation catalogue needs packages that are not installed yet, so both languages stand here.
MESSAGES = {
    "old": (
        "EpiSuite needs Python 3.11 or later. Install it from python.org and start again.",
        "O EpiSuite precisa do Python 3.11 ou mais recente. Instale-o de python.org e tente de novo.",
    ),
    "start": (
        "Setting up EpiSuite in {0}. This needs the internet, once, and takes a few minutes.",
        "Preparando o EpiSuite em {0}. Isso usa a internet, uma só vez, e leva alguns minutos.",
    ),
    "folder": (
        "Cannot write in {0}. Copy EpiSuite to a folder of your own and start it there.",
        "Não é possível gravar em {0}. Copie o EpiSuite para uma pasta sua e inicie-o de lá.",
    ),
    "venv": (
        "Could not create {0}. On Debian and Ubuntu, first run: sudo apt-get install python3-venv",
        "Não foi possível criar {0}. No Debian e no Ubuntu, execute antes: sudo apt-get install python3-venv",
    ),
    "pip": (
        "The packages could not be installed; the reason is above. Check the connection and start again.",
        "Não foi possível instalar os pacotes; o motivo está acima. Verifique a conexão e tente de novo.",
    ),
    "done": ("EpiSuite is set up.", "O EpiSuite está pronto."),
}


def message(key: str) -> str:
    language = os.environ.get("EPISUITE_LANGUAGE") or locale.getlocale()[0] or ""
    return MESSAGES[key][language.lower().startswith(("pt", "portug"))].format(ENVIRONMENT)


def fingerprint() -> str:
    """What an installation depends on. The folder counts, because an editable install points at it."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    return hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()


def is_installed(part: str) -> bool:
    stamp = ENVIRONMENT / ("installed-" + part)
    return PYTHON.exists() and stamp.exists() and stamp.read_text() == fingerprint()


@contextlib.contextmanager
def only_one_set_up() -> "Iterator[None]":
    """Make a second start wait for the first, instead of installing into the same folder."""
    with (ROOT / ".setup-lock").open("w") as lock:
        if sys.platform == "win32":
            import msvcrt

            while True:
                with contextlib.suppress(OSError):
                    msvcrt.locking(lock.fileno(), msvcrt.LK_LOCK, 1)
                    break
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def install(part: str) -> None:
    print(message("start"), file=sys.stderr, flush=True)
    has_pip = PYTHON.exists() and not subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode
    if not has_pip and subprocess.call([sys.executable, "-m", "venv", "--clear", ENVIRONMENT], stdout=sys.stderr):
        sys.exit(message("venv"))
    target = "." if part == "app" else ".[" + part + "]"
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "-c", "constraints.txt", "-e", target]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit(message("pip"))
    for name in {"app", part}:
        (ENVIRONMENT / ("installed-" + name)).write_text(fingerprint())
    print(message("done"), file=sys.stderr, flush=True)


def set_up(part: str = "app") -> None:
    """Install the application, or it and one of its extras, unless that is done already."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(message("old"))
    # A checkout may install Qt's system libraries; an installed copy only says how.
    os.environ.setdefault("EPISUITE_INSTALL_LIBRARIES", "1")
    if is_installed(part):
        return
    try:
        with only_one_set_up():
            if not is_installed(part):
                install(part)
    except OSError:
        sys.exit(message("folder"))


def main() -> int:
    try:
        set_up()
        # -P keeps the current folder off the import path: a user's numpy.py must not be run.
        command = [str(PYTHON), "-P", "-m", "episuite", *sys.argv[1:]]
        if os.name != "nt":
            os.execv(PYTHON, command)
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
