"""What a model says about itself: its title, its abstract, who made it and where it was published."""

import contextlib
from typing import Any
from xml.etree import ElementTree

from episuite.core.i18n import _
from episuite.models.compartments.sbml.names import one_line

MAX_ABSTRACT_LENGTH = 2000


def model_description(model: Any, file_name: str) -> str:
    import libsbml

    parts = []
    with contextlib.suppress(ElementTree.ParseError):
        parts.append(one_line(" ".join(ElementTree.fromstring(model.getNotesString()).itertext()), MAX_ABSTRACT_LENGTH))
    if history := model.getModelHistory():
        creators = [history.getCreator(k) for k in range(min(history.getNumCreators(), 20))]
        people = [f"{c.getGivenName()} {c.getFamilyName()}".strip() or c.getOrganisation() for c in creators]
        if any(people):
            parts.append(_("Encoded in SBML by {names}.", names=one_line(", ".join(filter(None, people)), 500)))
    terms = [model.getCVTerm(k) for k in range(model.getNumCVTerms())]
    sources = [
        term.getResourceURI(k)
        for term in terms
        if term.getQualifierType() == libsbml.MODEL_QUALIFIER
        or term.getBiologicalQualifierType() == libsbml.BQB_IS_DESCRIBED_BY
        for k in range(term.getNumResources())
    ]
    if sources:
        parts.append(_("Sources: {names}", names=one_line(", ".join(dict.fromkeys(sources)), 1000)))
    parts.append(_("Read from the SBML file {name}.", name=one_line(file_name, 200)))
    return "\n\n".join(filter(None, parts))


def time_unit_is_day(model: Any) -> bool:
    """Whether the model's unit of time is the day."""
    definition = model.getUnitDefinition(model.getTimeUnits() if model.getLevel() > 2 else "time")
    if definition is None or definition.getNumUnits() != 1:
        return False
    unit = definition.getUnit(0)
    return bool(unit.isSecond() and abs(unit.getScale()) < 20 and unit.getMultiplier() * 10 ** unit.getScale() == 86400)
