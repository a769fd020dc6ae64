"""Reading files, and writing them atomically: a failure leaves the old ones intact."""

import contextlib
import errno
import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TextIO

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.temporary import clear_abandoned, new_temporary_folder, temporary_path


class Replacement(NamedTuple):
    path: Path
    temporary: Path | None
    """The new content. None removes the file."""
    target: Path
    """Where `path` leads, if it is a link."""


@dataclass
class Transaction:
    replacements: list[Replacement] = field(default_factory=list)
    new_folders: list[Path] = field(default_factory=list)


_transaction: ContextVar[Transaction | None] = ContextVar("transaction", default=None)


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
        if transaction := _transaction.get():
            transaction.new_folders += [each for each in (*reversed(folder.parents), folder) if not each.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        (probe := temporary_path(folder)).touch(exist_ok=False)
    except OSError as error:
        raise write_error(folder, error) from error
    _discard(probe)


@contextlib.contextmanager
def scratch_folder() -> Iterator[str]:
    """A temporary folder for a library's own files. A full disk there becomes a problem for the user to read."""
    try:
        folder = new_temporary_folder()
        try:
            yield str(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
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


def _replace_all(replacements: Sequence[Replacement]) -> None:
    """Old files are moved aside, last first, before any new one arrives: not even a kill leaves some of each."""
    backups: dict[Path, Path] = {}
    placed: list[Path] = []
    try:
        for current in reversed(replacements):
            is_one_step = len(replacements) == 1 and current.temporary
            if not is_one_step and os.path.lexists(current.target):
                backups[current.target] = temporary_path(current.target.parent)
                current.target.rename(backups[current.target])
        for current in replacements:
            if current.temporary:
                if len(replacements) > 1:
                    placed.append(current.target)
                current.temporary.replace(current.target)
    except BaseException as error:
        for target in reversed(placed):
            _discard(target)
        for target, backup in reversed(backups.items()):
            with contextlib.suppress(OSError):
                backup.rename(target)
        if isinstance(error, OSError):
            raise write_error(current.path, error) from error
        raise
    for folder in {replacement.target.parent for replacement in replacements}:
        _sync_folder(folder)
    for backup in backups.values():
        _discard(backup)


@contextlib.contextmanager
def write_transaction() -> Iterator[Transaction]:
    """The files written inside replace the old ones only once all are complete. A failure leaves all the old ones."""
    if transaction := _transaction.get():
        yield transaction
        return
    token = _transaction.set(transaction := Transaction())
    try:
        yield transaction
        _replace_all(transaction.replacements)
    except BaseException:
        for replacement in transaction.replacements:
            if replacement.temporary:
                _discard(replacement.temporary)
        for folder in reversed(transaction.new_folders):
            with contextlib.suppress(OSError):
                folder.rmdir()
        raise
    finally:
        _transaction.reset(token)


def _discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[TextIO]:
    """A UTF-8 stream whose content replaces `path` only once it is complete and on the disk."""
    target = Path(os.path.realpath(path))
    temporary = temporary_path(target.parent)
    with write_transaction() as transaction:
        if all(other.target.parent != target.parent for other in transaction.replacements):
            clear_abandoned(target.parent)  # first, since they may be what fills the disk
        try:
            with temporary.open("x", encoding="utf-8", newline="") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.is_dir():
                raise IsADirectoryError(errno.EISDIR, "a folder")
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
        transaction.replacements.append(Replacement(path, temporary, target))


def remove(path: Path) -> None:
    """Remove a file, along with the other changes of the transaction."""
    with write_transaction() as transaction:
        transaction.replacements.append(Replacement(path, None, path))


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
