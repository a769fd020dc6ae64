"""Running without a console, as from a Windows shortcut, where a failure to start would otherwise be silent."""

import contextlib
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator

from episuite.core.i18n import _

MAX_LOG_LINES = 12


def _message_box(text: str) -> None:
    """Windows' own, since Qt may be what failed."""
    if sys.platform == "win32":
        import ctypes

        error_icon = 0x10
        ctypes.windll.user32.MessageBoxW(None, text, "EpiSuite", error_icon)


@contextlib.contextmanager
def show_failures(show: Callable[[str], None] = _message_box) -> Iterator[None]:
    """Give the missing standard streams a file, and show the end of it if the program fails."""
    # It stays open for whatever prints while Python shuts down.
    sys.stdout = sys.stderr = log = tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace")  # noqa: SIM115
    try:
        yield
    except SystemExit as exit_request:
        if exit_request.code:
            log.seek(0)
            show("".join(log.readlines()[-MAX_LOG_LINES:]).strip() or str(exit_request.code))
        raise
    except Exception as error:
        advice = _("EpiSuite could not start. Install it again; your files will be kept.")
        show(f"{advice}\n\n{''.join(traceback.format_exception(error, limit=-2)).strip()}")
        sys.exit(1)
