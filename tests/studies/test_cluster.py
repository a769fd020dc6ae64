"""A real Dask scheduler and two worker processes, on loopback."""

import itertools
import socket
import subprocess
import sys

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
