"""The bundled sets of regions, each with its people and its centre."""

import csv
from dataclasses import dataclass
from functools import cache

from episuite.core.arrays import Floats, frozen
from episuite.core.bundle import resource
from episuite.core.i18n import _
from episuite.core.problems import input_error, suggestion
from episuite.data.names import fold

TERRITORIES = ("brazil-states", "brazil-microregions")
_STATE_ABBREVIATIONS = "ro ac am rr pa ap to ma pi ce rn pb pe al se ba mg es rj sp pr sc rs ms mt go df"


@dataclass(frozen=True, eq=False)
class Territory:
    """Regions in the order of their IBGE codes, with the population of 2019."""

    names: tuple[str, ...]
    codes: tuple[int, ...]
    population: Floats
    latitude: Floats
    longitude: Floats


@cache
def _state_names() -> dict[str, str]:
    pairs = list(zip(_STATE_ABBREVIATIONS.split(), map(fold, territory("brazil-states").names), strict=True))
    return dict(pairs) | {name: abbreviation for abbreviation, name in pairs}


def other_state_name(name: str) -> str | None:
    """A Brazilian state's abbreviation for its name, or the reverse, folded."""
    return _state_names().get(fold(name))


@cache
def territory(key: str) -> Territory:
    if key not in TERRITORIES:
        message = _("There is no bundled territory “{name}”. {hint}", name=key, hint=suggestion(key, TERRITORIES))
        raise input_error("unknown-territory", (), message)
    with resource("data", f"{key}.csv").open(encoding="utf-8", newline="") as stream:
        records = list(csv.DictReader(stream))
    return Territory(
        names=tuple(record["name"] for record in records),
        codes=tuple(int(record["code"]) for record in records),
        population=frozen([float(record["population"]) for record in records]),
        latitude=frozen([float(record["latitude"]) for record in records]),
        longitude=frozen([float(record["longitude"]) for record in records]),
    )
