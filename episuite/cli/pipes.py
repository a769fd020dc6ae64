"""Standard streams whose reader may leave early, as `| head` does. The command goes on, and keeps its exit code."""

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from typing import Any, TextIO


class _PipeTolerantStream:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self._discard_the_rest(error)
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._discard_the_rest(error)

    def _discard_the_rest(self, error: OSError) -> None:
        """Windows gives EINVAL for a closed pipe, and also for a file whose disk was removed."""
        if error.errno not in (errno.EPIPE, errno.EINVAL) or stat.S_ISREG(os.fstat(self._stream.fileno()).st_mode):
            raise error
        null = os.open(os.devnull, os.O_WRONLY)
        os.dup2(null, self._stream.fileno())  # or Python would fail to flush it again when it ends
        os.close(null)


@contextlib.contextmanager
def tolerate_closed_pipes() -> Iterator[None]:
    out: Any = _PipeTolerantStream(sys.stdout)
    err: Any = _PipeTolerantStream(sys.stderr)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            yield
        finally:
            out.flush()
            err.flush()
