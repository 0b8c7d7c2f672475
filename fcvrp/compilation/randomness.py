"""The random generator of compiled code: SplitMix64, its state passed explicitly."""

import numpy as np
from numpy.typing import NDArray

from fcvrp.compilation.jit import int64, kernel

RandomState = NDArray[np.uint64]


def random_state(generator: np.random.Generator) -> RandomState:
    """A fresh state, padded so that no two threads' states share a cache line."""
    return generator.integers(2**64, size=16, dtype=np.uint64)


@kernel
def uniform(state: RandomState) -> float:
    """A number in [0, 1)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int64(bits >> np.uint64(11)) * 2.0**-53


@kernel
def below(state: RandomState, limit: int) -> int:
    """A whole number in [0, limit)."""
    return int(uniform(state) * limit)
