"""Random streams for kernels. A stream is one uint64: the state of a SplitMix64 generator."""

import numpy as np

from .jit import kernel
from .types import Floats

_STEP = np.uint64(0x9E3779B97F4A7C15)


@kernel
def advanced(stream: np.uint64, n_draws: int) -> np.uint64:
    """The stream after that many more draws."""
    return stream + _STEP * np.uint64(n_draws)


@kernel
def uniform(stream: np.uint64) -> float:
    """The draw from [0, 1) that a stream has just advanced to."""
    z = (stream ^ (stream >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@kernel
def pick(weights: Floats, draw: float) -> int:
    """The index at which the running sum of `weights` passes `draw`. Never one of weight 0."""
    index, total = 0, 0.0
    for i in range(len(weights)):
        index = i if (total <= draw) & (weights[i] > 0) else index
        total += weights[i]
    return index
