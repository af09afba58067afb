"""The LP's rows, which are written out only while the basis needs them.

Few rows bind, so the others are just screened, from the solution's one action a class. Where
the best swaps of all signals share one slack, a last group of variables splits it among the
signals, so the LP keeps its form and no map is enumerated.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import helper, kernel
from infoacq_gym._support.loops import clear, clear_where, copy_where, subtract
from infoacq_gym._support.masks import alone, anyone, most, options, unsigned, where
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator

from .basis import Basis, Program, Work


class Rows(NamedTuple):
    """One lane's rows: a deviation's each, and then any cuts, whose limit is 0."""

    operator: Operator
    first_swap: Ints  # [deviation + 1]
    place: Ints  # [signal, class]: its first term among the signal's, or -1
    stakes: Floats  # [signal, term]
    scale: Floats  # [deviation]
    limit: Floats  # [deviation]: the scaled slack
    cuts: Floats  # [cut, variable], scaled
    worth: Floats  # [held, report], scratch, and in a last row each signal's share of the slack
    room: Floats  # [row]: what `screen` found


@helper
def fill_scales(
    operator: Operator, stakes: Floats, slack: Floats, sizes: Floats, scale: Floats, limit: Floats
) -> None:
    """scale [row]: one over the size of the row's terms. limit [row]: its scaled slack.

    The terms are measured before they cancel, so rounding noise is never scaled up.
    """
    for held in range(len(stakes)):
        size = 0.0
        for term in range(stakes.shape[1]):
            size -= stakes[held, term]
        sizes[held] = size
    for row in range(len(scale)):
        scale[row] = 0.0
    for swap in range(len(operator.swaps)):
        scale[operator.swaps[swap, 0]] += sizes[operator.swaps[swap, 1]]
    for row in range(len(scale)):
        allowed = min(slack[row], 2.0 * len(stakes))  # more than any lie can gain
        size = scale[row] + (allowed if operator.kind == BEST_SWAP_A_SIGNAL else 0.0)
        scale[row] = where(size > 1e-290, 1.0 / size, 0.0)
        limit[row] = min(allowed * scale[row], 2.0)


@kernel
def scales(
    operator: Operator, stakes: Floats, slack: Floats, sizes: Floats, scale: Floats, limit: Floats
) -> None:
    """`fill_scales`, for Python."""
    fill_scales(operator, stakes, slack, sizes, scale, limit)


@helper
def _add_row(lp: Program, rows: Rows, row: int, position: int, live: bool) -> None:
    operator, stakes, entries = rows.operator, rows.stakes, lp.rows[position]
    if row >= operator.n_rows:
        subtract(entries, where(live, -1.0, 0.0), rows.cuts[row - operator.n_rows], 0, len(entries))
        return
    factor, limit = where(live, rows.scale[row], 0.0), where(live, rows.limit[row], 0.0)
    for swap in range(rows.first_swap[row], rows.first_swap[row + 1]):
        held, report = operator.swaps[swap, 1], operator.swaps[swap, 2]
        truths, lies, own = operator.cells[held], operator.cells[report], stakes[held]
        for term in range(len(own)):
            stake = own[term] * factor
            entries[lies[term]] += stake
            entries[truths[term]] -= stake
        if operator.kind == BEST_SWAP_A_SIGNAL:
            entries[len(entries) - len(stakes) + held] -= limit
    if operator.kind != BEST_SWAP_A_SIGNAL:
        lp.limit[position] += limit


@helper
def load_row(lp: Program, rows: Rows, row: int, position: int, live: bool) -> None:
    """Write a row out at a position of the basis."""
    last = len(lp.limit) - 1
    entered = live & (row == lp.loaded[last])  # and so needs only copying
    lp.loaded[position] = where(live, row, lp.loaded[position])
    live &= not entered
    if anyone(entered):
        copy_where(entered, lp.rows[position], lp.rows[last])
        lp.limit[position] = where(entered, lp.limit[last], lp.limit[position])
    if anyone(live):
        clear_where(live, lp.rows[position])
        lp.limit[position] = where(live, 0.0, lp.limit[position])
    while anyone(live):  # a gang's lanes take turns by their rows
        one = alone(row, live)
        _add_row(lp, rows, one, position, live & (row == one))
        live &= row != one


@helper
def _add_share(lp: Program, rows: Rows, variable: int, weight: float) -> None:
    """Count a variable in `worth`, if it is a signal's share of the slack."""
    signal = variable - lp.start[rows.place.shape[1]]
    place = unsigned(max(signal, 0))  # type: ignore[arg-type]
    rows.worth[len(rows.stakes), place] += where(signal >= 0, weight, 0.0)


@helper
def _add_move(
    lp: Program, rows: Rows, basis: Basis, work: Work, j: int, weight: float, live: bool
) -> None:
    """Count in `worth` what each holder gains by each report, if weight moves to this extra."""
    extra, key, group = basis.extra[j], work.partner[j], work.group[j]
    (n_signals, n_classes), first = rows.place.shape, lp.start[unsigned(group)]
    if len(basis.key) > n_classes:
        _add_share(lp, rows, extra, weight)
        _add_share(lp, rows, key, -weight)
    for report in range(n_signals):
        place = rows.place[report, unsigned(min(group, n_classes - 1))]
        counts = live & (place >= 0) & (group < n_classes)
        if anyone(counts):
            gained = unsigned(where(counts, place + extra - first, 0))
            lost = unsigned(where(counts, place + key - first, 0))
            factor = where(counts, weight, 0.0)
            for held in range(n_signals):
                own, worth = rows.stakes[held], rows.worth[held, report]
                rows.worth[held, report] = worth + factor * own[gained] - factor * own[lost]


@helper
def _add_keys(lp: Program, rows: Rows, basis: Basis) -> None:
    """Set `worth` to what the keys give each signal's holder, for each report."""
    cells, stakes, n_classes = rows.operator.cells, rows.stakes, rows.place.shape[1]
    n_actions, last = lp.start[1], len(stakes) - 1
    for held in range(0, len(stakes), 4):  # four sums at a time stay in registers
        four = held, min(held + 1, last), min(held + 2, last), min(held + 3, last)
        for report in range(len(stakes)):
            a = b = c = d = 0.0
            for first in range(0, stakes.shape[1], n_actions):
                cell = cells[report, unsigned(first)]
                term = first - np.int64(cell) + basis.key[unsigned(lp.owner[cell])]
                for k in options(term, first, n_actions):
                    hit = term == np.int64(k)
                    a = where(hit, a + stakes[four[0], k], a)
                    b = where(hit, b + stakes[four[1], k], b)
                    c = where(hit, c + stakes[four[2], k], c)
                    d = where(hit, d + stakes[four[3], k], d)
            rows.worth[four[0], report], rows.worth[four[1], report] = a, b
            rows.worth[four[2], report], rows.worth[four[3], report] = c, d
    clear(rows.worth[last + 1])
    if len(basis.key) > n_classes:
        _add_share(lp, rows, basis.key[n_classes], 1.0)  # type: ignore[arg-type]


@helper
def _gain(rows: Rows, row: int) -> float:
    """What the variables that `worth` has counted add to a deviation's row."""
    operator, worth, gain, share = rows.operator, rows.worth, 0.0, 0.0
    for swap in range(rows.first_swap[row], rows.first_swap[row + 1]):
        held, report = operator.swaps[swap, 1], operator.swaps[swap, 2]
        gain += worth[held, report] - worth[held, held]
        share += worth[len(rows.stakes), held]
    return float(gain * rows.scale[row] - share * rows.limit[row])


@helper
def screen(lp: Program, rows: Rows, basis: Basis, work: Work, size: int, live: bool) -> float:
    """Set every row's room at the basis's solution, up to rounding. Returns the least."""
    operator, size = rows.operator, where(live, size, 0)
    _add_keys(lp, rows, basis)
    for j in range(most(size)):
        _add_move(lp, rows, basis, work, j, work.weight[j], j < size)
    least = 0.0
    for row in range(operator.n_rows):
        room = (0.0 if operator.kind == BEST_SWAP_A_SIGNAL else rows.limit[row]) - _gain(rows, row)
        rows.room[row], least = where(live, room, rows.room[row]), min(least, room)
    for cut in range(len(rows.cuts)):
        entries, room = rows.cuts[cut], 0.0
        for group in range(len(basis.key)):
            room -= entries[basis.key[group]]
        for j in range(most(size)):
            room -= work.weight[j] * (entries[basis.extra[j]] - entries[work.partner[j]])
        row = operator.n_rows + cut
        rows.room[row], least = where(live, room, rows.room[row]), min(least, room)
    return least


@helper
def largest_effect(lp: Program, rows: Rows, basis: Basis, work: Work, j: int) -> float:
    """The most that the reward or any row changes when weight moves from its key to this extra."""
    for held in range(len(rows.worth)):
        for report in range(len(rows.stakes)):
            rows.worth[held, report] = 0.0
    _add_move(lp, rows, basis, work, j, 1.0, True)
    effect, extra, key = abs(work.gain[j]), basis.extra[j], work.partner[j]
    for row in range(rows.operator.n_rows):
        effect = max(effect, abs(_gain(rows, row)))
    for cut in range(len(rows.cuts)):
        effect = max(effect, abs(rows.cuts[cut, extra] - rows.cuts[cut, key]))
    return float(effect)
