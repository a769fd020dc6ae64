"""The options for reading a case file, as plain data, and the reader's notes and questions."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from episuite.core.i18n import _
from episuite.core.problems import Problem, ScenarioError, input_error, suggestion

_ALLOWED = {
    "order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "convert": ("new", "total"),
    "weeks": ("epi", "iso", "starting", "ending"),
}


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is left as None is inferred from the file, or asked for."""

    column: str | None = None
    """The column of counts to add up, or a column of dates by which to count the rows."""
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """A row is kept if each of these columns has one of its values."""
    time: str | None = None
    year: int | None = None
    start: datetime.date | None = None
    """The date of day 0, for a file of day numbers."""
    order: str | None = None
    decimal: str | None = None
    convert: str | None = None
    sheet: str | None = None
    name: str | None = None
    weeks: str | None = None
    """How weeks are numbered, or which of its days dates each week."""

    @property
    def filter_text(self) -> str:
        """The rows that are kept, as in `state = AM, PA; sex = F`, without the columns that must only be blank."""
        return "; ".join(f"{name} = {abbreviate_list(kept)}" for name, kept in self.where.items() if any(kept))

    def to_dict(self) -> dict[str, Any]:
        """Ready for TOML, with only what was chosen."""
        chosen = {key: value for key, value in vars(self).items() if value not in (None, {})}
        return chosen | ({"where": {key: list(values) for key, values in self.where.items()}} if self.where else {})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "ReadOptions":
        known = [entry.name for entry in fields(cls)]
        values = {key: value for key, value in data.items() if value is not None}
        for key, value in values.items():
            if key not in known:
                raise input_error("unknown-key", (key,), f"{_('This is not a choice.')} {suggestion(key, known)}")
            try:
                values[key] = _validate(key, value)
            except (TypeError, ValueError) as error:
                hints = {
                    "year": _("Write a year, such as 2023."),
                    "start": _("Write a date, such as 2020-03-15."),
                    "where": _("Give each column with the value to keep."),
                } | {name: _("Choose from: {names}.", names=", ".join(words)) for name, words in _ALLOWED.items()}
                text = _("“{value}” cannot be used here.", value=str(value)[:60])
                raise input_error("table-choice", (key,), f"{text} {hints.get(key, _('Write a name.'))}") from error
        return cls(**values)


def _validate(key: str, value: Any) -> Any:
    if key == "where":
        return {
            str(name): tuple(map(str, kept if isinstance(kept, list | tuple) else [kept]))
            for name, kept in dict(value).items()
        }
    if key == "start":
        return datetime.date.fromisoformat(str(value))
    if key == "year":
        fits = isinstance(value, int) and 1000 <= value <= 2999
    else:
        fits = isinstance(value, str) and value in _ALLOWED.get(key, [value])
    if not fits:
        raise ValueError(value)
    return value


class AmbiguityError(ScenarioError):
    """The file leaves an option ambiguous. The window asks `text`; the message also names the option."""

    def __init__(self, key: str, text: str, answers: Sequence[tuple[str, str]] = ()) -> None:
        self.key, self.text, self.answers = key, text, tuple(answers)
        options = [
            f"--{key} " + (f'"{value}"' if " " in value else value) + (f" ({label})" if label != value else "")
            for value, label in answers[:20]
        ]
        remedy = _("Settle it with: {options}.", options=", ".join(options) or f"--{key} {key.upper()}")
        super().__init__([Problem(f"table-which-{key}", (), f"{text} {remedy}")])

    def __reduce__(self) -> tuple[Any, ...]:
        return AmbiguityError, (self.key, self.text, self.answers)


@dataclass(frozen=True)
class Note:
    """Something about the data that the user should know. If it is `serious`, the counts are probably wrong."""

    code: str
    text: str
    lines: tuple[int, ...] = ()
    """All the lines of the file that it is about; the text names the first few."""
    serious: bool = False

    def __str__(self) -> str:
        return self.text


def abbreviate_list(items: Sequence[object], count: int | None = None, limit: int = 8) -> str:
    text, more = ", ".join(map(str, items[:limit])), (len(items) if count is None else count) - limit
    return _("{items} and {count} more", items=text, count=more) if more > 0 else text
