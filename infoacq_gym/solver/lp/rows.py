"""The LP's rows, which are written out only while the basis needs them.

Few rows bind, so the others are just screened, from the solution's one action a class. Where
the best swaps of all signals share one slack, a last group of variables splits it among the
signals, so the LP keeps its form and no map is enumerated.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import helper, kernel
from infoacq_gym._support.loops import clear_where, copy_where, fill, subtract
from infoacq_gym._support.masks import anyone, most, of_first, options, unsigned, where
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import in_strips, leftover, shifted, strips
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import BEST_MAP, BEST_SWAP_A_SIGNAL, Operator

from .basis import Basis, Program, Work

FEW_SIGNALS = 6  # with which adding nothing costs less than asking whether there is something


class Rows(NamedTuple):
    """One lane's rows: a deviation's each, and then any cuts, whose limit is 0."""

    operator: Operator
    first_swap: Ints  # [deviation + 1]
    place: Ints  # [signal, class]: its first term among the signal's, or -1
    stakes: Floats  # [signal, term]
    across: Floats  # [term, signal]: the same, of the signals that fill strips
    scale: Floats  # [deviation]
    limit: Floats  # [deviation]: the scaled slack
    cuts: Floats  # [cut, variable], scaled
    worth: Floats  # [report, held], scratch, and in a last row each signal's share of the slack
    room: Floats  # [row]: what `screen` found


@helper
def fill_sizes(stakes: Floats, across: Floats, sizes: Floats) -> None:
    """sizes [signal]: of its terms before they cancel, so rounding noise is never scaled up.

    The stakes are copied to `across` on the way.
    """
    covered = in_strips(sizes, across.shape[1])
    for four in strips(sizes, 0, covered):
        four_sizes = 0.0
        for term in span(stakes.shape[1]):
            four_stakes = across[term][four] = stakes[:, term][four]
            four_sizes -= four_stakes
        sizes[four] = four_sizes
    for held in span(covered, len(stakes)):
        size = 0.0
        for term in span(stakes.shape[1]):
            size -= stakes[held, term]
        sizes[held] = size


@helper
def _scaled(operator: Operator, slack: float, size: float) -> tuple[float, float]:
    allowed = min(slack, 2.0 * len(operator.cells))  # more than any lie can gain
    size += where(operator.kind == BEST_SWAP_A_SIGNAL, allowed, 0.0)
    scale = where(size > 1e-290, 1.0 / size, 0.0)
    return scale, min(allowed * scale, 2.0)


@helper
def fill_scales(
    operator: Operator, slack: Floats, sizes: Floats, scale: Floats, limit: Floats
) -> None:
    """scale [row]: one over the size of the row's terms. limit [row]: its scaled slack."""
    fill(scale, 0.0)
    for swap in span(len(operator.swaps)):
        scale[unsigned(operator.swaps[swap, 0])] += sizes[unsigned(operator.swaps[swap, 1])]
    for four in strips(scale, 0, len(scale)):
        scale[four], limit[four] = _scaled(operator, slack[four], scale[four])
    for row in leftover(scale, 0, len(scale)):
        scale[row], limit[row] = _scaled(operator, slack[row], scale[row])


@kernel
def scales(
    operator: Operator,
    stakes: Floats,
    slack: Floats,
    scratch: tuple[Floats, Floats],
    scale: Floats,
    limit: Floats,
) -> None:
    """`fill_scales`, for Python."""
    across, sizes = scratch
    fill_sizes(stakes, across, sizes)
    fill_scales(operator, slack, sizes, scale, limit)


@helper
def _add_terms(
    entries: Floats, terms: tuple[Array, Array, Floats], factor: float, n_actions: int, action: int
) -> None:
    truths, lies, own = terms
    for first in span(0, len(own), n_actions):
        stake = own[shifted(action, first)] * factor
        entries[shifted(action, lies[first])] += stake
        entries[shifted(action, truths[first])] -= stake


@helper
def _add_row(lp: Program, rows: Rows, row: int, position: int, live: bool) -> None:
    operator, stakes, entries = rows.operator, rows.stakes, lp.rows[position]
    if row >= operator.n_rows:
        subtract(entries, where(live, -1.0, 0.0), rows.cuts[row - operator.n_rows], 0, len(entries))
        return
    factor, limit = where(live, rows.scale[row], 0.0), where(live, rows.limit[row], 0.0)
    for swap in span(rows.first_swap[row], rows.first_swap[row + 1]):
        held, report = operator.swaps[swap, 1], operator.swaps[swap, 2]
        terms, n_actions = (operator.cells[held], operator.cells[report], stakes[held]), lp.start[1]
        for k in strips(entries, 0, n_actions):
            _add_terms(entries, terms, factor, n_actions, k)
        for action in leftover(entries, 0, n_actions):
            _add_terms(entries, terms, factor, n_actions, action)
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
        one = of_first(row, live)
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
    for report in span(n_signals):
        place = rows.place[report, unsigned(min(group, n_classes - 1))]
        counts = live & (place >= 0) & (group < n_classes)
        if n_signals <= FEW_SIGNALS or anyone(counts):
            gained = unsigned(where(counts, place + extra - first, 0))
            lost = unsigned(where(counts, place + key - first, 0))
            factor = where(counts, weight, 0.0)
            worth = rows.worth[report]
            for four in strips(worth, 0, n_signals):
                worth[four] = _moved(
                    worth[four],
                    rows.across[most(gained)][four],
                    rows.across[most(lost)][four],
                    factor,
                )
            for held in leftover(worth, 0, n_signals):
                own = rows.stakes[held]
                worth[held] = _moved(worth[held], own[gained], own[lost], factor)


@helper
def _moved(worth: float, gained: float, lost: float, weight: float) -> float:
    return worth + weight * gained - weight * lost


@helper
def _worth_of_keys(lp: Program, basis: Basis, cells: Array, stakes: Floats, held: int) -> float:
    """From a report's cells [term], and stakes [term, signal]."""
    worth, n_actions = 0.0, lp.start[1]
    for first in span(0, len(cells), n_actions):
        term = first - np.int64(cells[first]) + basis.key[unsigned(lp.owner[cells[first]])]
        for k in options(term, first, n_actions):
            worth = where(term == np.int64(k), worth + stakes[k][held], worth)
    return worth


@helper
def _add_keys(lp: Program, rows: Rows, basis: Basis) -> None:
    """Set `worth` to what the keys give each signal's holder, for each report."""
    n_signals, n_classes = rows.place.shape
    for report in span(n_signals):
        worth, cells = rows.worth[report], rows.operator.cells[report]
        for four in strips(worth, 0, n_signals):
            worth[four] = _worth_of_keys(lp, basis, cells, rows.across, four)
        for held in leftover(worth, 0, n_signals):
            worth[held] = _worth_of_keys(lp, basis, cells, rows.stakes.T, held)
    fill(rows.worth[n_signals], 0.0)
    if len(basis.key) > n_classes:
        _add_share(lp, rows, basis.key[n_classes], 1.0)  # type: ignore[arg-type]


@helper
def _swap_worth(rows: Rows, swap: int) -> tuple[float, float]:
    """What a swap gains, and its signal's share of the slack."""
    swaps, worth = rows.operator.swaps, rows.worth
    held, report = unsigned(swaps[swap, 1]), unsigned(swaps[swap, 2])
    return worth[report, held] - worth[held, held], worth[len(rows.stakes), held]


@helper
def _gain(rows: Rows, row: int) -> float:
    """What the variables that `worth` has counted add to a deviation's row."""
    if rows.operator.kind != BEST_MAP:  # each row is one swap
        gain, share = _swap_worth(rows, row)
        return float(gain * rows.scale[row] - share * rows.limit[row])
    total = 0.0
    for swap in span(rows.first_swap[row], rows.first_swap[row + 1]):
        total += _swap_worth(rows, swap)[0]
    return float(total * rows.scale[row])


@helper
def screen(lp: Program, rows: Rows, basis: Basis, work: Work, size: int, live: bool) -> float:
    """Set every row's room at the basis's solution, up to rounding. Returns the least."""
    operator, size = rows.operator, where(live, size, 0)
    _add_keys(lp, rows, basis)
    for j in span(most(size)):
        _add_move(lp, rows, basis, work, j, work.weight[j], j < size)
    least = 0.0
    for row in span(len(rows.scale)):
        room = (0.0 if operator.kind == BEST_SWAP_A_SIGNAL else rows.limit[row]) - _gain(rows, row)
        rows.room[row], least = where(live, room, rows.room[row]), min(least, room)
    for cut in span(len(rows.cuts)):
        entries, room = rows.cuts[cut], 0.0
        for group in span(len(basis.key)):
            room -= entries[basis.key[group]]
        for j in span(most(size)):
            room -= work.weight[j] * (entries[basis.extra[j]] - entries[work.partner[j]])
        row = operator.n_rows + cut
        rows.room[row], least = where(live, room, rows.room[row]), min(least, room)
    return least


@helper
def largest_effect(lp: Program, rows: Rows, basis: Basis, work: Work, j: int) -> float:
    """The most that the reward or any row changes when weight moves from its key to this extra."""
    for report in span(len(rows.worth)):
        fill(rows.worth[report], 0.0)
    _add_move(lp, rows, basis, work, j, 1.0, True)
    effect, extra, key = abs(work.gain[j]), basis.extra[j], work.partner[j]
    for row in span(rows.operator.n_rows):
        effect = max(effect, abs(_gain(rows, row)))
    for cut in span(len(rows.cuts)):
        effect = max(effect, abs(rows.cuts[cut, extra] - rows.cuts[cut, key]))
    return float(effect)
