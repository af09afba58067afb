"""A round's regret and violation, and their sums."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import helper
from infoacq_gym._support.loops import unsigned_range
from infoacq_gym._support.packs import WIDTH, Packs, column_of, down, widened
from infoacq_gym._support.types import Floats
from infoacq_gym.model.deviations import Operator
from infoacq_gym.model.gains import violation_of

from .lanes import (
    COST,
    MISREPORTS,
    REGRET,
    STRATEGIC_REGRET,
    SUM_COST,
    SUM_MISREPORTS,
    SUM_POSITIVE_REGRET,
    SUM_REGRET,
    SUM_STRATEGIC_REGRET,
    SUM_VIOLATION,
    VIOLATION,
    Lanes,
    Nature,
    Setup,
    game_of,
)

PLAIN_ROUNDS = 2**21  # over which plain addition keeps nine digits
_TOTALS = SUM_REGRET, SUM_VIOLATION, SUM_POSITIVE_REGRET, SUM_COST, SUM_STRATEGIC_REGRET
_PARTS = REGRET, VIOLATION, REGRET, COST, STRATEGIC_REGRET
_FLOORS = -np.inf, -np.inf, 0.0, 0.0, -np.inf  # at which each part is cut off
_Sum = tuple[float, float, float]  # a total, what rounding has added to it, and its next part
Sums = tuple[_Sum, _Sum, _Sum, _Sum, _Sum]


class Sheet(NamedTuple):
    """Scratch space, in which several mechanisms are scored at once."""

    played: Packs  # [class * action]
    gains: Packs  # [held, report]


def sheet_for(lanes: Lanes) -> Sheet:
    return Sheet(widened(lanes.played[0]), widened(lanes.gains))


@helper
def score(
    operator: Operator, nature: Nature, game: int, mechanism: Floats, gains: Floats
) -> tuple[float, float]:
    """The regret and violation of a flat mechanism."""
    values, optimum, regret = nature.receiver_values[game], nature.optimum[game], 0.0
    for cell in range(len(mechanism)):
        regret += values[cell] * (optimum[cell] - mechanism[cell])
    return regret, violation_of(operator, nature.stakes[game], mechanism, gains)


@helper
def score_lanes(operator: Operator, nature: Nature, lanes: Lanes) -> None:
    """Work out the regret and violation of the lanes whose mechanism changed."""
    for lane in range(len(lanes.live)):
        if lanes.changed[lane]:
            scores = score(operator, nature, game_of(nature, lane), lanes.played[lane], lanes.gains)
            lanes.figures[REGRET, lane], lanes.figures[VIOLATION, lane] = scores


@helper
def score_lanes_in_packs(operator: Operator, nature: Nature, lanes: Lanes, sheet: Sheet) -> None:
    """`score_lanes`, where all have one game."""
    for first in range(0, len(lanes.live), WIDTH):
        changed, wanted = lanes.changed[first : first + WIDTH], False
        for k in range(len(changed)):
            wanted |= changed[k]
        if not wanted:
            continue
        for cell in range(len(sheet.played)):
            sheet.played[cell] = down(lanes.played, first, cell)
        regret, violation = score(operator, nature, 0, sheet.played, sheet.gains)
        for k in range(len(changed)):
            if changed[k]:
                lanes.figures[REGRET, first + k] = column_of(regret, k)
                lanes.figures[VIOLATION, first + k] = column_of(violation, k)


@helper
def _read(lanes: Lanes, lane: int, which: int) -> _Sum:
    total, part = _TOTALS[which], max(lanes.figures[_PARTS[which], lane], _FLOORS[which])
    return lanes.figures[total, lane], lanes.errors[total, lane], part


@helper
def _write(lanes: Lanes, lane: int, which: int, account: _Sum) -> None:
    lanes.figures[_TOTALS[which], lane], lanes.errors[_TOTALS[which], lane], _ = account


@helper
def _added(account: _Sum, rounds: int) -> _Sum:
    """Plain addition would keep only seven digits over a billion rounds.

    So late rounds carry their rounding error along, by Kahan's method.
    """
    total, error, part = account
    new = total + (part - error)
    return new, (new - total) - (part - error) if rounds >= PLAIN_ROUNDS else 0.0, part


@helper
def _add(setup: Setup, lanes: Lanes, span: range, which: int) -> None:
    if setup.horizon <= PLAIN_ROUNDS:
        totals = lanes.figures[_TOTALS[which]]
        for lane in span:
            totals[lane] += _read(lanes, lane, which)[2] if lanes.live[lane] else 0.0
        return
    for lane in span:
        if lanes.live[lane]:
            _write(lanes, lane, which, _added(_read(lanes, lane, which), lanes.rounds[lane]))


@helper
def keep_accounts(setup: Setup, lanes: Lanes, first: int, end: int) -> None:
    """Add a round to the sums of the live lanes from `first` to before `end`."""
    figures = lanes.figures
    span = unsigned_range(first, end)
    # Short passes over a few figures each run several times faster than one pass over all.
    for lane in span:
        figures[COST, lane] = max(figures[VIOLATION, lane], 0.0)
    for lane in span:
        figures[STRATEGIC_REGRET, lane] = figures[REGRET, lane] + lanes.shortfall[lane]
    for which in range(len(_TOTALS)):
        _add(setup, lanes, span, which)
    for lane in span:  # whole numbers, whose sum is exact
        figures[SUM_MISREPORTS, lane] += figures[MISREPORTS, lane] if lanes.live[lane] else 0.0


@helper
def read_sums(lanes: Lanes, lane: int) -> Sums:
    """A lane's sums as values, which stay in registers while its last round repeats."""
    first = _read(lanes, lane, 0), _read(lanes, lane, 1), _read(lanes, lane, 2)
    return (*first, _read(lanes, lane, 3), _read(lanes, lane, 4))


@helper
def repeat_round(sums: Sums, t: int) -> Sums:
    """The sums after round `t`, if that has the last one's figures, and no lie."""
    a, b, c, d, e = sums
    return _added(a, t), _added(b, t), _added(c, t), _added(d, t), _added(e, t)


@helper
def write_sums(lanes: Lanes, lane: int, sums: Sums) -> None:
    for which, account in enumerate(sums):
        _write(lanes, lane, which, account)
