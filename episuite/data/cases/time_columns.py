"""Which columns hold dates or periods, and which of them dates the rows."""

import re

from episuite.core.i18n import _
from episuite.data.cases.frame import CaseFrame, Column
from episuite.data.cases.options import AmbiguityError, ReadOptions
from episuite.data.names import fold
from episuite.data.tables.dates import (
    cell_period,
    full_year,
    heading_unit,
    is_date_heading,
    parse_integer,
    period_edge,
    season_start,
)
from episuite.data.tables.labels import is_total
from episuite.data.tables.notation import is_annotated_number, is_missing

_UNKNOWN = re.compile(r"(ign|em branco|nao (informad|preenchid|classificad)|not (known|stated)).*")
_COMMON_HEADINGS = (
    *("date", "data", "dia", "day", "fecha"),
    *("data_inise", "se", "semana", "week", "mes", "month", "ano", "year"),
)
_YEARS = re.compile(r"(?<![0-9])(?<!tabela )(?:1[6-9]|20)[0-9]{2}(?![0-9])", re.IGNORECASE)
_SEASON_HEADING = re.compile(r"season|saison|temporada|stagione|sasong|saeson|sesong|seizoen")
DATES, DAY_NUMBERS, WEEKS, MONTHS, QUARTERS, YEARS = range(6)


def is_undated(cell: str) -> bool:
    return is_missing(cell) or cell == "-" or is_total(cell) or _UNKNOWN.fullmatch(fold(cell)) is not None


def is_season_heading(heading: str) -> bool:
    return _SEASON_HEADING.search(fold(heading)) is not None


def holds_seasons(column: Column) -> bool:
    """Alone, 2011-12 is a month."""
    cells = [cell for cell in column.sample if not is_undated(cell)]
    if not cells or not all(map(season_start, cells)):
        return False
    lone_month = len(cells) == 1 and (each := cell_period(cells[0], None)) is not None and each.first <= 12
    short = all(len(cell) <= 5 for cell in cells)
    named = is_season_heading(column.heading) or heading_unit(column.heading) == "year"
    return named or not (lone_month or short or heading_unit(column.heading))


def year_in(cell: str) -> int | None:
    """The year that a cell of a column of years gives, as in 2022, FY2022 or 2022/23."""
    if len(cell) == 2 and cell.isdecimal():
        return full_year(int(cell))
    return season_start(cell) or (int(years[0]) if len(years := _YEARS.findall(cell)) == 1 else None)


def _lacks_years(column: Column) -> bool:
    unit = heading_unit(column.heading)
    return any((each := cell_period(cell, unit)) and not each.year and each.form != "count" for cell in column.sample)


def _holds_years(column: Column) -> bool:
    """Whatever its heading: a few neighbouring years, each on several rows."""
    named = heading_unit(column.heading) == "year"
    years = [
        year_in(cell) if len(cell) == 4 or named or not is_annotated_number(cell) else None for cell in column.sample
    ]
    known = [year for year in years if year]
    if not known or len(known) < sum(not is_undated(cell) for cell in column.sample):
        return False
    if named or is_season_heading(column.heading):
        return True
    plain = len(known) > 1 or (column.sample[0].isdecimal() and known[0] % 100 > 0)
    return plain and max(known) - min(known) < 2 * len(known) <= len(column.codes)


def _are_several_years(column: Column) -> bool:
    return len(column.sample) > 1 and all(len(cell) == 4 for cell in column.sample)


def time_resolution(column: Column, first: bool = False) -> int | None:
    """One of `DATES` to `YEARS`, finest first, or None if the column holds no times."""
    if holds_seasons(column):
        return YEARS
    cells = [cell for cell in column.sample if not is_undated(cell)]
    unit, named = heading_unit(column.heading), is_date_heading(column.heading)
    named = named or bool(unit and period_edge(column.heading))
    numbers = [value for value in map(parse_integer, cells) if value is not None]
    # Under any other heading, only a first column of close serials or years is taken for dates.
    steady = first and len(numbers) > 2 and max(numbers) - min(numbers) <= 31 * len(column.texts)
    if 2 * len(numbers) > len(cells) and not (
        unit or named or (steady and not re.search("cod|id", fold(column.heading)))
    ):
        return None
    found = [each for cell in cells if (each := cell_period(cell, unit))]
    if 0 < 2 * len(found) <= len(cells) < 200 and column.where(lambda cell: re.search("[0-9]", cell)).mean() > 0.5:
        cells = [cell for cell in cells if re.search("[0-9]", cell)]  # words such as "pending" are the exception
    if 2 * len(found) <= len(cells):
        counts = unit == "day" or fold(column.heading) in ("date", "data")
        return DAY_NUMBERS if counts and 2 * sum(map(is_annotated_number, cells)) > len(cells) else None
    form = found[len(found) // 2].form
    if form == "year-and":
        return WEEKS if unit == "week" else QUARTERS if unit == "quarter" else MONTHS
    if form == "quarter":
        return QUARTERS
    if form in ("day", "either") and numbers and unit in ("week", "month", "year") and not (named or first):
        return None
    if form == "count" and not (first or unit or named):
        return None
    return {"count": DAY_NUMBERS, "week": WEEKS, "month": MONTHS, "month-and": MONTHS, "year": YEARS}.get(form, DATES)


def time_columns(frame: CaseFrame) -> dict[Column, int]:
    if not isinstance(resolutions := frame.cache.get("ranks"), dict):
        found = {column: time_resolution(column, column is frame.columns[0]) for column in frame.columns}
        if frame.wide:
            found[frame.columns[-1]] = None
        partial = any(each is not None and _lacks_years(column) for column, each in found.items())
        if YEARS not in found.values() and (partial or set(found.values()) == {None}):
            others = [c for c in (frame.columns[:-1] if frame.wide else frame.columns) if found[c] is None]
            found |= {c: YEARS for c in others if _holds_years(c) and (partial or _are_several_years(c))}
        resolutions = frame.cache["ranks"] = {column: each for column, each in found.items() if each is not None}
    return resolutions


def choose_time_column(frame: CaseFrame, options: ReadOptions, value_column: Column | None = None) -> Column | None:
    if options.time:
        return frame.column(options.time)
    if frame.layout == "infodengue" and (week := frame.find("SE")):
        return week  # its column of Sundays has misprints
    resolutions = {column: each for column, each in time_columns(frame).items() if column is not value_column}
    if frame.wide and resolutions.get(frame.columns[-2]) != YEARS:
        return frame.columns[-2]
    varied = {column: each for column, each in resolutions.items() if len(column.texts) > 1}
    usual = {
        column: each
        for column, each in resolutions.items()
        if fold(column.heading) in _COMMON_HEADINGS and each == DATES
    }
    if not (resolutions := usual or varied or resolutions):
        return None
    finest = [column for column, each in resolutions.items() if each == min(resolutions.values())]
    finest = [column for column in finest if fold(column.heading) in _COMMON_HEADINGS] or finest
    if len(finest) == 2 and value_column:
        finest = [column for column in finest if end_column(frame, column)] or finest
    if len(finest) > 1:
        text = _("{file} has several columns of dates. Which one dates the rows?", file=frame.file)
        raise AmbiguityError("time", text, [(column.heading, column.heading) for column in finest])
    return finest[0]


def end_column(frame: CaseFrame, start: Column) -> Column | None:
    """The column of periods' last days that goes with a column of their first days."""
    if period_edge(start.heading) != "starting":
        return None
    found = [c for c, each in time_columns(frame).items() if each == DATES and period_edge(c.heading) == "ending"]
    return found[0] if len(found) == 1 else None


def title_year(frame: CaseFrame) -> int | None:
    """The year that the titles give, if they give only one. TabNet's `Período:` comes first."""
    for titles in ([title for title in frame.titles if fold(title).startswith("period")], frame.titles):
        if years := set(_YEARS.findall(" ".join(titles))):
            return int(years.pop()) if len(years) == 1 else None
    return None


def companion_column(frame: CaseFrame, column: Column, wanted: int) -> Column | None:
    found = [other for other, each in time_columns(frame).items() if each == wanted and other is not column]
    if len(found) > 1:
        calendar = [other for other in found if not (holds_seasons(other) or is_season_heading(other.heading))]
        numbering = [other for other in calendar if re.search("epi|iso|mmwr", fold(other.heading))]
        usual = [other for other in calendar if fold(other.heading) in _COMMON_HEADINGS]
        found = calendar if len(calendar) == 1 else numbering or usual
    return found[-1] if found else None
