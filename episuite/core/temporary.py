"""Temporary files and folders, and clearing those that a killed process left.

`tempfile` makes none of them: on Windows it takes a denied access for a name in use, and tries two billion other names
(CPython issue 66305).
"""

import contextlib
import os
import platform
import re
import secrets
import sys
import tempfile
import time
import zlib
from functools import cache
from pathlib import Path

ABANDONED_SECONDS = 3600
"""The age at which a file is cleared if its process cannot be asked after, as on another computer."""
_NAME = re.compile(r"\.episuite-(?:(?P<host>[0-9a-f]{8})-(?P<pid>\d{1,9})-)?[0-9a-f]{12}\.tmp")


@cache
def _host() -> str:
    return f"{zlib.crc32(platform.node().encode(errors='replace')):08x}"


def temporary_path(folder: Path) -> Path:
    """An unused name, which tells the computer and the process that own it."""
    return folder / f".episuite-{_host()}-{os.getpid()}-{secrets.token_hex(6)}.tmp"


def new_temporary_folder() -> Path:
    """A private folder among the system's temporary files. The caller removes it."""
    (folder := Path(tempfile.gettempdir(), f"episuite-{secrets.token_hex(6)}")).mkdir(0o700)
    return folder


def _is_running(pid: int) -> bool:
    if sys.platform == "win32":  # where os.kill would interrupt or end it
        import ctypes

        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        synchronize, no_such_process = 0x100000, 87
        if not (handle := kernel.OpenProcess(synchronize, False, pid)):
            return ctypes.get_last_error() != no_such_process
        has_ended = kernel.WaitForSingleObject(handle, 0) == 0
        kernel.CloseHandle(handle)
        return not has_ended
    try:
        os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


def clear_abandoned(folder: Path) -> None:
    """Remove the temporary files in `folder` that no running save owns."""
    with contextlib.suppress(OSError):
        for path in folder.glob(".episuite-*.tmp"):
            if not (name := _NAME.fullmatch(path.name)):
                continue
            with contextlib.suppress(OSError):
                if name["host"] == _host():
                    is_abandoned = not _is_running(int(name["pid"]))
                else:
                    is_abandoned = time.time() - path.stat().st_mtime > ABANDONED_SECONDS
                if is_abandoned:
                    path.unlink()
