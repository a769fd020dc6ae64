"""The general path: one round for any population, on a lattice or a network. Counters have 32 bits."""

import math

import numpy as np

from episuite.models.lattice.engine.layout import (
    AVOIDANCE,
    AWAY_TABLE,
    GROUP_MEMBERS,
    GROUPS,
    INFECTED,
    INFECTION,
    MAX_GROUP_SIZE,
    MOVEMENT,
    MOVES,
    PAIRING,
    PERSON_ROUNDS,
    SHIFT,
    SUSCEPTIBLE,
    TABLE,
    TRANSITION,
    VACCINATED,
    Adjacency,
    Bytes,
    Counts,
    MovementTables,
    Rules,
    UInt32s,
)
from episuite.models.lattice.engine.rng import bernoulli, random_bits, rng_key
from episuite.models.lattice.engine.transition_rules import apply_transitions, count_cases
from episuite.native.kernel import inline, kernel, routine

u32, u64, i64 = np.uint32, np.uint64, np.int64


@inline
def _redraw(rng_id: np.uint32, key: np.uint64, attempt: int) -> np.uint32:
    return u32(random_bits(rng_id, rng_key(key, attempt, 0, MOVEMENT)))


@inline
def _random_below(bits: np.uint32, count: int) -> int:
    return int(i64(u64(bits) * u64(count) >> u64(32)))


@inline
def _sample_move(
    tables: MovementTables, table: int, shift: int, bits: np.uint32, row: int, column: int
) -> tuple[int, int]:
    slot = u64(table) + (u64(bits) >> u64(shift))
    jump = i64(np.int32(tables.jumps[u64(2) * slot + u64(bits > tables.cutoffs[slot])]))
    dx = i64(np.int16(jump))
    return int(row + ((jump - dx) >> 16)), int(column + dx)


@kernel
def move_on_lattice(
    tables: MovementTables,
    homes: UInt32s,
    rng_ids: UInt32s,
    states: Bytes,
    infected_move: bool,
    stream: np.uint64,
    step: int,
    round_: int,
    destinations: UInt32s,
) -> None:
    size, key = tables.size, rng_key(stream, step, round_, MOVEMENT)
    for person in range(len(homes)):  # on its own, this loop vectorises
        destinations[person] = random_bits(rng_ids[person], key)
    row = row_start = shift = table = 0
    zone, stays_home = -1, False
    for person in range(len(homes)):
        home = homes[person]
        if not 0 <= i64(home) - row_start < size:
            row = home // size
            row_start = row * size
        if tables.zone_of[home] != zone:
            zone = tables.zone_of[home]
            shift, table = tables.zones[zone, SHIFT], tables.zones[zone, TABLE]
            stays_home = round_ >= tables.zones[zone, MOVES]
        column, attempt = home - row_start, 0
        y, x = _sample_move(tables, table, shift, destinations[person], row, column)
        while u64(y) >= u64(size) or u64(x) >= u64(size):
            if tables.periodic:
                y, x = y + size * ((y < 0) - (y >= size)), x + size * ((x < 0) - (x >= size))
            else:  # rejection sampling keeps the proportions among the cells that exist
                attempt += 1
                y, x = _sample_move(
                    tables, tables.zones[zone, AWAY_TABLE], shift, _redraw(rng_ids[person], key, attempt), row, column
                )
        destinations[person] = home if stays_home else y * size + x
    if not infected_move:
        for person in range(len(homes)):
            home, destination = homes[person], destinations[person]
            destinations[person] = home if states[person] == INFECTED else destination


@routine
def _breadth_first(
    adjacency: Adjacency, node: int, radius: int, queue: UInt32s, visited: Bytes
) -> tuple[int, int, int]:
    """Search up to `radius` edges away. Returns the deepest layer found, and its start and end in `queue`."""
    queue[0], visited[node] = node, 1
    depth, start, end = 0, 0, 1
    while depth < radius:
        count = end
        for member in queue[start:end]:
            for neighbour in adjacency.indices[adjacency.indptr[member] : adjacency.indptr[member + 1]]:
                queue[count] = neighbour
                count += 1 - visited[neighbour]
                visited[neighbour] = 1
        if count == end:
            break
        depth, start, end = depth + 1, end, count
    for member in queue[:end]:
        visited[member] = 0
    return depth, start, end


@kernel
def measure_reach(
    adjacency: Adjacency, first: int, last: int, radius: int, queue: UInt32s, visited: Bytes, reach: Counts
) -> None:
    """For each node: how many layers it has within reach, and how many nodes are in them."""
    for node in range(first, last):
        depth, _start, end = _breadth_first(adjacency, node, radius, queue, visited)
        reach[node, 0], reach[node, 1] = depth, end - 1


@kernel
def move_on_network(
    adjacency: Adjacency,
    reach: Counts,
    radius: int,
    fidelity: float,
    homes: UInt32s,
    states: Bytes,
    infected_move: bool,
    stream: np.uint64,
    step: int,
    round_: int,
    queue: UInt32s,
    visited: Bytes,
    destinations: UInt32s,
) -> None:
    """The layer is drawn first, so the search goes no farther than it must, and no distances are stored."""
    key = rng_key(stream, step, round_, MOVEMENT)
    for person in range(len(homes)):
        node = destinations[person] = homes[person]
        depth, reachable = reach[node, 0], reach[node, 1]
        if depth == 0 or (states[person] == INFECTED and not infected_move):
            continue
        if random_bits(node, key) / 2**32 < fidelity / (fidelity + reachable):
            continue
        layer = 1
        remainder = _random_below(_redraw(node, key, 1), depth * (2 * radius + 1 - depth) // 2) if depth > 1 else 0
        while remainder >= radius + 1 - layer:
            remainder -= radius + 1 - layer
            layer += 1
        bits = _redraw(node, key, 2)
        if layer == 1:
            start, end = i64(adjacency.indptr[node]), i64(adjacency.indptr[node + 1])
            destinations[person] = adjacency.indices[start + _random_below(bits, int(end - start))]
        else:
            _depth, first, last = _breadth_first(adjacency, int(i64(node)), layer, queue, visited)
            destinations[person] = queue[first + _random_below(bits, last - first)]


@kernel
def count_exposures(
    rules: Rules,
    states: Bytes,
    homes: UInt32s,
    rng_ids: UInt32s,
    destinations: UInt32s,
    starts: UInt32s,
    stream: np.uint64,
    step: int,
    round_: int,
    with_groups: bool,
    infectious: UInt32s,
    present: UInt32s,
    exposures: UInt32s,
    record: Counts,
) -> None:
    """Add a round's exposures. Contact is in groups, or in pairs if `starts` gives each cell's first resident.

    Each pair counts as a group of two, and whoever is in none as a group of one. `destinations` is overwritten. For
    groups, `infectious` and `present` may be one array.
    """
    people = len(states)
    for k in range(len(present)):
        infectious[k] = present[k] = 0
    if len(starts):
        key, pairs = rng_key(stream, step, round_, PAIRING), 0
        for person in range(people):
            cell = destinations[person]
            residents = i64(starts[cell + 1]) - i64(starts[cell])
            if residents and cell != homes[person]:
                partner = starts[cell] + _random_below(random_bits(rng_ids[person], key), int(residents))
                infectious[person] += states[partner] == INFECTED
                infectious[partner] += states[person] == INFECTED
                present[person] = present[partner] = 1
                pairs += 1
            destinations[person] = person  # where this person's exposure is counted
        if with_groups:
            alone = people
            for person in range(people):
                alone -= present[person]
            record[GROUPS] += alone
            record[GROUPS + 1] += pairs
            record[GROUP_MEMBERS] += alone + 2 * pairs
    else:
        if with_groups:
            for person in range(people):
                present[destinations[person]] += 1
            for cell in range(len(present)):
                size, present[cell] = int(i64(present[cell])), 0
                record[GROUPS + max(1, min(size, MAX_GROUP_SIZE)) - 1] += size > 0
            record[GROUP_MEMBERS] += people
        for person in range(people):
            infectious[destinations[person]] += states[person] == INFECTED
    record[PERSON_ROUNDS] += people * with_groups
    key = rng_key(stream, step, round_, AVOIDANCE)
    for person in range(people):
        destinations[person] = infectious[destinations[person]]
    for person in range(people):  # with the gather in a loop of its own, this one vectorises
        exposure = destinations[person]
        exposures[person] += u32(0) if bernoulli(random_bits(rng_ids[person], key), rules.avoidance) else exposure


@kernel
def finish_step(
    rules: Rules,
    before: Bytes,
    after: Bytes,
    rng_ids: UInt32s,
    exposures: UInt32s,
    stream: np.uint64,
    step: int,
    pulse: np.uint32,
    record: Counts,
) -> None:
    """The transitions and infections that end a step."""
    apply_transitions(rules, before, after, int(i64(0)), rng_key(stream, step, 0, TRANSITION), pulse, record)
    key, new_cases, vaccinated_too = rng_key(stream, step, 0, INFECTION), 0, 0
    for person in range(len(before)):
        exposure = i64(exposures[person]) * (before[person] == SUSCEPTIBLE)
        probability = (
            rules.infection[exposure]
            if exposure < len(rules.infection)
            else u32(-math.expm1(-rules.k * exposure) * 2**31)
        )
        infected = bernoulli(random_bits(rng_ids[person], key), probability)
        new_cases += infected
        vaccinated_too += infected & (after[person] == VACCINATED)
        after[person] = rules.state_on_infection if infected else after[person]
    count_cases(rules, record, new_cases, vaccinated_too)
