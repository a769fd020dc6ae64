"""Finished batches, appended to a file as they come. A record that a crash cut short is dropped and run again."""

import contextlib
import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import platformdirs

from episuite.core import files
from episuite.core.i18n import _
from episuite.core.problems import input_error
from episuite.studies.batches import BatchResult

_HEAD = struct.Struct("<QQI")
"""The lengths of a record's text and of its numbers, and the checksum of both."""
SYNC_SECONDS, KEPT = 5, 12


def own_folder() -> Path:
    """For the studies of the window, which has no folder of results. Only the latest few are kept."""
    folder = Path(os.environ.get("EPISUITE_CACHE") or platformdirs.user_cache_dir("episuite", False)) / "studies"
    with contextlib.suppress(OSError):
        for old in sorted(folder.glob("saved-runs-*.bin"), key=lambda path: path.stat().st_mtime)[:-KEPT]:
            old.unlink()
    return folder


class Checkpoint:
    def __init__(self, folder: Path, fingerprint: str) -> None:
        files.prepare_folder(folder)
        self._path, self._synced = folder / f"saved-runs-{fingerprint}.bin", time.monotonic()

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            text = _(
                "Cannot write to {path}: {reason}. Choose another place.", path=self._path, reason=files.reason(error)
            )
            raise input_error("cannot-write", (), text) from error

    def saved(self) -> Iterator[BatchResult]:
        with self._guarded(), self._path.open("a+b") as stream:
            size, whole = stream.seek(0, os.SEEK_END), stream.seek(0)
            while whole + _HEAD.size <= size:
                words, numbers, checksum = _HEAD.unpack(stream.read(_HEAD.size))
                if not words or stream.tell() + words + numbers > size:
                    break
                if zlib.crc32(record := stream.read(words + numbers)) != checksum:
                    break
                whole, (first, names, shape, errors) = stream.tell(), json.loads(record[:words])
                figures, curves = np.split(np.frombuffer(record[words:], "<f8"), [len(names) * shape[0]])
                yield BatchResult(
                    first, names, figures.reshape(len(names), shape[0]), curves.reshape(shape), dict(errors)
                )
            stream.truncate(whole)

    def add(self, batch: BatchResult) -> None:
        words = json.dumps([batch.first, batch.names, batch.curves.shape, list(batch.errors.items())]).encode()
        numbers = batch.figures.astype("<f8").tobytes() + batch.curves.astype("<f8").tobytes()
        with self._guarded(), self._path.open("ab") as stream:
            stream.write(_HEAD.pack(len(words), len(numbers), zlib.crc32(words + numbers)) + words + numbers)
            if time.monotonic() - self._synced > SYNC_SECONDS:  # a kill loses nothing; a power cut, this much
                stream.flush()
                os.fsync(stream.fileno())
                self._synced = time.monotonic()
