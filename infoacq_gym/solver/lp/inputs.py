"""Bring any finite inputs to the scale for which the solver's tolerances are set."""

import math

from infoacq_gym._support.jit import helper, kernel
from infoacq_gym._support.types import Floats
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator

LARGEST = 1e100
USUAL_ENTRY = 16.0  # no estimate of a utility with its bonus is larger
FAINT = 2.0**-20  # values that sum to less would drown in the certificate's tolerance


@helper
def _extent(values: Floats) -> tuple[bool, float, float, float]:
    """Of [class, action]: whether all is finite, the largest size, and two sums over classes.

    The first sum is of each class's largest size, and the second of its range.
    """
    finite, largest, sizes, ranges = True, 0.0, 0.0, 0.0
    for c in range(values.shape[0]):
        low = high = values[c, 0]
        for a in range(values.shape[1]):
            finite &= abs(values[c, a]) <= LARGEST
            low, high = min(low, values[c, a]), max(high, values[c, a])
        size = max(high, -low)
        largest, sizes, ranges = max(largest, size), sizes + size, ranges + (high - low)
    return finite, largest, sizes, ranges


@helper
def _shrink(values: Floats, size: float) -> float:
    """Divide by the power of two next above `size`, which rounds nothing, and return it."""
    unit = math.ldexp(1.0, math.frexp(size)[1])
    for c in range(values.shape[0]):
        for a in range(values.shape[1]):
            values[c, a] /= unit
    return unit


@kernel
def admit_inputs(
    operator: Operator, objective: Floats, sender_values: Floats, slack: Floats, units: Floats
) -> bool:
    """Whether every lane's inputs are legal. Rescales them, and sets its prices' unit."""
    for lane in range(len(objective)):
        for row in range(slack.shape[1]):
            apart = operator.kind == BEST_SWAP_A_SIGNAL and slack[lane, row] != slack[lane, 0]
            if apart or not slack[lane, row] >= 0:
                return False
        if not (_extent(objective[lane])[0] and _extent(sender_values[lane])[0]):
            return False
    for lane in range(len(objective)):
        _, largest, sizes, _ = _extent(objective[lane])
        ranges = _extent(sender_values[lane])[3]
        unusual = largest > USUAL_ENTRY or 0 < sizes < FAINT
        units[lane] = _shrink(objective[lane], sizes) if unusual else 1.0
        if ranges > 2 * len(operator.cells):  # the solver takes this much slack for infinite
            unit = _shrink(sender_values[lane], ranges)
            units[lane] /= unit
            for row in range(slack.shape[1]):
                slack[lane, row] /= unit
    return True
