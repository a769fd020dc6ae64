"""The mean of a chain-binomial step, as equations for Euler's method."""

from dataclasses import replace

from episuite.models.compartments.compiler.right_hand_side import RightHandSide

SERIES_BELOW = 1e-4
"""For a smaller hazard x, 1 - exp(-x) loses its digits."""


def slow_to_binomial_mean(equations: RightHandSide) -> None:
    """Scale the exits so far by (1 - exp(-x)) / x, where x is the step times the sum of their source's rates.

    Travel counts in that sum, but keeps its own pace.
    """
    graph, derivatives = equations.graph, equations.derivatives
    step, rates = graph.step_length, list(equations.travel_rates)
    for channel in equations.channels:
        if channel.source is not None:
            rates[channel.source] += channel.rate or channel.flux.safe_divide(graph.state(channel.source))
    for position, channel in enumerate(equations.channels):
        if channel.source is None:
            continue
        hazard = step * rates[channel.source]
        leaving = graph.number(1) - graph.apply("exp", graph.zero - hazard)
        factor = graph.apply(
            "if", graph.apply("<", hazard, SERIES_BELOW), graph.number(1) - hazard / 2, leaving / hazard
        )
        equations.channels[position] = replace(channel, flux=channel.flux * factor)
        held_back = channel.flux - channel.flux * factor
        derivatives[channel.source] += held_back
        if channel.target is not None:
            derivatives[channel.target] -= held_back
        if channel.counted:
            derivatives[equations.people_rows + channel.position] -= held_back
