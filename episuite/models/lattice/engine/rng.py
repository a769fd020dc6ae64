"""A counter-based RNG: random bits are a hash of (run, step, round, purpose, person), not the next of a sequence.

So they vectorise, those whose moves do not matter can be skipped, two threads can compute the same move, and a run
can resume from any checkpoint, all without changing a result.
"""

from typing import Any

import numpy as np
from numba import types

from episuite.native.kernel import inline, intrinsic
from episuite.native.random_streams import GOLDEN_GAMMA, mix64

u32, u64 = np.uint32, np.uint64


@inline
def rng_key(stream: np.uint64, step: int, round_: int, purpose: int) -> np.uint64:
    """The output of SplitMix64 (Steele, Lea and Flood 2014) at a position of its own."""
    return mix64(stream + u64((step << 16 | round_) << 3 | purpose) * GOLDEN_GAMMA)


@intrinsic
def random_bits(_context: Any, rng_id: Any, key: Any) -> Any:
    """Wellons's triple32 hash, with half of the key entering before it and half inside.

    It is written for LLVM because numba widens all products to 64 bits, which would halve the SIMD lanes.
    """

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        i32 = arguments[0].type

        def xorshift(x: Any, shift: int) -> Any:
            return builder.xor(x, builder.lshr(x, i32(shift)))

        low, high = (builder.trunc(builder.lshr(arguments[1], arguments[1].type(bits)), i32) for bits in (0, 32))
        x = builder.mul(xorshift(builder.add(arguments[0], low), 17), i32(0xED5AD4BB))
        x = builder.add(builder.mul(xorshift(x, 11), i32(0xAC4C1B51)), high)
        return xorshift(builder.mul(xorshift(x, 15), i32(0x31848BAB)), 14)

    return types.uint32(types.uint32, types.uint64), generate


@inline
def bernoulli(bits: np.uint32, threshold: np.uint32) -> bool:
    return bool(u32(bits >> u32(1)) < threshold)
