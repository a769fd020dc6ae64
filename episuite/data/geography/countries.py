"""The bundled countries: people by age (UN, 2020) and contacts by setting (Prem et al. 2021)."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from episuite.core.arrays import Floats
from episuite.core.bundle import resource
from episuite.core.i18n import LANGUAGES, _, language
from episuite.core.problems import input_error, suggestion
from episuite.data.geography.ages import DEFAULT_AGES, OLDEST, by_year, rebin_contacts, rebin_population
from episuite.data.names import fold

__all__ = ["DEFAULT_AGES", "SETTINGS", "Country", "countries", "find_country"]

SETTINGS = ("home", "work", "school", "other")
POPULATION_AGES = tuple(range(0, OLDEST + 1, 5))
CONTACT_UNITS = 100_000
"""The source has five decimals, so whole numbers of this fraction of a contact hold it exactly."""


@dataclass(frozen=True)
class Country:
    code: str
    """ISO 3166-1 alpha-3."""
    _names: dict[str, str] = field(repr=False, compare=False)
    _people: tuple[float, ...] = field(repr=False, compare=False)

    @property
    def name(self) -> str:
        return self._names[language()]

    def population(self, ages: Sequence[int] = DEFAULT_AGES) -> Floats:
        """People in each band on 1 July 2020."""
        return rebin_population(self._yearly(), ages)

    def contacts(self, ages: Sequence[int] = DEFAULT_AGES) -> dict[str, Floats]:
        """For each setting, the daily contacts of one person of the row's band with people of the column's."""
        yearly = self._yearly()
        return {
            setting: rebin_contacts(matrix, DEFAULT_AGES, yearly, ages)
            for setting, matrix in zip(SETTINGS, _contacts(self.code), strict=True)
        }

    def _yearly(self) -> Floats:
        return by_year(np.array(self._people), POPULATION_AGES)


@cache
def _contacts(code: str) -> Floats:
    with np.load(resource("data", "contacts.npz")) as archive:
        return np.asarray(archive[code] / CONTACT_UNITS, dtype=np.float64)


@cache
def _records() -> tuple[dict[str, str], ...]:
    with resource("data", "countries.csv").open(encoding="utf-8", newline="") as stream:
        return tuple(csv.DictReader(stream))


@cache
def countries() -> tuple[Country, ...]:
    """All of them, in the order of their codes."""
    return tuple(
        Country(
            record["code"],
            {code: record[code] for code in LANGUAGES},
            tuple(float(record[str(age)]) for age in POPULATION_AGES),
        )
        for record in _records()
    )


@cache
def _by_name() -> dict[str, Country]:
    return {
        name: country
        for country, record in zip(countries(), _records(), strict=True)
        for name in (country.code, *(record[code] for code in LANGUAGES), *record["aliases"].split("|"))
        if name
    }


@cache
def _by_key() -> dict[str, Country]:
    return {fold(name): country for name, country in _by_name().items()}


def find_country(text: str) -> Country:
    """The country with this three-letter code, or this name in English or Portuguese."""
    if country := _by_key().get(fold(text)):
        return country
    # Codes are left out of the hint: any three letters are near one of them.
    names = sorted((name for name, known in _by_name().items() if name != known.code), key=fold)
    message = _(
        "There are no bundled data for the country “{name}”. {hint} For a country that is not bundled, give its "
        "population and contacts as tables.",
        name=text,
        hint=suggestion(text, names),
    )
    raise input_error("unknown-country", (), message)
