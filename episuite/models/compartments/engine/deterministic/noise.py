"""The noisy engine's draws for one step."""

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.layout import Noise
from episuite.native.kernel import routine
from episuite.native.random_streams import branch, normal, uniform


@routine
def shake(noise: Noise, memory: Array, step: int) -> None:
    """Each setting keeps its share of an entry, so that measures still scale what they would have."""
    stream = noise.stream
    stream[0] = branch(stream[1], step)
    for entry in range(len(noise.spread)):
        if noise.spread[entry]:
            factor = max(0.0, 1 + noise.spread[entry] * normal(stream))
            for setting in range(len(noise.slots)):
                memory[noise.slots[setting] + entry] = noise.matrices[setting, entry] * factor
    for slot in noise.travellers:
        memory[slot] = uniform(stream)
