"""The bundled sets of regions, each with its people and its centre."""

import csv
from dataclasses import dataclass
from functools import cache

from episuite.core.arrays import Floats, frozen
from episuite.core.bundle import resource
from episuite.core.i18n import _
from episuite.core.problems import input_error, suggestion

TERRITORIES = ("brazil-states", "brazil-microregions")


@dataclass(frozen=True, eq=False)
class Territory:
    """Regions in the order of their IBGE codes, with the population of 2019."""

    names: tuple[str, ...]
    codes: tuple[int, ...]
    population: Floats
    latitude: Floats
    longitude: Floats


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
