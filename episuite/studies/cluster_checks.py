"""Asking a Dask cluster with a time limit, and checking that its machines answer and have this same EpiSuite."""

import asyncio
import pkgutil
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from episuite.core.i18n import _
from episuite.core.problems import ScenarioError, input_error
from episuite.core.progress import Progress
from episuite.core.source_digest import source_digest
from episuite.core.version import VERSION

ANSWER_SECONDS, IMPORT_SECONDS = 6, 90
"""How long a machine has to give its version, and then to import the libraries that a study needs."""


def cluster_error(text: str) -> ScenarioError:
    return input_error("cluster", (), text)


def _wait(futures: Collection[Future[Any]], seconds: float, progress: Progress) -> None:
    deadline = time.monotonic() + seconds
    while wait(futures, 0.1).not_done and time.monotonic() < deadline:
        progress.check()


def ask(client: Any, calls: Collection[Callable[[], Any]], seconds: float, progress: Progress) -> list[Future[Any]]:
    """Make calls to the client side by side. Its own would wait for ever; here, an unanswered one is cancelled."""

    async def answer(call: Callable[[], Any]) -> Any:
        return await call()  # on its own event loop, the client gives awaitables

    futures = [asyncio.run_coroutine_threadsafe(answer(call), client.loop.asyncio_loop) for call in calls]
    try:
        _wait(futures, seconds, progress)
    finally:
        for future in futures:
            future.cancel()
    return futures


def open_client(make: Callable[[], Any], progress: Progress) -> Any:
    """Dask's timeout does not cover its handshake, which a frozen scheduler never ends. Raises `TimeoutError`."""
    opened: Future[Any] = Future()

    def attempt() -> None:
        try:
            opened.set_result(make())
        except Exception as error:
            opened.set_exception(error)

    threading.Thread(target=attempt, name="episuite-connect", daemon=True).start()
    try:
        _wait([opened], ANSWER_SECONDS, progress)
        return opened.result(0)
    except BaseException:
        opened.add_done_callback(lambda late: late.exception() or late.result().close())
        raise


def other_code_text(machine: str) -> str:
    return _(
        "{machine} has other code than this copy of EpiSuite {version}. Install the same on it, and restart it.",
        machine=machine,
        version=VERSION,
    )


def _fault(machine: str, answer: Future[Any], expected: str) -> str | None:
    if answer.cancelled() or isinstance(error := answer.exception(), OSError):
        return _("{machine} does not answer. Restart it, or wait if it is busy.", machine=machine)
    if isinstance(error, ModuleNotFoundError) and expected == VERSION:
        return _("{machine} does not have EpiSuite. Install it there, and restart it.", machine=machine)
    lacks_our_names = isinstance(error, AttributeError) or str(getattr(error, "name", "")).startswith("episuite.")
    if error and not lacks_our_names:
        return _("{machine} cannot load EpiSuite: {reason}. Install it again there.", machine=machine, reason=error)
    return other_code_text(machine) if error or answer.result() != expected else None


def _faults(client: Any, readers: dict[str, Callable[[str], Any]], progress: Progress) -> dict[str, str]:
    """By machine. Only the standard library's code is sent, since a machine may have nothing else."""
    for name, expected, seconds in (
        ("episuite:__version__", VERSION, ANSWER_SECONDS),
        ("episuite.studies.cluster:SOURCE_DIGEST", source_digest(), IMPORT_SECONDS),
    ):
        answers = ask(client, [partial(read, name) for read in readers.values()], seconds, progress)
        found = {machine: _fault(machine, answer, expected) for machine, answer in zip(readers, answers, strict=True)}
        if faults := {machine: text for machine, text in found.items() if text}:
            return faults
    return {}


def check_scheduler(client: Any, progress: Progress) -> None:
    """It unpickles the tasks, so it needs EpiSuite too."""
    name = _("The scheduler at {address}", address=client.scheduler.address)
    if faults := _faults(client, {name: partial(client.run_on_scheduler, pkgutil.resolve_name)}, progress):
        raise cluster_error(faults[name])


def worker_faults(client: Any, addresses: Collection[str], progress: Progress) -> dict[str, str]:
    """What is wrong with each of these workers, if anything is, by its address."""

    async def read(address: str, name: str) -> Any:
        return (await client.run(pkgutil.resolve_name, name, workers=[address]))[address]

    names = {_("The worker at {address}", address=address): address for address in addresses}
    faults = _faults(client, {name: partial(read, address) for name, address in names.items()}, progress)
    return {names[name]: text for name, text in faults.items()}
