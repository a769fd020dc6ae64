"""Checking data against the schema, with pydantic's errors put into plain words."""

import copy
import re
import typing
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from episuite.core.i18n import _
from episuite.core.problem_collector import ProblemCollector
from episuite.core.problems import KeyPath, Problem, suggestion
from episuite.document.fields import UNION_TAG, SchemaTable

T = TypeVar("T", bound=SchemaTable)
MAX_REPAIRS = 4


def tables_in(annotation: Any) -> Iterator[type[SchemaTable]]:
    """The table classes that a type holds, through any lists, mappings and unions."""
    if isinstance(annotation, type) and issubclass(annotation, SchemaTable):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from tables_in(inner)


def _keys_at(root: type[SchemaTable], place: KeyPath) -> list[str]:
    tables = [root]
    for part in place:
        fields = [
            field for table in tables for name, field in table.model_fields.items() if part == (field.alias or name)
        ]
        tables = [table for field in fields for table in tables_in(field.annotation)] or tables
    return [field.alias or name for table in tables for name, field in table.model_fields.items()]


def _error_place(data: Any, error: ErrorDetails) -> KeyPath:
    """The error's place, without the labels that pydantic adds for the members of a union."""
    place: list[str | int] = []
    for position, part in enumerate(error["loc"]):
        if part in (data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ()):
            data = data[part]
            place.append(part)
        elif error["type"] == "missing" and position == len(error["loc"]) - 1 and not str(part).startswith(UNION_TAG):
            place.append(part)
    return tuple(place)


def _problem(root: type[SchemaTable], place: KeyPath, error: ErrorDetails) -> Problem:
    kind, limits, value = error["type"], error.get("ctx", {}), error["input"]
    if kind == "extra_forbidden":
        remedy = suggestion(str(place[-1]), _keys_at(root, place[:-1]))
        return Problem("unknown-key", place, f"{_('This key is not known.')} {remedy}")
    if kind == "missing":
        return Problem("missing", place, _("This is required. Add it."))
    if kind == "value_error":
        return Problem("type", place, str(limits["error"]))
    if kind == "literal_error":
        names = ", ".join(re.findall(r"'([^']*)'", limits["expected"]))
        text = _("“{value}” is not available. Choose from: {names}.", value=str(value)[:60], names=names)
        return Problem("choice", place, text)
    bounds = {
        "gt": _("{value} is too small. Use more than {limit}."),
        "ge": _("{value} is too small. Use {limit} or more."),
        "lt": _("{value} is too large. Use less than {limit}."),
        "le": _("{value} is too large. Use {limit} or less."),
    }
    for key, text in bounds.items():
        if key in limits:
            limit = limits[key]
            return Problem("range", place, text.format(value=value, limit=int(limit) if limit % 1 == 0 else limit))
    if "too_short" in kind:
        return Problem("range", place, _("This cannot be empty."))
    if "too_long" in kind:
        text = _("This is too long. Its length may be at most {most}.", most=limits["max_length"])
        return Problem("range", place, text)
    type_remedies = {
        "float": _("Give a number, such as 0.5, without quotes."),
        "finite": _("Give a finite number."),
        "int": _("Give a whole number."),
        "bool": _("Give true or false, without quotes."),
        "string": _("Give a text in quotes."),
        "tuple": _("Give a list in square brackets, or tables headed [[like this]]."),
    }
    return Problem("type", place, type_remedies.get(kind.partition("_")[0], _("Give a table of keys and values.")))


# Placeholders for values that cannot simply be left out, so that the rest of the file can still be checked.
_PLACEHOLDERS: dict[str | int, Any] = {
    "run": {"days": 1},
    "days": 1,
    "name": "?",
    "rate": "0",
    "flow": "0",
    "people": "0",
}
_PLACEHOLDERS_BY_TABLE: dict[str | int, Any] = {"parameters": 1, "compartments": 0, "outputs": "0"}


def _repair(data: dict[str, Any], problem: Problem) -> None:
    place = problem.place
    while len(place) > 1 and isinstance(place[-1], int):
        place = place[:-1]
    placeholder = None if problem.code == "unknown-key" else _PLACEHOLDERS.get(place[-1])
    if len(place) > 1 and place[0] in _PLACEHOLDERS_BY_TABLE:
        place, placeholder = place[:2], _PLACEHOLDERS_BY_TABLE[place[0]]
    elif problem.code == "missing" and placeholder is None:
        place = place[:1]
    parent: Any = data
    try:
        for part in place[:-1]:
            parent = parent[part]
        if placeholder is None:
            del parent[place[-1]]
        else:
            parent[place[-1]] = placeholder
    except (LookupError, TypeError):
        pass  # an earlier repair took it away


def _is_misspelt(problem: Problem, problems: list[Problem]) -> bool:
    """Whether a key is missing only because of its spelling, which another problem already offers to correct."""
    if problem.code != "missing":
        return False
    hint = suggestion(key := str(problem.place[-1]), [key])
    return any(other.place[:-1] == problem.place[:-1] and other.message.endswith(hint) for other in problems)


def validate_schema(root: type[T], data: dict[str, Any], collector: ProblemCollector) -> T | None:
    """`data` as a `root`. What does not fit is recorded and set aside, so that later checks can see the rest."""
    for attempt in range(MAX_REPAIRS):
        try:
            return root.model_validate(data)
        except ValidationError as failure:
            errors = {_error_place(data, error): error for error in reversed(failure.errors())}
            problems = [_problem(root, place, error) for place, error in reversed(errors.items())]
        if attempt == 0:
            collector.problems += [problem for problem in problems if not _is_misspelt(problem, problems)]
            data = copy.deepcopy(data)
        for problem in problems:
            _repair(data, problem)
    return None
