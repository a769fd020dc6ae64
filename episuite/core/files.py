"""Reading files, and writing them atomically: a failure leaves the old ones intact."""

import contextlib
import errno
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, TextIO

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error


class _Replacement(NamedTuple):
    path: Path
    temporary: Path
    target: Path


_pending: ContextVar[list[_Replacement] | None] = ContextVar("pending", default=None)


def os_error_text(error: OSError) -> str:
    """Why a file could not be used, in the user's language."""
    reasons = {
        # Windows gives this for a workbook that is open in Excel.
        errno.EACCES: _("it is open in another program, or permission was denied")
        if sys.platform == "win32"
        else _("permission was denied"),
        errno.EPERM: _("permission was denied"),
        errno.EROFS: _("the disk is read-only"),
        errno.ENOSPC: _("the disk is full"),
        errno.EDQUOT: _("the disk is full"),
        errno.EFBIG: _("the file is too large for this disk"),
        **dict.fromkeys((errno.EIO, errno.ENODEV, errno.ENXIO, errno.ESTALE), _("the disk failed or was removed")),
        errno.ENAMETOOLONG: _("the name is too long"),
        errno.EINVAL: _("the name is not allowed, or the disk was removed"),
        errno.ENOENT: _("there is no such file or folder"),
        errno.EISDIR: _("it is a folder"),
        errno.ENOTDIR: _("a file is in the way"),
        errno.EEXIST: _("a file is in the way"),
    }
    return reasons.get(error.errno or 0, error.strerror or str(error))


def first_bytes(path: Path, count: int) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(count)
    except OSError as error:
        text = _("Cannot read {path}: {reason}.", path=path, reason=os_error_text(error))
        raise input_error("cannot-read", (), text) from error


def write_error(path: Path, error: OSError) -> ScenarioError:
    text = _("Cannot write to {path}: {reason}. Choose another place.", path=path, reason=os_error_text(error))
    return input_error("cannot-write", (), text)


def prepare_folder(folder: Path) -> None:
    """Create `folder` and prove that it can be written, before any time is spent on what goes in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise write_error(folder, error) from error


@contextlib.contextmanager
def scratch_folder() -> Iterator[str]:
    """A temporary folder for a library's own files. A full disk there becomes a problem for the user to read."""
    try:
        with tempfile.TemporaryDirectory(prefix="episuite-", ignore_cleanup_errors=True) as folder:
            yield folder
    except Exception as error:
        cause = error if isinstance(error, OSError) else error.__context__  # the library may wrap it in its own
        if not isinstance(cause, OSError):
            raise
        text = _(
            "Cannot write temporary files: {reason}. Free some space on this computer.", reason=os_error_text(cause)
        )
        raise input_error("cannot-write", (), text) from error


def _sync_folder(folder: Path) -> None:
    """fsync a folder, where the system can, so that a rename survives the removal of a USB stick."""
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextlib.contextmanager
def write_transaction() -> Iterator[None]:
    """The files written inside replace the old ones only once all are complete, so a folder never mixes two runs."""
    if _pending.get() is not None:
        yield
        return
    pending: list[_Replacement] = []
    token = _pending.set(pending)
    try:
        yield
        for path, temporary, target in pending:
            try:
                temporary.replace(target)
            except OSError as error:
                raise write_error(path, error) from error
        for folder in {replacement.target.parent for replacement in pending}:
            _sync_folder(folder)
    finally:
        _pending.reset(token)
        for replacement in pending:
            _discard(replacement.temporary)


def _discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[TextIO]:
    """A UTF-8 stream whose content replaces `path` only once it is complete and on the disk."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".episuite-{secrets.token_hex(6)}.tmp")
    with write_transaction():
        try:
            with temporary.open("x", encoding="utf-8", newline="") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.is_file():
                if not os.access(target, os.W_OK):
                    raise PermissionError(errno.EACCES, "read-only file")
                with contextlib.suppress(OSError):  # USB sticks have no permissions to keep
                    shutil.copymode(target, temporary)
        except BaseException as error:
            _discard(temporary)
            if isinstance(error, OSError):
                raise write_error(path, error) from error
            raise
        pending = _pending.get()
        assert pending is not None
        pending.append(_Replacement(path, temporary, target))


def require_suffix(path: Path, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise input_error(
            "choice", (), _("End the name of {path} with one of: {names}.", path=path, names=", ".join(suffixes))
        )


def save_bytes(path: Path, content: bytes) -> None:
    with atomic_write(path) as stream:
        stream.buffer.write(content)


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet in a name such as `contacts.xlsx#Home`. An archive's file is named in the same way."""
    found = re.fullmatch(r"(.+?\.(?:xls[xmb]?|ods|zip))#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(found[1]), found[2]) if found and not path.is_file() else (path, None)
