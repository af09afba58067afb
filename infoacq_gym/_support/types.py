"""Array aliases shared by the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def frozen(array: Array) -> Array:
    """A copy that cannot be written to, nor made writable again."""
    return np.frombuffer(array.tobytes(), dtype=array.dtype).reshape(array.shape)
