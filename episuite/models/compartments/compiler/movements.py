"""Flows, travel and ageing, as terms of the equations."""

import numpy as np

from episuite.models.compartments.compiler.channels import MIN_EMPTYING_DAYS, RATE_SLACK, Channel
from episuite.models.compartments.compiler.graph import Term
from episuite.models.compartments.compiler.right_hand_side import RightHandSide
from episuite.models.compartments.compiler.symbol_table import View
from episuite.models.compartments.resolution.mixing import Movement


def add_movement(equations: RightHandSide, movement: Movement) -> None:
    graph, symbols, axis = equations.graph, equations.symbols, movement.axis

    def along_axis(values: np.ndarray) -> Term:
        return graph.input(values[:, None] if axis == "groups" else values[None, :])

    scale = equations.guarded_term(movement.place, movement.scale, movement.scale, RATE_SLACK)
    is_open, leaving = graph.number(1), along_axis(movement.matrix.sum(axis=1))
    if axis == "regions" and symbols.open_regions != is_open:
        is_open = symbols.open_regions
        leaving = is_open * graph.mix(graph.operator(axis, movement.matrix), is_open)
    decline = along_axis(np.maximum(-movement.growth, 0))
    drain = (leaving + decline).at_least(1e-100)
    if movement.in_people:
        movers = symbols.people(movement.compartments, View.BACKGROUND if equations.linearised else View.CELL)
        movers = graph.total("groups", movers) if axis == "regions" else movers
        scale = equations.mean_over_step(scale)
        equations.shortfalls[movement.place[:2]] = _shortfall(equations, movement, scale * (leaving + decline), movers)
        scale /= movers.at_least(1e-200)
        scale = scale.at_most(graph.number(1 / MIN_EMPTYING_DAYS) / drain) if equations.step is None else scale
    moving = {row: scale * graph.state(row) for name in movement.compartments for row in equations.rows[name]}
    if symbols.discrete:
        leaving_rate, decline_rate = (None, None) if movement.in_people else (scale * leaving, scale * decline)
        channels = equations.movement_channels
        for row, people in moving.items():
            if movement.matrix.any():
                channels.append(Channel(-1, row, None, people * leaving, rate=leaving_rate, movement=movement))
            if movement.growth.min() < 0:
                channels.append(Channel(-1, row, None, people * decline, rate=decline_rate))
            if movement.growth.max() > 0:
                channels.append(Channel(-1, None, row, people * along_axis(np.maximum(movement.growth, 0))))
        return
    room = {row: equations.available(row) / drain for row in moving}
    if equations.has_random_travellers(movement):
        moving = _random_travellers(equations, movement, moving, room)
    elif movement.in_people and equations.step is not None:
        moving = {row: people.at_most(room[row]) for row, people in moving.items()}
    arrivals, balance = graph.operator(axis, movement.matrix.T, couples=True), along_axis(movement.growth) - leaving
    for row, people in moving.items():
        change = balance * people + is_open * graph.mix(arrivals, is_open * people)
        equations.derivatives[row] += change
        equations.moved[row] += change
        if movement.in_people:
            equations.moved_in_people[row] += change
        else:
            equations.travel_rates[row] += scale * (leaving + decline)


def _shortfall(equations: RightHandSide, movement: Movement, asked: Term, movers: Term) -> Term:
    """How many more a day a flow in people asks of each cell than it can give."""
    graph = equations.graph
    rows = [row for name in movement.compartments for row in equations.rows[name]]
    parts = {row: asked * graph.state(row).at_least(0).safe_divide(movers).at_most(1) for row in rows}
    lacking = graph.sum([(part - equations.available(row).at_least(0)).at_least(0) for row, part in parts.items()])
    return graph.apply("if", movers, lacking, asked / (graph.shape[0] if movement.axis == "regions" else 1))


def _random_travellers(
    equations: RightHandSide, movement: Movement, moving: dict[int, Term], room: dict[int, Term]
) -> dict[int, Term]:
    """The same total, with the share p (1 + u - sum(p u)) for a compartment whose part of the people is p.

    That is linear in the uniform draws u, so its mean is p. What a compartment cannot give, the others make up.
    """
    graph, draws = equations.graph, dict[int, Term]()
    for name in movement.compartments:
        equations.uniform_inputs.append(graph.input(np.ones(graph.shape)))
        draws |= dict.fromkeys(equations.rows[name], equations.uniform_inputs[-1])
    total = graph.sum(list(moving.values()))
    mean_draw = graph.sum([people * draws[row] for row, people in moving.items()]).safe_divide(total)
    drawn = {row: (people * (draws[row] - mean_draw + 1)).at_most(room[row]) for row, people in moving.items()}
    spare = {row: room[row] - people for row, people in drawn.items()}
    shortfall = (total - graph.sum(list(drawn.values()))).at_least(0).safe_divide(graph.sum(list(spare.values())))
    return {row: people + shortfall.at_most(1) * spare[row] for row, people in drawn.items()}
