"""The dual simplex method, from a kept basis."""

from infoacq_gym._support.jit import kernel

from .basis import (
    Basis,
    Program,
    Work,
    choose_keys,
    combine,
    key_weight,
    solve_dual,
    solve_primal,
    start_afresh,
)
from .breach import PRIMAL_TOLERANCE, most_broken_row, most_negative_weight
from .inversion import invert
from .pivot import pivot
from .repair import repair
from .rows import Rows, load_row, screen


@kernel
def _begin(lp: Program, basis: Basis, work: Work, size: int) -> None:
    for group in range(len(work.extras_in)):
        work.extras_in[group] = 0
    for position in range(len(lp.loaded)):
        lp.loaded[position] = -1
    for j in range(size):
        work.extras_in[lp.owner[basis.extra[j]]] += 1


@kernel
def optimise(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, most_steps: int
) -> tuple[int, float]:
    """Pivot from a basis to an optimal one.

    Returns its size, or -1 if this start fails, and the least room that it leaves in any row.

    The first steps repair the basis until it is dual feasible, and drop it for λ = 0 if that
    takes long. Each later step mends what its solution breaks most.
    """
    _begin(lp, basis, work, size)
    repairing, kept, screenings = True, True, 0
    for step in range(most_steps):
        for j in range(size):
            if basis.active[j] != lp.loaded[j]:
                load_row(lp, rows, basis.active[j], j)
        if size < 0 or not invert(lp, basis, work, size):
            break
        negative = solve_dual(work, size)
        if negative < 0 or not repairing:
            combine(work.score, 1.0, lp.reward, work.price[:size], lp.rows)
        if repairing:
            entering = choose_keys(lp, basis, work) if negative < 0 else -1
            repairing = negative >= 0 or entering >= 0
            if repairing:
                size = repair(lp, basis, work, size, negative, entering)
            if kept and (size < 0 or step > 8 + 2 * size):
                start_afresh(lp, basis, work)
                size, repairing, kept = 0, True, False
            if repairing:
                continue
        bar = -PRIMAL_TOLERANCE - 4 * solve_primal(lp, basis, work, size)
        row, least = -1, screen(lp, rows, basis, work, size, screenings)
        screenings += 1
        if least <= bar / 2:
            row, bar = most_broken_row(lp, rows, basis, work, size, least, bar)
        position = most_negative_weight(lp, rows, basis, work, size, bar)
        if position < 0 and row < 0:
            return size, least
        if position >= 0 and key_weight(work, size, work.group[position]) < work.weight[position]:
            # A negative key trades places with the extra, to leave in the next step.
            basis.key[work.group[position]] = basis.extra[position]
            basis.extra[position] = work.partner[position]
        else:
            slope = bar if position < 0 else work.weight[position]
            size = pivot(lp, basis, work, size, row, position, slope)
    return -1, 0.0
