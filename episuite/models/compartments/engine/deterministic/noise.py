"""The noisy engine's perturbation of contacts and travellers, for one step."""

from episuite.core.arrays import Array
from episuite.models.compartments.runtime.layout import Noise
from episuite.native.kernel import deferred
from episuite.native.random_streams import normal, substream, uniform


@deferred
def sample_noise(noise: Noise, memory: Array, step: int) -> None:
    """Each setting keeps its share of an entry, so that measures still scale what they would have."""
    rng = noise.rng
    rng[0] = substream(rng[1], step)
    for entry in range(len(noise.relative_sd)):
        if noise.relative_sd[entry]:
            factor = max(0.0, 1 + noise.relative_sd[entry] * normal(rng))
            for setting in range(len(noise.slots)):
                memory[noise.slots[setting] + entry] = noise.matrices[setting, entry] * factor
    for slot in noise.travellers:
        memory[slot] = uniform(rng)
