"""The transition rules: how people's states change at the end of a step. Both paths apply them."""

import numpy as np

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
from episuite.models.lattice.engine.rng import bernoulli, random_bits
from episuite.native.kernel import inline, routine

u8, u16, u32 = np.uint8, np.uint16, np.uint32


@routine
def apply_transitions(
    rules: Rules, before: Bytes, after: Bytes, first: int, key: np.uint64, pulse: np.uint32, record: Counts
) -> None:
    """All but infection, for the people numbered from `first`. It is branch-free, so that it vectorises."""
    for start in range(0, len(before), 2**15):  # so that 16 bits hold the counts
        old, new, person = before[start : start + 2**15], after[start:], u32(first + start)
        cured = removed = onsets = returned = waned = protected = u16(0)
        for k in range(len(old)):
            state, bits = old[k], random_bits(person, key)
            person, infected = u32(person + u32(1)), state == u8(INFECTED)
            recovers, leaves = infected & bernoulli(bits, rules.cure), infected & bernoulli(bits, rules.cure_or_death)
            has_onset = (state == u8(EXPOSED)) & bernoulli(bits, rules.onset)
            returns = (state == u8(RECOVERED)) & bernoulli(bits, rules.immunity_loss)
            wanes = (state == u8(VACCINATED)) & bernoulli(bits, rules.waning)
            vaccinated = (state == u8(SUSCEPTIBLE)) & bernoulli(bits, pulse)
            state = u8(SUSCEPTIBLE) if leaves | returns | wanes else state
            state = rules.state_on_cure if recovers else state
            state = u8(INFECTED) if has_onset else state
            new[k] = u8(VACCINATED) if vaccinated else state
            cured, removed, onsets = u16(cured + recovers), u16(removed + leaves), u16(onsets + has_onset)
            returned, waned, protected = u16(returned + returns), u16(waned + wanes), u16(protected + vaccinated)
        _count_transition(record, CURED, INFECTED, int(rules.state_on_cure), int(cured))
        _count_transition(record, DIED, INFECTED, SUSCEPTIBLE, int(removed) - int(cured))
        _count_transition(record, ONSETS, EXPOSED, INFECTED, int(onsets))
        _count_transition(record, RETURNED, RECOVERED, SUSCEPTIBLE, int(returned))
        _count_transition(record, WANED, VACCINATED, SUSCEPTIBLE, int(waned))
        _count_transition(record, PROTECTED, SUSCEPTIBLE, VACCINATED, int(protected))


@inline
def _count_transition(record: Counts, event: int, source: int, target: int, people: int) -> None:
    record[event] += people
    record[source] -= people
    record[target] += people


@routine
def count_cases(rules: Rules, record: Counts, new_cases: int, vaccinated_too: int) -> None:
    """`vaccinated_too` of the new cases were also reached by this step's pulse, which then does nothing."""
    _count_transition(record, PROTECTED, SUSCEPTIBLE, VACCINATED, -vaccinated_too)
    _count_transition(record, NEW_CASES, SUSCEPTIBLE, int(rules.state_on_infection), new_cases)
