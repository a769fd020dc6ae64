#!/usr/bin/env python3
"""Set up as main.py does, then run lint, types and import contracts beside the tests. Arguments go to pytest."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from main import PYTHON, ROOT, set_up


def run_in_turn(steps: dict[str, list[str]]) -> list[str]:
    """The names of the steps that fail. Each one's output is printed whole, since the tests print meanwhile."""
    failed = []
    for name, command in steps.items():
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
        sys.stdout.buffer.write(f"\n== {name}\n".encode() + done.stdout)
        sys.stdout.buffer.flush()
        if done.returncode:
            failed.append(name)
    return failed


def main() -> int:
    if os.environ.get("CI"):
        # In an environment that is used once, compile only the modules that are imported, instead of all on one core.
        os.environ["PIP_COMPILE"] = "0"
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    set_up("dev")
    python = str(PYTHON)
    # The tests' kernels compile meanwhile, once, instead of once in each worker.
    compiling = subprocess.Popen(
        [python, "-m", "episuite.simulation.warm_up"], cwd=ROOT, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    )
    failed = run_in_turn({"system libraries": [python, "-m", "episuite.cli.system_libraries"]})
    static_checks = {
        "lint": [python, "-m", "ruff", "check"],
        "format": [python, "-m", "ruff", "format", "--check"],
        "types": [python, "-m", "mypy"],
        "import contracts": [str(PYTHON.with_name("lint-imports"))],
    }
    with ThreadPoolExecutor(1) as background:
        static_failures = background.submit(run_in_turn, static_checks)
        compiling.wait()
        print("\n== tests", flush=True)
        # A file stays in one worker, so that the runs which its tests share are made once.
        if subprocess.call([python, "-m", "pytest", "-q", "-n", "2", "--dist", "loadfile", *sys.argv[1:]], cwd=ROOT):
            failed.append("tests")
    failed += static_failures.result()
    if failed:
        print("Failed:", ", ".join(failed), file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
