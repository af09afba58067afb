"""A yardstick that ignores the reports, which is IC."""

from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents import Learner


class Uniform(Learner):
    """The agent `uniform`. It plays every action equally often.

    Args:
        problem, seed: As for `Learner`.

    Example:
        >>> import gymnasium as gym
        >>> Uniform(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    def __init__(self, problem: Problem, seed: Any = None) -> None:
        super().__init__(problem, seed)
        self.mechanisms = np.full(self.shape, 1 / problem.n_actions)

    def plan(self) -> np.ndarray:
        self.hold(self.problem.horizon)
        return self.mechanisms
