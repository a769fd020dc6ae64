"""Sending batches to Dask distributed. The scenario and its files travel with them, so workers share no disk."""

import contextlib
import shutil
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from episuite.core import i18n
from episuite.core.arrays import Array
from episuite.core.files import split_sheet
from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError
from episuite.core.progress import Progress
from episuite.core.source_digest import source_digest
from episuite.core.temporary import new_temporary_folder
from episuite.document.draft import Draft
from episuite.simulation.scenario import validate
from episuite.studies import cluster_checks
from episuite.studies.batches import BatchResult, StudyRunner
from episuite.studies.cluster_checks import cluster_error
from episuite.studies.plan import StudyPlan

CONNECT_SECONDS, WORKER_SECONDS, RETURN_SECONDS = 3, 10, 120
"""How long to wait for the scheduler, for a first worker, and for one to come back after all were lost."""
SILENCE_SECONDS, FETCH_SECONDS = 60, 600
"""Once a study is under way, how long to wait for the scheduler's answer, and for a finished batch to arrive."""
MAX_CACHED_RUNNERS, MAX_FAULTS_SHOWN = 4, 5
SOURCE_DIGEST = source_digest()
"""Of the code that this process loaded. `cluster_checks` reads it on each machine."""


@dataclass(frozen=True)
class WorkerPayload:
    source_digest: str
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
        SOURCE_DIGEST, i18n.language(), plan.fingerprint, plan.base.draft.data, plan.files, sweep, plan_fields
    )


_runners: dict[str, StudyRunner] = {}
_lock = threading.Lock()


def _unpack(payload: WorkerPayload) -> StudyRunner:
    folder = new_temporary_folder()
    copies = {name: f"{position}-{Path(name).name}" for position, name in enumerate(payload.files)}
    for name, content in payload.files.items():
        split_sheet(folder / copies[name])[0].write_bytes(content)

    def localise(draft: Draft) -> Draft:
        for place in list(draft.file_places()):
            name = draft.get(place)
            draft = draft.set(place, copies.get(name, name if name in copies.values() else Path(name).name))
        return draft

    weakref.finalize(localise, shutil.rmtree, folder, ignore_errors=True)
    base = validate(localise(Draft(payload.data, "", folder, edited=True)))
    sweep = validate(base.draft.set(("sweep",), payload.sweep)).sweep
    assert sweep is not None
    base = replace(base, draft=replace(base.draft, data=payload.data))
    return StudyRunner(StudyPlan(base, sweep, **payload.plan_fields), localise)


def run_batch(payload: WorkerPayload, first: int, inputs: Array) -> BatchResult:
    """On a worker."""
    with i18n.use_language(payload.language):
        if payload.source_digest != SOURCE_DIGEST:  # it joined since the last check
            raise cluster_error(cluster_checks.other_code_text(_("A worker")))
        with _lock:
            runner = _runners.pop(payload.fingerprint, None) or _unpack(payload)
            _runners[payload.fingerprint] = runner
            for old in list(_runners)[:-MAX_CACHED_RUNNERS]:
                del _runners[old]
        return runner(first, inputs, Progress())


class _Cluster:
    def __init__(self, client: Any, plan: StudyPlan, progress: Progress) -> None:
        self._client, self._plan, self._threads, self._last_poll = client, plan, 0, 0.0
        self._checked: set[str] = set()
        cluster_checks.check_scheduler(client, progress)
        self._check_workers(WORKER_SECONDS, progress)
        # As a task's result, the payload is made again from the scheduler's copy if its worker is lost.
        self._payload = client.submit(_PayloadTask(pack(plan)), pure=False)

    def _worker_threads(self, progress: Progress) -> dict[str, int]:
        (answer,) = cluster_checks.ask(self._client, [self._client.nthreads], SILENCE_SECONDS, progress)
        if answer.cancelled():
            raise TimeoutError
        return dict(answer.result())

    def _check_workers(self, timeout: float, progress: Progress) -> None:
        """Wait for there to be one, and check those that are new. One that left meanwhile is no fault."""
        deadline = time.monotonic() + timeout
        while not (workers := self._worker_threads(progress)):
            if time.monotonic() > deadline:
                text = _("The cluster has no workers. Start some with “dask worker”, and run the study again.")
                raise cluster_error(text)
            progress.check()
            time.sleep(0.1)
        if faults := cluster_checks.worker_faults(self._client, sorted(workers.keys() - self._checked), progress):
            present = self._worker_threads(progress)
            if texts := [text for address, text in faults.items() if address in present]:
                raise ScenarioError(Problem("cluster", (), text) for text in texts[:MAX_FAULTS_SHOWN])
        else:
            self._checked |= workers.keys()
        self._threads, self._last_poll = sum(workers.values()), time.monotonic()

    def _batch_result(self, future: Any, first: int, inputs: Array, progress: Progress) -> BatchResult:
        from distributed import KilledWorker

        (answer,) = cluster_checks.ask(self._client, [partial(self._client.gather, future)], FETCH_SECONDS, progress)
        try:
            batch: BatchResult = answer.result()
        except (KilledWorker, MemoryError):
            curves = np.full((len(inputs), len(self._plan.curves), len(self._plan.time)), np.nan)
            reason = _("Every worker that tried this batch of runs ended. It may need more memory.")
            errors = dict.fromkeys(range(first, first + len(inputs)), reason)
            return BatchResult(first, [], np.zeros((0, len(inputs))), curves, errors, lost=len(inputs))
        except (ImportError, AttributeError, RuntimeError):
            self._check_workers(RETURN_SECONDS, progress)  # one that has just joined may be the cause
            raise
        return batch

    def __call__(self, tasks: Sequence[tuple[int, Array]], progress: Progress) -> Generator[BatchResult]:
        queued, submitted, finished = deque(tasks), dict[Any, tuple[int, Array]](), 0
        any_done = threading.Event()
        while queued or submitted:  # closing the client cancels what is left
            if time.monotonic() - self._last_poll > 2:
                self._check_workers(RETURN_SECONDS, progress)
            while queued and len(submitted) < 4 * self._threads:
                task = queued.popleft()
                submitted[future := self._client.submit(run_batch, self._payload, *task, pure=False)] = task
                future.add_done_callback(lambda _future: any_done.set())
            any_done.wait(0.1)
            any_done.clear()
            for future in [future for future in submitted if future.done()]:
                yield self._batch_result(future, *submitted.pop(future), progress)
                finished += 1
            progress.report(finished / len(tasks))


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
        raise cluster_error(_("A cluster needs Dask. Install it with: pip install distributed")) from None
    library: Any = distributed
    try:
        make = partial(library.Client, address, timeout=CONNECT_SECONDS, set_as_default=False)
        client = cluster_checks.open_client(make, progress)
    except (OSError, ValueError, RuntimeError, OverflowError):
        text = _(
            "No Dask scheduler answers at “{address}”. Give the address that “dask scheduler” printed, "
            "such as tcp://10.0.0.5:8786.",
            address=str(address)[:100],
        )
        raise cluster_error(text) from None
    try:
        yield _Cluster(client, plan, progress)
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise cluster_error(_("The cluster was lost. Run the study again to go on from the saved runs.")) from error
        raise
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)
