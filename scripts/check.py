#!/usr/bin/env python3
"""Set up as main.py does, then run lint, types, import contracts and tests. Arguments go to pytest."""

import os
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from main import PYTHON, ROOT, set_up


def main() -> int:
    set_up("dev")
    python = str(PYTHON)
    steps = {
        "system libraries": [python, "-m", "episuite.cli.system_libraries"],
        "lint": [python, "-m", "ruff", "check"],
        "format": [python, "-m", "ruff", "format", "--check"],
        "types": [python, "-m", "mypy"],
        "import contracts": [str(PYTHON.with_name("lint-imports"))],
        "tests": [python, "-m", "pytest", "-q", "-n", "2", *sys.argv[1:]],
    }
    # The tests' kernels compile meanwhile, once, instead of once in each worker.
    compiling = subprocess.Popen(
        [python, "-m", "episuite.simulation.warm_up"], cwd=ROOT, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    )
    failed = []
    for name, command in steps.items():
        if name == "tests":
            compiling.wait()
        print(f"== {name}", flush=True)
        if subprocess.call(command, cwd=ROOT):
            failed.append(name)
    if failed:
        print("Failed:", ", ".join(failed), file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
