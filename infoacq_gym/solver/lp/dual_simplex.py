"""The dual simplex method from a kept basis, and the certificate of its answer."""

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import clear
from infoacq_gym._support.types import Floats

from .basis import (
    Basis,
    Program,
    Work,
    best_score,
    fill_room,
    invert,
    key_weight,
    solve_dual,
    solve_primal,
    spare,
)
from .pivot import pivot
from .repair import repair
from .rows import Rows, largest_effect, load_row, screen

PRIMAL_TOLERANCE = 1e-13  # pivoting stops when nothing is broken by more
ROW_TOLERANCE = 1e-11  # a certified answer breaks no row by more, relative to its terms
GAP_TOLERANCE = 2e-10  # and its value is this near to the dual bound
BOUND_ROUNDING, MOST_ROUNDING = 1e-15, 1e-6  # but for the bound's own rounding, by unit of price
MOST_EFFORT, FEW_STEPS = 5 * 10**9, 100  # HiGHS takes over past both: operations, and pivots
MOST_TIES = 12  # rows that screening cannot tell apart, and that are then compared exactly


@helper
def _most_broken_row(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, bar: float
) -> int:
    """The row with the least room below `bar`, which is left at position `size`, or else -1."""
    near = min(screen(lp, rows, basis, work, size) + PRIMAL_TOLERANCE, bar / 2)
    n_rows, row, loaded, tries = rows.operator.n_rows + len(rows.cuts), -1, -1, 0
    for step in range(n_rows + 1):  # the last step brings back the best
        candidate = step if step < n_rows else row
        if step < n_rows and (rows.room[step] > near or tries > MOST_TIES):
            continue
        if candidate >= 0 and candidate != loaded:
            load_row(lp, rows, candidate, size)
            fill_room(lp, basis, work, size)
            loaded, tries = candidate, tries + (row >= 0)
            room = spare(lp, basis, work, size, size)
            if room < bar:
                bar, row = room, candidate
    basis.active[size] = max(row, 0)
    return row


@helper
def _most_broken(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int
) -> tuple[int, int, bool]:
    """The worst breach: a row or -1, an extra's position or -1, and whether its key is meant."""
    noise, position, of_key = 0.0, -1, False
    for i in range(size):
        noise = max(noise, abs(spare(lp, basis, work, size, i)))
    worst = -PRIMAL_TOLERANCE - 4 * noise
    row = _most_broken_row(lp, rows, basis, work, size, worst)
    if row >= 0:
        worst = spare(lp, basis, work, size, size)
    for j in range(size):
        extra = basis.extra[j]
        key, left = basis.key[lp.owner[extra]], key_weight(lp, basis, work, size, lp.owner[extra])
        lowest = min(work.weight[j], left)
        if lowest * max(abs(lp.reward[extra] - lp.reward[key]), 4.0) < worst:
            effect = largest_effect(lp, rows, extra, key)
            if lowest * effect < worst:
                worst, row, position, of_key = lowest * effect, -1, j, left < work.weight[j]
    return row, position, of_key


@helper
def optimise(lp: Program, rows: Rows, basis: Basis, work: Work, size: int) -> int:
    """Pivot from a basis to an optimal one. Returns its size, or -1 if this start fails."""
    work.extras_in[:] = 0
    for j in range(size):
        work.extras_in[lp.owner[basis.extra[j]]] += 1
        load_row(lp, rows, basis.active[j], j)
    dual_feasible = False
    effort = len(lp.reward) * len(lp.slot) + len(rows.stakes) * rows.stakes.size // lp.start[1]
    for step in range(min(100 * len(lp.slot), max(MOST_EFFORT // effort, FEW_STEPS))):
        if not invert(lp, basis, work, size):
            return -1
        if dual_feasible:
            solve_dual(lp, basis, work, size)
        else:
            dual_feasible, size = repair(lp, basis, work, size)
            if size < 0 or step > 8 + 2 * size:
                return -1
            if not dual_feasible:
                continue
        solve_primal(lp, basis, work, size)
        row, position, of_key = _most_broken(lp, rows, basis, work, size)
        if row < 0 and position < 0:
            return size
        if of_key:  # a negative key trades places with an extra, and leaves in the next step
            group = lp.owner[basis.extra[position]]
            basis.key[group], basis.extra[position] = basis.extra[position], basis.key[group]
            continue
        slope = spare(lp, basis, work, size, size) if row >= 0 else work.weight[position]
        size = pivot(lp, basis, work, size, row, position, slope)
        if size < 0:
            return -1
    return -1


@helper
def certify(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, x: Floats
) -> tuple[bool, float]:
    """Write the basis's solution to x [variable]. Returns whether it is optimal, and the bound.

    Any prices λ >= 0 bound the optimum by λ · limit plus each group's best score.
    """
    clipped = False
    for j in range(size):
        clipped |= work.weight[j] < 0.0
        work.weight[j] = max(work.weight[j], 0.0)
    clear(x)
    bound, value, prices = 0.0, 0.0, 0.0
    for j in range(size):
        excess = -key_weight(lp, basis, work, size, lp.owner[basis.extra[j]])
        clipped |= excess > 0.0
        work.weight[j] = max(work.weight[j] - max(excess, 0.0), 0.0)
        x[basis.extra[j]] = work.weight[j]
        value += work.weight[j] * lp.reward[basis.extra[j]]
        bound += work.price[j] * lp.limit[lp.slot[j]]
        prices += work.price[j]
    for group in range(len(basis.key)):
        key = basis.key[group]
        x[key] = 1.0
        if work.extras_in[group] > 0:
            x[key] = max(key_weight(lp, basis, work, size, group), 0.0)
        value += x[key] * lp.reward[key]
        bound += best_score(lp, work, group)
    certified = abs(bound - value) <= GAP_TOLERANCE + min(BOUND_ROUNDING * prices, MOST_ROUNDING)
    if clipped:
        screen(lp, rows, basis, work, size)
    for row in range(rows.operator.n_rows + len(rows.cuts)):
        certified &= rows.room[row] >= -ROW_TOLERANCE
    return certified, bound
