"""Contact matrices, and the matrices of flows, travel and ageing."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from episuite.core.arrays import Array
from episuite.core.i18n import _, number
from episuite.core.problem_collector import ProblemCollector, at_key
from episuite.core.problems import KeyPath, input_error
from episuite.data.geography.countries import find_country
from episuite.document.evaluation import evaluate
from episuite.document.expressions import parse
from episuite.models.compartments.resolution.strata import Axis, Strata, require_not_negative
from episuite.models.compartments.schema.spec import CompartmentSpec, Flow, Mobility

DAYS_PER_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Mixing:
    settings: Mapping[str, Array]
    divisor: float
    """What normalising divides the summed settings by."""
    regions: Array | None


@dataclass(frozen=True, eq=False)
class Movement:
    """Flows, travel and ageing alike. Rows are origins; the diagonal is zero, and growth is kept apart."""

    place: KeyPath
    axis: Axis
    in_people: bool
    matrix: Array
    growth: Array
    compartments: tuple[str, ...]
    scale: str


def _looks_transposed(matrix: Array, sizes: Array) -> bool:
    """Reciprocity: group i has as many contacts with j as j has with i, so N_i C_ij = N_j C_ji."""

    def imbalance(contacts: Array) -> float:
        totals = sizes[:, None] * contacts
        np.fill_diagonal(totals, 0)
        return float(np.abs(totals - totals.T).sum() / (2 * totals.sum())) if totals.any() else 0.0

    return imbalance(matrix) > max(0.1, 1.5 * imbalance(matrix.T)) and imbalance(matrix.T) < 0.3


def resolve_mixing(spec: CompartmentSpec, strata: Strata, folder: Path, collector: ProblemCollector) -> Mixing:
    contacts = spec.contacts
    settings: dict[str, Array] = {}
    if spec.population.country:
        settings.update(find_country(spec.population.country).contacts(strata.ages))
    for name, matrix in contacts.settings.items():
        with collector.at("contacts", "settings", name):
            settings[name] = strata.square_matrix("groups", matrix, folder)
            require_not_negative(settings[name])
            if contacts.divide_by == "source" and _looks_transposed(settings[name], strata.size.sum(axis=1)):
                text = _(
                    "This matrix looks transposed: given the groups' sizes, the contacts between two groups balance "
                    "far better with its rows and columns swapped. A row should hold one person's contacts."
                )
                collector.warn("transposed", ("contacts", "settings", name), text)
    divisor, regions = 1.0, None
    if settings and contacts.normalise != "none":
        summed = np.sum(list(settings.values()), axis=0)
        with np.errstate(all="ignore"):
            by_determinant = contacts.normalise == "determinant"
            divisor = float(np.linalg.det(summed) if by_determinant else np.abs(np.linalg.eigvals(summed)).max())
        if not 0 < divisor < np.inf or (by_determinant and np.linalg.matrix_rank(summed) < len(summed)):
            text = _(
                "This would divide the contacts by {value}. Choose another way to normalise.", value=number(divisor, 3)
            )
            collector.add("range", ("contacts", "normalise"), text)
    if contacts.regions:
        with collector.at("contacts", "regions"):
            regions = strata.square_matrix("regions", contacts.regions, folder)
            require_not_negative(regions)
    return Mixing(settings, divisor, regions)


def resolve_movements(
    spec: CompartmentSpec, strata: Strata, constants: Mapping[str, Array], folder: Path, collector: ProblemCollector
) -> tuple[Movement, ...]:
    in_population = tuple(name for name in spec.compartments if name not in spec.population.outside)
    groups, regions = strata.shape
    movements = []
    for position, flow in enumerate(spec.flows):
        with collector.at("flows", position):
            matrix, growth = at_key("matrix", _flow_matrix, flow, strata, folder)
            movers = tuple(dict.fromkeys(flow.compartments)) or in_population
            path = ("flows", position, "scale")
            movements.append(Movement(path, flow.between, flow.unit == "people", matrix, growth, movers, flow.scale))
    if not collector.has_problem_at("mobility"):
        with collector.at("mobility"):
            shares = _destination_shares(spec.mobility, strata, constants, folder)
            if shares is not None and spec.mobility.outflow:
                outflow = spec.mobility.outflow
                movements.append(
                    Movement(
                        ("mobility", "outflow"), "regions", False, shares, np.zeros(regions), in_population, outflow
                    )
                )
    if spec.population.ageing:
        matrix = np.diag(1 / (DAYS_PER_YEAR * np.diff(strata.ages)), k=1)
        movements.append(
            Movement(("population", "ageing"), "groups", False, matrix, np.zeros(groups), in_population, "1")
        )
    return tuple(movements)


def _flow_matrix(flow: Flow, strata: Strata, folder: Path) -> tuple[Array, Array]:
    matrix = strata.square_matrix(flow.between, flow.matrix, folder).copy()
    growth = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0)
    invalid = ~np.isclose(matrix, -matrix.T, rtol=1e-9, atol=0) if flow.net else matrix < 0
    if invalid.any():
        origin, destination = (strata.names(flow.between)[k] for k in np.argwhere(invalid)[0])
        text = (
            _("In a net balance, “{origin}” to “{destination}” must be minus the flow back. Correct one of them.")
            if flow.net
            else _("The flow from “{origin}” to “{destination}” is negative. Use 0 or more, or a net balance.")
        )
        raise input_error("range", (), text.format(origin=origin, destination=destination))
    return np.maximum(matrix, 0), growth


def _destination_shares(
    mobility: Mobility, strata: Strata, constants: Mapping[str, Array], folder: Path
) -> Array | None:
    """The share of each region's travellers that goes to each other region."""
    if mobility.latitude or mobility.longitude:
        at_key("latitude", strata.require_count, "regions", len(mobility.latitude))
        at_key("longitude", strata.require_count, "regions", len(mobility.longitude))
    if not (mobility.outflow or mobility.kernel or mobility.destinations):
        return None
    if not mobility.outflow or bool(mobility.kernel) == bool(mobility.destinations):
        raise input_error("missing", (), _("Travel needs `outflow`, and either `kernel` or `destinations`."))
    if strata.shape[1] == 1:
        return None
    if mobility.destinations:
        weights = at_key("destinations", strata.square_matrix, "regions", mobility.destinations, folder).copy()
        np.fill_diagonal(weights, 0)
        require_not_negative(weights, "destinations")
    else:
        weights = at_key("kernel", _kernel_weights, mobility.kernel or "", strata, constants)
    sums = weights.sum(axis=1, keepdims=True)
    weights /= np.where(sums > 0, sums, 1)
    return weights


def _kernel_weights(text: str, strata: Strata, constants: Mapping[str, Array]) -> Array:
    kernel = parse(text)
    values = {name: value for name, value in constants.items() if value.size == 1} | {"n": strata.size.sum(axis=0)}
    if "d" in kernel.names:
        values["d"] = strata.distances()
    attraction = evaluate(kernel, values)
    if attraction is None:
        raise input_error("scope", (), _("This may use only d, n, and parameters that are single fixed numbers."))
    weights = np.broadcast_to(attraction, (strata.shape[1],) * 2).copy()
    np.fill_diagonal(weights, 0)
    if (invalid := ~np.isfinite(weights) | (weights < 0)).any():
        origin, destination = (strata.regions[k] for k in np.argwhere(invalid)[0])
        text = _("This is negative or undefined from “{origin}” to “{destination}”. Check it, and their positions.")
        raise input_error("undefined", (), text.format(origin=origin, destination=destination))
    return weights
