"""Random words, and the changes of state that they decide.

A word is a hash of (run, step, round, purpose, person), not the next of a sequence. So hashes vectorise, those whose
moves do not matter can be skipped, two threads can work out the same move, and a run can resume from any picture
of it, all without changing a result.
"""

import numpy as np

from episuite.engines.kernel import inline, routine
from episuite.engines.lattice.layout import (
    CURED,
    DIED,
    EXPOSED,
    INFECTED,
    NEW_CASES,
    ONSETS,
    PROTECTED,
    RECOVERED,
    RETURNED,
    SUSCEPTIBLE,
    VACCINATED,
    WANED,
    Bytes,
    Counts,
    Rules,
)

u8, u32, u64 = np.uint8, np.uint32, np.uint64


@inline
def key_of(stream: np.uint64, step: int, round_: int, purpose: int) -> np.uint64:
    """The output of SplitMix64 (Steele, Lea and Flood 2014) at a position of its own."""
    z = stream + u64((step << 16 | round_) << 3 | purpose) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@inline
def word_of(tag: np.uint32, key: np.uint64) -> np.uint32:
    """Wellons's triple32 mixer, with half of the key entering before it and half inside."""
    x = u32(tag + u32(key))
    x = u32(u32(x ^ (x >> u32(17))) * u32(0xED5AD4BB))
    x = u32(u32(x ^ (x >> u32(11))) * u32(0xAC4C1B51) + u32(key >> u64(32)))
    x = u32(u32(x ^ (x >> u32(15))) * u32(0x31848BAB))
    return u32(x ^ (x >> u32(14)))


@inline
def happens(word: np.uint32, chance: np.uint32) -> bool:
    return bool(u32(word >> u32(1)) < chance)


@routine
def change_states(
    rules: Rules, before: Bytes, after: Bytes, first: int, key: np.uint64, pulse: np.uint32, tally: Counts
) -> None:
    """All but infection, for the people numbered from `first`. It has no branch, so that it runs in vectors."""
    cured = removed = onsets = returned = waned = protected = u32(0)
    for k in range(len(before)):
        state, word = before[k], word_of(u32(first + k), key)
        recovers = (state == u8(INFECTED)) & happens(word, rules.cure)
        leaves = (state == u8(INFECTED)) & happens(word, rules.cure_or_death)
        sickens = (state == u8(EXPOSED)) & happens(word, rules.onset)
        returns = (state == u8(RECOVERED)) & happens(word, rules.returning)
        wanes = (state == u8(VACCINATED)) & happens(word, rules.waning)
        takes = (state == u8(SUSCEPTIBLE)) & happens(word, pulse)
        state = u8(SUSCEPTIBLE) if leaves | returns | wanes else state
        state = rules.cured_state if recovers else state
        state = u8(INFECTED) if sickens else state
        after[k] = u8(VACCINATED) if takes else state
        cured, removed, onsets = u32(cured + recovers), u32(removed + leaves), u32(onsets + sickens)
        returned, waned, protected = u32(returned + returns), u32(waned + wanes), u32(protected + takes)
    _move(tally, CURED, INFECTED, int(rules.cured_state), int(cured))
    _move(tally, DIED, INFECTED, SUSCEPTIBLE, int(removed) - int(cured))
    _move(tally, ONSETS, EXPOSED, INFECTED, int(onsets))
    _move(tally, RETURNED, RECOVERED, SUSCEPTIBLE, int(returned))
    _move(tally, WANED, VACCINATED, SUSCEPTIBLE, int(waned))
    _move(tally, PROTECTED, SUSCEPTIBLE, VACCINATED, int(protected))


@inline
def _move(tally: Counts, event: int, source: int, target: int, people: int) -> None:
    tally[event] += people
    tally[source] -= people
    tally[target] += people


@routine
def count_cases(rules: Rules, tally: Counts, caught: int, too_late: int) -> None:
    """`too_late` of them were also reached by this step's pulse, which then does nothing."""
    _move(tally, PROTECTED, SUSCEPTIBLE, VACCINATED, -too_late)
    _move(tally, NEW_CASES, SUSCEPTIBLE, int(rules.caught_state), caught)
