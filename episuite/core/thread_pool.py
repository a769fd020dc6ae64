"""Running independent pieces of work on several threads, with one progress bar and results in order."""

import contextvars
import numbers
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar

from episuite.core.progress import Progress

T = TypeVar("T")
Parameters = ParamSpec("Parameters")


class ThreadPool(ThreadPoolExecutor):
    """Work runs in the context of the thread that submits it, and so in its language."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads, "episuite")

    def submit(self, work: Callable[Parameters, T], /, *args: Parameters.args, **named: Parameters.kwargs) -> Future[T]:
        return super().submit(contextvars.copy_context().run, partial(work, *args, **named))


def cpu_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(requested: int | None) -> int:
    """By default, one for each core."""
    if not isinstance(requested, numbers.Real | None) or (requested and requested % 1):
        raise TypeError(f"threads must be a whole number, not {requested!r}")
    if requested is not None and requested < 1:
        raise ValueError(f"threads must be 1 or more, not {requested}")
    return min(int(requested or cpu_count()), 256)


def ordered_map(work: Callable[[int, Progress], T], count: int, threads: int, progress: Progress) -> Iterator[T]:
    """`work(0)`, `work(1)` and so on. Only a few are ahead of the consumer, so memory does not follow `count`."""
    if threads == 1 or count == 1:
        for index in range(count):
            yield work(index, progress.span(index / count, (index + 1) / count))
        return
    finished = 0
    running: dict[int, float] = {}
    cancellation = Progress()

    def report_part(index: int, done: float) -> None:
        cancellation.check()
        running[index] = done
        progress.report((finished + sum(running.copy().values())) / count)

    futures: deque[Future[T]] = deque()
    pool = ThreadPool(min(threads, count))
    try:
        for index in range(count):
            while len(futures) < 2 * threads and (ahead := index + len(futures)) < count:
                futures.append(pool.submit(work, ahead, progress.part(partial(report_part, ahead))))
            result = futures.popleft().result()
            running.pop(index, None)
            finished += 1
            yield result
    finally:
        cancellation.stop()
        pool.shutdown(cancel_futures=True)
