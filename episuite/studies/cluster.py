"""Sending batches to Dask distributed. The scenario and its files travel with them, so workers share no disk."""

import contextlib
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from episuite.core import i18n
from episuite.core.arrays import Array
from episuite.core.files import split_sheet
from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.core.version import VERSION
from episuite.document.draft import Draft
from episuite.simulation.scenario import validate
from episuite.studies.batches import BatchResult, StudyRunner
from episuite.studies.plan import StudyPlan

CONNECT_SECONDS, WORKER_SECONDS, RETURN_SECONDS = 3, 10, 120
"""How long to wait for the scheduler, for a first worker, and for one to come back after all were lost."""
MAX_CACHED_RUNNERS = 4


@dataclass(frozen=True)
class WorkerPayload:
    version: str
    language: str
    fingerprint: str
    data: dict[str, Any]
    files: dict[str, bytes]
    sweep: dict[str, Any]
    plan_fields: dict[str, Any]
    """The plan's other fields."""


def pack(plan: StudyPlan) -> WorkerPayload:
    plan_fields = {name: getattr(plan, name) for name in ("axes", "design", "samples", "steps", "seed", "curves")}
    sweep = {"goal": plan.sweep.goal, "replicates": plan.sweep.replicates}
    return WorkerPayload(
        VERSION, i18n.language(), plan.fingerprint, plan.base.draft.data, plan.files, sweep, plan_fields
    )


_runners: dict[str, tuple[StudyRunner, tempfile.TemporaryDirectory[str]]] = {}
_lock = threading.Lock()


def _unpack(payload: WorkerPayload) -> tuple[StudyRunner, tempfile.TemporaryDirectory[str]]:
    folder = tempfile.TemporaryDirectory(prefix="episuite-")
    copies = {name: f"{position}-{Path(name).name}" for position, name in enumerate(payload.files)}
    for name, content in payload.files.items():
        split_sheet(Path(folder.name) / copies[name])[0].write_bytes(content)

    def localise(draft: Draft) -> Draft:
        for place in list(draft.file_places()):
            name = draft.get(place)
            draft = draft.set(place, copies.get(name, name if name in copies.values() else Path(name).name))
        return draft

    base = validate(localise(Draft(payload.data, "", Path(folder.name), edited=True)))
    sweep = validate(base.draft.set(("sweep",), payload.sweep)).sweep
    assert sweep is not None
    base = replace(base, draft=replace(base.draft, data=payload.data))
    return StudyRunner(StudyPlan(base, sweep, **payload.plan_fields), localise), folder


def run_batch(payload: WorkerPayload, first: int, inputs: Array) -> BatchResult:
    """On a worker."""
    i18n.set_language(payload.language)
    if payload.version != VERSION:
        raise _error(_("A worker has EpiSuite {version}. Install this same version on it.", version=VERSION))
    with _lock:
        entry = _runners.pop(payload.fingerprint) if payload.fingerprint in _runners else _unpack(payload)
        _runners[payload.fingerprint] = entry
        for old in list(_runners)[:-MAX_CACHED_RUNNERS]:
            del _runners[old]
    return entry[0](first, inputs, Progress())


def _error(text: str) -> ScenarioError:
    return input_error("cluster", (), text)


class _Cluster:
    def __init__(self, client: Any, plan: StudyPlan, progress: Progress) -> None:
        self._client, self._plan, self._threads, self._last_poll = client, plan, 0, 0.0
        self._count_threads(WORKER_SECONDS, progress)
        # As a task's result, the payload is made again from the scheduler's copy if its worker is lost.
        self._payload = client.submit(_PayloadTask(pack(plan)), pure=False)

    def _count_threads(self, timeout: float, progress: Progress) -> None:
        self._last_poll = time.monotonic()
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() - self._last_poll > timeout:
                raise _error(_("The cluster has no workers. Start some with “dask worker”, and run the study again."))
            progress.check()
            time.sleep(0.1)
        self._threads = threads

    def _batch_result(self, future: Any, first: int, inputs: Array) -> BatchResult:
        from distributed import KilledWorker

        try:
            batch: BatchResult = future.result()
        except KilledWorker:
            curves = np.full((len(inputs), len(self._plan.curves), len(self._plan.time)), np.nan)
            reason = _("Every worker that tried this batch of runs ended. It may need more memory.")
            errors = dict.fromkeys(range(first, first + len(inputs)), reason)
            return BatchResult(first, [], np.zeros((0, len(inputs))), curves, errors)
        except ImportError:
            raise _error(_("A worker does not have EpiSuite. Install it on each machine of the cluster.")) from None
        return batch

    def __call__(self, tasks: Sequence[tuple[int, Array]], progress: Progress) -> Generator[BatchResult]:
        queued, submitted, finished = deque(tasks), dict[Any, tuple[int, Array]](), 0
        any_done = threading.Event()
        try:
            while queued or submitted:
                if time.monotonic() - self._last_poll > 2:
                    self._count_threads(RETURN_SECONDS, progress)
                while queued and len(submitted) < 4 * self._threads:
                    task = queued.popleft()
                    submitted[future := self._client.submit(run_batch, self._payload, *task, pure=False)] = task
                    future.add_done_callback(lambda _future: any_done.set())
                any_done.wait(0.1)
                any_done.clear()
                for future in [future for future in submitted if future.done()]:
                    yield self._batch_result(future, *submitted.pop(future))
                    finished += 1
                progress.report(finished / len(tasks))
        finally:
            with contextlib.suppress(Exception):
                self._client.cancel(list(submitted))


class _PayloadTask:
    """Dask looks inside the arguments of a task, but not inside the function."""

    def __init__(self, payload: WorkerPayload) -> None:
        self._payload = payload

    def __call__(self) -> WorkerPayload:
        return self._payload


@contextlib.contextmanager
def connect(
    address: str, plan: StudyPlan, progress: Progress
) -> Iterator[Callable[[Sequence[tuple[int, Array]], Progress], Generator[BatchResult]]]:
    try:
        import distributed
    except ImportError:
        raise _error(_("A cluster needs Dask. Install it with: pip install distributed")) from None
    library: Any = distributed
    try:
        client = library.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, OverflowError):
        text = _(
            "No Dask scheduler answers at “{address}”. Give the address that “dask scheduler” printed, "
            "such as tcp://10.0.0.5:8786.",
            address=address[:100],
        )
        raise _error(text) from None
    try:
        yield _Cluster(client, plan, progress)
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise _error(_("The cluster was lost. Run the study again to go on from the saved runs.")) from error
        raise
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)
