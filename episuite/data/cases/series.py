"""Clean series by date: what reading a case file gives."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from episuite.core.arrays import Floats, frozen
from episuite.core.i18n import _, ngettext
from episuite.core.problems import input_error, suggestion
from episuite.data.cases.options import Note
from episuite.data.names import fold
from episuite.data.tables.dates import MONTHS_IN, UNIX_EPOCH, Unit
from episuite.data.tables.rows import excerpt


def number_text(value: float) -> str:
    """Fifteen digits hide the rounding errors of a sum."""
    return "" if math.isnan(value) else f"{value + 0.0:.15g}"


def time_text(day: float, dated: bool) -> str:
    return datetime.date.fromordinal(int(day)).isoformat() if dated and not math.isnan(day) else number_text(day)


def month_numbers(days: Floats) -> NDArray[np.int64]:
    """The month of each date, counted from January 1970."""
    return (days - UNIX_EPOCH).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def month_starts(months: NDArray[np.int64]) -> Floats:
    return np.asarray(months.astype("datetime64[M]").astype("datetime64[D]").astype(float) + UNIX_EPOCH)


def add_months(days: Floats, months: int) -> Floats:
    """The first day of the month that comes so many after each date's."""
    return month_starts(month_numbers(days) + months)


def period_ends(days: Floats, unit: Unit, dated: bool = True) -> Floats:
    """The day after each of the periods that begin on these days."""
    if unit not in MONTHS_IN:
        return days + (7 if unit == "week" else 1)
    return add_months(days, MONTHS_IN[unit]) if dated else days + 30.4375 * MONTHS_IN[unit]


@dataclass(frozen=True, eq=False)
class CaseSeries:
    days: Floats
    """In order: ordinals of dates (`datetime.date.fromordinal`) if `dated`, or else the file's day numbers."""
    columns: Mapping[str, Floats]
    """NaN is a missing value."""
    unit: Unit = "day"
    """The period that each value covers, from its date on."""
    dated: bool = True
    notes: tuple[Note, ...] = ()
    on_date: bool = False
    """Whether the file gave exact dates, which are only a week, a month or a year apart, rather than periods."""
    periods: tuple[Floats, Floats] | None = None
    """`starts` and `ends`, where they are not simply one `unit` from each date."""
    censored: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)
    """The `bounds` of the columns that have suppressed counts."""

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    @property
    def values(self) -> Floats:
        """The first column."""
        return next(iter(self.columns.values()))

    @property
    def starts(self) -> Floats:
        """The first day that each count of new cases covers."""
        return self.periods[0] if self.periods else self.days

    @property
    def ends(self) -> Floats:
        """The day after the last that each count of new cases covers."""
        return self.periods[1] if self.periods else period_ends(self.days, self.unit, self.dated)

    def bounds(self, name: str) -> tuple[Floats, Floats]:
        """The least and the most that each value may be. They differ where a count is suppressed, as with `<5`."""
        return self.censored.get(name, (self[name], self[name]))

    @property
    def dates(self) -> NDArray[np.datetime64] | None:
        return (self.days - UNIX_EPOCH).astype(np.int64).astype("datetime64[D]") if self.dated else None

    def rows(self) -> list[list[str]]:
        """The cells of a clean CSV file, below its header."""
        columns = [map(number_text, values.tolist()) for values in self.columns.values()]
        return [[time_text(day, self.dated), *cells] for day, *cells in zip(self.days.tolist(), *columns, strict=True)]

    def to_pandas(self) -> Any:
        import pandas as pd

        return pd.DataFrame({"date": self.dates if self.dated else self.days, **self.columns})


def _same_time_scale(one: CaseSeries, other: CaseSeries) -> bool:
    return one.dated == other.dated and (one.unit == other.unit or min(len(one), len(other)) == 1)


def join_series(parts: Sequence[CaseSeries]) -> CaseSeries:
    """An outer join by date."""
    if len(parts) == 1:
        return parts[0]
    days = np.unique(np.concatenate([part.days for part in parts]))
    columns: dict[str, Floats] = {}
    censored: dict[str, tuple[Floats, Floats]] = {}
    notes: list[Note] = []
    starts, ends = np.full((2, len(days)), np.nan)

    def align(part: CaseSeries, values: Floats) -> Floats:
        aligned = np.full(len(days), np.nan)
        aligned[np.searchsorted(days, part.days)] = values
        return frozen(aligned)

    for part in parts:
        names = ", ".join(part.columns)
        if not _same_time_scale(parts[0], part):
            text = _(
                "“{one}” and “{other}” cannot be joined: they count time differently. "
                "Use files that are both daily, or both weekly.",
                one=", ".join(parts[0].columns),
                other=names,
            )
            raise input_error("table-join", (), text)
        notes += [replace(note, text=f"{names}: {note.text}") for note in part.notes]
        if missing := len(days) - len(part):
            text = ngettext(
                "{name}: {count} of the dates has no figure, and is left empty.",
                "{name}: {count} of the dates have no figure, and are left empty.",
                missing,
                name=names,
                count=missing,
            )
            notes.append(Note("missing", text))
        for name, values in part.columns.items():
            if fold(name) in map(fold, columns):
                raise input_error("table-join", (), _("Two series are named “{name}”. Rename one.", name=name))
            columns[name] = align(part, values)
        censored |= {name: (align(part, low), align(part, high)) for name, (low, high) in part.censored.items()}
        own = np.searchsorted(days, part.days)
        if (differing := np.abs(starts[own] - part.starts) + np.abs(ends[own] - part.ends) > 0).any():
            text = _(
                "{name}: some figures cover other days than those beside them, first on {date}. Compare their running "
                "totals instead.",
                name=names,
                date=time_text(part.days[differing.argmax()], part.dated),
            )
            notes.append(Note("periods", text, serious=True))
        starts[own], ends[own] = part.starts, part.ends
    periods = (frozen(starts), frozen(ends)) if any(part.periods for part in parts) else None
    return replace(parts[0], days=frozen(days), columns=columns, notes=tuple(notes), periods=periods, censored=censored)


def derive_column(series: CaseSeries, formula: str) -> CaseSeries:
    """With one more column, such as `active = confirmed - recovered - deaths`."""
    name, equals, rest = (part.strip() for part in formula.partition("="))
    known, rest = {fold(key): key for key in series.columns}, fold(rest)
    if not (name and equals and rest) or fold(name) in known:
        text = _(
            "Write a new name and a sum, such as active = confirmed - recovered - deaths, not “{text}”.",
            text=excerpt(formula),
        )
        raise input_error("table-formula", (), text)
    # Longer names are tried first, since a name may have a dash of its own.
    term = re.compile(rf"([-+])({'|'.join(map(re.escape, sorted(known, key=len, reverse=True)))})(?=[-+]|$)")
    rest, values = rest if rest[0] in "+-" else "+" + rest, np.zeros(len(series))
    low, high = values, values
    while rest:
        if not (found := term.match(rest)):
            word = re.split("[-+]", rest[1:])[0]
            text = _("“{name}” is not one of the series, which can only be added and subtracted.", name=excerpt(word))
            raise input_error("table-formula", (), f"{text} {suggestion(word, series.columns)}")
        sign, key = -1 if found[1] == "-" else 1, known[found[2]]
        least, most = series.bounds(key)[::sign]
        values, low, high = values + sign * series[key], low + sign * least, high + sign * most
        rest = rest[found.end() :]
    if (low < high).any():
        series = replace(series, censored={**series.censored, name: (frozen(low), frozen(high))})
    notes = series.notes
    if (values < 0).any():
        first = time_text(series.days[np.argmax(values < 0)], series.dated)
        notes += (Note("negative", _("“{name}” is negative, first on {date}.", name=name, date=first)),)
    return replace(series, columns={**series.columns, name: frozen(values)}, notes=notes)


def distinct_names(stems: Sequence[str]) -> list[str]:
    """The words that tell files apart: `deaths` in time_series_covid19_deaths_global."""
    words = [re.findall(r"[^\W_]+", stem) for stem in stems]
    names = ["_".join(word for word in each if not all(word in other for other in words)) for each in words]
    names = [name or stem for name, stem in zip(names, stems, strict=True)]
    return [f"{name}_{place}" if names.count(name) > 1 else name for place, name in enumerate(names, 1)]
