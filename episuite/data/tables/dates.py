"""One cell as a day, a range of days, a week, a month, a quarter or a year."""

import datetime
import re
from functools import lru_cache
from typing import Literal, NamedTuple

from episuite.data.names import fold
from episuite.data.tables.notation import is_annotated_number, strip_annotations, strip_footnotes

Unit = Literal["day", "week", "month", "quarter", "year"]
MONTHS_IN: dict[Unit, int] = {"month": 1, "quarter": 3, "year": 12}

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
)
_MONTHS = {
    word: month
    for names in _MONTH_NAMES
    for month, name in enumerate(names.split(), 1)
    for word in (name, name[:3], name[:4])
    if word != "jui"
}
_CLOCK = re.compile(
    r"(?:(?<=\d)t|,? (?:at |as )?|(?<=\d\d)-(?=\d\d:))\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)?"
    r" ?(?:z|utc|gmt|brt)?(?:[-+]\d\d:?(?:\d\d)?)?$"
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|seg(?:unda)?|ter(?:ca)?|qua(?:rta)?"
    r"|qui(?:nta)?|sex(?:ta)?|sab(?:ado)?|dom(?:ingo)?)(?:[- ]feira)?[.,]* "
)
_ISO_WEEK = (
    r"(?:kalender|melde|berichts|erkrankungs|sterbe)?woche(?:nnummer|nnr)?|kw|weeknummer|settimana|semaine"
    r"|(?:kalender|rapport)?vecka|uge|uke|viikko|tydzien|tyden|iso[ _]?week"
)
_WEEK = rf"(?:semana(?: epidemiologica| epi)?|sem|se|epi ?week|week|wk|ew|w|s|v|{_ISO_WEEK})[ ._-]*"
_QUARTER = r"quarter|qtr|trimestre|trim|quartal|kvartal|kwartaal"
_YEAR = r"(?P<year>[12]\d{3})"
_WEEKS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[ ,/_-]*{_WEEK}(?P<week>\d\d?)",
        rf"{_WEEK}(?P<week>\d\d?)(?:(?:[ ,/_(-]+|,? de |,? of ){_YEAR}\)?)?",
        rf"{_WEEK}{_YEAR}[/_-]?(?P<week>\d\d?)",
    )
]
_ORDINAL = r"(?P<quarter>[1-4])(?:st|nd|rd|th|er|[oe°.])? ?"
_QUARTERS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[ /_-]*(?:{_QUARTER}|[qtk])[ .]*(?P<quarter>[1-4])",
        rf"(?:{_QUARTER}|[qtk])[ .]*(?P<quarter>[1-4])[ ,/_-]+(?:de |of )?{_YEAR}",
        rf"{_ORDINAL}(?:{_QUARTER}|[qt])[ .,/_-]*(?:de |of )?{_YEAR}",
        rf"(?:{_QUARTER}|q)[ .]*(?P<quarter>[1-4])",
        rf"{_ORDINAL}(?:{_QUARTER})\.?",
    )
]
_RANGE_MARK = re.compile(r" (?:to|through|a|al|ate|au|bis|till|tot) | ?~ ?|--?|/")
_RANGE_LEAD = re.compile(rf"^(?:{_WEEK}\d\d?[:(] ?|(?:from|del?|du|dal|vom) )")
_WEEK_LEAD = re.compile(r"^(?:w/[ec]|week (?:of|end(?:ing|ed)|(?:start|beginn|commenc)ing))[ :]+")
_SEASON = re.compile(r"(?:[a-z]+ ?)?((?:19|20)?\d\d)[-/_]((?:19|20)?\d\d)(?: [a-z]+)?")
_TRIPLE = re.compile(r"x?(\d{1,4}) ?([-/._ ]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_PAIR = re.compile(r"(\d\d?)/(\d\d?)")  # with a dash it would be an age band
_YEAR_AND = re.compile(rf"{_YEAR}[-/_m ](?P<part>\d\d?)"), re.compile(rf"(?P<part>\d\d?)[-/]{_YEAR}")
_DAY_NUMBER = re.compile(r"(?:day|dia|d|t)[ _]?(\d{1,5})")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|o|°)\b|\b(?:de|of|del)\b")


def _whole_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


_HEADINGS: tuple[tuple[Unit, re.Pattern[str]], ...] = (
    (
        "week",
        re.compile(
            r"semana|^(se|ew|wk)$|^w(ee)?k[ _]?n[or]$|^se[ _]|^sem_|yearweek|week(num|ending|enddate|start)|veckon"
        ),
    ),
    ("week", _whole_word(rf"(epi|mmwr)?weeks?|{_ISO_WEEK}")),
    ("month", _whole_word("mes|month|anomes|yearmonth|competencia|monat|mese|mois|manad|maand")),
    ("quarter", _whole_word(_QUARTER)),
    ("year", _whole_word("ano|anio|anno|annee|(epi|iso|mmwr)?year|yr|yy|yyyy|[a-z]*jahr|[a-z]*jaar|^ar$|vuosi|rok")),
    ("day", re.compile(r"^(days?|dias?|t|time|tempo)(\(.*\)|[ _]?(n|no|num\w*|index|days|dias|since.*|desde.*))?$")),
)
_DATE_HEADING = re.compile(r"^(date|data|dt|fecha|timestamp|periodo?)|date$|(?<![a-z])(date|data)(?![a-z])")
_DAY_OF_YEAR = re.compile(
    r"^(doy|yday|julian([ _]?day)?|dia[ _]juliano"
    r"|(day|dia|jour|giorno|tag|dag)[ _]?[a-z' _]{0,7}(year|ani?o|ann(ee|o)|jahr(es)?))$"
)
_TO_DATE = re.compile(r"to[ _-]?date")
_LAST_DAY = _whole_word(
    r"(week|month|quarter|year|period|date)?end(ing|ed|s)?(date)?|w/e|^we$|fim|fin|final|fine|termin\w+|encerr\w+|ate"
    r"|hasta|until|[a-z]*ende|endet|bis|[a-z]*slut|eind[a-z]*|(end|slut)datum|(date|week)[ _]to|^to([ _]date)?$"
)
_FIRST_DAY = _whole_word(
    r"(week|month|period|date)?(start|begin|commenc)[a-z]*|w/c|week[ _]of|from|ini(cio|cial|se)?|inizio|desde|debut"
    r"|von|[a-z]*(anfang|beginn)"
)
_EPIDEMIOLOGICAL_WEEK = re.compile(r"epi|mmwr|cdc|(?<![a-z])(se|sem|ew)(?![a-z])")
_ISO_SIGN = re.compile(rf"(?<![a-z])(iso|{_ISO_WEEK}|v(?=[ .]?\d))(year)?(?![a-z])|veckon|\d[ _-]?w\d")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()
UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()
_INTEGER = re.compile(r"([0-9]{1,13})(?:[.,]0+)?|([0-9]{5})[.,][0-9]+")


class Period(NamedTuple):
    form: Literal["day", "either", "week", "month", "quarter", "year", "year-and", "month-and", "count"]
    """"either" has day and month in an unknown order. "year-and" has a month or a week, "month-and" a day or a year."""
    year: int | None
    first: int
    second: int = 0
    last: "Period | None" = None
    """The last day of a range."""


def heading_unit(heading: str) -> Unit | None:
    if _TO_DATE.search(name := fold(heading)):
        return None
    if is_day_of_year_heading(heading):
        return "day"
    return next((unit for unit, pattern in _HEADINGS if pattern.search(name)), None)


def is_day_of_year_heading(heading: str) -> bool:
    return _DAY_OF_YEAR.search(fold(heading)) is not None


def is_date_heading(heading: str) -> bool:
    name = fold(heading)
    return _DATE_HEADING.search(name) is not None and not _TO_DATE.search(name, 1)


def period_edge(words: str) -> Literal["starting", "ending"] | None:
    """Whether a heading says that its dates are the first or the last days of periods."""
    first, last = (pattern.search(fold(words)) is not None for pattern in (_FIRST_DAY, _LAST_DAY))
    return None if first == last else "starting" if first else "ending"


def week_system(words: str) -> Literal["epi", "iso"] | None:
    """The numbering that a heading or a cell implies. 2024-W05 is ISO's notation, and most of Europe uses its weeks."""
    name = fold(words)
    if _EPIDEMIOLOGICAL_WEEK.search(name) and not re.search(r"(?<![a-z])iso|settimana|woche|vecka", name):
        return "epi"
    return "iso" if _ISO_SIGN.search(name) else "epi" if "semana" in name else None


def season_start(cell: str) -> int | None:
    """The first year of a season such as 2022-2023 or 2022/23."""
    found = _SEASON.fullmatch(fold(cell))
    return full_year(int(found[1])) if found and (int(found[2]) - int(found[1])) % 100 == 1 else None


@lru_cache(maxsize=50_000)
def parse_period(cell: str) -> Period | None:
    """The period that a cell names without help from its heading. A bare number names none."""
    if not 2 <= len(cell) <= 60 or cell.isdigit():
        return None
    text = _WEEK_LEAD.sub("", fold(strip_footnotes(cell)).lstrip("'").rstrip("*"))
    return _parse_single(text) or _parse_range(text)


def _parse_range(text: str) -> Period | None:
    """Either end may leave out what the other gives: 7-13 Jan 2024, Jan 7-13, 2024, or 07/01 a 13/01/2024."""
    if len(text) < 8 or len(re.findall(r"[0-9]+", text)) < 2:
        return None
    text = _RANGE_LEAD.sub("", text).rstrip(")")
    for mark in _RANGE_MARK.finditer(text):
        left, right = text[: mark.start()], text[mark.end() :]
        if mark[0] == "/" and "-" not in left:
            continue
        if re.fullmatch(r"\d\d?\.\d\d?\.?", left):
            left = left.rstrip(".").replace(".", "/")
        first, last = _parse_single(left), _parse_single(right)
        if first and first.form == "day" and (day := re.fullmatch(r"(\d\d?)(?:,? (\d{4}))?", right)):
            last = Period("day", int(day[2]) if day[2] else first.year, first.first, int(day[1]))
        elif last and re.fullmatch(r"\d\d?\.?", left) and (last.form == "day" or last.year):
            day_field = int(left.rstrip("."))
            first = last._replace(second=day_field) if last.form == "day" else last._replace(first=day_field)
        if first and last and first.form == last.form and first.form in ("day", "either"):
            return first._replace(last=last)
    return None


def _parse_single(text: str) -> Period | None:
    text = _WEEKDAY.sub("", _CLOCK.sub("", text))
    if found := _TRIPLE.fullmatch(text):
        a, b, c = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) == 4 and len(found[4]) <= 2:
            return Period("day", a, b, c)
        return Period("either", c, a, b) if len(found[1]) <= 2 and len(found[4]) in (2, 4) else None
    if found := _PAIR.fullmatch(text):
        low, high = sorted(map(int, found.groups()))
        return Period("either", None, int(found[1]), int(found[2])) if 1 <= low <= 12 and high <= 31 else None
    for pattern in _YEAR_AND:
        if found := pattern.fullmatch(text):
            return Period("year-and", int(found["year"]), int(found["part"]))
    for pattern in _WEEKS:
        if found := pattern.fullmatch(text):
            return Period("week", int(found["year"]) if found["year"] else None, int(found["week"]))
    for pattern in _QUARTERS:
        if found := pattern.fullmatch(text):
            return Period(
                "quarter", int(found["year"]) if "year" in pattern.groupindex else None, int(found["quarter"])
            )
    if found := _DAY_NUMBER.fullmatch(text):
        return Period("count", None, int(found[1]))
    return _parse_month_name(text)


def _parse_month_name(text: str) -> Period | None:
    words = re.findall(r"[a-z]+|[0-9]+|[^ ,./_'-]", _FILLER.sub(" ", text))
    names = [word for word in words if not (word.isascii() and word.isdigit())]
    if len(names) != 1 or names[0] not in _MONTHS or len(words) > 3:
        return None
    month, numbers = _MONTHS[names[0]], [word for word in words if word != names[0]]
    match [len(word) for word in numbers]:
        case []:
            return Period("month", None, month)
        case [4]:
            return Period("month", int(numbers[0]), month)
        case [1 | 2]:
            short_year = words[0] == names[0] and len(numbers[0]) == 2 and " " not in text
            return Period("month-and" if short_year else "day", None, month, int(numbers[0]))
        case [4, 1 | 2]:
            return Period("day", int(numbers[0]), month, int(numbers[1]))
        case [1 | 2, 2 | 4]:
            return Period("day", int(numbers[1]), month, int(numbers[0]))
    return None


def parse_integer(cell: str) -> int | None:
    """A serial may have a time of day as its fraction."""
    found = _INTEGER.fullmatch(strip_annotations(cell))
    return int(found[1] or found[2]) if found else None


def cell_period(cell: str, unit: Unit | None) -> Period | None:
    """A cell's meaning under a heading that names `unit`."""
    if (value := parse_integer(cell)) is None:
        return parse_period(cell)
    if unit == "quarter" and value < 2200_0 and 1 <= value % 10 <= 4 and not 10 < value < 1600_0:
        return Period("quarter", value // 10 or None, value % 10)
    if 1600_01_01 <= value <= 2199_12_31:
        return Period("day", value // 10000, value // 100 % 100, value % 100)
    if 1600_01 <= value <= 2199_53:
        return Period("year-and", value // 100, value % 100)
    if 10_000 <= value < 80_000 or 10**9 <= value < 4 * 10**9 or 10**12 <= value < 4 * 10**12:
        seconds = value // 1000 if value >= 10**12 else value
        date = datetime.date.fromordinal(_SPREADSHEET_EPOCH + value if value < 10**9 else UNIX_EPOCH + seconds // 86400)
        return Period("day", date.year, date.month, date.day)
    if unit in ("week", "month") and value < 100:
        return Period("week" if unit == "week" else "month", None, value)
    return Period("year", value, 1) if unit != "day" and 1600 <= value <= 2199 else None


def value_kind(cell: str) -> str:
    """One of `number` and `date`, or empty for any other text."""
    return "number" if is_annotated_number(cell) else "date" if parse_period(cell) else ""


def is_number_or_date(cell: str) -> bool:
    return bool(value_kind(cell))


def full_year(year: int) -> int:
    """A year of two digits is the latest such year that is not beyond the next one."""
    latest = datetime.date.today().year + 1
    return year if year >= 100 else latest - (latest - year) % 100


def week_start(year: int, week: int, iso: bool = False) -> int:
    """The ordinal of an epidemiological week's Sunday, or an ISO week's Monday. Week 1 is the one with 4 January."""
    if iso:
        return datetime.date.fromisocalendar(year, week, 1).toordinal()
    first, following = (day - day % 7 for day in (datetime.date(y, 1, 4).toordinal() for y in (year, year + 1)))
    if not first <= (sunday := first + 7 * (week - 1)) < following:
        raise ValueError(week)
    return sunday
