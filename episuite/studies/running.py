"""Running a study: its checkpoint is read, and the rest is run on threads or on a cluster."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from episuite.core.arrays import Array
from episuite.core.problems import input_error
from episuite.core.progress import Progress
from episuite.core.thread_pool import ordered_map, thread_count
from episuite.native import preparation
from episuite.studies import policy
from episuite.studies.accumulator import StudyAccumulator
from episuite.studies.batches import BatchResult, StudyRunner, batch_size
from episuite.studies.checkpoint import Checkpoint
from episuite.studies.designs import design_matrix
from episuite.studies.plan import StudyPlan
from episuite.studies.presentation import lost_text
from episuite.studies.study import Study

Tasks = Sequence[tuple[int, Array]]
"""For each batch, its first run and the values of its runs."""
Watcher = Callable[[Callable[[], Study]], None]


def _on_threads(runner: StudyRunner, threads: int, tasks: Tasks, progress: Progress) -> Generator[BatchResult]:
    if tasks:
        yield from ordered_map(lambda index, part: runner(*tasks[index], part), len(tasks), threads, progress)


def run_study(
    plan: StudyPlan,
    progress: Progress,
    folder: Path | None = None,
    threads: int | None = None,
    cluster: str | None = None,
    watch: Watcher | None = None,
) -> Study:
    """Runs are saved in `folder`, and found there again. `watch` is offered the table so far after each batch."""
    threads = thread_count(threads)
    with contextlib.ExitStack() as stack:
        execute: Callable[[Tasks, Progress], Generator[BatchResult]]
        if cluster:
            from episuite.studies.cluster import connect

            execute = stack.enter_context(connect(cluster, plan, progress))
        else:
            preparation.prepare((plan.batch_runner() or plan.base).engine, progress)
            execute = partial(_on_threads, StudyRunner(plan), threads)
        accumulator = StudyAccumulator(plan, design_matrix(plan))
        size, replicates = batch_size(plan), plan.sweep.replicates
        checkpoint = Checkpoint(folder, plan.fingerprint) if folder else None
        for batch in checkpoint.read() if checkpoint else ():
            progress.check()
            accumulator.add(batch)
        accumulator.resumed = int(accumulator.done.sum())
        # Progress is of what was left, so that the time still needed comes out right.
        remaining, search = max(1, plan.runs - accumulator.resumed), policy.PolicySearch(plan)
        for start, end in search.rounds:
            if start:
                points = search.next_points(accumulator.study(), start, end)
                accumulator.inputs[start * replicates : end * replicates] = np.repeat(points, replicates, axis=0)
            rows = accumulator.inputs[: end * replicates]
            starts = [first for first in range(start * replicates, len(rows), size) if not accumulator.done[first]]
            tasks = [(first, rows[first : first + size]) for first in starts]
            before, in_round = accumulator.done.sum() - accumulator.resumed, sum(len(inputs) for _run, inputs in tasks)
            part = progress.span(before / remaining, (before + in_round) / remaining)
            metrics_checked = plan.sweep.goal != "policy"
            with contextlib.closing(execute(tasks, part)) as batches:
                for batch in batches:
                    if checkpoint and not batch.lost:
                        checkpoint.add(batch)
                    accumulator.add(batch)
                    if not metrics_checked and batch.names:  # the names of metrics are known only once there are some
                        metrics_checked = bool(policy.score_policies(accumulator.study()))
                    if watch:
                        watch(accumulator.study)
            if accumulator.lost and plan.sweep.goal == "policy":  # the next round's points depend on every result
                raise input_error("too-large", (), lost_text(accumulator.lost))
        return accumulator.study()
