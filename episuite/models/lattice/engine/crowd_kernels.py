"""The general path: a round for any people, with any homes, on a lattice or a network. Counters have 32 bits."""

import math

import numpy as np

from episuite.models.lattice.engine.layout import (
    AVOIDING,
    AWAY,
    CATCHING,
    CHANGING,
    GATHERED,
    GROUPS,
    INFECTED,
    LARGEST_GROUP,
    MOVING,
    OUTINGS,
    PARTNERING,
    SHIFT,
    SUSCEPTIBLE,
    TURNS,
    USUAL,
    VACCINATED,
    Adjacency,
    Bytes,
    Counts,
    Routes,
    Rules,
    Words,
)
from episuite.models.lattice.engine.transitions import change_states, count_cases, happens, key_of, word_of
from episuite.native.kernel import inline, kernel, routine

u32, u64, i64 = np.uint32, np.uint64, np.int64


@inline
def _another(tag: np.uint32, key: np.uint64, attempt: int) -> np.uint32:
    return u32(word_of(tag, key_of(key, attempt, 0, MOVING)))


@inline
def _below(word: np.uint32, count: int) -> int:
    return int(i64(u64(word) * u64(count) >> u64(32)))


@inline
def _step(routes: Routes, table: int, shift: int, word: np.uint32, row: int, column: int) -> tuple[int, int]:
    slot = u64(table) + (u64(word) >> u64(shift))
    jump = i64(np.int32(routes.jumps[u64(2) * slot + u64(word > routes.limits[slot])]))
    across = i64(np.int16(jump))
    return int(row + ((jump - across) >> 16)), int(column + across)


@kernel
def place_on_lattice(
    routes: Routes,
    homes: Words,
    tags: Words,
    states: Bytes,
    infected_move: bool,
    stream: np.uint64,
    step: int,
    round_: int,
    places: Words,
) -> None:
    size, key = routes.size, key_of(stream, step, round_, MOVING)
    for person in range(len(homes)):  # on its own, this loop runs in vectors
        places[person] = word_of(tags[person], key)
    row = row_start = shift = usual = 0
    zone, resting = -1, False
    for person in range(len(homes)):
        home = homes[person]
        if not 0 <= i64(home) - row_start < size:
            row = home // size
            row_start = row * size
        if routes.zone_of[home] != zone:
            zone = routes.zone_of[home]
            shift, usual = routes.zones[zone, SHIFT], routes.zones[zone, USUAL]
            resting = round_ >= routes.zones[zone, OUTINGS]
        column, attempt = home - row_start, 0
        y, x = _step(routes, usual, shift, places[person], row, column)
        while u64(y) >= u64(size) or u64(x) >= u64(size):
            if routes.periodic:
                y, x = y + size * ((y < 0) - (y >= size)), x + size * ((x < 0) - (x >= size))
            else:  # drawing again until the cell exists keeps the proportions among those that do
                attempt += 1
                y, x = _step(routes, routes.zones[zone, AWAY], shift, _another(tags[person], key, attempt), row, column)
        places[person] = home if resting else y * size + x
    if not infected_move:
        for person in range(len(homes)):
            home, place = homes[person], places[person]
            places[person] = home if states[person] == INFECTED else place


@routine
def _search(web: Adjacency, node: int, radius: int, queue: Words, seen: Bytes) -> tuple[int, int, int]:
    """Breadth first, up to `radius` links away. Returns the farthest layer found, and where it is in `queue`."""
    queue[0], seen[node] = node, 1
    depth, start, end = 0, 0, 1
    while depth < radius:
        count = end
        for member in queue[start:end]:
            for neighbour in web.neighbours[web.starts[member] : web.starts[member + 1]]:
                queue[count] = neighbour
                count += 1 - seen[neighbour]
                seen[neighbour] = 1
        if count == end:
            break
        depth, start, end = depth + 1, end, count
    for member in queue[:end]:
        seen[member] = 0
    return depth, start, end


@kernel
def survey(web: Adjacency, first: int, last: int, radius: int, queue: Words, seen: Bytes, reach: Counts) -> None:
    """For each node: how many layers it has within reach, and how many nodes are in them."""
    for node in range(first, last):
        depth, _start, end = _search(web, node, radius, queue, seen)
        reach[node, 0], reach[node, 1] = depth, end - 1


@kernel
def place_on_network(
    web: Adjacency,
    reach: Counts,
    radius: int,
    fidelity: float,
    homes: Words,
    states: Bytes,
    infected_move: bool,
    stream: np.uint64,
    step: int,
    round_: int,
    queue: Words,
    seen: Bytes,
    places: Words,
) -> None:
    """The layer is drawn first, so the search goes no farther than it must, and no distances are stored."""
    key = key_of(stream, step, round_, MOVING)
    for person in range(len(homes)):
        node = places[person] = homes[person]
        depth, within = reach[node, 0], reach[node, 1]
        if depth == 0 or (states[person] == INFECTED and not infected_move):
            continue
        if word_of(node, key) / 2**32 < fidelity / (fidelity + within):
            continue
        layer = 1
        left = _below(_another(node, key, 1), depth * (2 * radius + 1 - depth) // 2) if depth > 1 else 0
        while left >= radius + 1 - layer:
            left -= radius + 1 - layer
            layer += 1
        word = _another(node, key, 2)
        if layer == 1:
            start, end = i64(web.starts[node]), i64(web.starts[node + 1])
            places[person] = web.neighbours[start + _below(word, int(end - start))]
        else:
            _depth, first, last = _search(web, int(i64(node)), layer, queue, seen)
            places[person] = queue[first + _below(word, last - first)]


@kernel
def meet(
    rules: Rules,
    states: Bytes,
    homes: Words,
    tags: Words,
    places: Words,
    starts: Words,
    stream: np.uint64,
    step: int,
    round_: int,
    measured: bool,
    infectious: Words,
    present: Words,
    meetings: Words,
    tally: Counts,
) -> None:
    """Add a round's meetings. In groups, unless `starts` gives each cell's first resident, to pick partners from.

    Each pair then counts as a group of two, and whoever is in none as a group of one. `places` is used up.
    For groups, `infectious` and `present` may be one array.
    """
    people = len(states)
    for k in range(len(present)):
        infectious[k] = present[k] = 0
    if len(starts):
        key, pairs = key_of(stream, step, round_, PARTNERING), 0
        for person in range(people):
            cell = places[person]
            residents = i64(starts[cell + 1]) - i64(starts[cell])
            if residents and cell != homes[person]:
                partner = starts[cell] + _below(word_of(tags[person], key), int(residents))
                infectious[person] += states[partner] == INFECTED
                infectious[partner] += states[person] == INFECTED
                present[person] = present[partner] = 1
                pairs += 1
            places[person] = person  # where this person's exposure is counted
        if measured:
            alone = people
            for person in range(people):
                alone -= present[person]
            tally[GROUPS] += alone
            tally[GROUPS + 1] += pairs
            tally[GATHERED] += alone + 2 * pairs
    else:
        if measured:
            for person in range(people):
                present[places[person]] += 1
            for cell in range(len(present)):
                size, present[cell] = int(i64(present[cell])), 0
                tally[GROUPS + max(1, min(size, LARGEST_GROUP)) - 1] += size > 0
            tally[GATHERED] += people
        for person in range(people):
            infectious[places[person]] += states[person] == INFECTED
    tally[TURNS] += people * measured
    key = key_of(stream, step, round_, AVOIDING)
    for person in range(people):
        places[person] = infectious[places[person]]
    for person in range(people):  # apart from the look-up, this runs in vectors
        exposure = places[person]
        meetings[person] += u32(0) if happens(word_of(tags[person], key), rules.avoidance) else exposure


@kernel
def conclude(
    rules: Rules,
    before: Bytes,
    after: Bytes,
    tags: Words,
    meetings: Words,
    stream: np.uint64,
    step: int,
    pulse: np.uint32,
    tally: Counts,
) -> None:
    """The changes of state that end a step."""
    change_states(rules, before, after, int(i64(0)), key_of(stream, step, 0, CHANGING), pulse, tally)
    key, caught, too_late = key_of(stream, step, 0, CATCHING), 0, 0
    for person in range(len(before)):
        met = i64(meetings[person]) * (before[person] == SUSCEPTIBLE)
        chance = rules.infection[met] if met < len(rules.infection) else u32(-math.expm1(-rules.k * met) * 2**31)
        catches = happens(word_of(tags[person], key), chance)
        caught += catches
        too_late += catches & (after[person] == VACCINATED)
        after[person] = rules.caught_state if catches else after[person]
    count_cases(rules, tally, caught, too_late)
