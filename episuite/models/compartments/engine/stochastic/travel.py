"""Sampling the destinations of whole people who move."""

from episuite.core.arrays import Array
from episuite.models.compartments.engine.stochastic.layout import ChannelTables
from episuite.models.compartments.engine.stochastic.samplers import binomial
from episuite.models.compartments.runtime.switching import bisect_right
from episuite.native.kernel import routine
from episuite.native.random_streams import Rng, uniform


@routine
def distribute_travellers(
    tables: ChannelTables, movement: int, cell: int, count: float, is_open: Array, rng: Rng, into: Array
) -> None:
    """Add `count` people who leave `cell` to the cells of `into`, by the weights of the open destinations."""
    start, places, stride, closable = tables.movements[movement]
    origin = cell // stride % places
    cumulative, first = (
        tables.cumulative_weights[start + origin * places : start + (origin + 1) * places],
        cell - origin * stride,
    )
    # A few are quicker one by one, by inversion. Crowds, and those who pick a closed place, get a multinomial draw.
    left = count
    for _person in range(int(count) if count < 2 * places else 0):
        destination = first + stride * bisect_right(cumulative, 0, places - 1, uniform(rng) * cumulative[-1])
        if not closable or is_open[destination]:
            into[destination] += 1
            left -= 1
    if not left:
        return
    remaining, last = 0.0, origin
    for place in range(places):
        weight = cumulative[place] - (cumulative[place - 1] if place else 0.0)
        if weight > 0 and (not closable or is_open[first + stride * place]):
            remaining, last = remaining + weight, place
    for place in range(last):
        weight = cumulative[place] - (cumulative[place - 1] if place else 0.0)
        if left and weight > 0 and (not closable or is_open[first + stride * place]):
            going = binomial(rng, left, weight / max(remaining, weight))
            into[first + stride * place] += going
            left, remaining = left - going, remaining - weight
    into[first + stride * last] += left
