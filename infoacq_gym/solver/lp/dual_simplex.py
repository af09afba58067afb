"""The dual simplex method from a kept basis, and the certificate of its answer."""

from infoacq_gym._support.jit import helper
from infoacq_gym._support.types import Floats

from .basis import (
    Basis,
    Program,
    Work,
    column,
    invert,
    key_weight,
    solve_dual,
    solve_primal,
    spare,
)
from .pivot import pivot
from .repair import repair

PRIMAL_TOLERANCE = 1e-13  # pivoting stops when nothing is broken by more
ROW_TOLERANCE = 1e-11  # a certified answer breaks no row by more, relative to its terms
GAP_TOLERANCE = 2e-10  # and its value is this near to the dual bound


@helper
def _most_broken(lp: Program, basis: Basis, work: Work, size: int) -> tuple[int, int, bool]:
    """The worst breach: a row or -1, an extra's position or -1, and whether its key is meant."""
    worst, row, position, of_key = -PRIMAL_TOLERANCE, -1, -1, False
    noise = 0.0
    for i in range(size):
        noise = max(noise, abs(spare(lp, basis, work, size, basis.active[i])))
    worst -= 4 * noise
    for candidate in range(len(lp.limit)):
        room = spare(lp, basis, work, size, candidate)
        if room < worst:
            worst, row = room, candidate
    for j in range(size):
        extra = basis.extra[j]
        left = key_weight(lp, basis, work, size, lp.owner[extra])
        lowest = min(work.weight[j], left)
        if lowest < 0.0:
            effect = abs(lp.reward[extra] - lp.reward[basis.key[lp.owner[extra]]])
            for any_row in range(len(lp.limit)):
                effect = max(effect, abs(column(lp, basis, any_row, j)))
            if lowest * effect < worst:
                worst, row, position, of_key = lowest * effect, -1, j, left < work.weight[j]
    return row, position, of_key


@helper
def optimise(lp: Program, basis: Basis, work: Work, size: int) -> int:
    """Pivot from a basis to an optimal one. Returns its size, or -1 if this start fails."""
    work.extras_in[:] = 0
    for j in range(size):
        work.extras_in[lp.owner[basis.extra[j]]] += 1
    dual_feasible = False
    for step in range(100 + 100 * len(lp.limit)):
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
        row, position, of_key = _most_broken(lp, basis, work, size)
        if row < 0 and position < 0:
            return size
        if of_key:  # a negative key trades places with an extra, and leaves in the next step
            group = lp.owner[basis.extra[position]]
            basis.key[group], basis.extra[position] = basis.extra[position], basis.key[group]
            continue
        slope = spare(lp, basis, work, size, row) if row >= 0 else work.weight[position]
        size = pivot(lp, basis, work, size, row, position, slope)
        if size < 0:
            return -1
    return -1


@helper
def certify(lp: Program, basis: Basis, work: Work, size: int, x: Floats) -> tuple[bool, float]:
    """Write the basis's solution to x [variable]. Returns whether it is optimal, and the bound.

    Any prices λ >= 0 bound the optimum by λ · limit plus each group's best score.
    """
    for j in range(size):
        work.weight[j] = max(work.weight[j], 0.0)
    x[:] = 0.0
    bound = 0.0
    value = 0.0
    for j in range(size):
        excess = -key_weight(lp, basis, work, size, lp.owner[basis.extra[j]])
        work.weight[j] = max(work.weight[j] - max(excess, 0.0), 0.0)
        x[basis.extra[j]] = work.weight[j]
        value += work.weight[j] * lp.reward[basis.extra[j]]
        bound += work.price[j] * lp.limit[basis.active[j]]
    for group in range(len(basis.key)):
        key = basis.key[group]
        x[key] = 1.0
        if work.extras_in[group] > 0:
            x[key] = max(key_weight(lp, basis, work, size, group), 0.0)
        value += x[key] * lp.reward[key]
        best = work.score[key]
        for v in range(lp.start[group], lp.start[group + 1]):
            best = max(best, work.score[v])
        bound += best
    certified = abs(bound - value) <= GAP_TOLERANCE
    for row in range(len(lp.limit)):
        certified &= spare(lp, basis, work, size, row) >= -ROW_TOLERANCE
    return certified, bound
