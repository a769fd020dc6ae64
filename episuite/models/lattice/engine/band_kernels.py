"""The fast path: one step of a band of rows, on a periodic lattice with one resident per cell and contact in groups.

Cache blocking: a band goes through all its rounds while it is in the processor's cache. It needs nothing from other
bands, because it recomputes the moves of those in a halo of twice the radius. It is treated as a small periodic
lattice: what wraps around its top and bottom lands too far from its own rows to matter.
"""

from typing import NamedTuple

import numpy as np

from episuite.models.lattice.engine.grids import clear, compress, count_groups, fill_ghost_cells, fold_ghost_cells
from episuite.models.lattice.engine.layout import (
    AVOIDANCE,
    BLOCK,
    INFECTED,
    INFECTION,
    MOVEMENT,
    OTHERS,
    RECOVERED,
    SUSCEPTIBLE,
    TRANSITION,
    VACCINATED,
    Bytes,
    Counts,
    Rules,
    ThreadBuffers,
    Torus,
    UInt32s,
)
from episuite.models.lattice.engine.rng import bernoulli, random_bits, rng_key
from episuite.models.lattice.engine.transition_rules import apply_transitions, count_cases
from episuite.native.kernel import inline, kernel, routine

u32, u64, i64 = np.uint32, np.uint64, np.int64


class Band(NamedTuple):
    top: int
    height: int
    halo: int
    """0 if the band is the whole lattice."""
    offset: np.uint32
    """From a cell of the band's grids to its resident's RNG id: row times the grids' width, plus column."""
    period: np.uint32
    """Of RNG ids, for a halo that wraps around the lattice."""


@routine
def _fill_random(bits: UInt32s, cells: UInt32s, band: Band, key: np.uint64) -> None:
    for k in range(len(cells)):
        rng_id = u32(cells[k] + band.offset)
        bits[k] = random_bits(min(rng_id, u32(rng_id - band.period)), key)


@inline
def _destination(torus: Torus, cell: np.uint32, bits: np.uint32) -> np.uint32:
    slot = u64(bits) >> u64(torus.shift)
    return u32(cell + torus.jumps[u64(2) * slot + u64(bits > torus.cutoffs[slot])])


@routine
def _count_arrivals(torus: Torus, band: Band, cells: UInt32s, key: np.uint64, bits: UInt32s, counter: Bytes) -> None:
    for start in range(0, len(cells), BLOCK):
        block = cells[start : start + BLOCK]
        _fill_random(bits, block, band, key)
        for k in range(len(block)):
            counter[_destination(torus, block[k], bits[k])] += 1


@routine
def _list_movers(torus: Torus, band: Band, buffers: ThreadBuffers, states: Bytes, with_groups: bool) -> None:
    """List only those whose moves matter: unless groups are counted, the infected and the susceptible near them."""
    size, radius, rows, width = torus.size, torus.radius, band.height + 2 * band.halo, torus.size + 2 * torus.radius
    distances, positions = buffers.distances, buffers.positions
    # These casts keep numba from compiling `compress` again for each literal.
    state_s, state_i, state_r = int(i64(SUSCEPTIBLE)), int(i64(INFECTED)), int(i64(RECOVERED))
    one, three = int(i64(1)), int(i64(3))
    susceptible = infected = others = int(i64(0))
    for row in range(rows):
        start, base, earlier = (band.top - band.halo + row) % size * size, (row + radius) * width + radius, infected
        infected = compress(
            buffers.people[INFECTED], infected, states[start : start + size], state_i, one, base, positions
        )
        distances[row] = 0 if infected > earlier else 2 * radius + 1
    for sweep in range(1, 2 * rows):
        down, up = sweep % rows, rows - 1 - sweep % rows
        distances[down] = min(distances[down], distances[(down - 1) % rows] + 1)
        distances[up] = min(distances[up], distances[(up + 1) % rows] + 1)
    for row in range(max(0, band.halo - radius), min(rows, band.halo + band.height + radius)):
        start, base = (band.top - band.halo + row) % size * size, (row + radius) * width + radius
        cells = states[start : start + size]
        if band.halo <= row < band.halo + band.height and distances[row] <= 2 * radius:
            susceptible = compress(buffers.people[SUSCEPTIBLE], susceptible, cells, state_s, one, base, positions)
        elif with_groups:
            others = compress(buffers.people[OTHERS], others, cells, state_s, one, base, positions)
        if with_groups:
            others = compress(buffers.people[OTHERS], others, cells, state_r, three, base, positions)
    buffers.lengths[SUSCEPTIBLE], buffers.lengths[INFECTED], buffers.lengths[OTHERS] = susceptible, infected, others
    for k in range(susceptible):
        buffers.exposures[k] = 0


@routine
def _expose(
    rules: Rules,
    torus: Torus,
    band: Band,
    buffers: ThreadBuffers,
    move_key: np.uint64,
    avoid_key: np.uint64,
    with_groups: bool,
) -> None:
    cells, infectious, present = (
        buffers.people[SUSCEPTIBLE, : buffers.lengths[SUSCEPTIBLE]],
        buffers.infectious,
        buffers.present,
    )
    bits, avoid_bits = buffers.bits[:BLOCK], buffers.bits[BLOCK:]
    for start in range(0, len(cells), BLOCK):
        block, exposures = cells[start : start + BLOCK], buffers.exposures[start:]
        _fill_random(bits, block, band, move_key)
        for k in range(len(block)):
            bits[k] = _destination(torus, block[k], bits[k])
        if rules.avoidance:
            _fill_random(avoid_bits, block, band, avoid_key)
            for k in range(len(block)):
                exposures[k] += infectious[bits[k]] * (not bernoulli(avoid_bits[k], rules.avoidance))
        else:
            for k in range(len(block)):
                exposures[k] += infectious[bits[k]]
        if with_groups:
            for k in range(len(block)):
                present[bits[k]] += 1


@routine
def _infect(
    rules: Rules, torus: Torus, band: Band, buffers: ThreadBuffers, after: Bytes, key: np.uint64, record: Counts
) -> None:
    cells, bits, max_exposures = (
        buffers.people[SUSCEPTIBLE, : buffers.lengths[SUSCEPTIBLE]],
        buffers.bits,
        len(rules.infection) - 1,
    )
    border, width = u64(2 * torus.radius), u64(torus.size + 2 * torus.radius)
    inverse = u64(2**40) // width + u64(1)  # division by multiplication, exact for ids below 2**27
    new_cases = vaccinated_too = 0
    for start in range(0, len(cells), BLOCK):
        block, exposures, count = cells[start : start + BLOCK], buffers.exposures[start:], u64(0)
        _fill_random(bits, block, band, key)
        for k in range(len(block)):
            infected = bernoulli(bits[k], rules.infection[min(u64(exposures[k]), u64(max_exposures))])
            bits[count] = block[k]
            count += u64(infected)
        for cell in bits[:count]:
            rng_id = u32(cell + band.offset)
            rng_id = min(rng_id, u32(rng_id - band.period))
            person = u64(rng_id) - (u64(rng_id) * inverse >> u64(40)) * border
            vaccinated_too += after[person] == VACCINATED
            after[person] = rules.state_on_infection
        new_cases += int(i64(count))
    count_cases(rules, record, new_cases, vaccinated_too)


@kernel
def advance_band(
    rules: Rules,
    torus: Torus,
    band: Band,
    buffers: ThreadBuffers,
    before: Bytes,
    after: Bytes,
    stream: np.uint64,
    step: int,
    first: int,
    last: int,
    with_groups: bool,
    pulse: np.uint32,
    record: Counts,
) -> None:
    """Rounds `first` to `last` of a step. The movers are listed before the first; states change after the last."""
    size, radius, rows, width = torus.size, torus.radius, band.height + 2 * band.halo, torus.size + 2 * torus.radius
    infectious, present = (
        buffers.infectious[: (rows + 2 * radius) * width],
        buffers.present[: (rows + 2 * radius) * width],
    )
    if first == 0:
        _list_movers(torus, band, buffers, before, with_groups)
    infected, others = (
        buffers.people[INFECTED, : buffers.lengths[INFECTED]],
        buffers.people[OTHERS, : buffers.lengths[OTHERS]],
    )
    for round_ in range(first, last if with_groups or buffers.lengths[SUSCEPTIBLE] else first):
        move_key = rng_key(stream, step, round_, MOVEMENT)
        if rules.infected_move or round_ == 0:
            clear(infectious)
            if rules.infected_move:
                _count_arrivals(torus, band, infected, move_key, buffers.bits, infectious)
            else:
                for cell in infected:
                    infectious[cell] = 1
            fold_ghost_cells(infectious, rows, size, radius)
            fill_ghost_cells(infectious, rows, size, radius)
        if with_groups:
            clear(present)
        _expose(rules, torus, band, buffers, move_key, rng_key(stream, step, round_, AVOIDANCE), with_groups)
        if with_groups:
            _count_arrivals(torus, band, others, move_key, buffers.bits, present)
            fold_ghost_cells(present, rows, size, radius)
            start = (radius + band.halo) * width
            for edge in range(start, start + band.height * width, width):  # so that no ghost cell is counted
                for k in range(radius):
                    present[edge + k] -= infectious[edge + k]
                    present[edge + radius + size + k] -= infectious[edge + radius + size + k]
            count_groups(present[start : start + band.height * width], infectious[start:], record)
    if last == rules.rounds:
        start, end = band.top * size, (band.top + band.height) * size
        apply_transitions(
            rules, before[start:end], after[start:end], start, rng_key(stream, step, 0, TRANSITION), pulse, record
        )
        _infect(rules, torus, band, buffers, after, rng_key(stream, step, 0, INFECTION), record)
