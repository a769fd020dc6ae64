"""The built-in scenarios, and finding a scenario by its path or its name."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from episuite.core.bundle import resource
from episuite.core.i18n import _
from episuite.core.problems import KeyPath, input_error, suggestion
from episuite.core.registry import Registry
from episuite.document.draft import Draft

if TYPE_CHECKING:
    from episuite.simulation.scenario import Scenario, ScenarioSource

# In the order of the gallery.
EXAMPLES = (
    *("first-outbreak", "covid-brazil", "covid-microregions", "lattice", "branching-superspreading"),
    *("icu-trigger", "vaccination-order", "school-by-chance", "teaching-sir", "density-grid"),
    *("two-towns-sir", "two-towns-seir", "eight-towns", "branching", "branching-vaccine"),
    *("lattice-quarantine", "lattice-avoidance", "lattice-zones", "lattice-vaccination", "lattice-network"),
)
FAMILIES = (
    *("si", "sis", "sir", "sirs", "sird", "seir", "seis", "seirs", "seird", "msir", "mseir", "mseirs"),
    *("sirv", "sirs-second-s", "seirs-second-s", "seair", "host-vector", "two-strains"),
)
STUDIES = tuple(
    f"study-{name}"
    for name in (
        *("uncertainty", "sensitivity", "policy", "vaccine-order"),
        *("teaching-si", "teaching-r0", "teaching-sir", "teaching-sirs", "teaching-seir"),
        *("lattice-movement", "lattice-avoidance", "lattice-groups", "lattice-fidelity", "lattice-quarantine"),
        *("branching-generations", "branching-convergence", "branching-binomial", "branching-geometric"),
        *("branching-geometric-from-one", "branching-vaccine"),
    )
)
FITS = ("fit-school", "fit-lockdown", "fit-two-stage", "fit-rt", "fit-forecast")
SBML_SUFFIXES = (".xml", ".sbml")
IMPORTERS: Registry[Callable[[Path], Draft]] = Registry(
    dict.fromkeys(SBML_SUFFIXES, "episuite.models.compartments.sbml.reading:read_sbml")
)
PRESETS = tuple(family + suffix for family in FAMILIES for suffix in ("", "-births"))
BUILT_IN = EXAMPLES + PRESETS + FITS + STUDIES


def built_in(name: str) -> Draft:
    return Draft.read(resource("presets" if name in PRESETS else "examples", f"{name}.toml"))


def find(source: str | os.PathLike[str]) -> Draft:
    """A file wins over a built-in scenario of the same name."""
    name = os.fspath(source)
    if name in BUILT_IN and not os.path.isfile(name):  # noqa: PTH113 (never raises)
        return replace(built_in(name), folder=Path.cwd())  # where the user's own tables are, if any are set
    if Path(name).stem == name and not os.path.lexists(name):
        unknown = _("There is no file or example named “{name}”.", name=name[:100])
        raise input_error("cannot-read", (), f"{unknown} {suggestion(name, BUILT_IN)}")
    return read(Path(name))


def read(path: Path) -> Draft:
    """A scenario's file, or a model in another program's format."""
    return IMPORTERS.get(path.suffix.lower(), Draft.read)(path)


def load(source: "ScenarioSource") -> "Scenario":
    """Read a scenario or SBML file, or a built-in scenario by its name. Raises `ScenarioError` with every problem."""
    from episuite.simulation.scenario import Scenario, validate

    if isinstance(source, Scenario):
        return source
    if not isinstance(source, str | os.PathLike):
        text = _("Give a scenario, its file or the name of an example, not a “{type}”.", type=type(source).__name__)
        raise input_error("type", (), text)
    return validate(find(source))


def translatable_texts(data: Any, place: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    """The texts of a built-in scenario that are for people to read."""
    if isinstance(data, dict | list):
        for key, item in data.items() if isinstance(data, dict) else enumerate(data):
            yield from translatable_texts(item, (*place, key))
    elif isinstance(data, str):
        keys = [part for part in place if isinstance(part, str)]
        is_prose = keys[-1] in ("description", "text", "unit", "source", "without", "name", "title", "zone")
        if is_prose and keys[0] not in ("transitions", "flows") and "sources" not in keys:
            yield place, data


def translate(draft: Draft) -> Draft:
    """A built-in scenario in the user's language. Names that formulas and result files use stay as they are."""
    from episuite.simulation import editing

    for place, text in translatable_texts(draft.data):
        if _(text) == text:
            continue
        if place[0] in ("interventions", "data") and place[2:] == ("name",):
            draft = editing.rename_item(draft, place[:2], _(text))
        else:
            draft = draft.set(place, _(text))
    return draft
