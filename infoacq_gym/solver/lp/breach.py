"""What a basis's solution breaks most: a row, or the sign of a weight."""

from infoacq_gym._support.jit import kernel

from .basis import Basis, Program, Work, fill_room, key_weight, spare
from .inversion import fill_columns
from .rows import Rows, count_rows, largest_effect, load_row

PRIMAL_TOLERANCE = 1e-13  # pivoting stops when nothing is broken by more
MOST_TIES = 12  # rows that screening cannot tell apart, and that are then compared exactly


@kernel
def most_broken_row(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, least: float, bar: float
) -> tuple[int, float]:
    """The row with the least room below `bar`, and that room, or else -1 and `bar`.

    `least` is what `screen` gave. The row is left written out at the last position.
    """
    near, last = min(least + PRIMAL_TOLERANCE, bar / 2), len(lp.limit) - 1
    n_rows, row, tries = count_rows(rows), -1, 0
    lp.loaded[last] = -1
    for step in range(n_rows + 1):  # the last step brings back the best
        candidate = step if step < n_rows else row
        if step < n_rows and (rows.room[step] > near or tries > MOST_TIES):
            continue
        if candidate >= 0 and candidate != lp.loaded[last]:
            load_row(lp, rows, candidate, last)
            fill_room(lp, basis, work, last)
            fill_columns(lp, basis, work, size, last)
            room, tries = spare(work, size, last), tries + (row >= 0)
            if room < bar:
                bar, row = room, candidate
    return row, bar


@kernel
def most_negative_weight(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, bar: float
) -> int:
    """The extra whose weight, or whose key's, is negative with the most effect, or else -1.

    An effect is the weight times the most that it moves, and counts only below `bar`.
    """
    position = -1
    for j in range(size):
        lowest = min(work.weight[j], key_weight(work, size, work.group[j]))
        if lowest * max(abs(work.gain[j]), 4.0) < bar:  # no row moves by more than 4
            effect = lowest * largest_effect(lp, rows, basis, work, j)
            if effect < bar:
                bar, position = effect, j
    return position
