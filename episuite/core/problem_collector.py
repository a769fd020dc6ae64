"""Collecting every problem of a scenario, instead of stopping at the first."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar, TypeVarTuple

from episuite.core.i18n import _
from episuite.core.problems import KeyPath, Problem, ScenarioError, input_error, suggestion

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


@dataclass
class ProblemCollector:
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def add(self, code: str, place: KeyPath, message: str) -> None:
        self.problems.append(Problem(code, place, message))

    def warn(self, code: str, place: KeyPath, message: str) -> None:
        self.warnings.append(Problem(code, place, message))

    @contextlib.contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        """Record the problems of a `ScenarioError` raised inside under `place`, and continue after the block."""
        try:
            yield
        except ScenarioError as error:
            for problem in error.problems:
                self.add(problem.code, place + problem.place, problem.message)

    def has_problem_at(self, *place: str | int) -> bool:
        return any(problem.place[: len(place)] == place for problem in self.problems)


def unknown_name(name: str, known: Iterable[str], *place: str | int) -> ScenarioError:
    unknown = _("“{name}” is not known here.", name=name[:60])
    return input_error("unknown-name", place, f"{unknown} {suggestion(name, known)}")


def at_key(key: str | int | KeyPath, function: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    """Call `function`, and prefix a key, or several, to the place of any problem that it raises."""
    try:
        return function(*arguments)
    except ScenarioError as error:
        prefix = key if isinstance(key, tuple) else (key,)
        raise ScenarioError(replace(problem, place=prefix + problem.place) for problem in error.problems) from None
