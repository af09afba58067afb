"""The dual simplex method from a kept basis, and the certificate of its answer."""

from infoacq_gym._support.jit import helper, outer_helper
from infoacq_gym._support.loops import clear
from infoacq_gym._support.masks import anyone, most, perhaps, put, unsigned, where
from infoacq_gym._support.types import Floats

from .basis import (
    Basis,
    Program,
    Work,
    best_score,
    count_extra,
    key_weight,
    solve_dual,
    solve_primal,
    start_afresh,
)
from .breach import find_breach
from .inversion import invert
from .pivot import pivot
from .repair import repair
from .rows import Rows, load_row, screen

ROW_TOLERANCE = 1e-11  # a certified answer breaks no row by more, relative to its terms
GAP_TOLERANCE = 2e-10  # and its value is this near to the dual bound
BOUND_ROUNDING, MOST_ROUNDING = 1e-15, 1e-6  # but for the bound's own rounding, by unit of price
MOST_EFFORT, FEW_STEPS = 5 * 10**9, 100  # HiGHS takes over past both: operations, and pivots


@outer_helper
def optimise(lp: Program, rows: Rows, basis: Basis, work: Work, size: int) -> int:
    """Pivot from a basis to an optimal one. Returns its size, or -1 if this start fails.

    A basis that cannot be repaired is dropped for λ = 0. A gang's lanes are all repaired before
    any pivots. Those that are done keep their bases, so each step works their solutions out again.
    """
    for group in range(len(basis.key)):
        work.extras_in[group] = 0
    for j in range(len(lp.loaded)):
        lp.loaded[j] = -1
    for j in range(most(size)):
        count_extra(lp, work, basis.extra[j], 1, j < size)
    live = faulty = kept = size >= 0
    effort = len(lp.reward) * len(lp.limit) + len(rows.stakes) * rows.stakes.size // lp.start[1]
    for step in range(min(100 * len(lp.limit), max(MOST_EFFORT // effort, FEW_STEPS))):
        for j in range(most(size)):
            load_row(lp, rows, basis.active[j], j, (j < size) & (basis.active[j] != lp.loaded[j]))
        size = where(invert(lp, basis, work, size), size, -1)
        live &= size >= 0
        if not anyone(size >= 0):
            break
        negative, checked = solve_dual(lp, work, size), live & faulty
        if anyone(checked):
            faulty, size = repair(lp, basis, work, size, negative, checked)
            hopeless = checked & kept & ((size < 0) | (step > 8 + 2 * size))
            if anyone(hopeless):
                start_afresh(lp, basis, work, hopeless)
                size, faulty = where(hopeless, 0, size), faulty | hopeless
                kept &= not hopeless
            if anyone(faulty):
                continue
        solve_primal(lp, basis, work, size)
        breach, traded = find_breach(lp, rows, basis, work, size, live)
        broken = (breach[0] >= 0) | (breach[1] >= 0)
        live = broken | traded
        if not anyone(live):
            break
        if anyone(broken):
            size = pivot(lp, basis, work, size, breach, broken)
    return where(anyone(live), -1, size)


@helper
def certify(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, x: Floats
) -> tuple[bool, float]:
    """Write the basis's solution to x [variable]. Returns whether it is optimal, and the bound.

    Any prices λ >= 0 bound the optimum by λ · limit plus each group's best score.
    """
    clipped = False
    for j in range(most(size)):
        clipped |= work.weight[j] < 0.0
        work.weight[j] = max(work.weight[j], 0.0)
    clear(x)
    bound, value, prices = 0.0, 0.0, 0.0
    for j in range(most(size)):
        excess = where(j < size, -key_weight(work, size, work.group[j]), 0.0)
        clipped |= excess > 0.0
        work.weight[j] = max(work.weight[j] - max(excess, 0.0), 0.0)
        put(x, basis.extra[j], work.weight[j], j < size)
        value += work.weight[j] * lp.reward[unsigned(basis.extra[j])]
        bound += work.price[j] * lp.limit[j]
        prices += work.price[j]
    for group in range(len(basis.key)):
        key, weight = unsigned(basis.key[group]), 1.0
        if perhaps(work.extras_in[group] > 0):
            weight = max(key_weight(work, size, group), 0.0)
        x[key] = weight
        value += weight * lp.reward[key]
        bound += best_score(lp, work, group)
    certified = abs(bound - value) <= GAP_TOLERANCE + min(BOUND_ROUNDING * prices, MOST_ROUNDING)
    if anyone(clipped):
        screen(lp, rows, basis, work, size, clipped)
    for row in range(rows.operator.n_rows + len(rows.cuts)):
        certified &= rows.room[row] >= -ROW_TOLERANCE
    return certified, bound
