"""Random streams for kernels: one SplitMix64 state a lane."""

import numpy as np

from .jit import helper
from .masks import where
from .spans import span
from .types import Array, Floats

_STEP = np.uint64(0x9E3779B97F4A7C15)


@helper
def skip(streams: Array, lane: int, n_draws: int) -> None:
    """Pass over the next draws."""
    streams[lane] += _STEP * np.uint64(n_draws)


@helper
def peek(streams: Array, lane: int, later: int) -> float:
    """The draw that comes after `later` others, without moving the stream on."""
    z = streams[lane] + _STEP * np.uint64(later + 1)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@helper
def uniform(streams: Array, lane: int) -> float:
    """The next draw from [0, 1). `streams` is uint64 [lane]."""
    draw = peek(streams, lane, 0)
    skip(streams, lane, 1)
    return draw


@helper
def pick(weights: Floats, draw: float) -> int:
    """The index at which the running sum of `weights` passes `draw`. Never one of weight 0."""
    index = 0
    total = 0.0
    for i in span(len(weights)):
        index = where((total <= draw) & (weights[i] > 0), i, index)
        total += weights[i]
    return index
