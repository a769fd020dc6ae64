"""Summaries as JSON files."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from episuite.core import files


def as_json(value: Any) -> Any:
    """Plain lists, dictionaries and numbers, with dates as text and None for what is undefined."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value.isoformat() if hasattr(value, "isoformat") else value


def write_json(path: Path, data: dict[str, Any]) -> None:
    with files.atomic_write(path) as stream:
        stream.write(json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
