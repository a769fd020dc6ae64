"""A real Dask scheduler and two worker processes, on loopback."""

import asyncio
import itertools
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest

import episuite
from episuite.core.progress import Progress
from episuite.studies.export import sweep, write_runs
from episuite.studies.plan import plan_study
from episuite.studies.running import run_study

distributed = pytest.importorskip("distributed")
STUDY = """
format = 1
name = "With files"
kind = "branching"
offspring = { family = "table", file = "few.csv" }
run = { runs = 200 }
[sweep]
samples = 120
vary = { "offspring.file" = ["few.csv", "many.csv"], "vaccination.coverage" = { uniform = [0, 1.2] } }
"""
WORKER = """
import asyncio, sys, distributed
async def main():
    async with distributed.Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()
asyncio.run(main())
"""


def test_losing_a_worker_gives_the_same_table_as_one_thread(tmp_path):
    for name, text in {"few.csv": "0.5\n0.3\n0.2\n", "many.csv": "0.1\n0.3\n0.6\n", "study.toml": STUDY}.items():
        (tmp_path / name).write_text(text)
    plan = plan_study(episuite.load(tmp_path / "study.toml"))
    local = run_study(plan, Progress(), threads=1)
    assert 0 < len(local.errors) < 40
    assert len(plan.files) == 2
    for name in plan.files:  # so the workers can have only the copies that travel
        (tmp_path / name).unlink()
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(0, scheduler_port=0, **options) as cluster:
        workers = [subprocess.Popen([sys.executable, "-c", WORKER, cluster.scheduler_address]) for _ in range(2)]
        try:
            with distributed.Client(cluster) as client:
                client.wait_for_workers(2, timeout=120)
            seen = itertools.count()
            remote = run_study(
                plan,
                Progress(),
                cluster=cluster.scheduler_address,
                watch=lambda _so_far: next(seen) == 40 and workers[0].kill(),
            )
            assert workers[0].wait(30)
            assert workers[1].poll() is None
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    for name, study in (("local", local), ("remote", remote)):
        write_runs(study, tmp_path / name, Progress())
    assert (tmp_path / "remote").read_bytes() == (tmp_path / "local").read_bytes()


def test_an_unreachable_cluster(monkeypatch):
    monkeypatch.setattr("episuite.studies.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
    scenario = episuite.load("sir").with_values({"sweep.vary": {"parameters.beta": [1]}})
    with pytest.raises(episuite.ScenarioError, match="No Dask scheduler answers"):
        sweep(scenario, cluster=address)


def test_a_scheduler_that_accepts_the_connection_and_says_nothing(monkeypatch):
    monkeypatch.setattr("episuite.studies.cluster.CONNECT_SECONDS", 0.3)
    monkeypatch.setattr("episuite.studies.cluster_checks.ANSWER_SECONDS", 0.6)
    scenario = episuite.load("sir").with_values({"sweep.vary": {"parameters.beta": [1]}})
    with socket.create_server(("127.0.0.1", 0)) as own, pytest.raises(episuite.ScenarioError, match="No Dask"):
        sweep(scenario, cluster=f"tcp://127.0.0.1:{own.getsockname()[1]}")


@pytest.fixture(scope="module")
def threaded_cluster():
    """Its scheduler and worker are in this process, so a test can change what they find."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(1, 1, processes=False, protocol="tcp", scheduler_port=0, **options) as cluster:
        yield cluster


def failing_with(error):
    async def run(**_message):
        return distributed.core.error_message(error)

    return run


async def frozen(**_message):
    await asyncio.sleep(2)


async def another_version(**_message):
    return {"status": "OK", "result": "0.0.1"}


async def the_same_version_with_other_code(**_message):
    return {"status": "OK", "result": episuite.__version__}


@pytest.mark.parametrize("machine", ["scheduler", "worker"])
@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (failing_with(ModuleNotFoundError("episuite")), "does not have EpiSuite"),
        (failing_with(ImportError("no numba")), "cannot load EpiSuite: no numba"),
        (another_version, "has other code"),
        (the_same_version_with_other_code, "has other code"),
        (frozen, "does not answer"),
    ],
)
def test_each_machine_is_checked_before_any_run(threaded_cluster, monkeypatch, tmp_path, machine, answer, words):
    server = threaded_cluster.scheduler if machine == "scheduler" else threaded_cluster.workers[0]
    monkeypatch.setitem(server.handlers, "run_function" if machine == "scheduler" else "run", answer)
    if answer is frozen:
        monkeypatch.setattr("episuite.studies.cluster_checks.ANSWER_SECONDS", 0.7)
    scenario = episuite.load("sir").with_values({"sweep.vary": {"parameters.beta": [1]}})
    with pytest.raises(episuite.ScenarioError, match=f"The {machine} at {server.address} {words}"):
        sweep(scenario, cluster=threaded_cluster.scheduler_address, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_batch_that_kills_its_workers_is_run_again_next_time(threaded_cluster, monkeypatch, tmp_path):
    def killed(*_arguments):
        raise distributed.KilledWorker("batch", SimpleNamespace(address="a worker"), 3)

    plan = plan_study(episuite.load("sir").with_values({"sweep.vary": {"parameters.beta": [1, 2]}}))
    with monkeypatch.context() as patch:
        patch.setattr("episuite.studies.batches.StudyRunner.__call__", killed)
        assert run_study(plan, Progress(), tmp_path, cluster=threaded_cluster.scheduler_address).lost == 2
    again = run_study(plan, Progress(), tmp_path, cluster=threaded_cluster.scheduler_address)
    assert again.succeeded.all() and not again.resumed
