"""The fast path: a step of one band of rows, on a periodic lattice with one resident to a cell, who meet in groups.

A band goes through all its rounds while it is in the processor's cache. It needs nothing from other bands, because it
works out for itself the moves of those in a halo of twice the reach. It is treated as a small periodic lattice: what
wraps around its top and bottom lands too far from its own rows to matter.
"""

from typing import NamedTuple

import numpy as np

from episuite.models.lattice.engine.grids import append, clear, count_groups, mirror, wrap
from episuite.models.lattice.engine.layout import (
    AVOIDING,
    BLOCK,
    CATCHING,
    CHANGING,
    INFECTED,
    MOVING,
    OTHERS,
    RECOVERED,
    SUSCEPTIBLE,
    VACCINATED,
    Bytes,
    Counts,
    Rules,
    ThreadBuffers,
    Torus,
    Words,
)
from episuite.models.lattice.engine.transitions import change_states, count_cases, happens, key_of, word_of
from episuite.native.kernel import inline, kernel, routine

u32, u64, i64 = np.uint32, np.uint64, np.int64


class Band(NamedTuple):
    top: int
    height: int
    halo: int
    """0 if the band is the whole lattice."""
    offset: np.uint32
    """From a cell of the band's grids to its resident's tag: row times the grids' width, plus column."""
    period: np.uint32
    """Of tags, for a halo that reaches around the lattice."""


@routine
def _draw(words: Words, cells: Words, band: Band, key: np.uint64) -> None:
    for k in range(len(cells)):
        tag = u32(cells[k] + band.offset)
        words[k] = word_of(min(tag, u32(tag - band.period)), key)


@inline
def _destination(torus: Torus, cell: np.uint32, word: np.uint32) -> np.uint32:
    slot = u64(word) >> u64(torus.shift)
    return u32(cell + torus.jumps[u64(2) * slot + u64(word > torus.limits[slot])])


@routine
def _send(torus: Torus, band: Band, cells: Words, key: np.uint64, words: Words, counter: Bytes) -> None:
    for start in range(0, len(cells), BLOCK):
        block = cells[start : start + BLOCK]
        _draw(words, block, band, key)
        for k in range(len(block)):
            counter[_destination(torus, block[k], words[k])] += 1


@routine
def _take_census(torus: Torus, band: Band, bench: ThreadBuffers, states: Bytes, measured: bool) -> None:
    """List only those whose moves matter: unless groups are counted, the infected and the susceptible near them."""
    size, radius, rows, width = torus.size, torus.radius, band.height + 2 * band.halo, torus.size + 2 * torus.radius
    distances, positions = bench.distances, bench.positions
    # These casts keep numba from compiling `append` again for each literal.
    well, ill, immune = int(i64(SUSCEPTIBLE)), int(i64(INFECTED)), int(i64(RECOVERED))
    one, three = int(i64(1)), int(i64(3))
    susceptible = infected = others = int(i64(0))
    for row in range(rows):
        start, base, earlier = (band.top - band.halo + row) % size * size, (row + radius) * width + radius, infected
        infected = append(bench.people[INFECTED], infected, states[start : start + size], ill, one, base, positions)
        distances[row] = 0 if infected > earlier else 2 * radius + 1
    for turn in range(1, 2 * rows):
        down, up = turn % rows, rows - 1 - turn % rows
        distances[down] = min(distances[down], distances[(down - 1) % rows] + 1)
        distances[up] = min(distances[up], distances[(up + 1) % rows] + 1)
    for row in range(max(0, band.halo - radius), min(rows, band.halo + band.height + radius)):
        start, base = (band.top - band.halo + row) % size * size, (row + radius) * width + radius
        cells = states[start : start + size]
        if band.halo <= row < band.halo + band.height and distances[row] <= 2 * radius:
            susceptible = append(bench.people[SUSCEPTIBLE], susceptible, cells, well, one, base, positions)
        elif measured:
            others = append(bench.people[OTHERS], others, cells, well, one, base, positions)
        if measured:
            others = append(bench.people[OTHERS], others, cells, immune, three, base, positions)
    bench.listed[SUSCEPTIBLE], bench.listed[INFECTED], bench.listed[OTHERS] = susceptible, infected, others
    for k in range(susceptible):
        bench.meetings[k] = 0


@routine
def _expose(
    rules: Rules, torus: Torus, band: Band, bench: ThreadBuffers, moving: np.uint64, avoiding: np.uint64, measured: bool
) -> None:
    cells, infectious, present = bench.people[SUSCEPTIBLE, : bench.listed[SUSCEPTIBLE]], bench.infectious, bench.present
    words, escapes = bench.words[:BLOCK], bench.words[BLOCK:]
    for start in range(0, len(cells), BLOCK):
        block, meetings = cells[start : start + BLOCK], bench.meetings[start:]
        _draw(words, block, band, moving)
        for k in range(len(block)):
            words[k] = _destination(torus, block[k], words[k])
        if rules.avoidance:
            _draw(escapes, block, band, avoiding)
            for k in range(len(block)):
                meetings[k] += infectious[words[k]] * (not happens(escapes[k], rules.avoidance))
        else:
            for k in range(len(block)):
                meetings[k] += infectious[words[k]]
        if measured:
            for k in range(len(block)):
                present[words[k]] += 1


@routine
def _infect(
    rules: Rules, torus: Torus, band: Band, bench: ThreadBuffers, after: Bytes, key: np.uint64, tally: Counts
) -> None:
    cells, words, most = bench.people[SUSCEPTIBLE, : bench.listed[SUSCEPTIBLE]], bench.words, len(rules.infection) - 1
    border, width = u64(2 * torus.radius), u64(torus.size + 2 * torus.radius)
    inverse = u64(2**40) // width + u64(1)  # dividing by multiplying is exact for tags below 2**27
    caught = too_late = 0
    for start in range(0, len(cells), BLOCK):
        block, meetings, count = cells[start : start + BLOCK], bench.meetings[start:], u64(0)
        _draw(words, block, band, key)
        for k in range(len(block)):
            catches = happens(words[k], rules.infection[min(u64(meetings[k]), u64(most))])
            words[count] = block[k]
            count += u64(catches)
        for cell in words[:count]:
            tag = u32(cell + band.offset)
            tag = min(tag, u32(tag - band.period))
            person = u64(tag) - (u64(tag) * inverse >> u64(40)) * border
            too_late += after[person] == VACCINATED
            after[person] = rules.caught_state
        caught += int(i64(count))
    count_cases(rules, tally, caught, too_late)


@kernel
def advance_band(
    rules: Rules,
    torus: Torus,
    band: Band,
    bench: ThreadBuffers,
    before: Bytes,
    after: Bytes,
    stream: np.uint64,
    step: int,
    first: int,
    last: int,
    measured: bool,
    pulse: np.uint32,
    tally: Counts,
) -> None:
    """Rounds `first` to `last` of a step. The first begins with a census; after the last, states change."""
    size, radius, rows, width = torus.size, torus.radius, band.height + 2 * band.halo, torus.size + 2 * torus.radius
    infectious, present = bench.infectious[: (rows + 2 * radius) * width], bench.present[: (rows + 2 * radius) * width]
    if first == 0:
        _take_census(torus, band, bench, before, measured)
    infected, others = bench.people[INFECTED, : bench.listed[INFECTED]], bench.people[OTHERS, : bench.listed[OTHERS]]
    for round_ in range(first, last if measured or bench.listed[SUSCEPTIBLE] else first):
        moving = key_of(stream, step, round_, MOVING)
        if rules.infected_move or round_ == 0:
            clear(infectious)
            if rules.infected_move:
                _send(torus, band, infected, moving, bench.words, infectious)
            else:
                for cell in infected:
                    infectious[cell] = 1
            wrap(infectious, rows, size, radius)
            mirror(infectious, rows, size, radius)
        if measured:
            clear(present)
        _expose(rules, torus, band, bench, moving, key_of(stream, step, round_, AVOIDING), measured)
        if measured:
            _send(torus, band, others, moving, bench.words, present)
            wrap(present, rows, size, radius)
            start = (radius + band.halo) * width
            for edge in range(start, start + band.height * width, width):  # so that no mirrored cell is counted
                for k in range(radius):
                    present[edge + k] -= infectious[edge + k]
                    present[edge + radius + size + k] -= infectious[edge + radius + size + k]
            count_groups(present[start : start + band.height * width], infectious[start:], tally)
    if last == rules.rounds:
        start, end = band.top * size, (band.top + band.height) * size
        change_states(
            rules, before[start:end], after[start:end], start, key_of(stream, step, 0, CHANGING), pulse, tally
        )
        _infect(rules, torus, band, bench, after, key_of(stream, step, 0, CATCHING), tally)
