"""The estimated cost: a mechanism's violation, estimated from its own lane's feedback."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import Operator
from infoacq_gym.model.feedback import ACTION, CLASS, HIDDEN, THETA, Seen
from infoacq_gym.model.gains import centre, fill_coefficients, violation_of
from infoacq_gym.model.problem import Problem, known_utilities


class _Sums(NamedTuple):
    visits: Floats  # [lane, class]
    plays: Floats  # [lane, class, action]: the rounds that showed the senders' utility there
    sums: Floats  # [lane, role * class, action]: of that utility


@kernel
def _fill_values(counted: _Sums, lane: int, values: Floats) -> None:
    """values [role * class * action]: each class's frequency times a role's mean utility."""
    _, n_classes, n_actions = counted.plays.shape
    rounds = 0.0
    for c in range(n_classes):
        rounds += counted.visits[lane, c]
    for c in range(n_classes):
        frequency = counted.visits[lane, c] / rounds
        for row in range(c, counted.sums.shape[1], n_classes):
            for a in range(n_actions):
                mean = counted.sums[lane, row, a] / max(counted.plays[lane, c, a], 1.0)
                values[row * n_actions + a] = frequency * mean


@kernel
def _estimate(
    operator: Operator,
    seen: Seen,
    played: Floats,  # [lane, class * action]
    utilities: Floats,  # [1 or lane, player, state, action], or with no state
    active: Array,  # bool [lane]
    counted: _Sums,
    scratch: tuple[Floats, Floats, Floats],
    costs: Floats,  # [lane]
) -> None:
    values, coefficients, gains = scratch
    (_, n_classes, n_actions), full = counted.plays.shape, utilities.shape[2] > 0
    for lane in range(len(active)):
        if not active[lane]:
            continue
        draws = seen.draws[:, lane]
        c, chosen, state = draws[CLASS], draws[ACTION], draws[THETA]
        counted.visits[lane, c] += 1
        for a in range(n_actions):
            if state == HIDDEN or not (full or a == chosen):  # a state shows what all would give
                continue
            counted.plays[lane, c, a] += 1
            for role in range(operator.n_roles):
                if full:
                    utility = utilities[lane % len(utilities), 1 + role, state, a]
                else:
                    utility = np.float64(seen.utilities[lane, 1 + role])
                counted.sums[lane, role * n_classes + c, a] += utility
        _fill_values(counted, lane, values)
        centre(values, n_actions, values)
        fill_coefficients(operator, values, coefficients)
        costs[lane] = max(violation_of(operator, coefficients, played[lane], gains), 0.0)


class Estimator:
    """`update()` counts the round of the `active` lanes, and sets their `costs`.

    Args:
        arrays: The last round's feedback and mechanisms, and the utilities, which it drops
            under bandit feedback.
    """

    def __init__(
        self, problem: Problem, operator: Operator, arrays: tuple[Seen, Floats, Floats]
    ) -> None:
        seen, played, utilities = arrays
        if problem.feedback == "bandit":
            utilities = known_utilities(problem)[None]
        shape = (len(played), problem.n_classes, problem.n_actions)
        self.active, self.costs = np.ones(len(played), dtype=bool), np.zeros(len(played))
        sums = np.zeros((len(played), problem.n_roles * problem.n_classes, problem.n_actions))
        self._sums = _Sums(np.zeros(shape[:2]), np.zeros(shape), sums)
        sizes = sums[0].size, operator.shares.shape, (len(operator.cells),) * 2
        state = self.active, self._sums, tuple(map(np.zeros, sizes)), self.costs
        self.update = Bound(_estimate, operator, seen, played, utilities, *state)

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps."""
        return self._sums._asdict() | {"estimated_cost": self.costs}

    def forget(self, lanes: Ints) -> None:
        for array in self._sums:
            array[lanes] = 0
