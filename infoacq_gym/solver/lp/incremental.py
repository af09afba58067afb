"""The LP of a learner's kernel, whose values change a little in every round.

While the receiver's favourite rule is within the slack, it is the optimum, and λ = 0 certifies
it. So the simplex method runs, and is compiled, only when that rule is not. The rule is rarely
checked in full either: a gain moves no further than the senders' values do, so the last check
holds until they have drifted by the margin that it left.
"""

import math
from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Array, Floats, records
from infoacq_gym.model.constraints import shares_slack
from infoacq_gym.model.deviations import Operator
from infoacq_gym.model.gains import centre, fill_coefficients, violation_of

from .basis import bar_to_beat, first_best
from .batch import LPBatch
from .engine import Cases

# What became of the mechanism: it is the last one, a new optimum, whatever a learner wrote, or
# still to be found.
UNCHANGED, SOLVED, CHANGED, UNSOLVED = range(4)
_CHECK = [
    ("stands", bool),  # whether the mechanism is the favourite rule, and the rest is about it
    ("first", np.int64),  # the classes from `first` to before `end` have new values
    ("end", np.int64),
    ("gain", float),  # no deviation gained more under this mechanism, at the last check
    ("ceiling", float),  # nor more than this under any mechanism
    ("drift", float),  # how far the senders' values have moved since
    ("factor", float),  # of the last LP that was left unsolved
    ("answered", bool),  # whether HiGHS has solved that LP since
]


class IncrementalLP(NamedTuple):
    cases: Cases
    checks: Array  # a record of `_CHECK` a lane
    operator: Operator
    n_actions: int
    centred: Floats  # [role * class * action], scratch like the next two
    coefficients: Floats
    gains: Floats


def incremental_lp(batch: LPBatch, mechanisms: Floats) -> IncrementalLP:
    """A batch's LPs, whose answers go to mechanisms [lane, class, action]."""
    n_lanes, _, n_actions = mechanisms.shape
    coefficients = batch.constraints.coefficients
    return IncrementalLP(
        batch.cases._replace(mechanisms=mechanisms.reshape(n_lanes, -1)),
        records(n_lanes, _CHECK),
        batch.operator,
        n_actions,
        np.zeros(batch.sender_values[0].size),
        coefficients,
        gains=np.zeros((len(coefficients),) * 2),
    )


@kernel
def set_values(
    lp: IncrementalLP, lane: int, role: int, c: int, a: int, receiver: float, sender: float
) -> None:
    """Set the receiver's and a role's value of action `a` at class `c`."""
    check, cell = lp.checks[lane], np.uint64(c * lp.n_actions + a)
    check.first, check.end = min(check.first, c), max(check.end, c + 1)
    of_role = np.uint64(role * lp.operator.n_cells) + cell
    check.drift += abs(sender - lp.cases.sender_values[lane, of_role])
    lp.cases.objective[lane, cell], lp.cases.sender_values[lane, of_role] = receiver, sender


@kernel
def _follow_favourites(lp: IncrementalLP, lane: int) -> bool:
    """Play the receiver's best action at each class with new values. True if that is a change."""
    cases, check, n_actions = lp.cases, lp.checks[lane], lp.n_actions
    values, keys, mechanism = cases.objective[lane], cases.key[lane], cases.mechanisms[lane]
    changed = not check.stands
    if changed:
        check.first, check.end, check.ceiling = 0, len(keys), math.inf
        for cell in range(len(mechanism)):
            mechanism[cell] = 0.0
        if cases.size[lane] < 0:
            for c in range(len(keys)):
                keys[c] = c * n_actions
    for c in range(check.first, check.end):
        old, first = keys[c], c * n_actions
        bar = bar_to_beat(values[old], values[old])
        new = keys[c] = first_best(values, first, first + n_actions, old, bar)
        mechanism[old], mechanism[new] = 0.0, 1.0
        changed |= new != old
    check.first, check.end = len(keys), 0
    if changed:
        check.gain = check.ceiling
    return changed


@kernel
def _is_within_slack(lp: IncrementalLP, lane: int, slack: float, factor: float) -> bool:
    """Whether no deviation gains more under the mechanism, by the cheapest bound that shows it."""
    check = lp.checks[lane]
    if (check.gain + check.drift) * factor <= slack:
        return True
    check.gain = check.ceiling = centre(lp.cases.sender_values[lane], lp.n_actions, lp.centred)
    check.drift = 0.0
    if check.gain * factor > slack:
        fill_coefficients(lp.operator, lp.centred, lp.coefficients)
        check.gain = violation_of(lp.operator, lp.coefficients, lp.cases.mechanisms[lane], lp.gains)
    return bool(check.gain * factor <= slack)


@kernel
def solve(lp: IncrementalLP, lane: int, slack: float, factor: float, follows: bool) -> int:
    """Put an optimum of the LP on the values times `factor` into the lane's mechanism.

    `follows` says that nothing but `set_values` has touched the lane since the last call.
    A learner's kernel returns this outcome, and must not change the mechanism afterwards.
    After `UNSOLVED`, the LP is ready for `solve_lanes`, and if that fails, for `fall_back`.
    """
    cases, check = lp.cases, lp.checks[lane]
    if check.answered:
        check.answered = False
        return CHANGED
    check.stands &= follows
    # Rows that share a slack have variables for their shares, which only a basis can set.
    if cases.size[lane] <= 0 and not shares_slack(lp.operator):
        changed = _follow_favourites(lp, lane)
        if _is_within_slack(lp, lane, slack, factor):
            if not check.stands:
                for row in range(lp.operator.n_rows):
                    cases.prices[lane, row] = 0.0
            check.stands, cases.size[lane] = True, 0
            return SOLVED if changed else UNCHANGED
    for row in range(lp.operator.n_rows):
        cases.slack[lane, row] = slack
    check.stands, check.factor = False, factor
    return UNSOLVED


def fall_back(lp: IncrementalLP, batch: LPBatch, lane: int) -> None:
    """Solve an unsolved LP with HiGHS. The next call of `solve` hands that answer over."""
    check = lp.checks[lane]
    batch.fall_back(lane, float(check.factor))
    lp.cases.mechanisms[lane], check.answered = batch.mechanisms[lane].ravel(), True
