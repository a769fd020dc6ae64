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
KEPT = 4


@dataclass(frozen=True)
class WorkerPayload:
    version: str
    language: str
    fingerprint: str
    data: dict[str, Any]
    files: dict[str, bytes]
    sweep: dict[str, Any]
    rest: dict[str, Any]
    """The plan's other fields."""


def pack(plan: StudyPlan) -> WorkerPayload:
    rest = {name: getattr(plan, name) for name in ("axes", "design", "samples", "steps", "seed", "curves")}
    sweep = {"goal": plan.sweep.goal, "replicates": plan.sweep.replicates}
    return WorkerPayload(VERSION, i18n.language(), plan.fingerprint, plan.base.draft.data, plan.files, sweep, rest)


_unpacked: dict[str, tuple[StudyRunner, tempfile.TemporaryDirectory[str]]] = {}
_lock = threading.Lock()


def _unpack(parcel: WorkerPayload) -> tuple[StudyRunner, tempfile.TemporaryDirectory[str]]:
    room = tempfile.TemporaryDirectory(prefix="episuite-")
    copies = {name: f"{position}{Path(name).suffix}" for position, name in enumerate(parcel.files)}
    for name, content in parcel.files.items():
        (Path(room.name) / copies[name]).write_bytes(content)

    def localise(draft: Draft) -> Draft:
        for place in list(draft.file_places()):
            name = draft.get(place)
            draft = draft.set(place, copies.get(name, name if name in copies.values() else Path(name).name))
        return draft

    base = validate(localise(Draft(parcel.data, "", Path(room.name), edited=True)))
    sweep = validate(base.draft.set(("sweep",), parcel.sweep)).sweep
    assert sweep is not None
    base = replace(base, draft=replace(base.draft, data=parcel.data))
    return StudyRunner(StudyPlan(base, sweep, **parcel.rest), localise), room


def run_batch(parcel: WorkerPayload, first: int, held: Array) -> BatchResult:
    """On a worker."""
    i18n.set_language(parcel.language)
    if parcel.version != VERSION:
        raise _trouble(_("A worker has EpiSuite {version}. Install this same version on it.", version=VERSION))
    with _lock:
        kept = _unpacked.pop(parcel.fingerprint) if parcel.fingerprint in _unpacked else _unpack(parcel)
        _unpacked[parcel.fingerprint] = kept
        for old in list(_unpacked)[:-KEPT]:
            del _unpacked[old]
    return kept[0](first, held, Progress())


def _trouble(text: str) -> ScenarioError:
    return input_error("cluster", (), text)


class _Cluster:
    def __init__(self, client: Any, plan: StudyPlan, progress: Progress) -> None:
        self._client, self._plan, self._threads, self._looked = client, plan, 0, 0.0
        self._count_threads(WORKER_SECONDS, progress)
        # As a task's result, the parcel is made again from the scheduler's copy if its worker is lost.
        self._parcel = client.submit(_Holder(pack(plan)), pure=False)

    def _count_threads(self, patience: float, progress: Progress) -> None:
        self._looked = time.monotonic()
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() - self._looked > patience:
                raise _trouble(_("The cluster has no workers. Start some with “dask worker”, and run the study again."))
            progress.check()
            time.sleep(0.1)
        self._threads = threads

    def _outcome(self, future: Any, first: int, held: Array) -> BatchResult:
        from distributed import KilledWorker

        try:
            batch: BatchResult = future.result()
        except KilledWorker:
            curves = np.full((len(held), len(self._plan.curves), len(self._plan.time)), np.nan)
            reason = _("Every worker that tried this batch of runs ended. It may need more memory.")
            errors = dict.fromkeys(range(first, first + len(held)), reason)
            return BatchResult(first, [], np.zeros((0, len(held))), curves, errors)
        except ImportError:
            raise _trouble(_("A worker does not have EpiSuite. Install it on each machine of the cluster.")) from None
        return batch

    def __call__(self, tasks: Sequence[tuple[int, Array]], progress: Progress) -> Generator[BatchResult]:
        waiting, sent, finished = deque(tasks), dict[Any, tuple[int, Array]](), 0
        news = threading.Event()
        try:
            while waiting or sent:
                if time.monotonic() - self._looked > 2:
                    self._count_threads(RETURN_SECONDS, progress)
                while waiting and len(sent) < 4 * self._threads:
                    task = waiting.popleft()
                    sent[future := self._client.submit(run_batch, self._parcel, *task, pure=False)] = task
                    future.add_done_callback(lambda _future: news.set())
                news.wait(0.1)
                news.clear()
                for future in [future for future in sent if future.done()]:
                    yield self._outcome(future, *sent.pop(future))
                    finished += 1
                progress.report(finished / len(tasks))
        finally:
            with contextlib.suppress(Exception):
                self._client.cancel(list(sent))


class _Holder:
    """Dask looks inside the arguments of a task, but not inside the function."""

    def __init__(self, parcel: WorkerPayload) -> None:
        self._parcel = parcel

    def __call__(self) -> WorkerPayload:
        return self._parcel


@contextlib.contextmanager
def connected(
    address: str, plan: StudyPlan, progress: Progress
) -> Iterator[Callable[[Sequence[tuple[int, Array]], Progress], Generator[BatchResult]]]:
    try:
        import distributed
    except ImportError:
        raise _trouble(_("A cluster needs Dask. Install it with: pip install distributed")) from None
    library: Any = distributed
    try:
        client = library.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, OverflowError):
        text = _(
            "No Dask scheduler answers at “{address}”. Give the address that “dask scheduler” printed, "
            "such as tcp://10.0.0.5:8786.",
            address=address[:100],
        )
        raise _trouble(text) from None
    try:
        yield _Cluster(client, plan, progress)
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise _trouble(_("The cluster was lost. Run the study again to go on from the saved runs.")) from error
        raise
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)
