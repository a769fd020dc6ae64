"""What is wrong with a user's input, as data: a code, a place and a message with the remedy."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

from episuite.core.i18n import _

KeyPath = tuple[str | int, ...]
"""The keys that lead to a value in a scenario; positions in lists count from 0."""


def dotted_key(place: KeyPath) -> str:
    """A place as users write it, with positions counted from 1: `transitions.2.rate`."""
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in place)


@dataclass(frozen=True)
class Problem:
    code: str
    place: KeyPath
    message: str
    line: int | None = None

    def __str__(self) -> str:
        where = dotted_key(self.place)
        if self.line:
            line = _("line {line}", line=self.line)
            where = f"{where} ({line})" if where else line
        return f"{where}: {self.message}" if where else self.message


class ScenarioError(Exception):
    """An error in the user's input. `problems` lists all that was found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def input_error(code: str, place: KeyPath, message: str) -> ScenarioError:
    return ScenarioError([Problem(code, place, message)])


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them if none is near."""
    by_casefold = {name.casefold(): name for name in known}
    if matches := difflib.get_close_matches(word.casefold()[:100], by_casefold, n=1, cutoff=0.6):
        return _("Did you mean “{name}”?", name=by_casefold[matches[0]])
    if not by_casefold:
        return _("None is defined.")
    names = list(by_casefold.values())
    return _("Choose from: {names}.", names=", ".join(names[:20]) + (", …" if names[20:] else ""))
