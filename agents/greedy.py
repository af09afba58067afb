"""A learner that ignores incentives: each class gets the action that looks best for her.

Under full feedback that is the highest empirical value. Under bandit feedback it is the highest
mean utility plus sqrt(log T / (2 plays)), and an action never played at the class comes first.
"""

import math
from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym._support.jit import kernel
from infoacq_gym.agents.kit.kernel_learner import KernelLearner
from infoacq_gym.agents.kit.kernel_loops import Feed
from infoacq_gym.model.feedback import CLASS


@kernel
def _score(width: float, feed: Feed, lane: int, c: int, a: int) -> float:
    if feed.full:
        value = 0.0
        for state in range(feed.utilities.shape[1]):
            value += feed.counts[lane, state, c] * feed.utilities[0, state, a]
        return value
    plays = feed.counts[lane, c, a]
    return feed.sums[0, lane, c, a] / plays + math.sqrt(width / plays) if plays > 0 else np.inf


@kernel
def learn(width: float, feed: Feed, lane: int, rounds: int) -> None:
    """Give the last round's class its first best action."""
    c = feed.seen.draws[CLASS, lane]
    row, best, highest = feed.mechanisms[lane, c], 0, -np.inf
    for a in range(len(row)):
        row[a], score = 0.0, _score(width, feed, lane, c, a)
        if score > highest:
            best, highest = a, score
    row[best] = 1.0


class Greedy(KernelLearner):
    """The agent `greedy`. It starts with the first action at every class.

    Args:
        problem, seed: As for `Learner`.

    Example:
        >>> import gymnasium as gym
        >>> Greedy(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    learn_lane = staticmethod(learn)

    def __init__(self, problem: Problem, seed: Any = None) -> None:
        super().__init__(problem, seed)
        self._mechanisms[:, :, 0] = 1.0

    def kernel_state(self) -> float:
        return math.log(self.problem.horizon) / 2
