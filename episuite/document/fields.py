"""The building blocks of the schema. A key's type, range, label, unit and help are declared once."""

import datetime
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, Strict
from pydantic.fields import FieldInfo

from episuite.core.i18n import N_, _, ngettext
from episuite.core.problems import ScenarioError, input_error


@dataclass(frozen=True)
class About:
    """A key's label, help, unit and editor, as forms and reports show them."""

    label: str
    help: str
    unit: str = ""
    slider: tuple[float, float] | None = None
    logarithmic: bool = False
    choices: tuple[tuple[str, str], ...] = ()
    """Each allowed value with its label."""


def about(field: FieldInfo) -> About:
    return next(item for item in field.metadata if isinstance(item, About))


class SchemaTable(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        """pydantic copies defaults, and a read-only mapping can't be copied. Nothing in a table changes anyway."""
        return self


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def _to_int(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _to_expression(value: object) -> object:
    return repr(value) if is_number(value) else value


def to_date(value: object) -> datetime.date:
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    try:
        return datetime.date.fromisoformat(value if isinstance(value, str) else "")
    except ValueError:
        raise ValueError(_("Write the date as year-month-day, such as 2020-03-15.")) from None


def _to_day_or_date(value: Any) -> float | datetime.date:
    if is_number(value):
        return float(value)
    try:
        return to_date(value)
    except ValueError:
        raise ValueError(_("Give a day, such as 30, or a date, such as 2020-03-15.")) from None


def is_row(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(map(is_number, value))


def is_rows(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(map(is_row, value))


def is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def is_by_name(value: object) -> bool:
    return isinstance(value, Mapping) and all(map(is_number, value.values()))


def deep_freeze(value: Any) -> Any:
    if isinstance(value, Mapping):
        return MappingProxyType({key: deep_freeze(item) for key, item in value.items()})
    return tuple(map(deep_freeze, value)) if isinstance(value, list | tuple) else value


def one_of(remedy: str, *forms: Callable[[Any], bool]) -> PlainValidator:
    """Accept a value of any of several shapes; otherwise give one message, not one for each shape."""

    def validate(value: object) -> object:
        if not any(form(value) for form in forms):
            raise ValueError(_(remedy))
        return deep_freeze(value)

    return PlainValidator(validate)


T = TypeVar("T")
Row = tuple[float, ...]
Rows = tuple[Row, ...]
Named = Annotated[Mapping[str, T], AfterValidator(MappingProxyType)]
Number = Annotated[float, Strict()]
Integer = Annotated[int, Strict(), BeforeValidator(_to_int)]
Boolean = Annotated[bool, Strict()]
Text = Annotated[str, Strict()]
Name = Annotated[str, Strict(), Field(min_length=1, max_length=200)]
Names = tuple[Name, ...]
Expression = Annotated[str, Strict(), BeforeValidator(_to_expression)]
Date = Annotated[datetime.date, PlainValidator(to_date)]
DayOrDate = Annotated[float | datetime.date, PlainValidator(_to_day_or_date)]
Matrix = Annotated[
    Rows | str,
    one_of(N_("Give rows of numbers, such as [[1, 2], [3, 4]], or the name of a table file."), is_rows, is_text),
]
Probability = Annotated[Number, Field(ge=0, le=1)]
_EMPTY: Mapping[str, Any] = MappingProxyType({})
NEVER = math.inf


def empty_mapping() -> Any:
    return Field(default_factory=lambda: _EMPTY)


Seed = Annotated[
    Integer | None,
    Field(ge=0, lt=2**63),
    About(N_("Random seed"), N_("The same seed gives the same result. Leave it empty for a new one each time.")),
]
Runs = Annotated[
    Integer,
    Field(ge=1, le=1_000_000),
    About(N_("Runs"), N_("How many times to repeat a random simulation. Figures are means over the runs.")),
]


def day_of(moment: float | datetime.date, start: datetime.date | None) -> float:
    if not isinstance(moment, datetime.date):
        return moment
    if start is None:
        text = _("A date needs the date of day 0. Set `start` in [run], or give a day number.")
        raise input_error("missing", (), text)
    return float((moment - start).days)


def length_mismatch(days: int, values: int) -> ScenarioError:
    text = _(
        "This has {days} and {values}. Give one value for each day.",
        days=ngettext("{count} day", "{count} days", days),
        values=ngettext("{count} value", "{count} values", values),
    )
    return input_error("shape", (), text)


DAY_OR_DATE = N_("day or date")

UNION_TAG = "\0"
"""The prefix of a tagged union's tags, which pydantic puts in the location of an error."""
