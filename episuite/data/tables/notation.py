"""How a cell writes a number: 1,234.5 or 1.234,5, with footnote marks, or with a sign for a missing value."""

import math
import re

_DASHES = "–—−-"  # the hyphen comes last, where a character class takes it literally
_GROUP_SPACES = " \xa0\u202f\u2009'’"


def _pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{thousands}][0-9]{{3}})+|(?:[{_GROUP_SPACES}][0-9]{{3}})+)"
    fraction = rf"(?:[{decimal}][0-9]*)?"
    bare = r"|\.[0-9]+" if decimal == "." else ""
    # The possessive quantifiers keep a long run of digits from being tried again at every length.
    return rf"(?:[+{_DASHES}]?(?:(?:[0-9]++{fraction}{bare})(?:[eE][-+]?[0-9]++)?|{grouped}{fraction})|[{_DASHES}])"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBER = re.compile("|".join(_PATTERNS.values()))
_MISMATCH = {mark: re.compile(rf"^(?!{pattern}$)", re.MULTILINE) for mark, pattern in _PATTERNS.items()}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", other: None} | dict.fromkeys(_GROUP_SPACES) | dict.fromkeys(_DASHES, "-"))
    for mark, other in (".,", ",.")
}
_FOOTNOTE = re.compile(
    r"(?<=[0-9])(?: ?(?:\((?:[0-9]{1,2}|[a-z*]{1,3})\)|\[(?:[0-9]{1,2}|[a-z])\]|⁽?[*†‡¹²³⁰⁴-⁹ᵃᵇᶜ]⁾?)){1,4}$",
    re.MULTILINE,
)
# The dots and the X are IBGE's signs for a value that does not apply, is not available, or is withheld.
_MISSING = re.compile(
    r"|\.{1,3}|…|x|\?|--+|#?n[/.]?[ad]\.?|nan|nat|null|none|s/[id]|missing|unknown|sem (dados?|informa\w+)|no data",
    re.IGNORECASE,
)
_SUPPRESSED = re.compile(
    r"\*{1,3}|\[[cs]\]|s|supp?r(essed|imido)|censored|confidential|masked|redacted|withheld|sigilo(so)?"
    r"|(?P<sign><=?|≤|>=?|≥|(less|fewer) than|menos (de|que)) ?(?P<limit>[0-9]{1,3})\*?"
    r"|(?P<low>[01]) ?(-|–|to|a) ?(?P<high>[1-9][0-9]?)",
    re.IGNORECASE,
)


def strip_footnotes(lines: str) -> str:
    """Without the footnote marks that follow numbers: 539354(1), 12*, 40¹."""
    return _FOOTNOTE.sub("", lines) if not lines.isascii() or any(mark in lines for mark in ")]*") else lines


def is_number(cell: str) -> bool:
    """Whether `cell` is a number in either notation. A lone dash is zero, as in IBGE's and DATASUS's tables."""
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def suppressed_range(cell: str) -> tuple[float, float] | None:
    """The least and the most that a suppressed count may be, as with `<5`, `1-4` or `*`."""
    if not (found := _SUPPRESSED.fullmatch(cell)):
        return None
    if found["high"]:
        return int(found["low"]), int(found["high"])
    if not found["limit"]:
        return 0, math.inf
    limit, strict = int(found["limit"]), found["sign"] not in ("<=", "≤", ">=", "≥")
    return (limit + strict, math.inf) if found["sign"][0] in ">≥" else (0, max(limit - strict, 0))


def strip_annotations(cell: str) -> str:
    """Without footnote marks, and without what spreadsheets add to keep a cell as text."""
    return strip_footnotes(cell[2:-1] if cell.startswith('="') else cell.removeprefix("'"))


def is_annotated_number(cell: str) -> bool:
    return is_number(strip_annotations(cell))


def first_mismatch(lines: str, decimal: str) -> int | None:
    """The index of the first line that is not a number with this decimal mark."""
    found = _MISMATCH[decimal].search(lines)
    return lines.count("\n", 0, found.start()) if found else None


def parse_numbers(lines: str, decimal: str) -> list[float]:
    """The numbers, one to a line, of a text that has no mismatch."""
    return [0.0 if cell == "-" else float(cell) for cell in lines.translate(_TO_PYTHON[decimal]).split("\n")]
