"""Kinds of arrays that the package shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that kernels need not test for counting from the end
Record = Any  # one entry of a structured array, whose fields read as attributes


def frozen(array: Array) -> Array:
    """A copy that cannot be written to, nor made writable again."""
    return np.frombuffer(array.tobytes(), dtype=array.dtype).reshape(array.shape)


def records(length: int, fields: list[Any]) -> Array:
    """A structured array of zeros, whose entries are each a `Record`."""
    return np.zeros(length, np.dtype((np.record, np.dtype(fields, align=True))))
