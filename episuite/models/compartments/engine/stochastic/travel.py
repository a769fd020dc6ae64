"""Choosing where whole people go."""

from episuite.core.arrays import Array
from episuite.models.compartments.engine.stochastic.layout import Routes
from episuite.models.compartments.engine.stochastic.samplers import binomial
from episuite.models.compartments.runtime.switching import first_after
from episuite.native.kernel import routine
from episuite.native.random_streams import Stream, uniform


@routine
def send(routes: Routes, movement: int, cell: int, count: float, is_open: Array, stream: Stream, into: Array) -> None:
    """Add `count` people who leave `cell` to the cells of `into`, by the weights of the open destinations."""
    start, places, apart, closable = routes.movements[movement]
    origin = cell // apart % places
    sums, first = routes.shares[start + origin * places : start + (origin + 1) * places], cell - origin * apart
    # A few are quicker one by one. Those who pick a closed place, and crowds, are shared out place by place.
    left = count
    for _person in range(int(count) if count < 2 * places else 0):
        there = first + apart * first_after(sums, 0, places - 1, uniform(stream) * sums[-1])
        if not closable or is_open[there]:
            into[there] += 1
            left -= 1
    if not left:
        return
    remaining, last = 0.0, origin
    for place in range(places):
        weight = sums[place] - (sums[place - 1] if place else 0.0)
        if weight > 0 and (not closable or is_open[first + apart * place]):
            remaining, last = remaining + weight, place
    for place in range(last):
        weight = sums[place] - (sums[place - 1] if place else 0.0)
        if left and weight > 0 and (not closable or is_open[first + apart * place]):
            going = binomial(stream, left, weight / max(remaining, weight))
            into[first + apart * place] += going
            left, remaining = left - going, remaining - weight
    into[first + apart * last] += left
