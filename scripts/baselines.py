"""Record what the command line writes for every built-in scenario, in the compact form that the tests compare.

After a deliberate change of results, run `python -m scripts.baselines [EXAMPLE...]`. It prints what changed, and
leaves alone the records that still match.
"""

import contextlib
import csv
import io
import json
import math
import os
import sys
import tempfile
import tomllib
import zlib
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest import mock

import episuite
from episuite import cli

ROOT = Path(__file__).resolve().parents[1]
BASELINES = ROOT / "tests" / "fixtures" / "baselines.json"
PUBLIC_DATA = ROOT.parent / "shared" / "data"
# The folders of public data in which these jobs find their tables.
DATA_FOLDERS = {"fit fit-two-stage": "jhu"}
# Without fused multiply-add or AVX, the solver's results move by up to 1.7e-6 and the optimiser's by up to 1.8e-5.
RELATIVE_TOLERANCE = 5e-6
OPTIMISER_TOLERANCE = 1e-4
OPTIMISED = ("fit fit-school", "fit fit-lockdown", "fit fit-two-stage")
ABSOLUTE_TOLERANCE = 1e-7
SMALLER = {
    "run covid-microregions": [
        "run.days=5",
        'variants=[{name="Lockdown", interventions=[{name="Lockdown", policy="lockdown", start=1}]}]',
    ],
    "run lattice-vaccination": ["run.runs=3"],
    "run lattice-network": ["run.runs=3"],
    "fit fit-forecast": ["fit.forecast.particles=200"],
    "sweep study-uncertainty": ["sweep.samples=16"],
    "sweep study-sensitivity": ["sweep.samples=16"],
    "sweep study-policy": ["sweep.samples=24"],
    "sweep study-lattice-movement": ["sweep.samples=12", "lattice.size=30"],
    "sweep study-lattice-avoidance": ["sweep.samples=12", "lattice.size=30"],
    "sweep study-lattice-fidelity": ["lattice.size=30"],
    "sweep study-lattice-quarantine": ["lattice.size=20"],
    "sweep study-branching-vaccine": ["sweep.vary.offspring.p=[0.3, 0.5]"],
}
# Its analysis takes longer than all the others together. Its run has R0, and covid-brazil has the same disease.
NOT_ANALYSED = ("covid-microregions",)


def call(*arguments: str) -> str:
    """Run the command line in this process, and return what it printed."""
    printed = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["episuite", *arguments]),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
    ):
        try:
            cli.main()
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"episuite {' '.join(arguments)}: {printed.getvalue()}") from stop
    return printed.getvalue()


def example_names() -> list[str]:
    return [line.split()[0] for line in call("examples").splitlines()]


def jobs_of(name: str) -> list[str]:
    """A job is a command and an example, such as "analyse sir"."""
    scenario = episuite.load(name)
    tables = scenario.to_dict()
    if "sweep" in tables:
        return [f"sweep {name}"]
    if "fit" in tables:
        return [f"run {name}", f"fit {name}"]
    if scenario.kind == "compartments" and name not in NOT_ANALYSED:
        return [f"run {name}", f"analyse {name}"]
    return [f"run {name}"]


def outputs(job: str) -> dict[str, Any]:
    """The digest of each file that a job writes. Of a picture, only the name is kept."""
    settings = [part for setting in SMALLER.get(job, ()) for part in ("--set", setting)]
    with tempfile.TemporaryDirectory() as out:
        with contextlib.chdir(PUBLIC_DATA / DATA_FOLDERS[job] if job in DATA_FOLDERS else out):
            call(*job.split(), "--out", out, *settings)
        files = {path.relative_to(out).as_posix(): path for path in Path(out).rglob("[!.]*.*") if path.suffix != ".bin"}
        return {name: _digest_file(files[name]) for name in sorted(files)}


def _digest_file(path: Path) -> Any:
    if path.suffix == ".csv":
        with path.open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        if path.stem in ("B", "M", "Gamma"):  # matrices, of up to hundreds of columns
            return [_digest_column(header), _digest_column([_parse(cell) for row in rows for cell in row])]
        columns: dict[str, list[Any]] = {
            name: [_parse(row[index]) for row in rows] for index, name in enumerate(header)
        }
        for name in columns:
            if name.startswith("peak.") and name.endswith(".time"):
                key = name.removeprefix("peak.").removesuffix(".time")
                cells = zip(columns[name], columns[f"peak.{key}.value"], columns[f"final.{key}"], strict=True)
                columns[name] = [_peak_time(*row) for row in cells]
        return {"rows": len(rows)} | {name: _digest_column(cells) for name, cells in columns.items()}
    if path.suffix == ".json":
        summary = json.loads(path.read_text("utf-8"))
        if "version" in summary:
            summary["version"] = summary["version"] == episuite.__version__
        for name, peak in summary.get("peak", {}).items():
            peak["time"] = _peak_time(peak["time"], peak["value"], summary["final"][name])
        return _digest(summary)
    if path.suffix == ".toml":  # a scenario that was fitted or chosen: the rest of it repeats the example
        return _digest(tomllib.loads(path.read_text("utf-8"))["parameters"])
    return None


def _peak_time(time: float, peak: float, final: float) -> float:
    """-1 for a curve that levels off at its maximum, where rounding decides the time."""
    return -1 if math.isclose(peak, final, rel_tol=1e-4, abs_tol=ABSOLUTE_TOLERANCE) else time


def _parse(cell: str) -> float | str:
    try:
        return float(cell) if math.isfinite(float(cell)) else cell
    except ValueError:
        return cell


def _digest(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _digest(item) for key, item in value.items()}
    if isinstance(value, list):
        if len(value) > 5 and not any(isinstance(item, dict | list) for item in value):
            return [len(value), *_digest_column(value)]
        return [_digest(item) for item in value]
    if isinstance(value, float):
        rounded = float(f"{value:.8g}") if abs(value) > ABSOLUTE_TOLERANCE / 100 else 0.0
        return int(rounded) if rounded.is_integer() else rounded
    return value


def _digest_column(cells: list[Any]) -> list[Any]:
    """Two samples, the mean and a mean weighted by position; then a checksum of the cells that hold no number."""
    numbers = [float(cell) for cell in cells if isinstance(cell, int | float)]
    others = [(index, cell) for index, cell in enumerate(cells) if not isinstance(cell, int | float)]
    if len(cells) <= 4:
        return [_digest(cell) for cell in cells]
    digest = []
    if numbers:
        digest = [numbers[len(numbers) // 4], numbers[-1], fmean(numbers), fmean(numbers, range(1, len(numbers) + 1))]
    if others:
        return [*map(_digest, digest), f"{zlib.crc32(json.dumps(others).encode()):08x}"]
    return [*map(_digest, digest)]


def differences(job: str, recorded: Any, found: Any) -> list[str]:
    return list(_differences(recorded, found, OPTIMISER_TOLERANCE if job in OPTIMISED else RELATIVE_TOLERANCE, job))


def _differences(recorded: Any, found: Any, tolerance: float, where: str) -> Iterator[str]:
    if isinstance(recorded, dict) and isinstance(found, dict):
        if list(recorded) != list(found):
            yield f"{where}: the names {list(recorded)} became {list(found)}"
        for key in recorded:
            if key in found:
                yield from _differences(recorded[key], found[key], tolerance, f"{where} > {key}")
    elif isinstance(recorded, list) and isinstance(found, list) and len(recorded) == len(found):
        for index, (old, new) in enumerate(zip(recorded, found, strict=True)):
            yield from _differences(old, new, tolerance, f"{where}[{index}]")
    elif {type(recorded), type(found)} <= {int, float}:
        if not math.isclose(recorded, found, rel_tol=tolerance, abs_tol=ABSOLUTE_TOLERANCE):
            yield f"{where}: {recorded} became {found}"
    elif recorded != found or type(recorded) is not type(found):
        yield f"{where}: {recorded!r} became {found!r}"


def read_baselines() -> dict[str, Any]:
    baselines: dict[str, Any] = json.loads(BASELINES.read_text("utf-8"))
    return baselines


def _to_json(value: Any, levels: int) -> str:
    """A line for each key of the first levels, so that a diff shows where a result changed."""
    if levels and isinstance(value, dict):
        return "{\n" + ",\n".join(f"{json.dumps(k)}:{_to_json(v, levels - 1)}" for k, v in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def main(names: list[str]) -> None:
    os.environ["EPISUITE_LANGUAGE"] = "en"
    examples = example_names()
    if unknown := set(names) - set(examples):
        sys.exit(f"Not built in: {', '.join(sorted(unknown))}")
    recorded = read_baselines()
    jobs = [job for name in examples for job in jobs_of(name)]
    for job in jobs:
        if names and job.split()[1] not in names:
            continue
        if job in DATA_FOLDERS and not PUBLIC_DATA.is_dir():
            print(f"{job}: not run, since the public data sets are not beside the repository")
            continue
        found = outputs(job)
        if changes := differences(job, recorded[job], found) if job in recorded else [f"{job}: new"]:
            print(*changes, sep="\n", flush=True)
            recorded[job] = found
    kept = {job: recorded[job] for job in jobs if job in recorded}
    BASELINES.write_text(_to_json(kept, 3) + "\n", "utf-8", newline="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
