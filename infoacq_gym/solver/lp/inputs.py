"""Bring any finite inputs to the scale for which the solver's tolerances are set."""

import numpy as np

from infoacq_gym._support.jit import helper, kernel
from infoacq_gym._support.loops import count_above
from infoacq_gym._support.masks import anyone
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import largest_size
from infoacq_gym._support.types import Floats
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator

LARGEST = 1e100
USUAL_ENTRY = 16.0  # no estimate of a utility with its bonus is larger
FAINT = 2.0**-20  # values that sum to less would drown in the certificate's tolerance


@helper
def _shrink(values: Floats, size: float) -> float:
    """Divide by the power of two next above `size`, which rounds nothing, and return it."""
    unit = 1.0
    while unit <= size:
        unit *= 2.0
    while unit > 2.0 * size:
        unit *= 0.5
    for c in range(values.shape[0]):
        for a in range(values.shape[1]):
            values[c, a] /= unit
    return unit


@helper
def _sums(values: Floats) -> tuple[float, float]:
    """Over the classes of [class, action]: the sum of their largest sizes, and of their ranges."""
    sizes, ranges = 0.0, 0.0
    for c in range(values.shape[0]):
        low = high = values[c, 0]
        for a in range(values.shape[1]):
            low, high = min(low, values[c, a]), max(high, values[c, a])
        sizes, ranges = sizes + max(high, -low), ranges + (high - low)
    return sizes, ranges


@helper
def rescale(
    operator: Operator, objective: Floats, sender_values: Floats, slack: Floats, units: Floats
) -> None:
    """Scale the lanes whose inputs are unusual, and set the unit of each lane's prices."""
    enough = 2.0 * len(operator.cells)  # the solver takes this much slack for infinite
    for lane in range(len(objective)):
        own, theirs, units[lane] = objective[lane], sender_values[lane], 1.0
        large = count_above(own, USUAL_ENTRY) > 0
        if large or count_above(own, FAINT) == 0:
            sizes = _sums(own)[0]
            units[lane] = _shrink(own, sizes) if large or 0 < sizes < FAINT else 1.0
        wide = count_above(theirs, enough / (2 * len(theirs))) > 0
        ranges = _sums(theirs)[1] if wide else 0.0
        if ranges > enough:
            unit = _shrink(theirs, ranges)
            units[lane] /= unit
            for row in range(slack.shape[1]):
                slack[lane, row] /= unit


@helper
def is_usual(operator: Operator, objective: Floats, sender_values: Floats, n_actions: int) -> bool:
    """True only if `rescale` would leave one lane's flat inputs as they are."""
    largest, enough = largest_size(objective), 2.0 * len(operator.cells)
    ranges = 2.001 * largest_size(sender_values) * len(sender_values) / n_actions  # less, in truth
    if anyone(ranges > enough):
        ranges = 0.0
        for first in span(0, len(sender_values), n_actions):
            low, high = np.inf, -np.inf
            for cell in span(first, first + n_actions):
                low, high = min(low, sender_values[cell]), max(high, sender_values[cell])
            ranges += high - low
    return (largest > FAINT) & (largest <= USUAL_ENTRY) & (ranges <= enough)


@kernel
def admit_inputs(
    operator: Operator, objective: Floats, sender_values: Floats, slack: Floats, units: Floats
) -> bool:
    """Whether every lane's inputs are legal. If so, it rescales them."""
    for lane in range(len(objective)):
        for row in range(slack.shape[1]):
            apart = operator.kind == BEST_SWAP_A_SIGNAL and slack[lane, row] != slack[lane, 0]
            if apart or not slack[lane, row] >= 0:
                return False
    if count_above(objective, LARGEST) or count_above(sender_values, LARGEST):
        return False
    rescale(operator, objective, sender_values, slack, units)
    return True
