"""The LP's rows: the model's constraints, and then any cuts, whose limit is 0.

Few rows bind, so a row is written out only while the basis needs it. The others are screened.
"""

from typing import NamedTuple

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Array, Floats, Indices, Record
from infoacq_gym.model.constraints import Constraints, limit_of, multiply_rows, write_row

from .basis import Basis, Program, Work


class Rows(NamedTuple):
    model: Constraints
    cuts: Floats  # [cut, variable], scaled
    room: Floats  # [row]: what `screen` found
    vector: Array  # `ENTRY` records, scratch
    keys: Indices  # [group]: at the last screening
    by_keys: Floats  # [row]: what it gives for those keys alone


@kernel
def count_rows(rows: Rows) -> int:
    return len(rows.model.scale) + len(rows.cuts)


@kernel
def load_row(lp: Program, rows: Rows, row: int, position: int) -> None:
    """Write a row out at a position of the basis."""
    entries, last, cut = lp.rows[position], len(lp.limit) - 1, row - len(rows.model.scale)
    if cut < 0 and row != lp.loaded[last]:
        write_row(rows.model, row, entries)
    else:
        written = lp.rows[last] if cut < 0 else rows.cuts[cut]
        for v in range(len(entries)):
            entries[v] = written[v]
    lp.loaded[position], lp.limit[position] = row, limit_of(rows.model, row) if cut < 0 else 0.0


@kernel
def _multiply(lp: Program, rows: Rows, length: int) -> None:
    """Set `room` to each row times the first entries of `vector`."""
    vector, n_own = rows.vector[:length], len(rows.model.scale)
    multiply_rows(rows.model, vector, rows.room[:n_own])
    for cut in range(len(rows.cuts)):
        product = 0.0
        for k in range(length):
            product += (
                vector[k].weight * rows.cuts[cut, lp.start[vector[k].group] + vector[k].index]
            )
        rows.room[n_own + cut] = product


@kernel
def _note(lp: Program, entry: Record, group: int, variable: int, weight: float) -> None:
    entry.group, entry.index, entry.weight = group, variable - lp.start[group], weight


@kernel
def _follow_keys(lp: Program, rows: Rows, basis: Basis, follows: bool) -> None:
    """Set `by_keys`. If it `follows` a call for the same LP, only the changed keys are read."""
    length = 0
    for group in range(len(basis.key)):
        old, new = rows.keys[group], basis.key[group]
        if new != old or not follows:
            _note(lp, rows.vector[length], group, new, 1.0)
            rows.keys[group], length = new, length + 1
        if new != old and follows:
            _note(lp, rows.vector[length], group, old, -1.0)
            length += 1
    _multiply(lp, rows, length)
    for row in range(count_rows(rows)):
        rows.by_keys[row] = rows.room[row] + (rows.by_keys[row] if follows else 0.0)


@kernel
def screen(lp: Program, rows: Rows, basis: Basis, work: Work, size: int, earlier: int) -> float:
    """Set every row's room at the basis's solution, up to rounding. Returns the least, or 0.

    Most LPs are screened once. After `earlier` screenings, the keys' part is kept apart and reused.
    """
    n_keys, least = 0 if earlier else len(basis.key), 0.0
    if earlier:
        _follow_keys(lp, rows, basis, earlier > 1)
    for group in range(n_keys):
        _note(lp, rows.vector[group], group, basis.key[group], 1.0)
    for j in range(size):
        k, group, weight = n_keys + 2 * j, work.group[j], work.weight[j]
        _note(lp, rows.vector[k], group, basis.extra[j], weight)
        _note(lp, rows.vector[k + 1], group, work.partner[j], -weight)
    _multiply(lp, rows, n_keys + 2 * size)
    for row in range(count_rows(rows)):
        limit = limit_of(rows.model, row) if row < len(rows.model.scale) else 0.0
        rows.room[row] = limit - rows.room[row] - (rows.by_keys[row] if earlier else 0.0)
        least = min(least, rows.room[row])
    return least


@kernel
def largest_effect(lp: Program, rows: Rows, basis: Basis, work: Work, j: int) -> float:
    """The most that the reward or any row changes when weight moves from its key to this extra.

    It overwrites `room`.
    """
    _note(lp, rows.vector[0], work.group[j], basis.extra[j], 1.0)
    _note(lp, rows.vector[1], work.group[j], work.partner[j], -1.0)
    _multiply(lp, rows, 2)
    effect = abs(work.gain[j])
    for row in range(count_rows(rows)):
        effect = max(effect, abs(rows.room[row]))
    return float(effect)
