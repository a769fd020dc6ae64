"""The automaton's rounds and steps.

A random word is a hash of (run, step, round, purpose, cell), not the next of a sequence. So hashes vectorise,
those whose moves do not matter can be skipped, and a run can resume from any picture of it, all without
changing a result.
"""

import numpy as np

from episuite.engines.kernel import inline, kernel, routine
from episuite.engines.lattice.layout import (
    BLOCK,
    CURED,
    DIED,
    GROUPS,
    INFECTED,
    LARGEST_GROUP,
    LISTED,
    NEW_CASES,
    RECOVERED,
    ROUND,
    STEP,
    SUSCEPTIBLE,
    Board,
    Bytes,
    Counts,
    Rules,
    Words,
)

u32, u64 = np.uint32, np.uint64
MOVING, AVOIDING, CHANGING = range(3)


@inline
def _key(stream: np.uint64, step: int, round_: int, purpose: int) -> np.uint64:
    """The output of SplitMix64 (Steele, Lea and Flood 2014) at a position of its own."""
    z = stream + u64((step << 16 | round_) << 2 | purpose) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@routine
def draw(words: Words, cells: Words, key: np.uint64) -> None:
    """Wellons's triple32 mixer, with half of the key entering before it and half inside."""
    low, high = u32(key), u32(key >> u64(32))
    for k in range(len(cells)):
        x = u32(cells[k] + low)
        x = u32(u32(x ^ (x >> u32(17))) * u32(0xED5AD4BB))
        x = u32(u32(x ^ (x >> u32(11))) * u32(0xAC4C1B51) + high)
        x = u32(u32(x ^ (x >> u32(15))) * u32(0x31848BAB))
        words[k] = x ^ (x >> u32(14))


@inline
def _destination(rules: Rules, cell: np.uint32, word: np.uint32) -> np.uint32:
    slot = u64(word) >> u64(rules.shift)
    return u32(cell + rules.jumps[u64(2) * slot + u64(word > rules.limits[slot])])


@routine
def _send(rules: Rules, cells: Words, key: np.uint64, words: Words, counter: Bytes) -> None:
    for start in range(0, len(cells), BLOCK):
        block = cells[start : start + BLOCK]
        draw(words, block, key)
        for k in range(len(block)):
            counter[_destination(rules, block[k], words[k])] += 1


@inline
def _pour(source: Bytes, target: Bytes) -> None:
    for k in range(len(source)):
        target[k] += source[k]
        source[k] = 0


@inline
def _copy(source: Bytes, target: Bytes) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@routine
def _wrap(grid: Bytes, size: int, radius: int) -> None:
    """Move what was counted on the border to the cells that it stands for."""
    width = size + 2 * radius
    band = radius * width
    _pour(grid[:band], grid[size * width :])
    _pour(grid[size * width + band :], grid[band:])
    for start in range(band, band + size * width, width):
        row = grid[start : start + width]
        _pour(row[:radius], row[size:])
        _pour(row[size + radius :], row[radius:])


@routine
def _mirror(grid: Bytes, size: int, radius: int) -> None:
    """Make the border show the cells that it stands for."""
    width = size + 2 * radius
    band = radius * width
    for start in range(band, band + size * width, width):
        row = grid[start : start + width]
        _copy(row[size : size + radius], row)
        _copy(row[radius : 2 * radius], row[size + radius :])
    _copy(grid[size * width : size * width + band], grid)
    _copy(grid[band : 2 * band], grid[size * width + band :])


@routine
def _expose(rules: Rules, board: Board, moving: np.uint64, avoiding: np.uint64, measured: bool) -> None:
    cells, infectious, present = (
        board.people[SUSCEPTIBLE, : board.cursor[LISTED + SUSCEPTIBLE]],
        board.infectious,
        board.present,
    )
    words, escapes = board.words[:BLOCK], board.words[BLOCK:]
    for start in range(0, len(cells), BLOCK):
        block, meetings = cells[start : start + BLOCK], board.meetings[start:]
        draw(words, block, moving)
        for k in range(len(block)):
            words[k] = _destination(rules, block[k], words[k])
        if rules.avoidance:
            draw(escapes, block, avoiding)
            for k in range(len(block)):
                meetings[k] += infectious[words[k]] * (escapes[k] >= rules.avoidance)
        else:
            for k in range(len(block)):
                meetings[k] += infectious[words[k]]
        if measured:
            for k in range(len(block)):
                present[words[k]] += 1


@routine
def _count_groups(present: Bytes, people: int, sizes: Counts) -> None:
    """One vectorised pass for each size is quicker than one histogram: few sizes occur."""
    for size in range(1, 256):
        groups = 0
        for start in range(0, len(present), 2**15):
            block, found = present[start : start + 2**15], np.uint16(0)
            for k in range(len(block)):
                found = np.uint16(found + (block[k] == np.uint8(size)))
            groups += int(found)
        sizes[min(size, LARGEST_GROUP) - 1] += groups
        people -= size * groups
        if people == 0:
            return


@routine
def _round(rules: Rules, board: Board, stream: np.uint64, measured: bool, record: Counts) -> None:
    step, round_ = board.cursor[STEP], board.cursor[ROUND]
    moving = _key(stream, step, round_, MOVING)
    if rules.infected_move or round_ == 0:
        board.infectious[:] = 0
        if rules.infected_move:
            _send(
                rules, board.people[INFECTED, : board.cursor[LISTED + INFECTED]], moving, board.words, board.infectious
            )
        else:
            for cell in board.people[INFECTED, : board.cursor[LISTED + INFECTED]]:
                board.infectious[cell] = 1
        _wrap(board.infectious, rules.size, rules.radius)
        _mirror(board.infectious, rules.size, rules.radius)
    if measured:
        board.present[:] = 0
    _expose(rules, board, moving, _key(stream, step, round_, AVOIDING), measured)
    if measured:
        _send(rules, board.people[RECOVERED, : board.cursor[LISTED + RECOVERED]], moving, board.words, board.present)
        _wrap(board.present, rules.size, rules.radius)
        width = rules.size + 2 * rules.radius
        for row in range(rules.radius, rules.radius + rules.size):
            start = row * width + rules.radius
            present, infectious = board.present[start : start + rules.size], board.infectious[start:]
            for k in range(len(present)):
                present[k] += infectious[k]
        _count_groups(board.present, rules.size**2, record[GROUPS:])


@routine
def _change_states(rules: Rules, board: Board, key: np.uint64, record: Counts) -> None:
    states, words, most = board.states, board.words, len(rules.infection) - 1
    caught = cured = removed = 0
    for state in (SUSCEPTIBLE, INFECTED, RECOVERED):
        cells = board.people[state, : board.cursor[LISTED + state]]
        for start in range(0, len(cells), BLOCK):
            block, meetings = cells[start : start + BLOCK], board.meetings[start:]
            draw(words, block, key)
            if state == SUSCEPTIBLE:
                for k in range(len(block)):
                    catches = words[k] < rules.infection[min(u64(meetings[k]), u64(most))]
                    states[block[k]] = INFECTED * catches
                    caught += catches
                    meetings[k] = 0
            elif state == INFECTED:
                for k in range(len(block)):
                    recovers, leaves = words[k] < rules.cure, words[k] < rules.cure_or_death
                    states[block[k]] = INFECTED * (1 - leaves) + RECOVERED * recovers
                    cured += recovers
                    removed += leaves
            else:
                for k in range(len(block)):
                    states[block[k]] = RECOVERED * (words[k] >= rules.natural_death)
    record[NEW_CASES], record[CURED], record[DIED] = caught, cured, removed - cured


@kernel
def take_census(rules: Rules, board: Board, record: Counts) -> None:
    """List the cells by state, without a branch: each cell is written to every list, and stays in one."""
    susceptible, infected, recovered = board.people[SUSCEPTIBLE], board.people[INFECTED], board.people[RECOVERED]
    width = rules.size + 2 * rules.radius
    s = i = r = u64(0)
    for row in range(rules.radius, rules.radius + rules.size):
        start = row * width + rules.radius
        states = board.states[start : start + rules.size]
        for k in range(len(states)):
            susceptible[s] = infected[i] = recovered[r] = start + k
            state = u64(states[k])
            s += u64(state == u64(SUSCEPTIBLE))
            i += state & u64(1)
            r += state >> u64(1)
    for index, count in enumerate((s, i, r)):
        board.cursor[LISTED + index] = record[index] = count


@kernel
def advance(
    rules: Rules, board: Board, stream: np.uint64, records: Counts, until: int, measure_from: int, moves: int
) -> None:
    """Go on to step `until`, or stop after about `moves` moves. Groups are counted in steps from `measure_from`."""
    cursor = board.cursor
    while cursor[STEP] < until and moves > 0:
        step = cursor[STEP]
        record, measured = records[step + 1], step + 1 >= measure_from
        if measured and cursor[ROUND] == 0:
            record[GROUPS:] = 0
        if cursor[ROUND] < rules.rounds and (measured or cursor[LISTED + INFECTED] > 0):
            _round(rules, board, stream, measured, record)
            cursor[ROUND] += 1
        else:
            _change_states(rules, board, _key(stream, step, 0, CHANGING), record)
            take_census(rules, board, record)
            cursor[STEP], cursor[ROUND] = step + 1, 0
        moves -= len(board.states)
