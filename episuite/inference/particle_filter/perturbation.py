"""Changing how many are infected in each particle, without making or losing anyone."""

from collections.abc import Iterable

import numpy as np

from episuite.core.arrays import Array
from episuite.models.compartments.compiler.compiled_model import CompiledModel
from episuite.models.compartments.schema import roles

MAX_TAKEN = 0.5


class InfectedCompartments:
    """Those who are added come from the susceptible of their own group and region, and those removed go back there.

    `counted` names other compartments that change with them.
    """

    def __init__(self, model: CompiledModel, counted: Iterable[str]) -> None:
        spec = model.resolved.spec
        infections = [move for move in spec.transitions if move.infection]
        infected, sources = roles.infected_compartments(spec)[0], [move.source for move in infections if move.source]
        names = [name for name in dict.fromkeys([*infected, *counted]) if name in spec.compartments]
        names = [name for name in names if name not in (*sources, *spec.population.signed)]
        origins, outside = roles.susceptible_origins(spec, infected), spec.population.outside
        self._shape, self._rows = model.initial.shape, [row for name in names for row in model.rows[name]]
        self._by_donor: dict[int | None, list[int]] = {}
        for name in names:
            feeders = [move.source for move in spec.transitions if move.target == name and move.source]
            # A tally beside the population, such as beds or bacteria, takes from nobody.
            tally = name in outside and not feeders
            donor = origins.get(name) or next((other for other in (*sources, *feeders) if other not in names), None)
            if tally or donor:
                row = model.rows[donor][0] if donor and not tally else None
                self._by_donor.setdefault(row, []).extend(model.rows[name])
        first = next((move for move in infections if move.source and move.target in infected), None)
        self._entry = [model.rows[name or ""][0] for name in (first.source, first.target)] if first else []

    def _grid(self, states: Array) -> Array:
        return states.reshape(len(states), *self._shape)

    def count(self, states: Array) -> Array:
        return np.asarray(self._grid(states)[:, self._rows].sum(axis=(1, 2)))

    def with_stage_mix(self, states: Array, others: Array) -> Array:
        """The states with each group and region's infected shared between the compartments as in `others`."""
        grid, rows = self._grid(states.copy()), self._rows
        wanted = self._grid(others)[:, rows]
        sums = wanted.sum(axis=1, keepdims=True)
        mixed = wanted / np.maximum(sums, 1e-300) * grid[:, rows].sum(axis=1, keepdims=True)
        grid[:, rows] = np.where(sums > 0, mixed, grid[:, rows])
        return grid.reshape(states.shape)

    def move_to(self, states: Array, wanted: Array) -> None:
        """Only the infected are read from `wanted`."""
        grid = self._grid(states)
        for donor, rows in self._by_donor.items():
            added = self._grid(wanted)[:, rows] - grid[:, rows]
            if donor is not None:
                taken, room = added.sum(axis=1), MAX_TAKEN * grid[:, donor]
                added *= np.divide(room, taken, out=np.ones_like(room), where=taken > room)[:, None]
                grid[:, donor] -= added.sum(axis=1)
            grid[:, rows] += added

    def reseed(self, states: Array, minimum: float) -> None:
        """An infection can always come back from elsewhere."""
        if self._entry:
            grid, (source, target) = self._grid(states), self._entry
            missing = np.maximum(minimum - self.count(states), 0)
            share = missing / np.maximum(grid[:, source].sum(axis=1), minimum / MAX_TAKEN)
            moved = grid[:, source] * share[:, None]
            grid[:, source] -= moved
            grid[:, target] += moved
