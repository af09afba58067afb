"""The certificate that every solver's answer must earn.

Any prices λ >= 0 bound the optimum by λ · limit plus each group's best score. An answer is
optimal if its value meets that bound, and it breaks no row.
"""

from typing import NamedTuple

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Floats

from .basis import Basis, Program, Work, key_weight, variables_of
from .rows import Rows, screen

ROW_TOLERANCE = 1e-11  # a certified answer breaks no row by more, relative to its terms
GAP_TOLERANCE = 2e-10  # and its value is this near to the dual bound
BOUND_ROUNDING, MOST_ROUNDING = 1e-15, 1e-6  # but for the bound's own rounding, by unit of price


class Answer(NamedTuple):
    """What the solvers in NumPy and SciPy return. `miss` is by `miss_of`."""

    miss: float
    mechanism: Floats
    prices: Floats
    bound: float


@kernel
def miss_of(gap: float, sum_of_prices: float, breach: float) -> float:
    """By how many times an answer misses the tolerances. It is at most 1 for a certified one."""
    tolerance = GAP_TOLERANCE + min(BOUND_ROUNDING * sum_of_prices, MOST_ROUNDING)
    return float(max(abs(gap) / tolerance, breach / ROW_TOLERANCE))


@kernel
def _clip_weights(work: Work, size: int) -> bool:
    """Move weights that rounding left outside 0 to 1 inside. Returns whether there were any."""
    clipped = False
    for j in range(size):
        clipped |= work.weight[j] < 0.0
        work.weight[j] = max(work.weight[j], 0.0)
    for j in range(size):
        excess = -key_weight(work, size, work.group[j])
        if excess > 0.0:
            clipped, work.weight[j] = True, max(work.weight[j] - excess, 0.0)
    return clipped


@kernel
def certify(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, least: float
) -> tuple[bool, float]:
    """Whether the solution of a basis is optimal, and the bound. `least` is by `screen`."""
    if _clip_weights(work, size):
        least = screen(lp, rows, basis, work, size, 0)
    bound, value, prices = 0.0, 0.0, 0.0
    for j in range(size):
        value += work.weight[j] * work.gain[j]
        bound += work.price[j] * lp.limit[j]
        prices += work.price[j]
    for group in range(len(basis.key)):
        first, end = variables_of(lp, group)
        best = work.score[first]
        for v in range(first + 1, end):
            best = max(best, work.score[v])
        value, bound = value + lp.reward[basis.key[group]], bound + best
    return miss_of(bound - value, prices, -least) <= 1, bound
