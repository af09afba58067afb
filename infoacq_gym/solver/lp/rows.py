"""The LP's rows, which are written out only while the basis needs them.

Few rows bind, so the others are just screened. Where the best swaps of all signals share one
slack, a last group of variables splits it among the signals, so the LP keeps its form and no map
is enumerated.
"""

from typing import NamedTuple

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import clear_where, copy_where, subtract
from infoacq_gym._support.masks import anyone, of_first, where
from infoacq_gym._support.spans import span
from infoacq_gym._support.strips import leftover, shifted, strips
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator

from .basis import Program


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
        subtract(entries, where(live, -1.0, 0.0), rows.cuts[row - operator.n_rows])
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
