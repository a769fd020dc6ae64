"""Running independent pieces of work on several threads, with one progress bar and results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from episuite.core.progress import Progress

T = TypeVar("T")


def cpu_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(requested: int | None) -> int:
    """By default, one for each core."""
    if requested is not None and requested < 1:
        raise ValueError(f"threads must be 1 or more, not {requested}")
    return min(requested or cpu_count(), 256)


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
    pool = ThreadPoolExecutor(min(threads, count), "episuite")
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
