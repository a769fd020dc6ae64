"""The table of model kinds, and the part of a kind that validating and editing need."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

from episuite.core.arrays import Array
from episuite.core.i18n import _
from episuite.core.problem_collector import ProblemCollector
from episuite.core.problems import KeyPath, Problem, input_error
from episuite.core.progress import Progress
from episuite.core.registry import Registry
from episuite.document import migrations
from episuite.document.draft import Draft
from episuite.simulation.scenario_schema import ScenarioSpec


class KindSchema:
    """The first half of a `ModelKind`. Each `spec` is an instance of the kind's own `schema`."""

    schema: type[ScenarioSpec]
    value_tables: tuple[str, ...] = ()
    """The tables whose entries are single values even when they are written as tables, as a schedule is."""
    has_calendar = False
    """Whether time is in days, from the date in `run.start` if there is one. Otherwise it is in steps."""

    def resolve(self, spec: Any, folder: Path, collector: ProblemCollector) -> object:
        """Record what the schema alone cannot check. What is returned is kept as `Scenario.resolved`."""
        return None

    def accuracy_warnings(self, scenario: Any, progress: Progress) -> list[Problem]:
        """What validation cannot tell of a scenario's settings, because it takes solving the model."""
        return []

    def is_stochastic(self, spec: Any) -> bool:
        return False

    def engine(self, spec: Any) -> str | None:
        """The name in `native.engines.ENGINES` of the kernels that it needs, if any."""
        return None

    def start_date(self, spec: Any) -> datetime.date | None:
        return None

    def times(self, spec: Any) -> Array:
        """Of a result's rows."""
        raise NotImplementedError

    def check_new_keys(self, before: Draft, spec: Any) -> None:
        """Raise if setting values has added a key that the schema allows, but that must be a misspelling."""

    def variant_base(self, draft: Draft, spec: Any, position: int) -> tuple[Draft, Callable[[Problem], Problem | None]]:
        """`draft` with whatever a variant has besides `set`, and a function that finds those parts' problems in it."""
        return draft, lambda _problem: None

    def update_references(self, draft: Draft, place: KeyPath, name: str | None) -> Draft:
        """`draft` with its mentions of the list item at `place` under a new name, or without them."""
        return draft


KINDS: Registry[KindSchema] = Registry(
    {
        "compartments": "episuite.models.compartments.kind:KIND",
        "lattice": "episuite.models.lattice.kind:KIND",
        "branching": "episuite.models.branching.kind:KIND",
    }
)
"""By the `kind` that a scenario names. Each entry is a whole `ModelKind`."""


def kind_in(draft: Draft) -> KindSchema:
    """The kind that a draft asks for. Nothing else can be checked without it."""
    version, kind = draft.data.get("format"), draft.data.get("kind")
    if isinstance(version, int) and version > migrations.FORMAT:
        text = _("This file has format {found}, from a newer EpiSuite. Update EpiSuite to open it.", found=version)
        raise input_error("newer-format", ("format",), text)
    if not isinstance(kind, str) or kind not in KINDS:
        text = _("Say what kind of model this is. Choose from: {names}.", names=", ".join(KINDS))
        raise input_error("choice", ("kind",), text)
    return KINDS[kind]
