"""Numbers, dates and lists as text for people to read."""

import datetime
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from episuite.core.i18n import _, number


def month_name(date: datetime.date) -> str:
    return _("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec").split()[date.month - 1]


def day_text(start: datetime.date | None, day: float) -> str:
    if start is None or not 1 <= start.toordinal() + day < datetime.date.max.toordinal():
        return _("day {day}", day=number(round(day, 1), 6))
    date = start + datetime.timedelta(days=math.floor(day + 1e-9))
    return f"{date.day} {month_name(date)} {date.year}"


def amount(value: float | None) -> str:
    """People are whole once there are enough of them, and what is less than a rounding error is none."""
    if value is None or not math.isfinite(value):
        return "–"
    return number(value, 3) if abs(value) > 1e-9 else "0"


def truncate(text: str, max_length: int) -> str:
    """On one line."""
    text = " ".join(text.split())
    return text if len(text) <= max_length else text[: max_length - 1].rstrip() + "…"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{number(100 * share, 3)}%"


def quoted(name: str) -> str:
    return f"“{truncate(name, 60)}”"


def join_names(texts: Iterable[str], max_count: int = 6) -> str:
    texts = list(texts)
    if len(texts) > max_count:
        shown, rest = texts[: max_count - 1], texts[max_count - 1 :]
        return _("{names} and {count} more", names=", ".join(shown), count=number(len(rest)))
    return _("{names} and {last}", names=", ".join(texts[:-1]), last=texts[-1]) if texts[1:] else "".join(texts)


def share_text(share: float) -> str:
    """In a sentence. Only all is 100%."""
    if 0 < share < 1e-4:
        return f"< {number(0.01)}%"
    return f"> {number(99.9)}%" if 0.9995 <= share < 1 else f"{number(100 * share, 2 if share < 0.99 else 3)}%"


def value_text(value: Any) -> str:
    """Of a key in a scenario, so with all the digits that someone would have typed."""
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, datetime.date):
        return day_text(value, 0)
    if isinstance(value, int | float):
        if 1e-8 <= abs(value) < 1e-4:  # without an exponent
            return (
                number(math.copysign(0.5, value))[:-1] + np.format_float_positional(abs(value), 6, fractional=False)[2:]
            )
        return "∞" if value == math.inf else number(value, 6)
    if isinstance(value, list | tuple):
        return "; ".join(map(value_text, value[:20])) + ("; …" if len(value) > 20 else "")
    if hasattr(value, "items"):
        return "; ".join(f"{key}: {value_text(item)}" for key, item in value.items())
    return "–" if value is None else str(value)
