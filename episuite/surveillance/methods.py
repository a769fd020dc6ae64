"""The table of methods that need no model.

To add one, declare its `Method` in a file of this package and give it a line in `METHODS`. A scenario then takes its
settings as `[fit.NAME]`, and the command line, the output files, reports and the window all offer it. The file is
imported with the scenario's schema, so it imports SciPy inside the functions that use it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Protocol, TypeVar

from episuite.core.i18n import N_
from episuite.core.progress import Progress
from episuite.core.registry import Registry
from episuite.data.cases.day_axis import Cases
from episuite.document.fields import About, Name, SchemaTable
from episuite.output.presentation import Presentation


class MethodSettings(SchemaTable):
    """Every key has a default, and an `About` for its form."""

    series: Annotated[Name | None, About(N_("Cases"), N_("The series to use. Empty means the first that suits."))] = (
        None
    )


class MethodResult(Protocol):
    @property
    def summary(self) -> dict[str, Any]:
        """Written as NAME.json."""

    @property
    def table(self) -> dict[str, Any]:
        """Columns, written as NAME.csv."""


S = TypeVar("S", bound=MethodSettings)
R = TypeVar("R", bound=MethodResult)


@dataclass(frozen=True)
class Method(Generic[S, R]):
    title: str
    """Marked with `N_`."""
    settings: type[S]
    run: Callable[[Cases, S, Progress], R]
    """Raises `ScenarioError` for unusable cases, at a key of the settings or at none."""
    present: Callable[[R], Presentation]
    manual: str = ""
    """Its page in the manual."""


METHODS: Registry[Method[Any, Any]] = Registry(
    {
        "growth": "episuite.surveillance.growth.method:GROWTH",
        "rt": "episuite.surveillance.rt.method:RT",
    }
)
