"""Work on other threads. A job is a plain function of a `Progress`; its outcome comes back on the GUI thread."""

import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from PySide6.QtCore import QMetaMethod, QObject, Qt, QTimer, Signal

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress, Stopped
from episuite.native import preparation

GRACE_MS = 120
"""A superseded job may finish within this time and be shown, so that curves keep moving while a slider does."""
PREVIEW_SECONDS, LONG_SECONDS = 0.25, 2
_threads: list[threading.Thread] = []


class _StopFlag(threading.Event):
    """A worker polls it often, so this is where it yields while the GUI thread is busy with something long.

    Otherwise a worker that runs Python would take the GIL at each of the hundreds of times that a paint lets go of it.
    """

    heartbeat = 0.0

    def is_set(self) -> bool:
        while 0.025 < time.monotonic() - _StopFlag.heartbeat < 0.15 and not self.wait(0.003):
            pass
        return super().is_set()


@dataclass(eq=False)
class Job:
    work: Callable[[Progress], Any]
    title: str
    engine: str | None
    done: float = 0
    first_step: tuple[float, float] | None = None
    """When it first reported, and what. A wait for the compiler before that says nothing of its pace."""
    thread: int = 0
    started: float = 0
    stop: threading.Event = field(default_factory=_StopFlag)

    @property
    def awaited_engine(self) -> str | None:
        """While it waits for the compiler."""
        return preparation.awaited.get(self.thread)

    def run(self, show: Callable[[object], None] | None) -> Any:
        due = time.monotonic() + PREVIEW_SECONDS

        def preview(make: Callable[[], object]) -> None:
            nonlocal due
            if show and (now := time.monotonic()) >= due:
                show(make())
                due = now + max(PREVIEW_SECONDS, 8 * (time.monotonic() - now))  # most time stays with the work

        def advance(done: float) -> None:
            self.done, self.first_step = done, self.first_step or (time.monotonic(), done)

        progress = Progress(advance, self.stop, preview)
        progress.check()
        self.thread = threading.get_ident()
        preparation.prepare(self.engine, progress)
        return self.work(progress)


class LatestJobRunner(QObject):
    """One job at a time, and only the latest of those that wait."""

    finished = Signal(object)
    failed = Signal(object)
    stopped = Signal()
    previewed = Signal(object)
    """A partial result. Nothing is made unless this is connected."""
    _preview_ready = Signal(object, object)
    _ended = Signal(object, object, object)

    def __init__(self, jobs: "Jobs", parent: QObject, outlives_session: bool = False) -> None:
        """A lasting runner's job goes on when the scenario is closed."""
        super().__init__(parent)
        self.outlives_session = outlives_session
        self.job: Job | None = None
        self._waiting: Job | None = None
        self._jobs = jobs
        self._grace_timer = QTimer(self, singleShot=True, interval=GRACE_MS)
        self._grace_timer.timeout.connect(self._interrupt)
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self._preview_ready.connect(self._deliver_preview, Qt.ConnectionType.QueuedConnection)
        jobs.runners.append(self)

    @property
    def superseded(self) -> bool:
        """While an outcome is being delivered: whether a later job is already asked for."""
        return self.job is not None

    def submit(self, work: Callable[[Progress], Any], title: str, engine: str | None = None) -> None:
        if self._jobs.closing:
            return
        self._waiting = Job(work, title, engine)
        if self.job is None:
            self._start()
        elif not self._grace_timer.isActive():
            self._grace_timer.start()

    def cancel(self) -> None:
        """Nothing that was asked for so far will be delivered."""
        self._waiting = None
        self._interrupt()

    def _interrupt(self) -> None:
        if self.job:
            self.job.stop.set()

    def _start(self) -> None:
        self._grace_timer.stop()
        self.job, self._waiting = self._waiting, None
        if self.job:
            self.job.started = time.monotonic()
            watched = self.isSignalConnected(QMetaMethod.fromSignal(self.previewed))
            self._jobs.start(threading.Thread(target=self._run, args=(self.job, watched), name="episuite-job"))

    def _run(self, job: Job, watched: bool) -> None:
        try:
            self._ended.emit(job, [job.run(partial(self._preview_ready.emit, job) if watched else None)], None)
        except MemoryError:
            self._ended.emit(
                job,
                None,
                input_error("too-large", (), _("There is not enough memory for this scenario. Make it smaller.")),
            )
        except BaseException as error:  # a library's panic or exit too, or the runner would wait for ever
            self._ended.emit(job, None, error)

    def _deliver_preview(self, job: Job, so_far: object) -> None:
        if not job.stop.wait(0):
            self.previewed.emit(so_far)

    def _deliver(self, job: Job, outcome: list[Any] | None, error: BaseException | None) -> None:
        self._start()
        self._jobs.note_end()
        if job.stop.wait(0) or isinstance(error, Stopped):
            return
        if outcome is not None:
            self.finished.emit(outcome[0])
        elif isinstance(error, ScenarioError):
            self.failed.emit(error)
        elif error:
            self.stopped.emit()
            sys.excepthook(type(error), error, error.__traceback__)


class Jobs(QObject):
    """All the runners of one open scenario."""

    began = Signal()
    closed = Signal()
    """After `close`, once no job is left."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runners: list[LatestJobRunner] = []
        self._closing = False
        self._heartbeat_timer = QTimer(self, interval=8)
        self._heartbeat_timer.timeout.connect(self._beat)

    def _beat(self) -> None:
        _StopFlag.heartbeat = time.monotonic()
        if not self.running:
            self._heartbeat_timer.stop()

    @property
    def running(self) -> list[Job]:
        return [runner.job for runner in self.runners if runner.job]

    def start(self, thread: threading.Thread) -> None:
        _threads[:] = [*(other for other in _threads if other.is_alive()), thread]
        if not self._heartbeat_timer.isActive():
            self._heartbeat_timer.start()
            self._beat()
        thread.start()
        self.began.emit()

    def stop(self) -> None:
        for runner in self.runners:
            if runner.job:
                runner.cancel()
                runner.stopped.emit()

    def close(self) -> None:
        """Returns at once. The runners must be kept until `closed`, since their threads report to them."""
        self._closing = True
        self.cancel()
        self.note_end()

    def cancel(self) -> None:
        """All but the lasting, without telling anyone."""
        for runner in self.runners:
            if not runner.outlives_session:
                runner.cancel()

    @property
    def in_long_work(self) -> bool:
        """Whether `cancel` would cost the user more than a moment."""
        jobs = [
            job
            for runner in self.runners
            if (job := runner.job) and not (runner.outlives_session or job.awaited_engine)
        ]
        return any(time.monotonic() - job.started > LONG_SECONDS and not job.stop.wait(0) for job in jobs)

    def note_end(self) -> None:
        if self._closing and not self.running:
            self.closed.emit()

    @property
    def closing(self) -> bool:
        return self._closing


def wait_for_all() -> None:
    """Before the application ends: no thread may outlive the objects that it reports to."""
    while _threads:
        _threads.pop().join()
