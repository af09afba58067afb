"""The LP's rows, which are written out only while the basis needs them.

Few rows bind, so the others are just screened, from the solution's one action a class. Where
the best swaps of all signals share one slack, a last group of variables splits it among the
signals, so the LP keeps its form and no map is enumerated.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import helper, kernel
from infoacq_gym._support.loops import clear, copy_scaled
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
        scale[row] = 1.0 / size if size > 1e-290 else 0.0
        limit[row] = min(allowed * scale[row], 2.0)


@kernel
def scales(
    operator: Operator, stakes: Floats, slack: Floats, sizes: Floats, scale: Floats, limit: Floats
) -> None:
    """`fill_scales`, for Python."""
    fill_scales(operator, stakes, slack, sizes, scale, limit)


@helper
def load_row(lp: Program, rows: Rows, row: int, position: int) -> None:
    """Write a row out, in the slot of this position in the basis."""
    operator, stakes, slot = rows.operator, rows.stakes, lp.slot[position]
    entries = lp.rows[slot]
    lp.limit[slot] = 0.0
    if row >= operator.n_rows:
        copy_scaled(entries, rows.cuts[row - operator.n_rows], 1.0)
        return
    clear(entries)
    for swap in range(rows.first_swap[row], rows.first_swap[row + 1]):
        held, report = operator.swaps[swap, 1], operator.swaps[swap, 2]
        factor, truths, lies = rows.scale[row], operator.cells[held], operator.cells[report]
        for term in range(stakes.shape[1]):
            stake = stakes[held, term] * factor
            entries[lies[term]] += stake
            entries[truths[term]] -= stake
        if operator.kind == BEST_SWAP_A_SIGNAL:
            entries[len(entries) - len(stakes) + held] = -rows.limit[row]
    if operator.kind != BEST_SWAP_A_SIGNAL:
        lp.limit[slot] = rows.limit[row]


@helper
def _add_worth(lp: Program, rows: Rows, variable: int, weight: float) -> None:
    """Count one variable in `worth`: what it gives each signal's holder, for each report."""
    n_signals, group = len(rows.stakes), lp.owner[variable]
    offset = variable - lp.start[group]
    if group == rows.place.shape[1]:
        rows.worth[n_signals, offset] += weight
        return
    for report in range(n_signals):
        if rows.place[report, group] >= 0:
            term = rows.place[report, group] + offset
            for held in range(n_signals):
                rows.worth[held, report] += weight * rows.stakes[held, term]


@helper
def _add_keys(lp: Program, rows: Rows, basis: Basis) -> None:
    """`_add_worth` for every key, into a clear `worth`, with no branch on who holds a signal."""
    cells, stakes, n_classes = rows.operator.cells, rows.stakes, rows.place.shape[1]
    n_actions, last = lp.start[1], len(stakes) - 1
    for held in range(0, len(stakes), 4):  # four sums at a time stay in registers
        four = held, min(held + 1, last), min(held + 2, last), min(held + 3, last)
        for report in range(len(stakes)):
            a = b = c = d = 0.0
            for first in range(0, stakes.shape[1], n_actions):
                cell = cells[report, np.uint64(first)]
                term = np.uint64(first + basis.key[np.uint64(lp.owner[cell])] - np.int64(cell))
                a, b = a + stakes[four[0], term], b + stakes[four[1], term]
                c, d = c + stakes[four[2], term], d + stakes[four[3], term]
            rows.worth[four[0], report], rows.worth[four[1], report] = a, b
            rows.worth[four[2], report], rows.worth[four[3], report] = c, d
    if len(basis.key) > n_classes:
        _add_worth(lp, rows, basis.key[n_classes], 1.0)  # type: ignore[arg-type]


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
def screen(lp: Program, rows: Rows, basis: Basis, work: Work, size: int) -> float:
    """Set every row's room at the basis's solution, up to rounding. Returns the least."""
    operator = rows.operator
    clear(rows.worth)
    _add_keys(lp, rows, basis)
    for j in range(2 * size):
        extra, weight = basis.extra[j >> 1], work.weight[j >> 1]
        variable = basis.key[lp.owner[extra]] if j & 1 else extra
        _add_worth(lp, rows, variable, -weight if j & 1 else weight)
    least = 0.0
    for row in range(operator.n_rows):
        room = (0.0 if operator.kind == BEST_SWAP_A_SIGNAL else rows.limit[row]) - _gain(rows, row)
        rows.room[row], least = room, min(least, room)
    for cut in range(len(rows.cuts)):
        entries, room = rows.cuts[cut], 0.0
        for group in range(len(basis.key)):
            room -= entries[basis.key[group]]
        for j in range(size):
            extra = basis.extra[j]
            room -= work.weight[j] * (entries[extra] - entries[basis.key[lp.owner[extra]]])
        rows.room[operator.n_rows + cut], least = room, min(least, room)
    return least


@helper
def largest_effect(lp: Program, rows: Rows, extra: int, key: int) -> float:
    """The most that the reward or any row changes when weight moves from a key to an extra."""
    clear(rows.worth)
    for sign in range(-1, 2, 2):
        _add_worth(lp, rows, extra if sign > 0 else key, sign)
    effect = abs(lp.reward[extra] - lp.reward[key])
    for row in range(rows.operator.n_rows):
        effect = max(effect, abs(_gain(rows, row)))
    for cut in range(len(rows.cuts)):
        effect = max(effect, abs(rows.cuts[cut, extra] - rows.cuts[cut, key]))
    return float(effect)
