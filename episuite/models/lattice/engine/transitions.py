"""Random words, and the changes of state that they decide.

A word is a hash of (run, step, round, purpose, person), not the next of a sequence. So hashes vectorise, those whose
moves do not matter can be skipped, two threads can work out the same move, and a run can resume from any picture
of it, all without changing a result.
"""

from typing import Any

import numpy as np
from numba import types

from episuite.models.lattice.engine.layout import (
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
from episuite.native.kernel import inline, intrinsic, routine

u8, u16, u32, u64 = np.uint8, np.uint16, np.uint32, np.uint64


@inline
def key_of(stream: np.uint64, step: int, round_: int, purpose: int) -> np.uint64:
    """The output of SplitMix64 (Steele, Lea and Flood 2014) at a position of its own."""
    z = stream + u64((step << 16 | round_) << 3 | purpose) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@intrinsic
def word_of(_context: Any, tag: Any, key: Any) -> Any:
    """Wellons's triple32 mixer, with half of the key entering before it and half inside.

    It is written for LLVM because numba widens all products to 64 bits, which would halve the words in a vector.
    """

    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        word = given[0].type

        def stirred(x: Any, shift: int) -> Any:
            return builder.xor(x, builder.lshr(x, word(shift)))

        low, high = (builder.trunc(builder.lshr(given[1], given[1].type(bits)), word) for bits in (0, 32))
        x = builder.mul(stirred(builder.add(given[0], low), 17), word(0xED5AD4BB))
        x = builder.add(builder.mul(stirred(x, 11), word(0xAC4C1B51)), high)
        return stirred(builder.mul(stirred(x, 15), word(0x31848BAB)), 14)

    return types.uint32(types.uint32, types.uint64), generate


@inline
def happens(word: np.uint32, chance: np.uint32) -> bool:
    return bool(u32(word >> u32(1)) < chance)


@routine
def change_states(
    rules: Rules, before: Bytes, after: Bytes, first: int, key: np.uint64, pulse: np.uint32, tally: Counts
) -> None:
    """All but infection, for the people numbered from `first`. It has no branch, so that it runs in vectors."""
    for start in range(0, len(before), 2**15):  # so that 16 bits hold the counts
        old, new, person = before[start : start + 2**15], after[start:], u32(first + start)
        cured = removed = onsets = returned = waned = protected = u16(0)
        for k in range(len(old)):
            state, word = old[k], word_of(person, key)
            person, ill = u32(person + u32(1)), state == u8(INFECTED)
            recovers, leaves = ill & happens(word, rules.cure), ill & happens(word, rules.cure_or_death)
            sickens = (state == u8(EXPOSED)) & happens(word, rules.onset)
            returns = (state == u8(RECOVERED)) & happens(word, rules.returning)
            wanes = (state == u8(VACCINATED)) & happens(word, rules.waning)
            takes = (state == u8(SUSCEPTIBLE)) & happens(word, pulse)
            state = u8(SUSCEPTIBLE) if leaves | returns | wanes else state
            state = rules.cured_state if recovers else state
            state = u8(INFECTED) if sickens else state
            new[k] = u8(VACCINATED) if takes else state
            cured, removed, onsets = u16(cured + recovers), u16(removed + leaves), u16(onsets + sickens)
            returned, waned, protected = u16(returned + returns), u16(waned + wanes), u16(protected + takes)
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
