"""What the solvers in NumPy and SciPy return, and how it is judged."""

from typing import NamedTuple

from infoacq_gym._support.types import Floats

from .dual_simplex import BOUND_ROUNDING, GAP_TOLERANCE, MOST_ROUNDING, ROW_TOLERANCE


class Answer(NamedTuple):
    """A solution, and by how many times it misses the tolerances of the certificate."""

    miss: float
    mechanism: Floats
    prices: Floats
    bound: float


def miss_of(gap: float, prices: Floats, breaches: Floats) -> float:
    """At most 1 for a certified answer."""
    tolerance = GAP_TOLERANCE + min(BOUND_ROUNDING * prices.sum(), MOST_ROUNDING)
    return float(max(abs(gap) / tolerance, breaches.max(initial=0.0) / ROW_TOLERANCE))
