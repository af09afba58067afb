"""What a basis's solution breaks most: a row, or the sign of a weight."""

from infoacq_gym._support.jit import helper
from infoacq_gym._support.masks import most, where
from infoacq_gym._support.spans import span

from .basis import Basis, Program, Work, fill_room, key_entry, key_weight, spare
from .inversion import fill_columns
from .rows import Rows, load_row
from .screening import largest_effect, screen

PRIMAL_TOLERANCE = 1e-13  # pivoting stops when nothing is broken by more
PLAIN_BREACH = 1e-4  # a weight this far below 0 is no rounding error
MOST_TIES = 12  # rows that screening cannot tell apart, and that are then compared exactly

# A row, which is written out at the last position, or -1. An extra's position, or -1. And the
# row's room or the extra's weight, which is below 0.
Breach = tuple[int, int, float]
# The least room, the bar below which it is a breach, and the last extra that may be one, or -1.
Screening = tuple[float, float, int]


@helper
def _most_broken_row(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, least: float, bar: float
) -> tuple[int, float]:
    """The row with the least room below `bar`, and that room, or else -1 and `bar`."""
    near, last = min(least + PRIMAL_TOLERANCE, bar / 2), len(lp.limit) - 1
    n_rows, row, tries = rows.operator.n_rows + len(rows.cuts), -1, 0
    lp.loaded[last] = -1
    for step in span(n_rows + 1):  # the last step brings back the best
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
def _trade(basis: Basis, work: Work, size: int, position: int) -> None:
    """Let an extra and its key change places, with as much of `work` as a pivot reads."""
    group, extra = work.group[position], basis.extra[position]
    basis.key[group], basis.extra[position] = extra, work.partner[position]
    for i in span(size):
        work.inverse[position, i] = key_entry(work, size, group, i)
        work.partner[i] = where(work.group[i] == group, extra, work.partner[i])


@helper
def plain_breach(basis: Basis, work: Work, size: int) -> Breach:
    """The lowest weight, if it is plainly negative. Finding it takes no look at the rows."""
    least, position = -PLAIN_BREACH, -1
    for j in span(size):
        lowest = _lowest(work, size, j)[0]
        position, least = where(lowest < least, j, position), min(least, lowest)
    if position >= 0 and least < work.weight[position]:
        _trade(basis, work, size, position)
    return -1, position, least


@helper
def suspect(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, live: bool
) -> tuple[bool, Screening]:
    """Whether anything may be broken, and where to look."""
    noise, last = 0.0, -1
    for j in span(most(size)):
        noise = max(noise, abs(spare(work, size, j)))
    bar, least = -PRIMAL_TOLERANCE - 4 * noise, screen(lp, rows, basis, work, size, live)
    for j in span(most(size)):
        last = where((j < size) & (_lowest(work, size, j)[1] < bar), j, last)
    return (least <= bar / 2) | (last >= 0), (least, bar, last)


@helper
def find_breach(
    lp: Program, rows: Rows, basis: Basis, work: Work, size: int, screened: Screening
) -> tuple[Breach, bool]:
    """The worst breach, if any.

    If that is a negative key, it trades places with an extra, to leave in the next step. Then
    there is no breach, and the second result is true.
    """
    least, bar, last = screened
    row, room = _most_broken_row(lp, rows, basis, work, size, least, bar)
    worst, position, of_key = room, -1, False
    for j in span(last + 1):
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
        _trade(basis, work, size, position)
    return (-1, -1 if of_key else position, work.weight[position]), of_key
