"""The compact form dx/dt = (B x) * (M (x / p)) + Gamma x + phi, read off a model on day 0 and checked against it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.compiler.channels import Channel
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.compiler.graph import Term
from episuite.models.compartments.compiler.program import Program

MAX_ENTRIES = 1000


@dataclass(frozen=True, eq=False)
class CompactForm:
    names: tuple[str, ...]
    """Of the entries of x: by compartment, then group, then region."""
    B: Array
    M: Array
    Gamma: Array
    phi: Array
    p: Array


def compact_form(model: CompiledModel, linearised: CompiledModel) -> CompactForm | None:
    """None if the model is too large, or has terms that the form cannot hold. `linearised` has N fixed at day 0."""
    rows, cells = model.equations.people_rows, model.graph.cells
    if rows * cells > MAX_ENTRIES:
        return None
    channels = _infections(linearised)
    p = np.tile(model.scale, rows)

    def evaluator(of: CompiledModel, terms: list[Term]) -> Callable[[Array], Array]:
        program, memory = Program(of.graph, terms), of.memory_at(0)

        def evaluate(x: Array) -> Array:
            states = np.repeat(np.concatenate([model.initial, model.initial])[None], len(x), axis=0)
            states[:, :rows] = x.reshape(len(x), rows, cells)
            return program(0, states, memory).reshape(len(x), -1)

        return evaluate

    def net(of: CompiledModel, row: int) -> Term:
        into = of.graph.sum([channel.flux for channel in _infections(of) if channel.target == row])
        return into - of.graph.sum([channel.flux for channel in _infections(of) if channel.source == row])

    moved = model.equations.moved_in_people
    infection = evaluator(linearised, [net(linearised, row) for row in range(rows)])
    rest = evaluator(model, [model.equations.derivatives[row] - moved[row] - net(model, row) for row in range(rows)])
    with np.errstate(all="ignore"):
        b, m = _bilinear(evaluator(linearised, [channel.flux for channel in channels]), channels, model.scale, rows)

        def remainder(x: Array) -> Array:
            return rest(x) + infection(x) - (x @ b.T) * ((x / p) @ m.T)

        centre = p / (2 * rows)
        at_centre = remainder(centre[None])[0]
        gamma = _denoise((remainder(centre + np.diag(centre)) - at_centre).T / centre, p[:, None] / p)
        phi = _denoise(at_centre - gamma @ centre, p)
        test_points = p * np.random.default_rng(0).uniform(0.01, 1, (4, len(p))) / rows
        expected = test_points @ gamma.T + phi
        if not (np.abs(remainder(test_points) - expected) <= 1e-8 * (np.abs(expected) + p)).all():
            return None
    phi += evaluator(model, list(moved))(model.initial[:rows].reshape(1, -1))[0]
    return CompactForm(_names(model), _denoise(b, p[:, None] / p), _denoise(m, 1), gamma, phi, p)


def _infections(model: CompiledModel) -> list[Channel]:
    moves = model.resolved.spec.transitions
    channels = [channel for channel in model.equations.channels if channel.source is not None]
    return [c for c in channels if moves[c.position].infection and moves[c.position].people is None]


def _bilinear(fluxes: Callable[[Array], Array], channels: list[Channel], size: Array, rows: int) -> tuple[Array, Array]:
    """Each entry's infections as one force, a row of B, acting on a mix of the susceptible, a row of M."""
    cells, p = len(size), np.tile(size, rows)
    forces: dict[int, dict[int, Array]] = {row: {} for row in range(rows)}
    for position, channel in enumerate(channels):
        assert channel.source is not None
        base = np.zeros((rows, cells))
        base[channel.source] = size
        probes = base.ravel() + np.vstack([np.zeros(len(p)), np.diag(p * (base.ravel() == 0))])
        responses = fluxes(probes)[:, position * cells : (position + 1) * cells]
        force = (responses[1:] - responses[0]).T / p
        for row, sign in ((channel.source, -1), (channel.target, 1)):
            if row is not None:
                forces[row][channel.source] = forces[row].get(channel.source, 0) + sign * force
    b, m = np.zeros((2, len(p), len(p)))
    for row, by_source in forces.items():
        for cell in range(cells if by_source else 0):
            entry = row * cells + cell
            b[entry] = np.abs(max((force[cell] for force in by_source.values()), key=lambda row: np.abs(row).sum()))
            for source, force in by_source.items():
                m[entry, source * cells + cell] = force[cell] @ b[entry] / (b[entry] @ b[entry] or 1)
    return b, m


def _denoise(values: Array, scale: Array | float) -> Array:
    """Without the rounding noise of differences."""
    kept = np.where(np.abs(values) > 1e-12 * scale, values, 0.0)
    kept[kept != 0] = [float(f"{value:.11g}") for value in kept[kept != 0]]
    return kept


def _names(model: CompiledModel) -> tuple[str, ...]:
    strata = model.resolved.strata
    places = [", ".join(filter(None, (g, r))) for g in strata.groups or ("",) for r in strata.regions or ("",)]
    stages = [
        name if len(model.rows[name]) == 1 else f"{name}.{stage + 1}"
        for name in model.resolved.spec.compartments
        for stage in range(len(model.rows[name]))
    ]
    return tuple(f"{stage} ({place})" if place else stage for stage in stages for place in places)
