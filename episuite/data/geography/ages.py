"""Age bands, and moving people and contacts from one set of bands to another.

Bands are given by their lower bounds in whole years, from 0; the last is open. People are spread evenly over the
years of a source band, and all who share a source band have the same contacts and are equally likely to be met.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _
from episuite.core.problems import input_error

DEFAULT_AGES = tuple(range(0, 80, 5))
OLDEST = 100
"""The last lower bound of the UN's tables: nothing is known about the ages above it."""


def check_ages(ages: Sequence[int]) -> tuple[int, ...]:
    whole = all(0 <= age <= OLDEST and age == int(age) for age in ages)
    if not (len(ages) and whole and ages[0] == 0 and all(low < high for low, high in pairwise(ages))):
        message = _(
            "The ages [{ages}] do not define bands. Give each band's first year, rising from 0 to at most {oldest}, "
            "such as [0, 20, 60].",
            ages=", ".join(map(str, ages)),
            oldest=OLDEST,
        )
        raise input_error("age-bands", (), message)
    return tuple(map(int, ages))


def band_names(ages: Sequence[int]) -> tuple[str, ...]:
    ages = check_ages(ages)
    closed = (f"{low}-{high - 1}" if high > low + 1 else str(low) for low, high in pairwise(ages))
    return (*closed, f"{ages[-1]}+")


def by_year(people: Floats, ages: Sequence[int]) -> Floats:
    """People at each age from 0 to `OLDEST`, from people by band."""
    widths = np.diff([*check_ages(ages), OLDEST + 1])
    return np.repeat(people / widths, widths)


def rebin_population(yearly: Floats, ages: Sequence[int]) -> Floats:
    return frozen(_band_membership(ages) @ yearly)


def rebin_contacts(contacts: Floats, source: Sequence[int], yearly: Floats, ages: Sequence[int]) -> Floats:
    """Contacts per person between the bands `ages`, from those between the bands `source`.

    A new row is the mean of the source rows, weighted by its people; a source column is shared out by its people.
    That keeps the total of contacts, people × contacts per person, between any two sets of ages.
    """
    # A trace of a person gives a band with nobody in it (100+, in small countries) the row of its source band.
    shared = (_band_membership(ages) * np.maximum(yearly, 1e-30)) @ _band_membership(source).T
    rows = shared / shared.sum(axis=1, keepdims=True)
    columns = shared / shared.sum(axis=0, keepdims=True)
    return frozen(rows @ contacts @ columns.T)


def _band_membership(ages: Sequence[int]) -> Floats:
    """Bands by years: 1 where the year is in the band."""
    widths = np.diff([*check_ages(ages), OLDEST + 1])
    return np.repeat(np.eye(len(widths)), widths, axis=1)
