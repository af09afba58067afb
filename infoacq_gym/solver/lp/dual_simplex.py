"""The dual simplex method from a kept basis, and the certificate of its answer."""

from infoacq_gym._support.jit import helper, outer_helper
from infoacq_gym._support.loops import fill
from infoacq_gym._support.masks import anyone, most, put, unsigned, where
from infoacq_gym._support.spans import span
from infoacq_gym._support.types import Floats

from .basis import (
    Basis,
    Program,
    Work,
    choose_keys,
    count_extra,
    fill_best_scores,
    fill_scores,
    key_weight,
    solve_dual,
    solve_primal,
    start_afresh,
)
from .breach import find_breach, plain_breach, suspect
from .inversion import invert
from .pivot import pivot
from .repair import repair
from .rows import Rows, load_row
from .screening import screen

ROW_TOLERANCE = 1e-11  # a certified answer breaks no row by more, relative to its terms
GAP_TOLERANCE = 2e-10  # and its value is this near to the dual bound
BOUND_ROUNDING, MOST_ROUNDING = 1e-15, 1e-6  # but for the bound's own rounding, by unit of price
MOST_HASTY = 16  # the size of basis past which the hasty path loses more in pivots than it saves
MOST_EFFORT, FEW_STEPS = 5 * 10**9, 100  # HiGHS takes over past both: operations, and pivots


@helper
def _begin(lp: Program, basis: Basis, work: Work, size: int) -> None:
    fill(work.extras_in, 0)
    fill(lp.loaded, -1)
    for j in span(most(size)):
        count_extra(lp, work, basis.extra[j], 1, j < size)


@helper
def _load_rows(lp: Program, rows: Rows, basis: Basis, size: int) -> None:
    for j in span(most(size)):
        load_row(lp, rows, basis.active[j], j, (j < size) & (basis.active[j] != lp.loaded[j]))


@helper
def _effort(lp: Program, rows: Rows) -> int:
    """The operations of one step."""
    return len(lp.reward) * len(lp.limit) + len(rows.stakes) * rows.stakes.size // int(lp.start[1])


@outer_helper
def optimise(lp: Program, rows: Rows, basis: Basis, work: Work, size: int, hasty: bool) -> int:
    """Pivot from a basis to an optimal one. Returns its size, or -1 if this start fails.

    A basis that cannot be repaired is dropped for λ = 0. Each pivot mends the worst breach.
    From a kept basis, the `hasty` path takes cheaper steps. It may end at another of the optima
    that tie, so it is not for learners whose results are fixed.
    """
    _begin(lp, basis, work, size)
    faulty, kept, hasty = True, True, hasty and 0 < size <= MOST_HASTY
    for step in span(100 * len(lp.limit)):
        if step >= FEW_STEPS and step >= MOST_EFFORT // _effort(lp, rows):
            break
        _load_rows(lp, rows, basis, size)
        if size < 0 or not invert(lp, basis, work, size):
            break
        negative = solve_dual(work, size)
        if negative < 0 or not faulty:
            fill_scores(lp, work, size)
        if faulty:
            faulty, size = repair(lp, basis, work, size, negative, hasty)
            if kept and (size < 0 or step > 8 + 2 * size):
                start_afresh(lp, basis, work)
                size, faulty, kept, hasty = 0, True, False, False
            if faulty:
                continue
        solve_primal(lp, basis, work, size)
        breach, traded = plain_breach(basis, work, size if hasty else 0), False
        if breach[1] < 0:
            doubtful, screened = suspect(lp, rows, basis, work, size, True)
            if not doubtful:
                return size
            breach, traded = find_breach(lp, rows, basis, work, size, screened)
        if breach[0] >= 0 or breach[1] >= 0:
            size = pivot(lp, basis, work, size, breach)
        elif not traded:
            return size
    return -1


@outer_helper
def stays_optimal(lp: Program, rows: Rows, basis: Basis, work: Work, size: int) -> bool:
    """Whether `optimise` would end in its first step, which this takes. It is for gangs."""
    _begin(lp, basis, work, size)
    _load_rows(lp, rows, basis, size)
    fine = (size >= 0) & invert(lp, basis, work, size)
    fine &= solve_dual(work, size) < 0
    fill_scores(lp, work, size)
    fine &= choose_keys(lp, basis, work, fine) < 0
    solve_primal(lp, basis, work, size)
    return fine & (not suspect(lp, rows, basis, work, size, fine)[0])


@helper
def certify(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, x: Floats
) -> tuple[bool, float]:
    """Write the basis's solution to x [variable]. Returns whether it is optimal, and the bound.

    Any prices λ >= 0 bound the optimum by λ · limit plus each group's best score.
    """
    clipped = False
    for j in span(most(size)):
        clipped |= work.weight[j] < 0.0
        work.weight[j] = max(work.weight[j], 0.0)
    fill(x, 0.0)
    fill_best_scores(lp, work)
    bound, value, prices = 0.0, 0.0, 0.0
    for j in span(most(size)):
        excess = where(j < size, -key_weight(work, size, work.group[j]), 0.0)
        clipped |= excess > 0.0
        work.weight[j] = max(work.weight[j] - max(excess, 0.0), 0.0)
        put(x, basis.extra[j], work.weight[j], j < size)
        value += work.weight[j] * work.gain[j]
        bound += work.price[j] * lp.limit[j]
        prices += work.price[j]
    for group in span(len(basis.key)):
        key = unsigned(basis.key[group])
        x[key], value, bound = 1.0, value + lp.reward[key], bound + work.best[group]
    for j in span(most(size)):
        put(x, work.partner[j], max(key_weight(work, size, work.group[j]), 0.0), j < size)
    certified = abs(bound - value) <= GAP_TOLERANCE + min(BOUND_ROUNDING * prices, MOST_ROUNDING)
    if anyone(clipped):
        screen(lp, rows, basis, work, size, clipped)
    for row in span(rows.operator.n_rows + len(rows.cuts)):
        certified &= rows.room[row] >= -ROW_TOLERANCE
    return certified, bound
