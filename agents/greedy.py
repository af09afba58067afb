"""A learner that ignores incentives: each class gets the action that looks best for her.

Under full feedback that is the highest empirical value. Under bandit feedback it is the highest
mean utility plus sqrt(log T / (2 plays)), and an action never played at the class comes first.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym._support.jit import Bound, helper, kernel
from infoacq_gym._support.types import Floats
from infoacq_gym.agents import Learner
from infoacq_gym.agents.kit.learner import feed_of
from infoacq_gym.model.feedback import CLASS, Seen


@helper
def _keep_best(row: Floats) -> None:
    """Turn scores [action] into the distribution that plays the first best one."""
    best = 0
    for a in range(len(row)):
        best = a if row[a] > row[best] else best
    row[:] = 0.0
    row[best] = 1.0


@kernel
def _follow_values(seen: Seen, counts: Floats, utility: Floats, mechanisms: Floats) -> None:
    for lane in range(len(counts)):
        c = seen.draws[CLASS, lane]
        row = mechanisms[lane, c]
        row[:] = 0.0
        for state in range(len(utility)):
            for a in range(len(row)):
                row[a] += counts[lane, state, c] * utility[state, a]
        _keep_best(row)


@kernel
def _follow_bounds(
    seen: Seen, plays: Floats, sums: Floats, width: float, mechanisms: Floats
) -> None:
    for lane in range(len(plays)):
        c = seen.draws[CLASS, lane]
        row = mechanisms[lane, c]
        for a in range(len(row)):
            n = plays[lane, c, a]
            row[a] = sums[0, lane, c, a] / n + math.sqrt(width / n) if n > 0 else np.inf
        _keep_best(row)


class Greedy(Learner):
    """It starts with the first action at every class."""

    def __init__(self, problem: Problem, seed: Any = None) -> None:
        super().__init__(problem, seed)
        self._mechanisms = np.zeros(self.shape)
        self._mechanisms[:, :, 0] = 1.0

    def plan(self) -> Floats:
        return self._mechanisms

    def learn(self) -> None:
        self._follow()

    @cached_property
    def _follow(self) -> Bound:
        problem, (seen, tally) = self.problem, feed_of(self)
        if problem.feedback == "full":
            utility = np.array(problem.receiver_utility, dtype=np.float64)
            return Bound(_follow_values, seen, tally.counts, utility, self._mechanisms)
        width = math.log(problem.horizon) / 2
        return Bound(_follow_bounds, seen, tally.counts, tally.sums, width, self._mechanisms)
