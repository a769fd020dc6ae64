"""Recognising EpiSuite's files in a folder that has no manifest, as version 0.1.0 writes them.

A file is ours if it has a documented name, starts as we write it, and is no newer than the JSON file that we write
after it. What cannot be told from a user's own file, such as an export or a report, is left out.
"""

import contextlib
import json
import re
from pathlib import Path
from typing import Any

from episuite.simulation.manifest import FileSet, file_digest

_RUN = {
    "series.csv": "(time|generation),",
    "each_run.csv": "run,final_size,",
    "detail.csv": "time,group,region,",
    "comparison.csv": "scenario,",
}
_SETS = {
    "run": ("summary.json", _RUN),
    "sweep": ("summary.json", {"runs.csv": "run,.*,error$", "bands.csv": "time,.*_q975$", "best.toml": ""}),
    "fit": ("summary.json", {"fit.csv": "series,time,", "posterior.csv": "", "fitted.toml": ""}),
    "analyse": ("analysis.json", {"rt.csv": "time,rt$", "[BMp].csv": ",", "Gamma.csv": ",", "phi.csv": ",phi$"}),
    "two_stage": ("two-stage.json", {"two-stage.csv": "model,stage,"}),
    "growth": ("growth.json", {"growth.csv": "(date,)?day,observed,"}),
    "rt": ("rt.json", {"rt.csv": "first_(date|day),"}),
    "forecast": ("forecast.json", {"forecast.csv": "stage,variant,"}),
    "backtest": ("backtest.json", {"backtest.csv": "series,made_on_day,"}),
}
"""For each set, its JSON file, and how the first line of each other file starts."""
_PICTURE_ENDS = {".png": b"IEND\xaeB`\x82", ".svg": b"</svg>\n", ".pdf": b"%%EOF\n"}
PICTURE_SECONDS = 60
"""Charts are written after their JSON file, within this time."""


def _summary(path: Path) -> dict[str, Any] | None:
    """None unless it is byte for byte as we would write it."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        found = json.loads(content := path.read_bytes())
        if isinstance(found, dict) and (json.dumps(found, indent=2, ensure_ascii=False) + "\n").encode() == content:
            keys = {"summary": {"version", "name", "kind", "seed"}, "two-stage": {"bend"}}.get(path.stem, {"version"})
            return found if keys <= found.keys() else None
    return None


def _written_with(anchor: Path, starts: dict[str, str]) -> list[Path]:
    found = []
    for pattern, start in starts.items():
        for path in anchor.parent.glob(pattern):
            with contextlib.suppress(OSError), path.open("rb") as stream:
                line, later = stream.readline(10**6), path.stat().st_mtime - anchor.stat().st_mtime
                if path.suffix in _PICTURE_ENDS:
                    is_ours = abs(later) <= PICTURE_SECONDS and path.read_bytes().endswith(_PICTURE_ENDS[path.suffix])
                else:
                    is_ours = later <= 0 and b"\r" not in line and bool(re.match(start.encode(), line))
                if is_ours:
                    found.append(path)
    return found


def _owner(summary: dict[str, Any]) -> str:
    """The set that a summary.json belongs to."""
    if "goal" in summary:
        return "sweep"
    if "estimates" in summary:
        return "fit"
    return "run" if len(summary) > 4 else "estimates"


def recognise_sets(folder: Path) -> dict[str, FileSet]:
    main = _summary(folder / "summary.json")
    owner, sets = _owner(main) if main else "", {}
    for name, (anchor_name, starts) in (_SETS | {"estimates": ("summary.json", {})}).items():
        if not (summary := _summary(anchor := folder / anchor_name)):
            continue
        pictures = [f"{name.replace('_', '-')}{suffix}" for suffix in _PICTURE_ENDS]
        if name in ("run", "sweep", "analyse", "estimates"):
            pictures = ["figure-[1-9]*.png"] if name == "sweep" else []
        paths, scenario = _written_with(anchor, starts | dict.fromkeys(pictures, "")), ""
        if anchor_name != "summary.json" or name == owner:
            paths.append(anchor)
            scenario = summary.get("name", main["name"] if main and owner in ("fit", "estimates") else "")
        if name == "run":
            for own in filter(_summary, folder.glob("variants/[1-9]*/summary.json")):
                paths += [own, *_written_with(own, _RUN)]
        if paths:
            digests = {path.relative_to(folder).as_posix(): file_digest(path) for path in sorted(paths)}
            sets[name] = FileSet(str(scenario), "", digests)
    return sets
