"""The open scenario as a compartment model."""

from episuite.models.compartments.resolution.resolved_model import ResolvedModel

from ...state.session import Session


def last_valid_model(session: Session) -> ResolvedModel | None:
    scenario = session.validator.scenario
    return scenario.resolved if scenario and isinstance(scenario.resolved, ResolvedModel) else None
