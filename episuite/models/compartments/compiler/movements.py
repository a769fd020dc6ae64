"""Flows, travel and ageing, as terms of the equations."""

from typing import TYPE_CHECKING

import numpy as np

from episuite.models.compartments.compiler.channels import EMPTYING, RATE_SLACK, Channel
from episuite.models.compartments.compiler.graph import Term
from episuite.models.compartments.compiler.symbol_table import View
from episuite.models.compartments.resolution.mixing import Movement

if TYPE_CHECKING:
    from episuite.models.compartments.compiler.equations import Equations


def add_movement(equations: "Equations", movement: Movement) -> None:
    graph, words, axis = equations.graph, equations.words, movement.axis

    def spread(values: np.ndarray) -> Term:
        return graph.input(values[:, None] if axis == "groups" else values[None, :])

    scale = equations.guarded(movement.place, movement.scale, movement.scale, RATE_SLACK)
    is_open, leaving = graph.number(1), spread(movement.matrix.sum(axis=1))
    if axis == "regions" and words.open_regions != is_open:
        is_open = words.open_regions
        leaving = is_open * graph.mix(graph.operator(axis, movement.matrix), is_open)
    decline = spread(np.maximum(-movement.growth, 0))
    drain = (leaving + decline).at_least(1e-100)
    if movement.in_people:
        movers = words.people(movement.compartments, View.BACKGROUND if equations.held else View.CELL)
        scale /= (graph.total("groups", movers) if axis == "regions" else movers).at_least(1e-200)
        scale = scale.at_most(graph.number(1 / EMPTYING) / drain) if equations.step is None else scale
    moving = {row: scale * graph.state(row) for name in movement.compartments for row in equations.rows[name]}
    if words.whole:
        leaving_rate, decline_rate = (None, None) if movement.in_people else (scale * leaving, scale * decline)
        for row, people in moving.items():
            if movement.matrix.any():
                equations.trips.append(Channel(-1, row, None, people * leaving, rate=leaving_rate, movement=movement))
            if movement.growth.min() < 0:
                equations.trips.append(Channel(-1, row, None, people * decline, rate=decline_rate))
            if movement.growth.max() > 0:
                equations.trips.append(Channel(-1, None, row, people * spread(np.maximum(movement.growth, 0))))
        return
    room = {row: equations.available(row, EMPTYING) / drain for row in moving}
    if equations.has_random_travellers(movement):
        moving = _at_random(equations, movement, moving, room)
    elif movement.in_people and equations.step is not None:
        moving = {row: people.at_most(room[row]) for row, people in moving.items()}
    arrivals, balance = graph.operator(axis, movement.matrix.T, carries=True), spread(movement.growth) - leaving
    for row, people in moving.items():
        change = balance * people + is_open * graph.mix(arrivals, is_open * people)
        equations.changes[row] += change
        equations.moved[row] += change
        if movement.in_people:
            equations.moved_in_people[row] += change


def _at_random(
    equations: "Equations", movement: Movement, moving: dict[int, Term], room: dict[int, Term]
) -> dict[int, Term]:
    """The same total, shared by size times a uniform draw. What a compartment cannot give, the others make up."""
    graph, weights = equations.graph, dict[int, Term]()
    for name in movement.compartments:
        equations.draws.append(graph.input(np.ones(graph.shape)))
        weights |= {row: equations.draws[-1] * graph.state(row) for row in equations.rows[name]}
    total, weight = graph.sum(list(moving.values())), graph.sum(list(weights.values()))
    drawn = {row: (total * own.share_of(weight)).at_most(room[row]) for row, own in weights.items()}
    spare = {row: room[row] - people for row, people in drawn.items()}
    short = (total - graph.sum(list(drawn.values()))).at_least(0).share_of(graph.sum(list(spare.values())))
    return {row: people + short.at_most(1) * spare[row] for row, people in drawn.items()}
