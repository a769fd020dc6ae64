"""A study's finished batches, appended to a file. A record that a crash cut short is dropped and run again."""

import contextlib
import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from episuite.core import files
from episuite.native import cache
from episuite.studies.batches import BatchResult

_HEADER = struct.Struct("<QQI")
"""The lengths of a record's text and of its numbers, and the checksum of both."""
SYNC_SECONDS, MAX_CHECKPOINTS = 5, 12


def cache_folder() -> Path:
    """For the studies of the window, which has no folder of results. Only the latest few are kept."""
    folder = cache.home() / "studies"
    with contextlib.suppress(OSError):
        for old in sorted(folder.glob("saved-runs-*.bin"), key=lambda path: path.stat().st_mtime)[:-MAX_CHECKPOINTS]:
            old.unlink()
    return folder


class Checkpoint:
    def __init__(self, folder: Path, fingerprint: str) -> None:
        files.prepare_folder(folder)
        self._path, self._synced = folder / f"saved-runs-{fingerprint}.bin", time.monotonic()

    @contextlib.contextmanager
    def _write_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise files.write_error(self._path, error) from error

    def read(self) -> Iterator[BatchResult]:
        with self._write_errors(), self._path.open("a+b") as stream:
            size, valid_end = stream.seek(0, os.SEEK_END), stream.seek(0)
            while valid_end + _HEADER.size <= size:
                text_size, numbers_size, checksum = _HEADER.unpack(stream.read(_HEADER.size))
                if not text_size or stream.tell() + text_size + numbers_size > size:
                    break
                if zlib.crc32(record := stream.read(text_size + numbers_size)) != checksum:
                    break
                valid_end, (first, names, shape, errors) = stream.tell(), json.loads(record[:text_size])
                metrics, curves = np.split(np.frombuffer(record[text_size:], "<f8"), [len(names) * shape[0]])
                yield BatchResult(
                    first, names, metrics.reshape(len(names), shape[0]), curves.reshape(shape), dict(errors)
                )
            stream.truncate(valid_end)

    def add(self, batch: BatchResult) -> None:
        text = json.dumps([batch.first, batch.names, batch.curves.shape, list(batch.errors.items())]).encode()
        numbers = batch.metrics.astype("<f8").tobytes() + batch.curves.astype("<f8").tobytes()
        with self._write_errors(), self._path.open("ab") as stream:
            stream.write(_HEADER.pack(len(text), len(numbers), zlib.crc32(text + numbers)) + text + numbers)
            if time.monotonic() - self._synced > SYNC_SECONDS:  # a kill loses nothing; a power cut, this much
                stream.flush()
                os.fsync(stream.fileno())
                self._synced = time.monotonic()
