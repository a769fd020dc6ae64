"""The keys that every kind of scenario has."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator

from episuite.core.i18n import N_
from episuite.document.fields import About, Integer, Name, SchemaTable, Text, deep_freeze, empty_mapping
from episuite.simulation.cases_schema import CasesSpec

VARIANTS = About(N_("Variants"), N_("Other versions of this scenario, run with it and compared."))


class Variant(SchemaTable):
    name: Annotated[Name, About(N_("Name"), N_("Shown in the comparison."))]
    set: Annotated[
        Mapping[str, Any],
        AfterValidator(deep_freeze),
        About(N_("Changes"), N_("Keys with their new values, such as parameters.beta = 0.3.")),
    ] = empty_mapping()


class ScenarioSpec(SchemaTable):
    """A kind's schema adds its own tables. A stochastic kind has a `run` table with a `seed`."""

    format: Integer
    kind: Text
    name: Annotated[Name, About(N_("Name"), N_("The title of the scenario, shown above its results."))]
    description: Annotated[Text, About(N_("Description"), N_("What the scenario shows, and its sources."))] = ""
    variants: Annotated[tuple[Variant, ...], VARIANTS] = ()
    data: Annotated[
        tuple[CasesSpec, ...], About(N_("Real cases"), N_("Series from your own files, drawn over the curves."))
    ] = ()
