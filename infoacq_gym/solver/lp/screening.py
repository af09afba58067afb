"""The room of every row, from the solution's one action a class, with no row written out."""

import numpy as np

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import fill
from infoacq_gym._support.masks import anyone, most, options, unsigned, where
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import leftover, strips
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.model.deviations import BEST_MAP, BEST_SWAP_A_SIGNAL

from .basis import Basis, Program, Work
from .rows import Rows

FEW_SIGNALS = 6  # with which adding nothing costs less than asking whether there is something


@helper
def _add_share(lp: Program, rows: Rows, variable: int, weight: float) -> None:
    """Count a variable in `worth`, if it is a signal's share of the slack."""
    signal = variable - lp.start[rows.place.shape[1]]
    place = unsigned(max(signal, 0))  # type: ignore[arg-type]
    rows.worth[len(rows.stakes), place] += where(signal >= 0, weight, 0.0)


@helper
def _moved(worth: float, gained: float, lost: float, weight: float) -> float:
    return worth + weight * gained - weight * lost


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
                won, ceded = rows.across[most(gained)], rows.across[most(lost)]
                worth[four] = _moved(worth[four], won[four], ceded[four], factor)
            for held in leftover(worth, 0, n_signals):
                own = rows.stakes[held]
                worth[held] = _moved(worth[held], own[gained], own[lost], factor)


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
