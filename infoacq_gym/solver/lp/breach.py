"""What a basis's solution breaks most: a row, or the sign of a weight."""

from infoacq_gym._support.jit import helper
from infoacq_gym._support.masks import alone, anyone, first_lane, most, where

from .basis import Basis, Program, Work, fill_room, key_weight, spare
from .inversion import fill_columns
from .rows import Rows, largest_effect, load_row, screen

PRIMAL_TOLERANCE = 1e-13  # pivoting stops when nothing is broken by more
MOST_TIES = 12  # rows that screening cannot tell apart, and that are then compared exactly

# A row, which is written out at the last position, or -1. An extra's position, or -1. And the
# row's room or the extra's weight, which is below 0.
Breach = tuple[int, int, float]


@helper
def _most_broken_row(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, least: float, bar: float
) -> tuple[int, float]:
    """The row with the least room below `bar`, and that room, or else -1 and `bar`."""
    near, last = min(least + PRIMAL_TOLERANCE, bar / 2), len(lp.limit) - 1
    n_rows, row, tries = rows.operator.n_rows + len(rows.cuts), -1, 0
    lp.loaded[last] = -1
    for step in range(n_rows + 1):  # the last step brings back the best
        candidate = step if step < n_rows else row
        if step < n_rows and (rows.room[step] > near or tries > MOST_TIES):
            continue
        if candidate >= 0 and candidate != lp.loaded[last]:
            load_row(lp, rows, candidate, last, True)
            fill_room(lp, basis, work, last, True)
            fill_columns(lp, basis, work, size, last, True)
            room, tries = spare(work, size, last), tries + (row >= 0)
            if room < bar:
                bar, row = room, candidate
    return row, bar


@helper
def _lowest(work: Work, size: int, j: int) -> tuple[float, float]:
    """The lower weight of an extra and its key, and the most that it can matter."""
    lowest = min(work.weight[j], key_weight(work, size, work.group[j]))
    return lowest, lowest * max(abs(work.gain[j]), 4.0)


@helper
def _most_broken(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, screened: tuple[float, float, int]
) -> tuple[Breach, bool]:
    """`find_breach` for one lane, given its least room, its bar, and its last suspect extra."""
    least, bar, last = screened
    row, room = _most_broken_row(lp, rows, basis, work, size, least, bar)
    worst, position, of_key = room, -1, False
    for j in range(last + 1):
        lowest, at_worst = _lowest(work, size, j)
        if at_worst < worst:
            effect = lowest * abs(work.gain[j])  # which will do if it beats all that there is
            if j < last or effect >= worst:
                effect = lowest * largest_effect(lp, rows, basis, work, j)
            if effect < worst:
                worst, position, of_key = effect, j, lowest < work.weight[j]
    if position < 0:
        return (row, -1, room), False
    if of_key:
        basis.key[work.group[position]] = basis.extra[position]
        basis.extra[position] = work.partner[position]
    return (-1, -1 if of_key else position, work.weight[position]), of_key


@helper
def find_breach(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, live: bool
) -> tuple[Breach, bool]:
    """The worst breach, if any.

    If that is a negative key, it trades places with an extra, to leave in the next step. Then
    there is no breach, and the second result is true.
    """
    noise, last = 0.0, -1
    for j in range(most(size)):
        noise = max(noise, abs(spare(work, size, j)))
    bar, least = -PRIMAL_TOLERANCE - 4 * noise, screen(lp, rows, basis, work, size, live)
    for j in range(most(size)):
        last = where((j < size) & (_lowest(work, size, j)[1] < bar), j, last)
    live &= (least <= bar / 2) | (last >= 0)
    row, position, amount, traded = -1, -1, 0.0, False
    while anyone(live):
        one = first_lane(live)
        found, of_key = _most_broken(*alone((lp, rows, basis, work, size, (least, bar, last)), one))
        row, position = where(one, found[0], row), where(one, found[1], position)
        amount, traded = where(one, found[2], amount), where(one, of_key, traded)
        live &= not one
    return (row, position, amount), traded
